import json

import pytest

from schemas import limits
from schemas.errors import InvalidQueryError
from schemas.parsing import parse_query_object, validate_query
from tests.trips import trip

BERLIN = {"city": "Berlin", "nights": 2}


def test_defaults():
    query = validate_query(
        {"start": "Warsaw", "depart": "2027-05-10", "visits": [BERLIN | {"nights": {"min": 1}}], "adults": 3}
    )
    assert (query.destination, query.order, query.currency, query.optimize, query.room_count) == (
        "Warsaw",
        "any",
        "EUR",
        "balanced",
        2,
    )
    assert (query.gaps.travel, query.gaps.plane, query.gaps.attraction, str(query.gaps.day_starts)) == (
        60,
        120,
        30,
        "04:00:00",
    )
    assert (query.visits[0].max_nights, query.planner.timeout, query.prefer_direct) == (30, 10, True)
    assert validate_query(trip(BERLIN, end=None)).destination is None


def test_overrides_merge_field_by_field():
    visits = BERLIN | {"travel": {"hours": {"min": 2}, "price": None}, "stay": {"stars": 4}}, BERLIN
    query = validate_query(trip(*visits, travel={"types": ["Train"], "hours": {"max": 9}, "price": 5}, stay=False))
    merged = query.travel_filter(1, 0)
    assert (merged.types, merged.hours.min, merged.hours.max, merged.price) == (["train"], 2, None, None)
    assert (query.stay_filter(0).stars.max, query.stay_filter(1)) == (4, None)


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"budgett": 5}, "/budgett", 'Did you mean "budget"?'),
        ({"visits": [BERLIN | {"night": 1}]}, "/visits/0/night", 'Did you mean "nights"?'),
        ({"visits": [{"city": "Berlin"}]}, "/visits/0/nights", '"nights": 2'),
        ({"visits": [BERLIN | {"nights": {"min": 3, "max": 2}}]}, "/visits/0/nights", "Swap them"),
        ({"visits": [BERLIN | {"nights": {"mni": 3}}]}, "/visits/0/nights/mni", 'Did you mean "min"?'),
        ({"visits": [BERLIN | {"nights": [2, 3]}]}, "/visits/0/nights", '{"min"'),
        ({"visits": [BERLIN | {"nights": -1}]}, "/visits/0/nights", "greater than or equal to 0"),
        ({"visits": [BERLIN | {"nights": {"min": 31}}]}, "/visits/0/nights", "Add a max"),
        ({"visits": [BERLIN | {"attractions": [{}] * 9}]}, "/visits/0/attractions", "8 at most"),
        ({"visits": [BERLIN] * 101}, "/visits", "100 at most"),
        ({"visits": [BERLIN | {"nights": 365}] * 9}, "/visits", "at most 3000 nights"),
        ({"visits": []}, "/visits", "Add a visit"),
        ({"depart": "10.05.2027"}, "/depart", '"2027-05-10"'),
        ({"depart": "04/06/2027"}, "/depart", "could be 4 June or 6 April"),
        ({"depart": "4 June"}, "/depart", "four-digit year"),
        ({"depart": "4 jui 2027"}, "/depart", "is not a date"),
        ({"depart": "Monday 4 June 2027"}, "/depart", "is a Friday"),
        ({"depart": "2027-06-04 08:00"}, "/depart", 'date alone: "2027-06-04"'),
        ({"travel": {"depart": "2027-06-04T08:00Z"}}, "/travel/depart", "local time"),
        ({"budget": "1.500"}, "/budget", "could be 1.5 or 1500"),
        ({"budget": "$900"}, "/budget", '"currency"'),
        ({"budget": "1e999"}, "/budget", "This must be"),
        ({"adults": "two"}, "/adults", "not a number"),
        ({"adults": "2.5"}, "/adults", "whole number"),
        ({"adults": "-1"}, "/adults", "greater than or equal to 1"),
        ({"depart": "2027-02-30"}, "/depart", "not in the calendar"),
        ({"depart": {"min": "2027-05-10"}}, "/depart/max", "both ends"),
        ({"depart": {"min": "2027-05-10", "max": "2029-05-10"}}, "/depart", "at most 366 days"),
        ({"adults": True}, "/adults", "not a number"),
        ({"adults": 0}, "/adults", "greater than or equal to 1"),
        ({"currency": "euro"}, "/currency", "ISO 4217"),
        ({"start": {"name": "Home", "timezone": "../etc"}}, "/start/timezone", "IANA"),
        ({"start": {"name": "Home", "timezone": "UTC", "lat": 5}}, "/start/lon", "both lat and lon"),
        ({"optimize": {"price": -1}}, "/optimize/price", "greater than or equal to 0"),
        ({"optimize": "cheap"}, "/optimize", "cheapest"),
        ({"gaps": {"day_starts": "25:00"}}, "/gaps/day_starts", '"04:00"'),
        ({"stay": "none"}, "/stay", "Use false"),
        ({"id": "a\nb"}, "/id", "control characters"),
        ({"visit_count": 2}, "/visit_count", "none is marked optional"),
        ({"visits": [BERLIN | {"optional": True}]}, "/visit_count", "say how many"),
        ({"planner": {"plans": 11}}, "/planner/plans", "10"),
        ({"planner": {"algorithm": "smtt"}}, "/planner/algorithm", 'Did you mean "smt"'),
        ({"planner": {"params": {"tau": 1}}}, "/planner/params", "has no parameters"),
        (
            {"planner": {"algorithm": "scgeo", "params": {"tau": -1}}},
            "/planner/params/tau",
            "greater than or equal to 0",
        ),
    ],
)
def test_a_fault_names_the_field_and_the_fix(fields, pointer, words):
    with pytest.raises(InvalidQueryError) as refusal:
        validate_query(trip(BERLIN) | fields)
    [fault] = refusal.value.faults
    assert fault.pointer == pointer
    assert words in fault.message


