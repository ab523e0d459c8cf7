import pytest

from adapters.providers.demo.provider import DemoProvider
from tests.providers import rows
from tests.trips import collect, demo_bundle, result_of, trip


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


@pytest.mark.parametrize(("cities", "share"), [(["Tokyo"], 0.8), (["Tokyo", "Osaka", "Kyoto"], 0.85)])
def test_a_few_fares_out_and_home_save_on_their_flights_and_change_no_other_offer(cities, share):
    query = trip(*({"city": city, "nights": 3} for city in cities), bags=1, optimize="cheapest")
    bundle, without = demo_bundle(query), collect(query, DemoProvider(return_fares=False))
    prices = dict(rows(bundle.tickets, "id", "amount"))
    assert prices == dict(rows(without.tickets, "id", "amount"))
    assert len(without.fares) == 0 < len(bundle.fares) < without.offer_count / (10 if cities[1:] else 1)
    for legs, amount in rows(bundle.fares, "legs", "amount"):
        assert amount == pytest.approx((sum(map(prices.get, legs.split())) - 60) * share + 60, abs=0.01)
    assert len(result_of(bundle).plans[0].fares) == 1


def test_children_pay_by_age_and_bags_only_on_flights():
    alone, family = (demo_bundle(trip(end="Berlin", **party)) for party in ({}, {"children": [1, 5, 15], "bags": 2}))
    expected = [
        amount * 2.85 + 60 * (kind == "plane") for _, kind, amount in rows(alone.tickets, "id", "type", "amount")
    ]
    assert [amount for _, amount in rows(family.tickets, "id", "amount")] == pytest.approx(expected)


def test_stays_and_sights_lie_near_the_centre():
    bundle = demo_bundle(trip({"city": "Berlin", "nights": 2, "attractions": [{}]}))
    for table in (bundle.accommodations, bundle.attractions):
        points = set(rows(table, "lat", "lon"))
        assert len(points) == len(table.name.values)
        assert all(point == pytest.approx(bundle.trip.places[1].point, abs=0.02) for point in points)
