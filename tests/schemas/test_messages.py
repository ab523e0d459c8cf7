import json
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from planner_worker.rules.prices import in_minor_units
from schemas.bundle import Bundle
from schemas.clock import instants_at, wall_of, walls_at
from schemas.errors import BadInputError
from schemas.result import decode_result
from tests.trips import demo_bundle, result_of, trip


@pytest.fixture(scope="module")
def bundle():
    return demo_bundle(trip({"city": "Berlin", "nights": 2, "attractions": [{"type": "museum"}]}, currency="JPY"))


def test_a_bundle_gives_the_same_result_after_a_trip_through_json(bundle):
    result = result_of(bundle)
    assert result_of(Bundle.decode(bundle.encode())).encode() == result.encode()
    assert decode_result(result.encode()) == result


def test_offers_are_columns(bundle):
    tickets = json.loads(bundle.encode())["tickets"]
    assert len(tickets["begin"]) == len(tickets["type"]["codes"]) == len(bundle.tickets)
    assert sorted(tickets["type"]["values"]) == ["bus", "plane", "train"]
    assert bundle.tickets.begin.dtype == np.int64


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda message: message.update(schema=3), "Upgrade TripICS"),
        (lambda message: message["tickets"]["begin"].pop(), "differ in length"),
        (lambda message: message["tickets"]["type"]["values"].pop(), "a code has no value"),
        (lambda message: message["tickets"].update(amount=["free"]), "list of numbers"),
        (lambda message: message["trip"]["places"].pop(), "do not fit"),
        (lambda message: message.update(rates={}), "has no rate"),
    ],
)
def test_a_broken_bundle_is_refused(bundle, spoil, words):
    message = json.loads(bundle.encode())
    spoil(message)
    with pytest.raises(BadInputError, match=words):
        Bundle.decode(json.dumps(message).encode())


@pytest.mark.parametrize(("currency", "minor"), [("EUR", [101, 250, 0]), ("JPY", [1, 3, 0]), ("KWD", [1005, 2500, 4])])
def test_amounts_round_half_up_to_the_minor_unit(currency, minor):
    assert in_minor_units(np.array([1.005, 2.5, 0.004]), 1.0, 1, currency).tolist() == minor


@pytest.mark.parametrize("name", ["Europe/Warsaw", "Australia/Lord_Howe", "America/Santiago", "Asia/Kathmandu"])
def test_whole_columns_of_times_convert_as_single_ones_do(name):
    zone = ZoneInfo(name)
    instants = np.arange(1_798_761_600, 1_830_297_600, 1799)
    moments = [datetime.fromtimestamp(instant, zone) for instant in instants.tolist()]
    walls = walls_at(instants, zone)
    assert walls.tolist() == [wall_of(moment) for moment in moments]
    assert instants_at(walls, zone).tolist() == [moment.replace(fold=0).timestamp() for moment in moments]
