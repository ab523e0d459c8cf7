"""What the buses cost, against the same work called directly: python -m benchmarks.bus"""

import asyncio
import multiprocessing
import os
import random
import statistics
import time
from collections.abc import AsyncIterator
from contextlib import ExitStack, aclosing, asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import orjson
import psutil
from aiokafka.codec import zstd_encode

from adapters.prices.rates import Rates
from adapters.providers.demo.provider import DemoProvider
from benchmarks.measuring import heading, percentile, row
from benchmarks.trips import three_cities
from pipeline.bus.choice import bus_of
from pipeline.bus.interface import Bus, Topic
from pipeline.collector.collecting import Collector
from pipeline.settings.loading import load_settings
from pipeline.support.tasks import cancel
from planner_worker.planning import plan_bundle
from tests.processes import Kafka, Role

CORES = 2
WARM_UP, IDLE, BACKLOG = 200, 80, 150
OFFERED_SHARE = 0.5


def queries(count: int, seed: int) -> list[dict[str, Any]]:
    roll = random.Random(seed)
    return [three_cities(roll) for _ in range(count)]


async def directly(batch: list[dict[str, Any]]) -> tuple[list[float], list[int]]:
    """Collects and plans each, with no message encoded and no process crossed."""
    collector, seconds, offers = Collector([DemoProvider()], Rates()), [], []
    for query in batch:
        began = time.perf_counter()
        bundle = await collector.collect("direct", query)
        plan_bundle(bundle)
        seconds.append(time.perf_counter() - began)
        offers.append(bundle.offer_count)
    return seconds, offers


def on_one_core(batch: list[dict[str, Any]]) -> float:
    asyncio.run(directly(queries(30, 0)))
    return len(batch) / sum(asyncio.run(directly(batch))[0])


class Booking:
    """Sends queries, and notes how long each result takes."""

    def __init__(self, bus: Bus) -> None:
        self.bus, self.waiting = bus, dict[str | None, asyncio.Future[None]]()

    async def listen(self) -> None:
        async with aclosing(self.bus.each(Topic.RESULTS)) as records:
            async for record in records:
                if b'"status":"optimal"' not in record.value:
                    raise SystemExit(f"Not proved: {record.value[:300]!r}")
                if answered := self.waiting.pop(record.key, None):
                    answered.set_result(None)

    async def ask(self, query: dict[str, Any], after: float = 0) -> float:
        await asyncio.sleep(after)
        key, began = os.urandom(8).hex(), time.perf_counter()
        answered = self.waiting[key] = asyncio.get_running_loop().create_future()
        await self.bus.publish(Topic.QUERIES, key, orjson.dumps(query))
        await answered
        return time.perf_counter() - began

    async def rate(self, batch: list[dict[str, Any]]) -> float:
        return len(batch) / max(await asyncio.gather(*map(self.ask, batch)))


@asynccontextmanager
async def booking_on(settings: dict[str, Any]) -> AsyncIterator[Booking]:
    async with bus_of(load_settings(**settings)) as bus:
        booking = Booking(bus)
        listening = asyncio.create_task(booking.listen())
        yield booking
        await cancel([listening])


def with_workers(processes: list[psutil.Process]) -> list[psutil.Process]:
    return [one for process in processes for one in (process, *process.children())]


def cpu_seconds(process: psutil.Process) -> float:
    """With its workers, also those that have ended."""
    return sum(sum(one.cpu_times()[:4]) for one in with_workers([process]))


async def peak_megabytes(processes: list[psutil.Process], work: asyncio.Task[float]) -> float:
    peak = 0
    while not work.done():
        peak = max(peak, sum(process.memory_info().rss for process in with_workers(processes)))
        await asyncio.wait([work], timeout=0.2)
    return peak / 2**20


async def measure(name: str, settings: dict[str, Any], folder: Path, direct_rate: float, broker: int | None) -> None:
    targets = broker is not None
    with ExitStack() as stack:
        roles = [
            stack.enter_context(Role(folder, settings | {"demo": True, "workers": CORES}, role)).ready()
            for role in ("collector", "planner")
        ]
        ours = [psutil.Process(role.process.pid) for role in roles]
        everyone = dict(
            zip(("collector", "planner", "broker"), [*ours, *[psutil.Process(broker)] * targets], strict=False)
        )

        async with booking_on(settings) as booking:
            await booking.rate(queries(WARM_UP, 0))
            # In turns, so that a change in the machine's speed falls on both alike.
            turns = [
                ((await directly([query]))[0][0], await booking.ask(query, after=0.03)) for query in queries(IDLE, 1)
            ]
            direct, idle = zip(*turns, strict=True)
            row(f"{name}: idle, p50 of the direct calls in between", percentile(direct, 50) * 1000, "ms")
            row(f"{name}: idle, p50", percentile(idle, 50) * 1000, "ms")
            row(f"{name}: idle, p99", percentile(idle, 99) * 1000, "ms")
            row(
                f"{name}: idle, added at p50",
                (percentile(idle, 50) - percentile(direct, 50)) * 1000,
                "ms",
                most=50 if targets else None,
            )

            before = {role: cpu_seconds(process) for role, process in everyone.items()}
            work = asyncio.create_task(booking.rate(queries(BACKLOG, 2)))
            small = await peak_megabytes(ours, work)
            spent = {role: cpu_seconds(process) - before[role] for role, process in everyone.items()}
            row(f"{name}: rate", rate := work.result(), "a second")
            row(f"{name}: rate against direct", 100 * rate / direct_rate, "%", least=60 if targets else None)
            for role, seconds in spent.items():
                row(f"{name}: {role}'s CPU for each query", seconds / BACKLOG * 1000, "ms")

            spacing = 1 / (OFFERED_SHARE * rate)
            loaded = await asyncio.gather(
                *(booking.ask(query, at * spacing) for at, query in enumerate(queries(BACKLOG // 2, 3)))
            )
            row(f"{name}: at half that rate, p50", percentile(loaded, 50) * 1000, "ms")
            row(f"{name}: at half that rate, p99", percentile(loaded, 99) * 1000, "ms")

            work = asyncio.create_task(booking.rate(queries(10 * BACKLOG, 4)))
            large = await peak_megabytes(ours, work)
            row(f"{name}: memory under a backlog of {BACKLOG:,}", small, "MB")
            row(
                f"{name}: memory under a backlog of {10 * BACKLOG:,}",
                large,
                "MB",
                most=round(1.1 * small) if targets else None,
            )


async def main() -> None:
    heading()
    _, offers = await directly(queries(IDLE, 1))
    batch = queries(BACKLOG, 2)
    with multiprocessing.get_context("spawn").Pool(CORES) as pool:
        rate = sum(pool.map(on_one_core, [batch[core::CORES] for core in range(CORES)]))
    bundle = await Collector([DemoProvider()], Rates()).collect("size", batch[0])
    row("Offers in a trip, mean", statistics.mean(offers), "")
    row("Bytes in a bundle for each offer", len(bundle.encode()) / bundle.offer_count, "")
    row("The same with zstd", len(zstd_encode(bundle.encode())) / bundle.offer_count, "")
    row(f"Direct: rate on {CORES} cores", rate, "a second")
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with Kafka(folder / "kafka") as kafka:
            await measure("Kafka", {"kafka": kafka.servers}, folder, rate, kafka.process.pid)
        await measure("Embedded", {"data_dir": folder / "log"}, folder, rate, None)


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    asyncio.run(main())
