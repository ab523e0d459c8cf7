"""The adapters on every recording and feed in the outside data, and their requests against the specs there."""

import asyncio
import json
import re
from collections import Counter
from datetime import date

import jsonschema
import pytest
import yaml
from aiohttp import web

from adapters.api import HintSearch, LegSearch, ReturnSearch, StaySearch
from tests.adapters.test_gtfs import found, times
from tests.adapters.test_web import provider
from tests.providers import KEY, allowance, asking, event, events, hotels, rows, serving, town, write_settings
from tests.trips import result_of, trip, tripics


@pytest.fixture
def recorded(shared):
    def read(pattern):
        (path,) = (shared / "providers").glob(pattern)
        return json.loads(path.read_bytes()) if path.suffix == ".json" else path

    return read


def place(lat, lon, timezone):
    return {"name": f"{lat},{lon}", "timezone": timezone, "lat": lat, "lon": lon}


def staying(city, day, nights, *wishes, **fields):
    return trip(
        {"city": city, "nights": nights, "attractions": list(wishes)}, start=None, end=None, depart=day, **fields
    )


def assert_fits(call, parameters):
    """OpenAPI's and Swagger's lists of parameters."""
    known = {one["name"]: one for one in parameters}
    assert call.params.keys() - {"apikey"} <= known.keys()
    assert {name for name, one in known.items() if one.get("required")} <= call.params.keys()
    for name, text in call.params.items():
        schema = known.get(name, {}).get("schema", known.get(name, {}))
        pattern = {"integer": r"\d+", "number": r"-?[\d.]+", "boolean": "true|false"}.get(schema.get("type"), ".+")
        assert re.fullmatch(pattern, text), name
        assert text in schema.get("enum", [text])


async def test_duffel_one_way(recorded):
    async with provider("duffel", lambda _: recorded("duffel/*MIL-HEL*")) as (_, collect):
        bundle = await collect(trip(start="Milan", end="Helsinki", depart="2026-06-04"))
    leg = result_of(bundle).plans[0].items[0]
    assert (len(bundle.tickets), bundle.coverage[0].skipped, bundle.demo) == (25, 0, True)
    assert (str(leg.price), leg.end.isoformat(), leg.from_station[-5:]) == (
        "47.39",
        "2026-06-05T00:10:00+03:00",
        "(BGY)",
    )


async def test_a_large_duffel_reply_gives_what_a_small_one_does(recorded):
    small, large, found = recorded("duffel/*MIL-HEL*"), recorded("duffel/*MIL-HEL*"), []
    large["data"]["offers"] *= 3
    for reply in (small, large):
        async with asking("duffel", lambda _, reply=reply: reply) as (_, duffel):
            found.append(
                await duffel.answer(LegSearch(town("Milan"), town("Helsinki"), date(2026, 6, 4), 1), allowance())
            )
    assert (found[0], len(found[0].items)) == (found[1], 25)
    assert any("(operated by Norwegian Air Sweden)" in ticket.name for ticket in found[1].items)


async def test_serpapi(recorded):
    async def answer(name, search):
        async with asking("serpapi", lambda _: recorded(f"serpapi/{name}*")) as (_, serpapi):
            return await serpapi.answer(search, allowance())

    tokyo = await answer("flights_LAX", LegSearch(town("Los Angeles"), town("Tokyo"), date(2026, 7, 13), 1))
    first = tokyo.items[0]
    assert (len(tokyo.items), tokyo.skipped, first.name) == (10, 0, "ZIPAIR Tokyo ZG23")
    assert (first.price.amount, first.price.currency, (first.end - first.begin).seconds) == (509, "USD", 675 * 60)
    family = await answer("flights_WAW", LegSearch(town("Warsaw"), town("Barcelona"), date(2026, 12, 1), 5))
    assert (family.items[0].price.amount, family.items[0].price.currency) == (227, "EUR")
    both_ways = await answer("flights_LHR-DEL_return_1", LegSearch(town("London"), town("Delhi"), date(2025, 4, 1), 1))
    assert (both_ways.items, both_ways.skipped > 0) == ([], True)
    week = StaySearch(town("Reykjavik"), date(2026, 8, 15), date(2026, 8, 22), 2, 1, "USD", None, False)
    stays = await answer("hotels", week)
    assert (Counter(stay.type for stay in stays.items), stays.complete) == (
        {"hotel": 8, "apartment": 6, "hostel": 2},
        False,
    )
    assert [(one.price.amount, one.stars, one.score, one.begin.hour, one.assumed) for one in stays.items[:1]] == [
        (767, 3, 7, 15, ())
    ]


