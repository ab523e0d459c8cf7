"""The long-running roles. A process has one or several, and a signal drains them."""

import asyncio
import signal
import sys
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack
from typing import Protocol

import structlog
from aiohttp import web

from adapters.places.geonames import cities
from pipeline.bus.choice import bus_of
from pipeline.bus.interface import BusError
from pipeline.bus.retrying import until_the_bus_answers
from pipeline.collector.sharing import shared
from pipeline.collector.stage import CollectorStage, open_collector
from pipeline.planner.pool import Pool
from pipeline.planner.stage import PlannerStage
from pipeline.settings.loading import Settings
from pipeline.stages.runner import Runner
from pipeline.stages.stage import Stage
from pipeline.support.health import add_health_routes, listening
from pipeline.support.metrics import Metrics
from pipeline.support.tasks import Threads, cancel

_THREADS_BESIDE_AN_AGENT = 3
_SLACK_SECONDS = 60
log = structlog.get_logger()


class Role(Protocol):
    def faults(self) -> list[str]:
        """Why it is not ready."""

    async def run(self) -> None: ...

    def stop(self, drain_seconds: float) -> None: ...


class Process:
    """What the roles of one process share."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.metrics, self.bus = settings, Metrics(), bus_of(settings)
        self.resources = AsyncExitStack()
        self.with_the_bus: list[AbstractAsyncContextManager[None]] = []
        """Entered once it is open."""
        self._roles: list[Role] = []
        self._starting = "The role is starting."
        self.address: str | None = None
        self.metrics.ready.set_function(lambda: not self.faults())

    def faults(self) -> list[str]:
        if self._starting:
            return [self._starting]
        return list(dict.fromkeys(self.bus.faults.causes() + [one for role in self._roles for one in role.faults()]))

    def runner(self, stage: Stage, *, most_large: int, seconds: float) -> Runner:
        """`seconds` is the longest that one attempt should take."""
        settings = self.settings
        return Runner(
            self.bus,
            stage,
            self.metrics,
            in_flight=settings.in_flight,
            most_large=max(1, min(most_large, settings.in_flight // 4)),
            attempts=settings.attempts,
            read_ahead_megabytes=settings.read_ahead_megabytes,
            stall_seconds=settings.stall_seconds,
            stuck_seconds=seconds + _SLACK_SECONDS,
        )

    async def run(self, makers: Sequence[Callable[["Process"], Awaitable[Role]]]) -> None:
        if collector in makers:
            # Collecting runs in threads, and at every step the event loop must wait its turn among them.
            sys.setswitchinterval(0.001)
            asyncio.get_running_loop().set_default_executor(
                Threads(_THREADS_BESIDE_AN_AGENT if agent in makers else None)
            )
        stop = asyncio.Event()

        def on_signal() -> None:
            log.info("stopping")
            for role in self._roles:
                role.stop(0 if stop.is_set() else self.settings.drain_seconds)
            stop.set()

        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, on_signal)
        async with self.resources:
            starting, stopping = asyncio.create_task(self._start(makers)), asyncio.create_task(stop.wait())
            await asyncio.wait([starting, stopping], return_when=asyncio.FIRST_COMPLETED)
            await cancel([starting, stopping])
            if not stop.is_set():
                starting.result()
                await self._run_roles()
        log.info("stopped")

    async def _start(self, makers: Sequence[Callable[["Process"], Awaitable[Role]]]) -> None:
        for make in makers:
            self._roles.append(await make(self))
        if self.settings.metrics_port is not None:
            app = web.Application()
            add_health_routes(app, self.metrics, self.faults)
            port = await self.resources.enter_async_context(
                listening(app, self.settings.host, self.settings.metrics_port)
            )
            log.info("metrics_listening", host=self.settings.host, port=port)
        await until_the_bus_answers(self._open_bus)
        self.resources.push_async_callback(self.bus.close)
        for resource in self.with_the_bus:
            await self.resources.enter_async_context(resource)

    async def _open_bus(self) -> None:
        try:
            await self.bus.open()
        except BusError as error:
            self._starting = str(error)
            raise

    async def _run_roles(self) -> None:
        self._starting = ""
        log.info("started", bus=self.settings.kafka or str(self.settings.folder))
        if self.address:
            print(f"TripICS is at {self.address}", flush=True)
        running = [asyncio.create_task(role.run()) for role in self._roles]
        _, others = await asyncio.wait(running, return_when=asyncio.FIRST_EXCEPTION)
        for role in self._roles if others else ():
            role.stop(0)
        await asyncio.wait(running)
        for task in running:
            task.result()


async def agent(process: Process) -> Role:
    from pipeline.agent.role import Agent  # The other roles need none of it.
    from pipeline.agent.store import Store

    settings = process.settings
    settings.check_exposure()
    store = await process.resources.enter_async_context(
        Store(settings.folder, f"{settings.kafka or ''}/{settings.topic_prefix}")
    )
    role = Agent(settings, process.bus, store, process.metrics)
    await asyncio.to_thread(cities)
    port = await process.resources.enter_async_context(
        listening(role.app(process.faults), settings.host, settings.port)
    )
    process.address = f"http://{f'[{settings.host}]' if ':' in settings.host else settings.host}:{port}/"
    return role


async def collector(process: Process) -> Role:
    settings = process.settings
    collector = await process.resources.enter_async_context(open_collector(settings))
    if collector.remembers_prices:
        process.with_the_bus.append(shared(collector.memory, process.bus, keep_reading=True))
    stage = CollectorStage(collector)
    await asyncio.to_thread(cities)
    return process.runner(stage, most_large=settings.in_flight, seconds=settings.provider_seconds)


async def planner(process: Process) -> Role:
    settings = process.settings
    pool = pool_of(settings, process.metrics, warm=settings.workers)
    stage = PlannerStage((await process.resources.enter_async_context(pool)).solve, pool.faults)
    return process.runner(stage, most_large=_most_workers(settings) // 2, seconds=settings.planner_seconds)


def pool_of(settings: Settings, metrics: Metrics, *, warm: int) -> Pool:
    return Pool(
        metrics,
        warm=warm,
        most=_most_workers(settings),
        megabytes=settings.worker_megabytes,
        most_seconds=settings.planner_seconds,
    )


def _most_workers(settings: Settings) -> int:
    return settings.most_workers or max(8, 4 * settings.workers)
