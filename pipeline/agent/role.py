"""The agent as a role."""

import asyncio
import resource
from collections.abc import Callable
from contextlib import suppress

import orjson
import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from adapters.places.suggesting import suggestions
from pipeline.agent.access import Access
from pipeline.agent.browsers import guard_browsers
from pipeline.agent.cancelling import Cancelling
from pipeline.agent.follower import Follower
from pipeline.agent.openapi import openapi
from pipeline.agent.page_files import add_page, constant
from pipeline.agent.problems import as_problems, try_later
from pipeline.agent.reading import Reading
from pipeline.agent.refreshing import Refreshing
from pipeline.agent.replies import Places, SuggestedPlace
from pipeline.agent.sending import Sending
from pipeline.agent.store import Store
from pipeline.bus.interface import Bus
from pipeline.settings.loading import Settings
from pipeline.support.health import add_health_routes
from pipeline.support.metrics import Metrics
from pipeline.support.tasks import cancel
from schemas import limits

_STARTING_SECONDS = 5
_LONGEST_NAME = 200
log = structlog.get_logger()


class Agent:
    def __init__(self, settings: Settings, bus: Bus, store: Store, metrics: Metrics) -> None:
        self._settings, self._metrics = settings, metrics
        self._follower = Follower(bus, store, metrics, settings.retention_hours, settings.stall_seconds)
        access = Access(settings)
        self._sending = Sending(bus, store, self._follower, access, settings)
        self._reading = Reading(store, self._follower, access, settings)
        self._cancelling = Cancelling(bus, store, self._follower, access, self._reading, metrics)
        self._refreshing = Refreshing(store, self._reading, self._sending)
        self._stopping = asyncio.Event()
        metrics.pending.set_function(lambda: store.pending)
        metrics.streams.set_function(lambda: self._reading.waiting)
        _allow_many_connections()

    def faults(self) -> list[str]:
        return ["The agent is stopping."] if self._stopping.is_set() else self._follower.faults()

    def stop(self, drain_seconds: float) -> None:
        self._stopping.set()
        self._reading.close()

    async def run(self) -> None:
        following, stopping = asyncio.create_task(self._follower.run()), asyncio.create_task(self._stopping.wait())
        done, waiting = await asyncio.wait([following, stopping], return_when=asyncio.FIRST_COMPLETED)
        await cancel(waiting)
        for task in done:
            task.result()

    def app(self, faults: Callable[[], list[str]]) -> web.Application:
        app = web.Application(middlewares=[as_problems], client_max_size=limits.QUERY_BYTES + 1)
        guard_browsers(app, self._settings)
        app.on_response_prepare.append(self._count)
        app.router.add_post("/v1/queries", self._once_caught_up(self._sending.post))
        reading = self._reading
        for ending, handler in {
            "": reading.result,
            "/events": reading.events,
            "/plan.ics": reading.calendar,
            "/query": reading.query,
        }.items():
            app.router.add_get("/v1/queries/{id:[^/]+}" + ending, self._once_caught_up(handler), allow_head=False)
        app.router.add_post("/v1/queries/{id:[^/]+}/refresh", self._once_caught_up(self._refreshing.post))
        app.router.add_delete("/v1/queries/{id:[^/]+}", self._once_caught_up(self._cancelling.delete))
        app.router.add_get("/v1/places", _places)
        app.router.add_get(
            "/openapi.json", constant(orjson.dumps(openapi(keyed=bool(self._settings.api_keys))), "application/json")
        )
        add_health_routes(app, self._metrics, faults)
        add_page(app)
        return app

    def _once_caught_up(self, handler: Handler) -> Handler:
        """Until the store is rebuilt, it would call old queries unknown and let their ids be taken."""

        async def guarded(request: web.Request) -> web.StreamResponse:
            with suppress(TimeoutError):
                async with asyncio.timeout(_STARTING_SECONDS):
                    await self._follower.caught_up.wait()
            if not self._follower.caught_up.is_set() or self._stopping.is_set():
                raise try_later(503, "The agent is starting or stopping. Try again shortly.")
            return await handler(request)

        return guarded

    async def _count(self, request: web.Request, response: web.StreamResponse) -> None:
        route = request.match_info.route.resource
        self._metrics.responses.labels(route.canonical if route else "unknown", str(response.status)).inc()


async def _places(request: web.Request) -> web.Response:
    suggested = await asyncio.to_thread(suggestions, request.query.get("q", "")[:_LONGEST_NAME])
    found = [
        SuggestedPlace(
            name=place.name or place.town.name,
            label=label,
            town=place.town.name if place.area else None,
            **{name: getattr(place.town, name) for name in ("country", "timezone", "lat", "lon")},
        )
        for label, place in suggested.items()
    ]
    return web.json_response(text=Places(places=found).model_dump_json(), headers={"Cache-Control": "max-age=3600"})


def _allow_many_connections() -> None:
    """Many systems start a process with room for only 1,024."""
    allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (max(allowed, 65536 if most == resource.RLIM_INFINITY else most), most)
        )
