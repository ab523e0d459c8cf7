"""Each adapter's reading of its provider, on small invented replies."""

from datetime import UTC, datetime, timedelta

import pytest
from aiohttp import web

from adapters.places.flying import codes_of
from adapters.places.lookup import namesakes
from adapters.prices.estimates import Estimates
from tests.adapters.test_web import IN_BERLIN, NO_HOTEL, ONE_LEG, provider
from tests.providers import KEY, collecting, event, events, flight, flights, rate, room, rows, serving, slice_of
from tests.trips import TRAVELS, result_of, trip, write_offers


def wishing(*wishes, **fields):
    return NO_HOTEL | {"visits": [{"city": "Berlin", "nights": 2, "attractions": list(wishes)}]} | fields


@pytest.mark.parametrize(
    ("city", "codes"),
    [
        ("Milan", "MIL"),
        ("London", "LON"),
        ("New York", "NYC"),
        ("Chicago", "CHI"),
        ("Warsaw", "WAW"),
        ("Berlin", "BER"),
        ("Denver", "DEN"),
        ("Helsinki", "HEL"),
        ("Prague", "PRG"),
        ("Kyoto", "OSA"),
        ("Lyon", "LYS"),
        ("Vancouver", "YVR"),
        ("Detroit", "DTW"),
    ],
)
def test_the_codes_of_a_city(city, codes):
    assert codes_of(namesakes(city)[0].place()) == codes.split()


async def test_duffel_keeps_the_cheapest_current_fare_of_each_flight_in_local_times():
    def answer(call):
        asked = slice_of(call)
        fares = [
            flight(asked, price="120.00"),
            flight(asked, price="90.10"),
            flight(asked, price="5.00", minutes_valid=-1),
        ]
        odd = [
            flight(asked, "09:00", live_mode=False),
            flight(asked, "10:00", partial=True),
            flight(asked, "11:00", price=None),
            "?",
        ]
        return {"data": {"offers": fares + odd}}

    async with provider("duffel", answer) as (service, collect):
        bundle = await collect(trip(end="London", adults=2))
    assert rows(bundle.tickets, "amount", "price_status") == [(90.1, "quoted"), (100, "demo")]
    leg = result_of(bundle).plans[0].items[0]
    assert (leg.begin.isoformat(), leg.end.isoformat()) == ("2027-05-10T08:00:00+02:00", "2027-05-10T09:00:00+01:00")
    assert (leg.to_station, bundle.warnings) == (
        "London Heathrow Airport (LHR)",
        ["duffel: 2 malformed offers had to be skipped."],
    )
    call = service.calls[0]
    assert (call.path, call.headers["Authorization"], call.headers["Duffel-Version"]) == (
        "/air/offer_requests",
        f"Bearer {KEY}",
        "v2",
    )
    assert call.body == {
        "data": {
            "slices": [{"origin": "WAW", "destination": "LON", "departure_date": "2027-05-10"}],
            "passengers": [{"type": "adult"}] * 2,
        }
    }


async def test_liteapi_adds_fees_for_every_room_and_looks_up_what_it_lacks():
    first = [
        rate("low but with fees", room(100, (False, 30, "EUR")), room(100, (False, 30, "EUR"))),
        rate("best", room(110.1, (True, 9, "EUR")), room(110.2)),
    ]
    second = [rate("dollars", room(150, (False, 10, "USD")), room(150)), {"offerId": "broken"}]
    replies = {
        "/hotels/rates": {
            "data": [{"hotelId": "a", "roomTypes": first}, {"hotelId": "b", "roomTypes": second}],
            "hotels": [{"id": "a", "name": "A", "stars": 3.5, "rating": 0}],
        },
        "/data/hotels": {"data": [{"id": "b", "name": "B", "stars": None, "rating": 9}]},
    }
    async with provider("liteapi", lambda call: replies[call.path]) as (service, collect):
        bundle = await collect(IN_BERLIN | {"adults": 3})
    found = rows(bundle.accommodations, "name", "id", "amount", "price_status", "stars", "score", "assumed")
    assert found == [
        ("A", "best", 220.3, "quoted", 3.5, 0, "check_in_times"),
        ("B", "dollars", 308, "estimated", 0, 9, "check_in_times"),
    ]
    assert (service.calls[0].body["occupancies"], service.calls[1].params["hotelIds"], bundle.coverage[0].skipped) == (
        [{"adults": 2}, {"adults": 1}],
        "b",
        1,
    )


