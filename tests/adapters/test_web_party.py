"""Returns, children, bags and what booking needs, from the providers on the web."""

from dataclasses import replace
from datetime import date

import pytest

from adapters.api import LegSearch, ReturnSearch, StaySearch
from adapters.interface.allowance import SpentError
from tests.adapters.test_web_serpapi import hotel, itinerary
from tests.providers import allowance, asking, flight, flights, one_ticket, rate, room, town

DAY, LATER = date(2027, 5, 10), date(2027, 5, 17)


def out_and_home(home_from="Rome", **party):
    warsaw = town("Warsaw")
    return ReturnSearch(
        LegSearch(warsaw, town("Rome"), DAY, 2, **party), LegSearch(town(home_from), warsaw, LATER, 2, **party)
    )


def including(bags, asked, price):
    offer = flight(asked, price=price)
    (segment,) = offer["slices"][0]["segments"]
    allowed = [{"type": "carry_on", "quantity": 1}, {"type": "checked", "quantity": bags}]
    segment |= {"id": asked["departure_date"], "passengers": [{"baggages": allowed}]}
    return offer


async def test_duffel_sells_an_open_jaw_to_a_family():
    airports = {"Rome": ["FCO"], "Naples": ["NAP"]}
    async with asking("duffel", flights({}, {"clock": "12:00"}, discount=0.7), airports=airports) as (service, duffel):
        found = await duffel.answer_return(out_and_home("Naples", children=(8, 1), bags=3), allowance())
    (asked,) = [call.body["data"] for call in service.calls]
    assert asked["passengers"] == [{"type": "adult"}, {"type": "adult"}, {"age": 1}, {"age": 8}]
    assert [(fare.price.amount, fare.unpriced_bags) for fare in found.items] == [(140, 6)] * 4
    fare = found.items[0]
    assert (fare.booking.ids, bool(fare.booking.expires_at)) == ({"offer_id": fare.id}, True)
    assert [(part.number, part.origin) for leg in fare.legs for part in leg.booking.parts] == [
        ("XA0800", "WAW"),
        ("XA0800", "NAP"),
    ]


async def test_a_return_comes_back_from_the_airport_that_it_flew_to():
    async with asking("duffel", flights(), airports={"Rome": ["FCO", "CIA"]}) as (service, duffel):
        await duffel.answer_return(out_and_home(), allowance())
    assert [[one["origin"] for one in call.body["data"]["slices"]] for call in service.calls] == [
        ["WAW", "FCO"],
        ["WAW", "CIA"],
    ]


async def test_a_dearer_fare_is_kept_only_for_bags_that_the_party_has():
    def answer(call):
        (asked,) = call.body["data"]["slices"]
        return {"data": {"offers": [including(bags, asked, price) for bags, price in fares]}}

    fares = [(2, "190"), (0, "100"), (0, "110"), (1, "120"), (1, "130")]
    async with asking("duffel", answer, airports={"Rome": ["FCO"]}) as (service, duffel):
        found = [await duffel.answer(out_and_home(bags=bags).out, allowance()) for bags in (0, 1, 3)]
    assert [[(one.price.amount, one.unpriced_bags) for one in batch.items] for batch in found] == [
        [(100, 0)],
        [(100, 1), (120, 0)],
        [(100, 3), (120, 2), (190, 1)],
    ]
    assert len(service.calls) == 1


def extra(name, amount, most, *days, kind="checked", currency="EUR"):
    price = {"total_amount": amount, "total_currency": currency, "maximum_quantity": most}
    return {"id": name, "type": "baggage", "metadata": {"type": kind}, "segment_ids": list(map(str, days))} | price


@pytest.mark.parametrize(
    ("extras", "amount", "unpriced", "bought"),
    [
        ([], 210, 3, None),
        ([extra("a", "5", 3, DAY, LATER, kind="carry_on"), extra("b", "5", 3, DAY, currency="PLN")], 210, 3, None),
        ([extra("both", "50", 3, DAY, LATER), {"type": "seat"}], 310, 0, "both both"),
        ([extra("both", "50", 3, DAY, LATER), extra("home", "30.10", 3, LATER)], 290.1, 0, "both home"),
        ([extra("out", "20", 1, DAY), extra("home", "30", 1, LATER)], 260, 1, "out home"),
    ],
)
async def test_duffel_prices_the_cheapest_extra_bags_at_todays_fare(extras, amount, unpriced, bought):
    def answer(call):
        if call.body:
            legs = [
                including(bags, asked, "100") for bags, asked in zip((1, 0), call.body["data"]["slices"], strict=True)
            ]
            listed.append(one_ticket(legs) | {"id": "off/1"})
            return {"data": {"offers": listed}}
        refund = {"allowed": True, "penalty_amount": "40.00", "penalty_currency": "EUR"}
        now = {"total_amount": "210", "available_services": extras, "conditions": {"refund_before_departure": refund}}
        return {"data": listed[0] | now}

    listed, search = [], out_and_home(bags=2)
    async with asking("duffel", answer, airports={"Rome": ["FCO"]}) as (service, duffel):
        (fare,) = (await duffel.answer_return(search, allowance())).items
        priced = await duffel.with_bags(search, fare, allowance())
        assert service.request.raw_path == "/air/offers/off%2F1?return_available_services=true"
    assert (priced.id, priced.price.amount, priced.unpriced_bags) == (fare.id, amount, unpriced)
    assert priced.booking.ids.get("service_ids") == bought
    assert priced.booking.refund_terms == "Before departure, less a fee of 40.00 EUR."


