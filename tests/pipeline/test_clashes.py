"""A query that no trip can meet is told why, also where that cause left the providers unasked."""

import jsonpatch
import pytest

from tests.providers import collecting, flights, hotels, serving
from tests.trips import result_of, trip

BERLIN = {"city": "Berlin", "nights": 2}
LEG = {"kind": "travel", "from": "Warsaw", "to": "Berlin", "price": 50}
LEG |= {"begin": "2027-05-10T09:00", "end": "2027-05-10T12:00"}
HOTEL = {"kind": "stay", "city": "Berlin", "begin": "2027-05-10", "end": "2027-05-12", "price": 100}


async def answer_to(query):
    async with (
        serving(flights()) as duffel,
        serving(hotels) as liteapi,
        collecting(duffel.table("duffel"), liteapi.table("liteapi")) as collect,
    ):
        return result_of(await collect(query))


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"first_travel": {"weekdays": ["fri"]}}, "/first_travel/weekdays", "the first leg leaves on a Friday"),
        ({"travel": {"weekdays": ["mon"]}}, "/travel/weekdays", "every leg leaves on a Monday"),
        ({"last_travel": {"depart": "2027-05-14"}}, "/last_travel/depart", "the last leg leaves on 2027-05-14"),
        (
            {"visits": [BERLIN | {"travel": {"weekdays": ["tue"]}}]},
            "/visits/0/travel/weekdays",
            "the leg to Berlin leaves on a Tuesday",
        ),
        ({"booked": [LEG], "last_travel": {"weekdays": ["sun"]}}, "/last_travel/weekdays", "leaves on a Sunday"),
    ],
)
async def test_days_that_the_legs_cannot_have_are_named_and_other_days_work(fields, pointer, words):
    result = await answer_to(query := trip(BERLIN) | fields)
    assert (result.reason, pointer in result.conflict, words in result.message) == ("infeasible", True, True)
    assert (await answer_to(jsonpatch.apply_patch(query, result.untried[0].patch))).outcome == "plan"


@pytest.mark.parametrize("booked", [[LEG, LEG], [HOTEL | {"city": "Warsaw"}]])
async def test_an_entry_that_the_trip_has_no_use_for_is_the_conflict(booked):
    result = await answer_to(trip(BERLIN, booked=booked))
    assert (result.reason, result.conflict) == ("infeasible", [f"/booked/{at}" for at in range(len(booked))])
