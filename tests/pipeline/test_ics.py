from datetime import UTC, datetime

from icalendar import Calendar

from pipeline.presenting.ics import calendar_of
from schemas.booking import Booking
from tests.pipeline.lisbon import LISBON, OFFERS, TERMS
from tests.trips import demo_bundle, plan, result_of, today, trip


def calendar(result):
    return Calendar.from_ical(calendar_of(result.id, result.plans[0], today()))


def flight(**fields):
    row = {
        "from": "Tokyo",
        "to": "Honolulu",
        "begin": "2027-05-10T21:00",
        "end": "2027-05-10T09:30",
        "price": 1,
    } | fields
    return calendar(plan(trip(start=row["from"], end=row["to"], depart=row["begin"][:10]), travels=[row]))


def test_each_end_of_a_leg_is_in_its_own_zone():
    read = flight()
    [event] = read.events
    assert [event[end].params["TZID"] for end in ("dtstart", "dtend")] == ["Asia/Tokyo", "Pacific/Honolulu"]
    assert (event.end - event.start).total_seconds() == 7.5 * 3600
    assert {zone.tz_name for zone in read.timezones} == {"Asia/Tokyo", "Pacific/Honolulu"}


def test_the_second_of_an_hour_that_occurs_twice_stays_the_second():
    [event] = flight(to="Berlin", begin="2027-10-30T20:00", end="2027-10-31T02:30+01:00").events
    assert event.end == datetime(2027, 10, 31, 1, 30, tzinfo=UTC)


def test_text_cannot_add_to_the_calendar():
    [event] = flight(name="JL 7, late;\r\nEND:VEVENT\r\nBEGIN:VEVENT", url="javascript:alert(1)").events
    assert event["description"].startswith("JL 7, late;  END:VEVENT  BEGIN:VEVENT")
    assert "url" not in event


def test_every_demo_event_says_that_it_is_invented():
    events = calendar(result_of(demo_bundle(trip({"city": "Berlin", "nights": 1})))).events
    assert [event["summary"].startswith("[DEMO, invented]") for event in events] == [True] * 3
    assert len({event["uid"] for event in events}) == 3


def test_events_tell_of_the_ticket_the_party_and_the_terms():
    result, terms = plan(LISBON, **OFFERS), {"booking": Booking(**TERMS)}
    items, fares = result.plans[0].items, result.plans[0].fares
    items[0], fares[0] = (
        items[0].model_copy(update=terms | {"modes": ["train", "plane"]}),
        fares[0].model_copy(update=terms),
    )
    out, hotel, _, home = calendar(result).events
    for words in (
        "for 1 adult, 1 child aged 7, 1 checked bag",
        "saves 110.00 EUR",
        "Refundable: less 50 EUR",
        "12:00 UTC",
    ):
        assert words in out["description"]
        assert words in home["description"]
    assert "partly by train" in out["description"]
    assert "08:00 WAW → 11:00 LIS, TAP 1, run by LOT" in out["description"]
    assert (hotel["summary"], hotel["geo"].latitude) == ("Casa \ufffdAzul", 38.71)
