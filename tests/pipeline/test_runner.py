"""Delivery, on both buses."""

import asyncio
from collections import Counter
from contextlib import asynccontextmanager

from pipeline.bus.interface import PRIVATE, Topic
from pipeline.stages.ledger import Ledger
from pipeline.stages.runner import Runner
from pipeline.stages.stage import Output, Stage
from pipeline.support.metrics import Metrics
from tests.pipeline.waiting import eventually, lag_of, messages, stored


class Echo(Stage):
    """Does what each record's value says."""

    name, topic = "echo", Topic.QUERIES

    def __init__(self):
        self.tries, self.release = Counter(), asyncio.Event()

    def query_id(self, record):
        return record.value.decode()

    async def process(self, record, query_id, report):
        self.tries[query_id] += 1
        if query_id.startswith("slow"):
            await self.release.wait()
        if query_id == "crash" or (query_id == "flaky" and self.tries[query_id] == 1):
            raise RuntimeError("boom")
        return Output(Topic.RESULTS, query_id, b'{"reason": "done"}', "done")


@asynccontextmanager
async def running(bus, stage, **options):
    runner = Runner(bus, stage, Metrics(), **options)
    task = asyncio.create_task(runner.run())
    try:
        yield runner
    finally:
        runner.stop(0.5)
        await task


async def send(bus, *values, key="one partition"):
    for value in values:
        await bus.publish(Topic.QUERIES, key or value, value.encode())


async def test_a_slow_record_holds_up_no_other_but_does_hold_the_commit(bus):
    await send(bus, "a", "slow", "b", "c")
    async with running(bus, Echo()):
        assert set(await messages(bus, 3)) == {"a", "b", "c"}
    assert await lag_of(bus, "echo") == 3
    stage = Echo()
    stage.release.set()
    async with running(bus, stage):
        await messages(bus, 4)
    assert (set(stage.tries), await lag_of(bus, "echo")) == ({"slow", "b", "c"}, 0)


async def test_only_so_many_are_in_flight_and_stopping_drains_them(bus):
    await send(bus, *(f"slow{number}" for number in range(6)))
    stage = Echo()
    async with running(bus, stage, in_flight=4) as runner:
        await eventually(lambda: len(stage.tries) == 4 and runner.backlog == 6)
        runner.stop(30)
        await asyncio.sleep(0.1)
        stage.release.set()
    assert (len(await stored(bus, Topic.RESULTS)), await lag_of(bus, "echo")) == (4, 2)


async def test_a_crash_is_retried_and_then_answered_without_blocking_the_partition(bus):
    await send(bus, "crash", "flaky", "fine")
    stage = Echo()
    async with running(bus, stage):
        results = await messages(bus, 3)
    assert {key: result["reason"] for key, result in results.items()} == {
        "crash": "internal_error",
        "flaky": "done",
        "fine": "done",
    }
    letter = (await messages(bus, 1, Topic.DEAD_LETTERS))["crash"]
    assert (letter["cause"], letter["attempts"], letter["value"]) == ("RuntimeError: boom", 3, "crash")
    assert (letter["origin"]["topic"], letter["origin"]["offset"]) == (bus.name_of(Topic.QUERIES), 0)
    assert (stage.tries, await lag_of(bus, "echo")) == ({"crash": 3, "flaky": 2, "fine": 1}, 0)


async def test_a_rebalance_repeats_only_the_work_that_changes_hands(bus):
    values = [f"slow{number}" for number in range(16)]
    await send(bus, *values, key=None)
    first, second = Echo(), Echo()
    async with running(bus, first):
        await eventually(lambda: len(first.tries) == 16)
        async with running(bus, second):
            await eventually(lambda: second.tries)
            first.release.set()
            second.release.set()
            assert set(await messages(bus, 16)) == set(values)
    assert (set(first.tries.values()), 0 < len(second.tries) < 16) == ({1}, True)


async def test_a_private_record_is_passed_by(bus):
    await bus.publish(Topic.QUERIES, "one partition", b"private", {PRIVATE: "1"})
    await send(bus, "public")
    stage = Echo()
    async with running(bus, stage):
        await messages(bus, 1)
    assert (list(stage.tries), await lag_of(bus, "echo")) == (["public"], 0)


def test_the_ledger_steps_over_gaps_and_starts_afresh_with_a_new_topic():
    ledger = Ledger()
    assert all(ledger.begin(0, offset) for offset in (5, 7, 8))
    ledger.finish(0, 5)
    ledger.finish(0, 8)
    assert ledger.uncommitted() == {0: 7}
    ledger.assign({0})
    assert (ledger.begin(0, 7), ledger.begin(0, 8), ledger.begin(0, 0)) == (False, False, True)
    assert ledger.uncommitted() == {0: 0}
