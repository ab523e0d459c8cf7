"""SerpApi and Travelpayouts, on small invented replies."""

import asyncio
import json
from datetime import date

import pytest
from aiohttp import web
from structlog.testing import capture_logs

from adapters.api import HintSearch, LegSearch, ProviderError, Service, StaySearch
from adapters.interface.allowance import SpentError
from tests.providers import KEY, allowance, asking, collecting, serving, town, write_settings
from tests.trips import trip, tripics

DAY = date(2027, 5, 10)


def itinerary(asked, number="XA 1", **more):
    here, there, day = asked["departure_id"][:3], asked["arrival_id"][:3], asked["outbound_date"]
    ends = {
        "departure_airport": {"id": here, "time": f"{day} 08:00"},
        "arrival_airport": {"id": there, "time": f"{day} 23:00"},
    }
    return {"flights": [ends | {"flight_number": number, "airline": "Example Air"}], "type": "One way"} | more


def hotel(name, price=100, **more):
    return {"type": "hotel", "name": name, "property_token": name, "total_rate": {"extracted_lowest": price}} | more


@pytest.mark.parametrize(
    ("to", "airports", "codes"),
    [
        ("London", {}, "LCY,LGW,LHR,LTN,STN"),
        ("Bangkok", {}, "BKK,DMK"),
        ("Bangkok", {"bangkok": ["bkk"]}, "BKK"),
        ("Paris", {"Paris": ["PAR", "BVA"]}, "CDG,ORY,BVA"),
        ("Berlin", {"Berlin": ["QQZ"]}, "QQZ"),
    ],
)
async def test_flights_are_asked_for_one_way_between_all_airports_in_one_call(to, airports, codes):
    def answer(call):
        return {
            "best_flights": [itinerary(call.params, price=300), itinerary(call.params, "XA 2")],
            "other_flights": [itinerary(call.params, "XA 3", price=120), {"price": 1}],
        }

    async with asking("serpapi", answer, airports=airports, cabin_class="business") as (service, serpapi):
        found = await serpapi.answer(LegSearch(town("Warsaw"), town(to), DAY, 2), allowance())
    assert [(one.name, one.price.amount, one.end.tzinfo) for one in found.items] == [
        ("Example Air XA1", 300, town(to).zone),
        ("Example Air XA3", 120, town(to).zone),
    ]
    asked = {
        "engine": "google_flights",
        "type": "2",
        "departure_id": "WAW",
        "arrival_id": codes,
        "outbound_date": str(DAY),
    }
    asked |= {"adults": "2", "currency": "EUR", "travel_class": "3", "hl": "en", "api_key": KEY}
    assert ([(call.path, call.params) for call in service.calls], found.skipped) == ([("/search.json", asked)], 1)


@pytest.mark.parametrize(("pages", "names", "complete"), [(3, "Inn Flat Last", True), (1, "Inn Flat", False)])
async def test_hotels_are_paged_and_priced_for_every_room(pages, names, complete):
    first = [
        hotel(
            "Inn",
            overall_rating=4.3,
            extracted_hotel_class=4,
            check_in_time="2:00\u202fPM",
            check_out_time="10:00\u202fAM",
        ),
        hotel("Flat", type="vacation rental", check_in_time="4:00\u202fAM", check_out_time="10:00\u202fAM"),
        hotel("Sold out", total_rate=None),
        hotel("In New Hampshire", gps_coordinates={"latitude": 44.47, "longitude": -71.18}),
    ]
    replies = {
        None: {"properties": first, "serpapi_pagination": {"next_page_token": "2"}},
        "2": {"properties": [hotel("Last")]},
    }
    async with asking("serpapi", lambda call: replies[call.params.get("next_page_token")], pages=pages) as (
        service,
        serpapi,
    ):
        search = StaySearch(town("Berlin"), DAY, date(2027, 5, 12), 3, 2, "PLN", "PL", False, 3.5, 8.5)
        found = await serpapi.answer(search, allowance())
    assert ([one.name for one in found.items], found.complete, bool(found.warnings)) == (
        names.split(),
        complete,
        not complete,
    )
    assert [(one.type, one.score, one.begin.hour, one.assumed) for one in found.items[:2]] == [
        ("hotel", 8.6, 14, ()),
        ("apartment", 0, 15, ("check_in_times",)),
    ]
    assert {(one.price.amount, one.price.currency, one.price.status) for one in found.items} == {
        (200, "PLN", "estimated")
    }
    assert [service.calls[0].params[name] for name in ("q", "adults", "hotel_class", "rating", "sort_by")] == [
        "Berlin, Germany",
        "2",
        "4,5",
        "8",
        "3",
    ]


