"""Stand-ins for the providers, over real HTTP on loopback. Their offers are invented."""

import asyncio
import json
import time
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from itertools import product
from typing import NamedTuple
from zoneinfo import ZoneInfo

import airportsdata
from aiohttp import web

from adapters.interface.allowance import Allowance
from adapters.places.lookup import namesakes
from adapters.registry import provider_makers
from pipeline.collector.collecting import Collector
from pipeline.support.health import listening
from schemas.bundle import Bundle
from tests.trips import RATES, ROOT, today

KEY = "sk/very+secret-0123456789"
AIRPORTS = airportsdata.load("IATA")


class Call(NamedTuple):
    path: str
    params: dict
    headers: dict
    body: object
    at: float


class Service:
    """`answer(call)` gives JSON, or a response. It may be a coroutine."""

    def __init__(self, answer, latency=0):
        self.answer, self.latency, self.calls, self.busy, self.most_at_once = answer, latency, [], 0, 0

    async def handle(self, request):
        body = await (request.json() if request.content_type == "application/json" else request.text())
        self.calls.append(call := Call(request.path, dict(request.query), request.headers, body, time.monotonic()))
        self.request, self.busy = request, self.busy + 1
        self.most_at_once = max(self.most_at_once, self.busy)
        try:
            await asyncio.sleep(self.latency)
            reply = self.answer(call)
            reply = await reply if asyncio.iscoroutine(reply) else reply
        finally:
            self.busy -= 1
        return reply if isinstance(reply, web.StreamResponse) else web.json_response(reply)

    def table(self, kind, **settings):
        return {"kind": kind, "base_url": self.url, "api_key": KEY, "contact": "ops@example.org"} | settings


@asynccontextmanager
async def serving(answer, latency=0):
    service, app = Service(answer, latency), web.Application()
    app.router.add_route("*", "/{path:.*}", service.handle)
    async with listening(app, "127.0.0.1", 0) as port:
        service.url = f"http://127.0.0.1:{port}"
        yield service


@asynccontextmanager
async def collecting(*tables, **options):
    """A function from a query to its bundle."""
    providers = [make() for make in provider_makers(tables, ROOT).values()]
    collector = Collector(providers, RATES, now=today, **options)

    async def collect(query):
        return Bundle.decode((await collector.collect("trip", query)).encode())

    try:
        yield collect
    finally:
        for provider in providers:
            await provider.close()


@asynccontextmanager
async def asking(kind, answer, latency=0, **settings):
    """The stand-in, and its adapter with no collector."""
    async with serving(answer, latency) as service:
        (make,) = provider_makers([service.table(kind, **settings)], ROOT).values()
        adapter = make()
        try:
            yield service, adapter
        finally:
            await adapter.close()


def allowance(calls=100, seconds=30):
    return Allowance(calls, time.monotonic() + seconds)


def town(name):
    return namesakes(name)[0].place()


def rows(table, *names):
    columns = [getattr(table, name) for name in names]
    return sorted(
        tuple(column.at(row) if hasattr(column, "at") else column[row].item() for column in columns)
        for row in range(len(table))
    )


def airport(code):
    known = AIRPORTS[{"PAR": "CDG", "LON": "LHR", "CHI": "ORD"}.get(code, code)]
    return {
        "iata_code": known["iata"],
        "name": known["name"],
        "time_zone": known["tz"],
        "latitude": known["lat"],
        "longitude": known["lon"],
    }


