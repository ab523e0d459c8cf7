"""The Trip Agent, over real HTTP on loopback: python -m benchmarks.agent"""

import asyncio
import random
import resource
import time
from collections import Counter
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import aiohttp
import psutil

from benchmarks.bus import cpu_seconds
from benchmarks.measuring import heading, percentile, row
from benchmarks.trips import three_cities
from tests.processes import Kafka, Role, Server, http_get, wait_until

STREAMS = 2000
ALLOWED_RATE, FLOOD_SECONDS = 20, 10
FLOOD, SENDERS = 1280, 64
roll = random.Random(0)


async def post(session: aiohttp.ClientSession, url: str) -> tuple[int, dict[str, Any], float]:
    began = time.perf_counter()
    async with session.post(f"{url}/v1/queries", json=three_cities(roll)) as reply:
        return reply.status, await reply.json(content_type=None), time.perf_counter() - began


async def is_planned(session: aiohttp.ClientSession, url: str, accepted: dict[str, Any]) -> bool:
    async with session.get(f"{url}{accepted['link']}&wait=120") as reply:
        return bool((await reply.json()).get("status") == "optimal")


async def latency(session: aiohttp.ClientSession, folder: Path) -> None:
    with Server(folder, {"workers": 2}, "serve", "--demo") as server:
        seconds = []
        for _ in range(200):
            began = time.perf_counter()
            if not await is_planned(session, server.url, (await post(session, server.url))[1]):
                raise SystemExit("A trip got no plan.")
            seconds.append(time.perf_counter() - began)
    row("From POST to result, p50", percentile(seconds, 50) * 1000, "ms", most=300)
    row("From POST to result, p99", percentile(seconds, 99) * 1000, "ms")


def peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return next(int(line.split()[1]) for line in status.splitlines() if line.startswith("VmHWM")) / 1024


async def streams(session: aiohttp.ClientSession, folder: Path) -> None:
    """Each stream has a query of its own. The other roles start only once all are open."""
    with Server(folder, {"query_burst": STREAMS}, "agent") as server:
        links = [(await post(session, server.url))[1]["links"]["events"] for _ in range(STREAMS)]
        opened = await asyncio.gather(*(session.get(server.url + link) for link in links))
        settings = {"data_dir": folder / "data", "demo": True}
        with Role(folder, settings, "collector"), Role(folder, settings, "planner"):
            texts = await asyncio.gather(*(stream.text() for stream in opened))
        peak = peak_megabytes(server.process.pid)
    row(f"The agent's peak memory with {STREAMS:,} open streams", peak, "MB", most=300)
    row("Streams that got their plan", sum('"status":"optimal"' in text for text in texts), "", least=STREAMS)


async def flood(session: aiohttp.ClientSession, folder: Path) -> None:
    limits = {"queries_per_second": ALLOWED_RATE, "query_burst": ALLOWED_RATE, "workers": 2}
    with Server(folder, limits, "serve", "--demo") as server:

        async def at(moment: float) -> tuple[int, dict[str, Any], float]:
            await asyncio.sleep(moment)
            return await post(session, server.url)

        rate = 10 * ALLOWED_RATE
        replies = await asyncio.gather(*(at(number / rate) for number in range(rate * FLOOD_SECONDS)))
        planned = [await is_planned(session, server.url, body) for status, body, _ in replies if status == 202]
    statuses, refusals = (
        Counter(status for status, *_ in replies),
        [seconds for status, _, seconds in replies if status == 429],
    )
    for status, count in statuses.items():
        row(f"At ten times the allowed rate: answered {status}", count, "")
    row("A refusal, p50", percentile(refusals, 50) * 1000, "ms")
    row("A refusal, p99", percentile(refusals, 99) * 1000, "ms")
    row("Accepted and lost", planned.count(False), "", most=0)


async def limit(session: aiohttp.ClientSession, folder: Path) -> None:
    """One agent alone with a flood of queries. Then a second, which only follows the topics, as every replica must."""
    with Kafka(folder / "kafka") as kafka:
        settings = {"kafka": kafka.servers, "queries_per_second": 1e6, "query_burst": 10**6}
        with Server(folder, settings | {"data_dir": folder / "serving"}, "agent") as server:
            agent = psutil.Process(server.process.pid)

            async def send(count: int) -> list[dict[str, Any]]:
                replies = [await post(session, server.url) for _ in range(count)]
                assert all(status == 202 for status, *_ in replies)
                return [body for _, body, _ in replies]

            await send(50)
            began, before = time.perf_counter(), cpu_seconds(agent)
            accepted = list(chain(*await asyncio.gather(*(send(FLOOD // SENDERS) for _ in range(SENDERS)))))
            row("One agent on Kafka: queries accepted", FLOOD / (time.perf_counter() - began), "a second")
            row("Its CPU to accept one", (cpu_seconds(agent) - before) / FLOOD * 1000, "ms")

            roles = {"kafka": kafka.servers, "demo": True, "workers": 2}
            with Role(folder, roles, "collector"), Role(folder, roles, "planner"):
                before = cpu_seconds(agent)
                assert all(await asyncio.gather(*(is_planned(session, server.url, one) for one in accepted)))
                row("Its CPU to store and serve a result", (cpu_seconds(agent) - before) / FLOOD * 1000, "ms")

        async def cpu_to_catch_up(name: str, **more: str) -> float:
            with Server(folder, settings | {"data_dir": folder / name} | more, "agent") as replica:
                wait_until(lambda: http_get(int(replica.url.rpartition(":")[2]), "/readyz")[0] == 200, "the replica")
                return cpu_seconds(psutil.Process(replica.process.pid))

        following = await cpu_to_catch_up("replica") - await cpu_to_catch_up("empty", topic_prefix="empty.")
        row("A replica's CPU to read a query and its result from a backlog", following / (FLOOD + 50) * 1000, "ms")


async def main() -> None:
    resource.setrlimit(resource.RLIMIT_NOFILE, (2 * STREAMS, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    heading()
    for measure in (latency, streams, flood, limit):
        with TemporaryDirectory() as folder:
            async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:
                await measure(session, Path(folder))


if __name__ == "__main__":
    asyncio.run(main())
