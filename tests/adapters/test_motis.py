import pytest

from schemas.booking import Booking
from tests.adapters.test_web import provider
from tests.providers import rows
from tests.trips import result_of, trip

STOPS = {
    "Viru": (59.436, 24.756),
    "Tallinn coach station": (59.427, 24.774),
    "Tallinn": (59.440, 24.737),
    "Old Port": (59.445, 24.763),
    "Keila": (59.306, 24.416),
    "Tapa": (59.264, 25.962),
    "Jõgeva": (58.746, 26.396),
    "Tartu": (58.378, 26.732),
    "Põlva": (58.072, 27.089),
    "West Harbour": (60.150, 24.914),
    "CSMT": (18.940, 72.835),
    "Pune": (18.529, 73.874),
}


def itinerary(*rides):
    """A ride is "mode: stop, stop, …". Each takes an hour."""
    legs = []
    for hour, (mode, names) in enumerate((ride.split(": ") for ride in rides), 3):
        first, *between, last = [
            {"name": name, "lat": STOPS[name][0], "lon": STOPS[name][1]} for name in names.split(", ")
        ]
        times = {"startTime": f"2027-05-10T{2 * hour:02}:00:00Z", "endTime": f"2027-05-10T{2 * hour + 1:02}:00:00Z"}
        legs.append(
            {"mode": mode, "displayName": mode, "from": first, "to": last, "intermediateStops": between} | times
        )
    return {"legs": legs}


async def answered(rides, end, start="Tallinn", **fields):
    def reply(call):
        asked = set(call.params["transitModes"].split(","))
        return {"itineraries": [itinerary(*rides)] * all(ride.split(":")[0] in asked for ride in rides)}

    async with provider("motis", reply) as (service, collect):
        return await collect(trip(start=start, end=end, depart="2027-05-10", **fields)), service.calls


@pytest.mark.parametrize(
    ("rides", "end", "expected"),
    [
        (["BUS: Tallinn coach station, Tartu"], "Tartu", ("bus", "", 0, "Tallinn coach station")),
        (["FERRY: Old Port, West Harbour"], "Helsinki", ("ship", "", 0, "Old Port")),
        (["BUS: Viru, Old Port", "FERRY: Old Port, West Harbour"], "Helsinki", ("ship", "", 0, "Old Port")),
        (["REGIONAL_RAIL: Tallinn, Jõgeva", "BUS: Jõgeva, Tartu"], "Tartu", ("train", "train,bus", 1, "Tallinn")),
        (["BUS: Viru, Jõgeva", "REGIONAL_RAIL: Jõgeva, Tartu"], "Tartu", ("bus", "bus,train", 1, "Viru")),
        (["SUBURBAN: Tallinn, Keila"], "Keila", ("train", "", 0, "Tallinn")),
        (["REGIONAL_RAIL: Tallinn, Keila", "REGIONAL_RAIL: Keila, Tallinn, Tapa, Tartu"], "Tartu", None),
        (["REGIONAL_RAIL: Tallinn, Tartu, Põlva", "BUS: Põlva, Tartu"], "Tartu", None),
    ],
)
async def test_journeys_from_city_to_city(rides, end, expected):
    bundle, _ = await answered(rides, end)
    assert rows(bundle.tickets, "type", "modes", "breaks", "from_station") == [expected] * bool(expected)


async def test_a_query_for_ships_alone_is_searched():
    bundle, calls = await answered(["FERRY: Old Port, West Harbour"], "Helsinki", travel={"types": ["ship"]})
    assert (result_of(bundle).outcome, calls[0].params["transitModes"]) == ("plan", "FERRY")


async def test_a_large_citys_terminus_is_within_the_radius():
    bundle, calls = await answered(["LONG_DISTANCE: CSMT, Pune"], "Pune", "Mumbai")
    assert (rows(bundle.tickets, "from_station"), int(calls[0].params["radius"]) > 16_000) == ([("CSMT",)], True)
    assert bundle.warnings == ['motis: the stop "CSMT" is 16 km from the centre of Mumbai.']


async def test_each_part_of_a_journey_is_told_for_booking():
    bundle, _ = await answered(["REGIONAL_RAIL: Tallinn, Tapa", "COACH: Tapa, Tartu"], "Tartu")
    parts = Booking.model_validate_json(bundle.tickets.booking.at(0)).parts
    assert [(one.type, one.origin, one.begin.hour) for one in parts] == [("train", "Tallinn", 6), ("bus", "Tapa", 8)]