@pytest.mark.parametrize(
    "times",
    [
        {"checkin": "4:00 PM", "checkout": "10:00 AM"},
        {"checkin_start": "16:00", "checkin_end": "12:00 AM", "checkout": "10:00"},
    ],
)
async def test_liteapi_is_asked_for_check_in_times_where_they_matter(times):
    rates = {
        "data": [{"hotelId": "a", "roomTypes": [rate("one", room(90))]}],
        "hotels": [{"id": "a", "name": "A", "stars": 2}],
        "sandbox": True,
    }
    async with provider(
        "liteapi", lambda call: rates if call.body else {"data": {"id": "a", "checkinCheckoutTimes": times}}
    ) as (_, collect):
        bundle = await collect(trip({"city": "Berlin", "nights": 2}, start=None, end=None, gaps={"hotel_wait": 300}))
    stay = result_of(bundle).plans[0].items[0]
    assert (stay.begin.hour, stay.end.hour, stay.assumed, stay.price_status) == (16, 10, [], "demo")


@pytest.mark.parametrize(
    ("status", "body"), [(204, None), (200, {"error": {"code": 2001}}), (400, {"error": {"code": 2001}}), (200, {})]
)
async def test_liteapi_has_many_ways_to_say_no_rooms(status, body):
    async with provider(
        "liteapi", lambda _: web.Response(status=204) if body is None else web.json_response(body, status=status)
    ) as (_, collect):
        assert result_of(await collect(IN_BERLIN)).reason == "infeasible"


STOPS = {
    "Warszawa Centralna": (52.229, 21.003),
    "Pruszków": (52.168, 20.799),
    "Poznań": (52.402, 16.912),
    "Berlin Hbf": (52.525, 13.369),
    "Ostbahnhof": (52.510, 13.435),
    "Schönefeld": (52.392, 13.513),
}


def ride(name, here, there, leaves, arrives, mode="LONG_DISTANCE", **more):
    ends = {
        end: {"name": stop, "lat": STOPS[stop][0], "lon": STOPS[stop][1]}
        for end, stop in (("from", here), ("to", there))
    }
    return (
        {
            "mode": mode,
            "displayName": name,
            "tripId": name,
            "startTime": f"2027-05-10T{leaves}:00Z",
            "endTime": f"2027-05-10T{arrives}:00Z",
        }
        | ends
        | more
    )


def journey(*legs, **more):
    return {"legs": [{"mode": "WALK"}, *legs, {"mode": "WALK"}]} | more


def direct(name, leaves, arrives, to="Berlin Hbf", **more):
    return ride(name, "Warszawa Centralna", to, leaves, arrives, **more)