@pytest.mark.parametrize(
    ("kind", "settings", "sells"),
    [
        ("duffel", {}, True),
        ("duffel", {"return_fares": False}, False),
        ("serpapi", {}, True),
        ("serpapi", {"return_fares": False}, False),
        ("serpapi", {"max_calls": 1}, False),
        ("serpapi", {"services": ["stay"]}, False),
    ],
)
async def test_who_sells_returns(kind, settings, sells):
    async with asking(kind, None, **settings) as (_, adapter):
        assert adapter.sells_returns == sells


def round_trips(call):
    asked = call.params
    if "departure_token" not in asked:
        listed = [itinerary(asked, f"XA {price}", price=price, departure_token=f"t{price}") for price in (400, 300)]
    else:
        back = {"departure_id": "FCO", "arrival_id": "WAW", "outbound_date": asked["return_date"]}
        listed = [itinerary(back, price=300, booking_token="b", extensions=["1 checked bag included"]), itinerary(back)]
    return {"best_flights": [one | {"type": "Round trip"} for one in listed]}


async def test_serpapi_follows_the_cheapest_flight_out_and_begins_no_return_that_it_cannot_end():
    search = out_and_home(children=(0, 1, 1, 5, 12), bags=6)
    async with asking("serpapi", round_trips) as (service, serpapi):
        assert (serpapi.cannot_search(search), serpapi.cannot_search(out_and_home("Naples"))) == (None, "")
        with pytest.raises(SpentError):
            await serpapi.answer_return(search, one_call := allowance(1))
        assert (one_call.calls, service.calls) == (1, [])
        found = await serpapi.answer_return(search, allowance(2))
    sent = {"type": "1", "adults": "3", "children": "1", "infants_on_lap": "2", "infants_in_seat": "1"}
    assert service.calls[1].params.items() >= (sent | {"departure_token": "t300"}).items()
    (fare,) = found.items
    assert (fare.price.amount, fare.unpriced_bags, fare.booking.ids) == (300, 2, {"booking_token": "b"})
    assert ([leg.booking.parts[0].number for leg in fare.legs], found.complete) == (["XA300", "XA1"], False)


async def test_a_google_flight_includes_no_bag_unless_it_says_so():
    def answer(call):
        return {"best_flights": [itinerary(call.params, price=90, extensions=["Checked baggage for a fee"])]}

    async with asking("serpapi", answer) as (_, serpapi):
        assert (await serpapi.answer(out_and_home(bags=2).out, allowance())).items[0].unpriced_bags == 2


def family(rooms):
    return StaySearch(town("Rome"), DAY, LATER, 3, rooms, "EUR", "PL", False, children=(9, 0, 4))


async def test_google_hotels_are_asked_for_the_fullest_room():
    inn = hotel("Inn", gps_coordinates={"latitude": 41.9, "longitude": 12.5})
    async with asking("serpapi", lambda _: {"properties": [inn]}) as (service, serpapi):
        (stay,) = (await serpapi.answer(family(2), allowance())).items
    assert service.calls[0].params.items() >= {"adults": "2", "children": "2", "children_ages": "9,1"}.items()
    assert (stay.lat, stay.lon, stay.booking.ids) == (41.9, 12.5, {"property_token": "Inn"})


@pytest.mark.parametrize(
    ("tag", "lat", "expected"),
    [
        ("RFN", 41.9, (41.9, True, "Cancelling costs a fee from 2027-05-08 10:00 GMT.")),
        ("NRFN", "?", (None, False, None)),
    ],
)
async def test_liteapi_gets_the_childrens_ages_and_tells_of_refunds(tag, lat, expected):
    policy = {"refundableTag": tag, "cancelPolicyInfos": [{"cancelTime": "2027-05-08 10:00:00", "amount": 90}]}
    reply = {
        "data": [{"hotelId": "h1", "roomTypes": [rate("r1", room(90) | {"cancellationPolicies": policy})]}],
        "hotels": [{"id": "h1", "name": "Inn", "stars": 3, "latitude": lat, "longitude": 12.5}],
    }
    async with asking("liteapi", lambda _: reply) as (service, liteapi):
        (stay,) = (await liteapi.answer(family(2), allowance())).items
        await liteapi.answer(replace(family(2), children=()), allowance())
    assert [call.body["occupancies"] for call in service.calls] == [
        [{"adults": 2, "children": [4]}, {"adults": 1, "children": [0, 9]}],
        [{"adults": 2}, {"adults": 1}],
    ]
    assert (stay.lat, stay.booking.refundable, stay.booking.refund_terms) == expected