async def test_travelpayouts(recorded):
    async def hints(name, month):
        async with asking("travelpayouts", lambda _: recorded(f"travelpayouts/prices_for_dates_{name}*")) as (
            _,
            source,
        ):
            return (await source.answer(HintSearch(town("Barcelona"), town("Kraków"), month), allowance())).items

    october = {hint.day.day: (hint.price.amount, hint.price.currency) for hint in await hints("BCN", date(2026, 10, 1))}
    assert (len(october), october[21]) == (8, (43, "EUR"))
    assert await hints("empty", date(2026, 10, 1)) == await hints("LIS", date(2026, 11, 1)) == []


async def test_a_duffel_return_fare_is_not_taken_for_one_leg(recorded):
    async with provider("duffel", lambda _: recorded("duffel/*ATL-FLL*")) as (service, collect):
        bundle = await collect(trip(start="Atlanta", end="Fort Lauderdale"))
    assert (len(bundle.tickets), bundle.coverage[0].skipped) == (0, 18 * len(service.calls))


@pytest.mark.parametrize(
    ("name", "status"), [("authentication", 401), ("validation", 422), ("rate_limit", 429), ("airline", 502)]
)
async def test_duffel_errors(recorded, name, status):
    body = recorded(f"duffel/error_{name}.json")
    async with provider("duffel", lambda _: web.json_response(body, status=status), attempts=1) as (_, collect):
        assert body["errors"][0]["message"][:100] in (await collect(trip(end="Berlin"))).providers[0].error


async def test_liteapi(recorded):
    rates = recorded("liteapi/rates_*")
    # The recorded rates are for a hotel that the other recordings lack.
    rates["data"].append(rates["data"][0] | {"hotelId": "lp21ee2", "roomTypes": rates["data"][0]["roomTypes"][1:]})
    replies = {
        "/hotels/rates": rates,
        "/data/hotels": recorded("liteapi/data_hotels_*"),
        "/data/hotel": recorded("liteapi/data_hotel_*"),
    }
    async with provider("liteapi", lambda call: replies[call.path]) as (service, collect):
        bundle = await collect(
            staying(place(37.94, -107.81, "America/Denver"), "2026-06-15", 2, adults=2, gaps={"hotel_wait": 600})
        )
    assert rows(bundle.accommodations, "amount", "price_status", "name", "stars", "assumed") == [
        (1329.70, "demo", "Hotel lp24373", 0, "check_in_times"),
        (1420.06, "demo", "The Peaks Resort and Spa", 3, ""),
    ]
    schema = recorded("liteapi/openapi_search.json")["paths"]["/hotels/rates"]["post"]["requestBody"]["content"][
        "application/json"
    ]["schema"]
    async with asking("liteapi", lambda call: replies[call.path], hotels=500) as (paged, liteapi):
        search = StaySearch(town("Denver"), date(2026, 6, 15), date(2026, 6, 17), 2, 1, "USD", None, False, min_stars=4)
        assert "only 500 of the 769 hotels" in (await liteapi.answer(search, allowance())).warnings[0]
    for call in (service.calls[0], paged.calls[0]):
        jsonschema.validate(call.body, schema | {"additionalProperties": False})
    for call in service.calls[1:] + paged.calls[1:]:
        assert_fits(call, recorded("liteapi/openapi_static.json")["paths"][call.path]["get"]["parameters"])


@pytest.mark.parametrize(
    ("name", "start", "end", "day", "expected"),
    [
        ("paris", (49.0041, 2.5711), (48.8439, 2.3771), "2024-11-06", ("B, A", 1, "Gare de Lyon")),
        ("brno", (49.21, 16.593), (49.1906, 16.6127), "2026-11-25", ("12", 0, "Nové sady")),
    ],
)
async def test_motis(recorded, name, start, end, day, expected):
    async with provider("motis", lambda _: recorded(f"motis/plan_{name}*")) as (service, collect):
        bundle = await collect(trip(start=place(*start, "Europe/Paris"), end=place(*end, "Europe/Paris"), depart=day))
    assert rows(bundle.tickets, "name", "breaks", "to_station", "price_status") == [(*expected, "estimated")]
    spec = yaml.safe_load(recorded("motis/openapi.yaml").read_text())
    for call in service.calls:
        assert_fits(call, spec["paths"][call.path]["get"]["parameters"])
        assert set(call.params["transitModes"].split(",")) <= set(spec["components"]["schemas"]["Mode"]["enum"])


