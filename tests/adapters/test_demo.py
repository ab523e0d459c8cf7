import pytest

from tests.trips import demo_bundle, result_of, trip


@pytest.mark.parametrize(
    ("start", "end", "types"),
    [
        ("Warsaw", "Berlin", {"train", "plane", "bus"}),
        ("Lisbon", "New York", {"plane"}),
        ("Honolulu", "Los Angeles", {"plane"}),
        ("Sydney", "Auckland", {"plane"}),
        ("Helsinki", "Tallinn", {"plane", "ship"}),
        ("Warsaw", {"name": "Nowhere", "timezone": "UTC"}, {"plane"}),
    ],
)
def test_no_train_crosses_the_sea(start, end, types):
    assert set(demo_bundle(trip(start=start, end=end)).tickets.type.values) == types


def test_an_offer_is_the_same_in_every_query():
    def offers(depart):
        tickets = demo_bundle(trip(end="Berlin", depart=depart)).tickets
        return {(tickets.id.at(row), tickets.begin[row], tickets.amount[row]) for row in range(len(tickets))}

    assert set() < offers("2027-05-10") < offers({"min": "2027-05-08", "max": "2027-05-12"})


def test_any_wish_is_met_and_everything_is_labelled():
    wishes = [{"type": "zoo"}, {"name": "Pergamon"}, {"type": "concert"}]
    result = result_of(demo_bundle(trip({"city": "Berlin", "nights": {"min": 2}, "attractions": wishes})))
    assert result.demo
    assert "invented" in result.warnings[0]
    assert [(item.price_status, item.name[:5]) for item in result.plans[0].items] == [("demo", "Demo ")] * 6