@pytest.mark.parametrize(
    ("raw", "words"),
    [
        (b"", "no JSON"),
        (b'{"start":\nWarsaw}', "Line 2, column 1"),
        (b'{"budget": NaN}', "not valid JSON"),
        (b'{"id": "\\ud800"}', "not valid JSON"),
        (b'{"adults": 1, "adults": 2}', "given twice"),
        (b"[1]", "one JSON object"),
        (b"\xff{}", "not UTF-8"),
        (b"[" * 100_000, "nested more than 16"),
        (b" " * (limits.QUERY_BYTES + 1), "at most 262,144 bytes"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_text_that_is_no_query_is_refused(raw, words):
    with pytest.raises(InvalidQueryError, match=words):
        parse_query_object(raw)


@pytest.mark.parametrize(
    "text",
    [
        "24 Jun 2027", "June 24th, 2027", "Thu, 24 June 2027", "Thursday the 24th of June, 2027", "24-JUN-2027", "24Jun2027",
        "2027-Jun-24", "2027/6/24", "2027.06.24", "20270624", "24.6.2027", "24/06/2027", "6/24/2027", " 2027-06-24 ",
        "24. Juni 2027", "24 de junio de 2027", "2027年6月24日", "2027-06-24T00:00:00",
    ],
)  # fmt: skip
def test_a_date_that_can_mean_one_day_only_is_read(text):
    assert str(validate_query(trip(BERLIN, return_by=text)).return_by) == "2027-06-24"


def test_dates_in_words_and_numbers_in_quotes_are_read_in_every_field():
    def query(day, evening, two, budget, lat):
        visit = {"city": {"name": "Home", "timezone": "UTC", "lat": lat, "lon": two}, "nights": two, "present": day}
        fields = {"depart": {"min": day, "max": day}, "travel": {"depart": {"max": evening}}}
        return validate_query(trip(visit, adults=two, budget=budget, **fields))

    typed = query("4 Jun 2027", "June 4, 2027 at 8 pm", " 2", "1,500.50", "-33.925")
    assert typed == query("2027-06-04", "2027-06-04T20:00", 2, 1500.5, -33.925)


def test_brackets_inside_text_are_not_nesting():
    sent = {"id": '\\"' + "[" * 50}
    assert parse_query_object(json.dumps(sent).encode()) == sent
