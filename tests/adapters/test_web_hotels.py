"""LiteAPI on a city with more hotels than one search covers."""

from datetime import date

import pytest
from aiohttp import web

from adapters.api import StaySearch
from adapters.providers.lodging import is_shared
from tests.providers import allowance, asking, rate, room, town


def stay(**limits):
    return StaySearch(town("Berlin"), date(2027, 5, 10), date(2027, 5, 12), 2, 1, "EUR", "PL", False, **limits)


def city(count, rooms=lambda number: [] if number % 50 != 49 else [("Double", 9000 - number)]):
    """Most are sold out, and the last is the cheapest. Filters apply after the limit, which is the worse case."""

    def answer(call):
        if call.path == "/data/hotels":
            return {"data": [], "total": count}
        asked, first = call.body, call.body.get("offset", 0)
        assert asked["limit"] <= 5000
        searched = map(int, asked.get("hotelIds") or range(count)[first : first + asked["limit"]])
        found = [number for number in searched if rooms(number) and 4 in asked.get("starRating", [4])]
        offers = {n: [rate(f"{n} {name}", room(price) | {"name": name}) for name, price in rooms(n)] for n in found}
        return {
            "data": [{"hotelId": str(n), "roomTypes": offers[n][: asked["maxRatesPerHotel"]]} for n in found],
            "hotels": [{"id": str(n), "name": f"Inn {n}", "stars": 4} for n in found],
        }

    return answer


@pytest.mark.parametrize(
    ("count", "settings", "calls", "cheapest", "warning"),
    [
        (600, {}, 9, 8401, None),
        (600, {"hotels": 200}, 9, 8801, "only 200 of the 600 hotels in Berlin"),
        (200, {"hotels": 200}, 9, 8801, None),
        (6000, {}, 9, 4001, "only 5,000 of the 6,000 hotels"),
        (6000, {"hotels": 10_000}, 9, 3001, None),
        (6000, {"hotels": 10_000}, 2, 4001, "may not have been searched"),
    ],
)
async def test_all_hotels_are_searched_or_it_says_so(count, settings, calls, cheapest, warning):
    async with asking("liteapi", city(count), **settings) as (_, liteapi):
        found = await liteapi.answer(stay(), allowance(calls))
    assert (min(one.price.amount for one in found.items), found.complete) == (cheapest, not warning)
    assert [warning in text for text in found.warnings] == [True] * bool(warning)


async def test_a_count_that_fails_keeps_the_offers():
    def answer(call):
        return city(600)(call) if call.body else web.Response(status=404)

    async with asking("liteapi", answer, hotels=200) as (_, liteapi):
        found = await liteapi.answer(stay(), allowance())
    assert (len(found.items), found.complete) == (4, False)


@pytest.mark.parametrize(("least", "sent"), [(0, None), (4, [4, 4.5, 5]), (4.7, [4.5, 5]), (7, [5])])
async def test_the_stars_are_sent_as_a_list(least, sent):
    async with asking("liteapi", city(50)) as (service, liteapi):
        await liteapi.answer(stay(min_stars=least), allowance())
    assert service.calls[0].body.get("starRating") == sent


@pytest.mark.parametrize(("beds", "types", "calls"), [(1, None, 1), (4, frozenset({"hotel"}), 2)])
async def test_a_bed_in_a_dormitory_is_no_hotel_room_and_hides_none(beds, types, calls):
    rooms = [(f"Bed in {4 + more}-Bed Dormitory", 20 + more) for more in range(beds)] + [("Double", 90)]
    async with asking("liteapi", city(1, lambda _: rooms)) as (service, liteapi):
        found = await liteapi.answer(stay(types=types), allowance())
    assert [(one.name, one.type, one.price.amount) for one in found.items] == [
        ("Inn 0 (bed in a dormitory)", "hostel", 20),
        ("Inn 0", "hotel", 90),
    ]
    assert len(service.calls) == calls


def test_which_rooms_are_shared():
    shared = ["1 BED IN MIXED DORM", "Bunk Bed in Female Room", "Shared Dormitory", "Single bed in 6 bed room"]
    private = ["Double Room with Shared Bathroom", "Twin, Bunk Beds", "Dormer Suite", "Habitación, 1 dormitorio"]
    assert list(filter(is_shared, shared + private)) == shared