async def test_the_check_of_motis(recorded, tmp_path):
    async with serving(lambda _: recorded("motis/geocode_*")) as service:
        done = await asyncio.to_thread(
            tripics, "providers", "check", "--config", write_settings(tmp_path / "t.toml", service.table("motis"))
        )
    assert done.returncode == 0
    assert_fits(
        service.calls[0],
        yaml.safe_load(recorded("motis/openapi.yaml").read_text())["paths"][service.calls[0].path]["get"]["parameters"],
    )


async def test_overpass(recorded):
    async with provider("overpass", lambda _: recorded("overpass/pois_rouen*")) as (_, collect):
        rouen = await collect(staying("Rouen", "2027-05-10", 3, {"type": "museum"}, {"type": "museum"}, stay=False))
    async with provider("overpass", lambda _: recorded("overpass/food_halle*")) as (_, collect):
        halle = await collect(staying("Halle (Saale)", "2027-05-10", 3, {"type": "restaurant"}, stay=False))
    async with provider("overpass", lambda _: recorded("overpass/timeout*")) as (_, collect):
        assert result_of(await collect(staying("Rouen", "2027-05-10", 3, {}, stay=False))).reason == "providers_failed"
    for bundle in (rouen, halle):
        assert (result_of(bundle).status, bundle.coverage[0].skipped) == ("optimal", 0)
        assert {assumed.removesuffix(" score") for (assumed,) in rows(bundle.attractions, "assumed")} == {
            "duration",
            "duration opening_hours",
        }
    assert {status for amount, status in rows(halle.attractions, "amount", "price_status")} == {"estimated"}


async def test_ticketmaster(recorded):
    quickly = {"calls_per_minute": 6000}
    async with provider("ticketmaster", lambda _: recorded("ticketmaster/events_czechia*"), **quickly) as (
        service,
        collect,
    ):
        prague = await collect(staying("Prague", "2025-07-20", 30, {"type": "concert"}, stay=False))
    async with provider("ticketmaster", lambda _: recorded("ticketmaster/events_brisbane*"), **quickly) as (_, collect):
        brisbane = await collect(staying("Brisbane", "2023-09-10", 3, {}, stay=False))
    assert [name[:12] for (name,) in rows(prague.attractions, "name")] == [
        "Jan Blomqvis",
        "Post Malone ",
        "SATCHVAI BAN",
        "Two Feet + H",
        "WEDNESDAY 13",
    ]
    assert Counter(rows(prague.attractions, "price_status")) == {("estimated",): 5}
    assert ("G5vGZ9PR3nIUC", 89.9, "AUD") in rows(brisbane.attractions, "id", "amount", "currency")
    assert_fits(
        service.calls[0], recorded("ticketmaster/swagger*")["paths"]["/discovery/v2/events"]["get"]["parameters"]
    )


def test_amtrak(recorded):
    path = recorded("gtfs/amtrak*")
    assert [
        text.split(" ", 1)[1] for text in times(found(path, "2021-10-13", "Denver", "Chicago", travel={"breaks": 0}))
    ][:1] == ["13 14:00-14 07:15"]
    assert {
        station for (station,) in rows(found(path, "2021-10-13", "New York", "Philadelphia").tickets, "to_station")
    } == {"Ny Moynihan Train Hall At Penn Station"}
    assert 1 in found(path, "2021-10-13", "Denver", "Milwaukee").tickets.breaks