async def test_motis_goes_from_main_station_to_main_station_page_by_page():
    product = {"name": "Single", "currency": "EUR"}
    child = {"riderCategory": {"isDefaultFareCategory": False}}
    fares = [{"effectiveFareLegProducts": [[[product | {"amount": 10} | child, product | {"amount": 40}]]]}]
    change = (
        ride("RE", "Warszawa Centralna", "Poznań", "07:00", "10:00"),
        ride("Coach", "Poznań", "Berlin Hbf", "10:30", "14:00", "COACH"),
    )
    pages = {
        None: [
            journey(direct("EC 1", "06:00", "11:30", fareTransferIndex=0), fareTransfers=fares),
            journey(direct("EC 1", "06:00", "11:00", to="Schönefeld")),
            journey(ride("EC 2", "Pruszków", "Berlin Hbf", "06:30", "11:00")),
            journey(*change),
            journey(direct("EC 3", "08:00", "13:00", cancelled=True)),
            {"legs": [{"mode": "COACH"}]},
        ],
        "LATER|1": [
            journey(direct("EC 4", "17:00", "22:30", loopedCalendarSince="2027-01-01")),
            journey(direct("Next day", "22:10", "23:50")),
        ],
    }
    async with provider(
        "motis", lambda call: {"itineraries": pages[call.params.get("pageCursor")], "nextPageCursor": "LATER|1"}
    ) as (service, collect):
        bundle = await collect(ONE_LEG | {"adults": 2})
    assert rows(bundle.tickets, "name", "type", "breaks", "to_station", "price_status", "assumed") == [
        ("EC 1", "train", 0, "Berlin Hbf", "quoted", ""),
        ("EC 4", "train", 0, "Berlin Hbf", "estimated", "timetable"),
        ("RE, Coach", "train", 1, "Berlin Hbf", "estimated", ""),
    ]
    assert [round(amount) for _, amount in rows(bundle.tickets, "name", "amount")] == [80, 155, 155]
    assert (len(service.calls), bundle.coverage[0].skipped) == (2, 1)


async def test_the_same_train_from_two_providers_appears_once_with_its_real_price(tmp_path):
    offers = write_offers(
        tmp_path / "offers", travels=TRAVELS + "real,Warsaw,Berlin,2027-05-10T19:00,2027-05-11T00:30,500,train,0"
    )
    async with serving(lambda _: {"itineraries": [journey(direct("EC", "17:00", "22:30"))]}) as motis:
        async with collecting(motis.table("motis"), {"kind": "files", "path": offers}) as collect:
            assert rows((await collect(ONE_LEG)).tickets, "id") == [("real",)]


async def test_estimates_are_totalled_and_can_be_set_or_excluded():
    async with serving(lambda _: {"itineraries": [journey(direct("EC", "17:00", "22:30"))]}) as motis:
        async with collecting(
            motis.table("motis"), estimates=Estimates(per_leg={"train": 20}, per_km={"train": 0.0001})
        ) as collect:
            plan = result_of(await collect(ONE_LEG)).plans[0]
        async with collecting(motis.table("motis"), estimates=Estimates(exclude=True)) as collect:
            result = result_of(await collect(ONE_LEG))
    assert (str(plan.price), plan.estimated_price) == ("20.05", plan.price)
    assert (result.outcome, "estimates.exclude" in result.warnings[0]) == ("no_plan", True)


def sight(number, name, **tags):
    return {
        "type": "way",
        "id": number,
        "center": {"lat": 52.52, "lon": 13.4},
        "tags": {"tourism": "museum", "name": name} | tags,
    }


async def test_overpass_turns_opening_hours_into_slots_and_marks_what_it_assumes():
    elements = [
        sight(1, "Closed on Monday", opening_hours="Tu-Su 10:00-18:00", charge="6 EUR/child; 12 EUR"),
        sight(2, "Free", opening_hours="Mo 09:00-12:00,14:00-15:00", fee="no"),
        sight(3, "Free text", opening_hours="ask at the door", fee="yes"),
        sight(4, ""),
        sight(5, "Nowhere") | {"center": None},
    ]
    async with provider("overpass", lambda _: {"elements": elements}) as (service, collect):
        bundle = await collect(wishing({"type": "museum"}, adults=2))
        await collect(wishing({"type": "museum"}, depart="2027-06-01"))
    assert rows(bundle.attractions, "name", "amount", "price_status", "assumed") == [
        *[("Closed on Monday", 24, "quoted", "duration")] * 2,
        ("Free", 0, "quoted", "duration"),
        *[("Free text", 30, "estimated", "duration opening_hours")] * 3,
    ]
    assert (bundle.coverage[0].skipped, bundle.credits[0].text) == (1, "Sights © OpenStreetMap contributors, ODbL")
    assert [call.body for call in service.calls] == [
        '[out:json][timeout:25];(nwr["tourism"="museum"](around:5000,52.52437,13.41053););out center;'
    ]


