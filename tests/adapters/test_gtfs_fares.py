import pytest

from tests.adapters.test_gtfs import feed, found
from tests.providers import rows

FILES = {
    "agency": "agency_id,agency_timezone\nA,Europe/Warsaw\nB,Europe/Warsaw",
    "routes": "route_id,route_type,agency_id\none,2,A\ntwo,2,A\nother,2,B",
}


def fares(folder, attributes, rules, second="two daily: P 12:00, B 14:00"):
    path = feed(
        folder,
        "a one daily x: W 08:00, P 11:00",
        f"b {second}",
        fare_attributes="fare_id,price,currency_type,transfers,transfer_duration,agency_id\n"
        + attributes.replace(" ", "\n"),
        fare_rules="fare_id,route_id,origin_id,destination_id,contains_id\n" + rules.replace(" ", "\n"),
        **FILES,
    )
    return found(path)


def quote(bundle):
    ((amount, status),) = rows(bundle.tickets, "amount", "price_status")
    return amount if status == "quoted" else None


@pytest.mark.parametrize(
    ("attributes", "rules", "price"),
    [
        ("f,20,EUR,0", "", 40),
        ("f,20,EUR,1", "", 20),
        ("f,20,EUR,", "", 20),
        ("f,20,EUR,1.0,14400.0", "", 20),
        ("f,20,EUR,1,14400", "", 20),
        ("f,20,EUR,1,14399", "", 40),
        ("f,20,EUR,0 g,30,EUR,1", "", 30),
        ("f,20,EUR,0 g,50,EUR,1", "", 40),
        ("f,20,EUR,1", "f,one f,two", 20),
        ("f,20,EUR,1", "f,one", None),
        ("f,20,EUR,1 g,5,EUR,1", "f,one g,two", 25),
        ("f,20,EUR,1", "f,,east,west", 20),
        ("f,20,EUR,0", "f,,east,west", None),
        ("f,20,EUR,1 g,15,EUR,1", "f,,east,mid g,,mid,west", 35),
        ("f,20,EUR,1", "f,,,,east f,,,,mid f,,,,west", 20),
        ("f,20,EUR,1", "f,,,,east f,,,,west", None),
        ("f,20,EUR,1 g,15,PLN,1", "f,one g,two", None),
        ("f,80,PLN,1 g,20,EUR,1", "", 80),
        ("adult,20,EUR,1 child,10,EUR,1", "", 20),
        ("F1,20,EUR,1 F1_Senior,10,EUR,", "", 20),
        ("standard,20,EUR,1 F2,10,EUR,1", "", 20),
        ("studentFare,10,EUR,1", "", None),
    ],
)
def test_a_fare_covers_a_journey_as_far_as_its_terms_allow(tmp_path, attributes, rules, price):
    assert quote(fares(tmp_path, attributes, rules)) == price


def test_a_fare_holds_for_its_agency_alone(tmp_path):
    assert quote(fares(tmp_path, "f,20,EUR,1,,A g,7,EUR,1,,B", "", "other: P 12:00, B 14:00")) == 27


def test_staying_seated_is_no_transfer_but_each_route_needs_a_fare(tmp_path):
    seated = "two daily x: P 11:02, B 14:00"
    assert quote(fares(tmp_path, "f,20,EUR,0,60", "", seated)) == 20
    assert quote(fares(tmp_path, "f,20,EUR,0 g,5,EUR,0", "f,one g,two", seated)) == 25


def test_the_lowest_of_fares_that_cannot_be_told_apart_is_no_quote(tmp_path):
    bundle = fares(tmp_path, "F1,20,EUR,1 F2,10,EUR,1", "")
    assert rows(bundle.tickets, "amount", "price_status") == [(10, "estimated")]
    assert "may be a concession" in bundle.warnings[0]