def test_the_other_feeds(recorded):
    south = found(recorded("gtfs/taiwan*"), "2016-05-11", "Kaohsiung", "Taipei", currency="TWD")
    north = found(recorded("gtfs/taiwan*"), "2016-05-11", "Taipei", "Kaohsiung", currency="TWD")
    assert min(
        rows(south.tickets.take(south.tickets.breaks == 0), "amount", "currency", "price_status", "from_station")
    ) == (
        1445,
        "TWD",
        "quoted",
        "Taipei",
    )
    assert set(rows(north.tickets, "price_status", "to_station")) == {("estimated", "Taipei")}
    assert (found(recorded("gtfs/viarail*"), "2021-10-13", "Montreal", "Toronto").tickets.breaks == 0).sum() >= 3
    assert (
        "Скопје" in found(recorded("gtfs/north_mac*"), "2026-06-10", "Kumanovo", "Skopje").tickets.from_station.values
    )
    ends = [
        {"name": name, "timezone": "America/Los_Angeles"}
        for name in ("Nye County Airport (Demo)", "Stagecoach Hotel & Casino (Demo)")
    ]
    assert Counter(rows(found(recorded("gtfs/sample*"), "2008-06-11", *ends).tickets, "amount", "assumed")) == {
        (1.25, "timetable"): 32
    }


async def test_chicago_to_denver_and_back_with_a_hotel_and_a_concert(recorded, tmp_path):
    query = trip(
        {"city": "Denver", "nights": 2, "attractions": [{"type": "concert"}]},
        start="Chicago",
        depart="2021-10-13",
        currency="USD",
    )
    (tmp_path / "query.json").write_text(json.dumps(query))
    async with (
        serving(hotels) as liteapi,
        serving(events([event("Example Quartet", "2021-10-16T01:30:00Z")])) as ticketmaster,
    ):
        amtrak = {"kind": "gtfs", "path": str(recorded("gtfs/amtrak*"))}
        write_settings(tmp_path / "tripics.toml", amtrak, liteapi.table("liteapi"), ticketmaster.table("ticketmaster"))
        done, shown = [
            await asyncio.to_thread(tripics, "plan", "query.json", "--data-dir", "data", *flags)
            for flags in (["--json"], [])
        ]
    result = json.loads(done.stdout)
    assert [(item["provider"], item["begin"], item["price_status"]) for item in result["plans"][0]["items"]] == [
        ("gtfs", "2021-10-13T14:00:00-05:00", "estimated"),
        ("liteapi", "2021-10-14T15:00:00-06:00", "quoted"),
        ("ticketmaster", "2021-10-15T19:30:00-06:00", "estimated"),
        ("gtfs", "2021-10-16T19:10:00-06:00", "estimated"),
    ]
    assert all(
        words in shown.stdout
        for words in ("of its price is a guess", "of that is estimated", "length assumed", "Events from Ticketmaster")
    )
    assert not any(KEY.encode() in path.read_bytes() for path in (tmp_path / "data").iterdir())


def there_and_back(here, there, **party):
    here, there, day = town(here), town(there), date(2025, 4, 8)
    return ReturnSearch(LegSearch(here, there, day, 1, **party), LegSearch(there, here, day, 1, **party))


@pytest.mark.parametrize(
    ("name", "cities", "amount"),
    [
        ("ACY-MCO", ("Atlantic City", "Orlando"), 187.19),
        ("LGW-MAD", ("London", "Madrid"), 202.96),
        ("LHR-FRA", ("London", "Frankfurt"), 263.59),
    ],
)
async def test_duffels_bags_on_a_return(recorded, name, cities, amount):
    offer = recorded(f"duffel/offer_{name}*")["data"] | {"expires_at": None}
    search = there_and_back(*cities, bags=1)
    async with asking("duffel", lambda call: {"data": {"offers": [offer]} if call.body else offer}) as (_, duffel):
        fare = (await duffel.answer_return(search, allowance())).items[0]
        priced = await duffel.with_bags(search, fare, allowance())
    assert (fare.unpriced_bags, priced.unpriced_bags, priced.price.amount) == (2, 0, amount)
    assert priced.booking.refundable is False


async def test_a_serpapi_return(recorded):
    def answer(call):
        return recorded(f"serpapi/flights_LHR-DEL_return_{1 + ('departure_token' in call.params)}*")

    async with asking("serpapi", answer) as (_, serpapi):
        found = await serpapi.answer_return(there_and_back("London", "Delhi"), allowance())
    assert ([fare.price.amount for fare in found.items], found.skipped) == ([1204, 1204, 1489], 0)
    assert all(fare.booking.ids["booking_token"] and fare.legs[1].booking.parts for fare in found.items)
