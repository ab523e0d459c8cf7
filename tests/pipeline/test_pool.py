"""Worker processes, with real signals."""

import asyncio
import json
import time

import psutil
import pytest

from pipeline.planner.pool import Pool, WorkerError
from pipeline.planner.stage import ExpiredError, Job
from pipeline.support.metrics import Metrics
from schemas.errors import BadInputError
from tests.pipeline.waiting import eventually
from tests.trips import demo_bundle, hard_trip, trip


@pytest.fixture(scope="module")
def easy():
    return demo_bundle(trip({"city": "Berlin", "nights": 2})).encode()


@pytest.fixture(scope="module")
def hard():
    return demo_bundle(hard_trip(seconds=100)).encode()


def pool(**options):
    return Pool(Metrics(), **{"warm": 1, "most": 1, "megabytes": 2048, "most_seconds": 100} | options)


def workers():
    return [
        child
        for child in psutil.Process().children()
        if child.status() != "zombie" and "pipeline.planner.worker" in child.cmdline()
    ]


async def test_a_worker_stays_warm_also_after_a_record_that_is_no_bundle(easy):
    async with pool() as planners:
        before = workers()
        with pytest.raises(BadInputError):
            await planners.solve(b"{}")
        assert [(await planners.solve(easy)).outcome for _ in range(2)] == ["optimal"] * 2
        assert workers() == before
    assert not workers()


async def test_a_worker_that_dies_is_replaced(easy, hard):
    async with pool() as planners:
        solving = asyncio.create_task(planners.solve(hard))
        await asyncio.sleep(0.2)
        workers()[0].kill()
        with pytest.raises(WorkerError, match="died"):
            await solving
        assert (await planners.solve(easy)).outcome == "optimal"
        [idle] = workers()
        idle.kill()
        await eventually(lambda: workers() not in ([], [idle]))


async def test_a_worker_past_its_deadline_is_killed_and_the_result_is_a_timeout(easy, hard):
    async with pool(most_seconds=2, grace_seconds=0.1) as planners:
        solving = asyncio.create_task(planners.solve(hard))
        await asyncio.sleep(1)
        workers()[0].suspend()
        assert json.loads((await solving).value)["reason"] == "timeout"
        assert (await planners.solve(easy)).outcome == "optimal"


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux caps a process's memory")
async def test_memory_is_capped(easy):
    async with pool(megabytes=200) as planners:
        with pytest.raises((WorkerError, BadInputError), match=r"(?i)memory|died"):
            await planners.solve(b"[" + b"1.5," * 10_000_000 + b"1]")
        assert (await planners.solve(easy)).outcome == "optimal"


async def test_hard_trips_do_not_hold_up_an_easy_one(easy, hard):
    async with pool(most=3) as planners:
        solving = [asyncio.create_task(planners.solve(hard)) for _ in range(2)]
        await asyncio.sleep(0.1)
        assert (await planners.solve(easy)).outcome == "optimal"
        assert not any(task.done() for task in solving)
        for task in solving:
            task.cancel()
        await asyncio.wait(solving)


async def test_among_those_that_wait_easy_trips_and_other_owners_go_first_and_expired_ones_not_at_all(easy):
    async with pool() as planners:
        done = []

        async def solve(name, **options):
            try:
                await planners.solve(easy, Job(**options))
                done.append(name)
            except ExpiredError:
                done.append("expired")

        await asyncio.gather(
            solve("first"),
            solve("large", is_large=True),
            solve("late", expires=time.time()),
            solve("easy"),
            solve("other key", owner="other"),
        )
    assert done == ["expired", "first", "other key", "easy", "large"]