async def test_an_overpass_time_out_is_a_failure_and_is_not_cached():
    async with provider(
        "overpass", lambda _: {"elements": [sight(1, "Some")], "remark": "runtime error: Query timed out"}
    ) as (service, collect):
        assert [result_of(await collect(NO_HOTEL)).reason for _ in range(2)] == ["providers_failed"] * 2
    assert len(service.calls) == 2


async def test_ticketmaster_leaves_out_what_cannot_be_planned():
    at = "2027-05-10T18:00:00Z"
    prices = [
        {"type": "standard", "currency": "USD", "min": 30},
        {"type": "standard including fees", "currency": "USD", "min": 35},
    ]
    listed = [
        event("Priced", at, priceRanges=prices),
        event("Unpriced", at, priceRanges=[{"type": "standard", "currency": "USD", "min": 0}]),
        event("Cancelled", at, dates={"start": {"dateTime": at}, "status": {"code": "cancelled"}}),
        event("Untimed", at, dates={"start": {"localDate": "2027-05-10", "timeTBA": True}}),
        event("Priced | Baggage Storage", at),
        event("In Hamburg", at, _embedded={"venues": [{"location": {"latitude": "53.55", "longitude": "9.99"}}]}),
        {"id": "broken"},
    ]
    async with provider("ticketmaster", events(listed)) as (service, collect):
        bundle = await collect(wishing({"type": "concert"}, adults=2))
    assert rows(bundle.attractions, "name", "amount", "currency", "price_status", "assumed") == [
        ("Priced", 70, "USD", "quoted", "duration"),
        ("Unpriced", 120, "EUR", "estimated", "duration"),
    ]
    asked = service.calls[0].params
    assert [asked[name] for name in ("apikey", "geoPoint", "startDateTime", "classificationName")] == [
        KEY,
        "u33dc1v",
        "2027-05-09T22:00:00Z",
        "Music",
    ]


async def test_ticketmaster_gets_past_its_cap_on_paging():
    first = datetime(2027, 5, 10, tzinfo=UTC)
    listed = [event(f"Show {number}", f"{first + timedelta(minutes=3 * number):%FT%TZ}") for number in range(1300)]
    for max_calls, complete in ((50, 1), (3, 0)):
        async with provider("ticketmaster", events(listed), calls_per_minute=6000, max_calls=max_calls) as (_, collect):
            bundle = await collect(wishing({"type": "concert"}))
        assert (len(bundle.attractions), bundle.coverage[0].searched) == (1300 if complete else 400, complete)


async def test_a_spent_daily_quota_is_not_retried_and_its_text_loses_the_key():
    fault = {
        "fault": {
            "faultstring": f"Quota exceeded. Identifier : {KEY}",
            "detail": {"errorcode": "policies.ratelimit.QuotaViolation"},
        }
    }
    async with provider("ticketmaster", lambda _: web.json_response(fault, status=429)) as (service, collect):
        bundle = await collect(NO_HOTEL)
    assert (len(service.calls), b"secret" in bundle.encode()) == (1, False)


async def test_a_later_page_that_fails_leaves_the_earlier_ones():
    listed = events([event(f"Parking Lot Symphony {number}", "2027-05-10T18:00:00Z") for number in range(201)])
    async with provider(
        "ticketmaster",
        lambda call: listed(call) if call.params["page"] == "0" else web.Response(status=503),
        attempts=1,
    ) as (_, collect):
        bundle = await collect(NO_HOTEL)
    assert (len(bundle.attractions), bundle.coverage[0].searched, "status 503" in bundle.providers[0].error) == (
        200,
        0,
        True,
    )


async def test_nothing_but_malformed_offers_is_not_proof_that_there_are_none():
    async with provider("duffel", flights({"price": None})) as (_, collect):
        assert result_of(await collect(ONE_LEG)).reason == "providers_failed"


async def test_motis_is_asked_for_coaches_alone_where_trains_are_ruled_out():
    async with provider("motis", lambda _: {"itineraries": []}) as (service, collect):
        await collect(ONE_LEG | {"travel": {"types": ["bus"]}})
    assert service.calls[0].params["transitModes"] == "COACH,BUS"