def flight(asked, clock="08:00", hours=2, price="100.00", minutes_valid=30, **changes):
    here, there = airport(asked["origin"]), airport(asked["destination"])
    leaves = datetime.fromisoformat(f"{asked['departure_date']}T{clock}").replace(tzinfo=ZoneInfo(here["time_zone"]))
    arrives = (leaves.astimezone(UTC) + timedelta(hours=hours)).astimezone(ZoneInfo(there["time_zone"]))
    segment = {
        "origin": here,
        "destination": there,
        "departing_at": f"{leaves:%FT%T}",
        "arriving_at": f"{arrives:%FT%T}",
    }
    segment |= {
        "marketing_carrier": {"iata_code": "XA"},
        "marketing_carrier_flight_number": clock.replace(":", ""),
        "stops": [],
    }
    return {
        "id": f"{asked['origin']}-{asked['destination']}-{asked['departure_date']}-{clock}-{price}",
        "live_mode": True,
        "owner": {"iata_code": "XA", "name": "Example Air"},
        "total_amount": price,
        "total_currency": "EUR",
        "expires_at": f"{datetime.now(UTC) + timedelta(minutes=minutes_valid):%FT%T.%fZ}",
        "slices": [{"segments": [segment]}],
    } | changes


def slice_of(call):
    return call.body["data"]["slices"][0]


def one_ticket(legs, discount=1):
    """An offer with the slices of several."""
    return legs[0] | {
        "id": "+".join(leg["id"] for leg in legs),
        "total_amount": f"{sum(float(leg['total_amount']) for leg in legs) * discount:.2f}",
        "slices": [one for leg in legs for one in leg["slices"]],
    }


def flights(*each, discount=1):
    """Duffel, with these flights every day on every route. Several slices cost their sum, times `discount`."""

    def answer(call):
        ways = [[flight(asked, **one) for one in each or [{}]] for asked in call.body["data"]["slices"]]
        return {"data": {"offers": [one_ticket(legs, discount) for legs in product(*ways)] if ways[1:] else ways[0]}}

    return answer


def room(total, *fees):
    taxes = [{"included": included, "amount": amount, "currency": currency} for included, amount, currency in fees]
    return {"retailRate": {"total": [{"amount": total, "currency": "EUR"}], "taxesAndFees": taxes or None}}


def rate(offer_id, *rooms):
    total = sum(one["retailRate"]["total"][0]["amount"] for one in rooms)
    return {"offerId": offer_id, "offerRetailRate": {"amount": total, "currency": "EUR"}, "rates": list(rooms)}


def hotels(call):
    """LiteAPI."""
    if call.path.endswith("/data/hotels"):
        return {"data": []}
    offer = rate(
        f"inn-{call.body['checkin']}-{call.body['checkout']}",
        *[room(200, (False, 10, "EUR"))] * len(call.body["occupancies"]),
    )
    return {
        "data": [{"hotelId": "h1", "roomTypes": [offer]}],
        "hotels": [{"id": "h1", "name": "Example Inn", "stars": 3, "rating": 8.2}],
    }


def event(name, starts, **changes):
    dates = {"start": {"dateTime": starts}, "status": {"code": "onsale"}}
    return {
        "id": name,
        "name": name,
        "url": "https://events.example/1",
        "dates": dates,
        "classifications": [{"segment": {"name": "Music"}}],
    } | changes


def events(listed):
    """Ticketmaster, with its cap on paging."""

    def answer(call):
        asked, size, page = call.params, int(call.params["size"]), int(call.params.get("page", 0))
        if size > 200 or size * page >= 1000:
            return web.json_response({"errors": [{"code": "DIS1035", "detail": "too deep"}]}, status=400)
        first, last = asked.get("startDateTime", ""), asked.get("endDateTime", "9")
        found = [one for one in listed if first <= one.get("dates", {}).get("start", {}).get("dateTime", first) <= last]
        shown = found[size * page : size * (page + 1)]
        return {"page": {"totalElements": len(found), "totalPages": -(-len(found) // size)}} | (
            {"_embedded": {"events": shown}} if shown else {}
        )

    return answer


def write_settings(path, *tables):
    lines = [
        line
        for table in tables
        for line in ("[[providers]]", *(f"{name} = {json.dumps(value)}" for name, value in table.items()))
    ]
    path.write_text("\n".join(lines))
    return path