async def test_a_429_is_not_retried_and_stops_the_searches():
    refusal = {"error": "Your account has run out of searches."}
    async with asking("serpapi", lambda _: web.json_response(refusal, status=429), services=["travel"]) as (
        service,
        serpapi,
    ):
        search = LegSearch(town("Warsaw"), town("Berlin"), DAY, 1)
        with pytest.raises(ProviderError, match="run out"):
            await serpapi.answer(search, allowance())
        with pytest.raises(SpentError):
            await serpapi.answer(search, allowance())
    assert (len(service.calls), serpapi.services) == (1, {Service.TRAVEL})


async def test_the_key_reaches_no_log_error_result_or_topic(tmp_path):
    def answer(call):
        echo = f"{service.url}{service.request.raw_path}"
        if call.path == "/account.json":
            return {"api_key": KEY, "account_email": "secret@example.org", "total_searches_left": 249}
        if call.params["engine"] == "google_hotels":
            return {"properties": [hotel(f"Inn {KEY}", link=echo)], "search_parameters": call.params}
        if status := {"11": 200, "12": 400, "13": 503}.get(call.params["outbound_date"][-2:]):
            return web.json_response({"error": f"{KEY} in {echo[-60:]}"}, status=status)
        return {"search_metadata": {"google_flights_url": echo}, "best_flights": [itinerary(call.params, price=80)]}

    query = trip({"city": "Berlin", "nights": 2}, end=None, depart={"min": "2027-05-10", "max": "2027-05-13"})
    (tmp_path / "query.json").write_text(json.dumps(query))
    async with serving(answer) as service:
        write_settings(tmp_path / "tripics.toml", service.table("serpapi", attempts=2))
        planned, checked = [
            await asyncio.to_thread(tripics, *words)
            for words in (["plan", "query.json", "--json", "--data-dir", "data"], ["providers", "check"])
        ]
        with capture_logs() as logged:
            async with collecting(service.table("serpapi", attempts=2)) as collect:
                await collect(query)
    items = json.loads(planned.stdout)["plans"][0]["items"]
    assert [item["url"].endswith("api_key=[key]") for item in items] == [True, True]
    assert ("[key]" in str(logged), "Searches left: 249" in checked.stdout) == (True, True)
    stored = [path.read_bytes() for path in (tmp_path / "data").rglob("*") if path.is_file()]
    assert stored and not any(b"secret" in content for content in stored)
    assert "secret" not in planned.stdout + planned.stderr + checked.stdout + checked.stderr + str(logged)


async def test_travelpayouts_gives_the_lowest_fare_of_each_day_in_one_call():
    fares = [("05-10T00:30", 70), ("05-10T18:00", 50), ("05-02T09:00", 90), ("06-01T09:00", 10), ("05-03T09:00", None)]
    reply = {
        "success": True,
        "currency": "eur",
        "data": [{"departure_at": f"2027-{at}:00+02:00", "price": price} for at, price in fares],
    }
    search = HintSearch(town("Warsaw"), town("London"), date(2027, 5, 1))
    async with asking("travelpayouts", lambda _: reply, airports={"Warsaw": ["WMI", "WAW"], "Oslo": []}) as (
        service,
        source,
    ):
        found = await source.answer(search, allowance())
        assert "no airport is known for Oslo" in source.cannot_search(
            HintSearch(town("Oslo"), town("Rome"), search.month)
        )
    assert ([(hint.day.day, hint.price.amount) for hint in found.items], found.skipped) == ([(2, 90), (10, 50)], 1)
    (call,) = service.calls
    asked = {
        "origin": "WMI",
        "destination": "LON",
        "departure_at": "2027-05",
        "one_way": "true",
        "currency": "eur",
        "limit": "1000",
    }
    assert (call.path, call.params, call.headers["X-Access-Token"]) == ("/aviasales/v3/prices_for_dates", asked, KEY)


async def test_a_travelpayouts_failure_under_status_200_is_named():
    async with asking("travelpayouts", lambda _: {"success": False, "data": {}, "error": f"Bad {KEY}"}) as (_, source):
        with pytest.raises(ProviderError, match=r'refused the search \("Bad \[key\]"\)'):
            await source.check()
