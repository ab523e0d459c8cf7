"""Delivery, on both buses."""

import asyncio
import random
import sqlite3
import threading
from collections import Counter
from contextlib import AsyncExitStack, closing

from pipeline.bus.embedded import LOG_FILE, EmbeddedLog
from pipeline.bus.interface import LARGE, OWNER, PRIVATE, Topic
from pipeline.stages.stage import Output
from pipeline.support.tasks import Threads, is_large_work
from tests.pipeline.echo import Echo, running, send
from tests.pipeline.inside import planning
from tests.pipeline.waiting import eventually, lag_of, messages, stored


async def test_a_slow_record_holds_up_no_other_but_does_hold_the_commit(bus):
    await send(bus, "a", "slow", "b", "c")
    async with running(bus, Echo()):
        assert set(await messages(bus, 3)) == {"a", "b", "c"}
    assert await lag_of(bus, "echo") == 3
    stage = Echo()
    stage.release.set()
    async with running(bus, stage):
        await messages(bus, 4)
    assert (set(stage.tries), await lag_of(bus, "echo")) == ({"slow"}, 0)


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


async def test_a_cancellation_that_is_not_the_runners_is_a_failed_attempt(tmp_path):
    class Sharing(Echo):
        async def process(self, record, query_id, report):
            output = await super().process(record, query_id, report)
            if query_id == "always" or self.tries[query_id] == 1:
                shared = asyncio.create_task(asyncio.sleep(1))
                shared.cancel()
                await shared
            return output

    async with EmbeddedLog(tmp_path) as bus:
        await send(bus, "once", "always")
        async with running(bus, Sharing(), attempts=2):
            results = await messages(bus, 2)
        assert {key: one["reason"] for key, one in results.items()} == {"once": "done", "always": "internal_error"}
        assert await lag_of(bus, "echo") == 0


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


async def test_restarting_in_turn_answers_each_record_once(bus):
    class Uneven(Echo):
        async def process(self, record, query_id, report):
            await asyncio.sleep(random.Random(query_id).uniform(0, 0.2))
            return await super().process(record, query_id, report)

    stage, values = Uneven(), [f"slow{number}" if number < 4 else f"q{number}" for number in range(150)]
    await asyncio.gather(*(send(bus, value, key=None) for value in values))
    async with AsyncExitStack() as first, AsyncExitStack() as second:
        await first.enter_async_context(running(bus, stage, in_flight=7))
        await eventually(lambda: len(stage.tries) > 10)
        successor = await second.enter_async_context(running(bus, stage, in_flight=7))
        await eventually(lambda: not successor.faults())
        await first.aclose()
        stage.release.set()
        await messages(bus, len(values))
    assert Counter(record.key for record in await stored(bus, Topic.RESULTS)) == Counter(values)


async def test_owners_take_turns(bus):
    class Steady(Echo):
        async def process(self, record, query_id, report):
            await self.release.wait()
            await asyncio.sleep(0.01)
            return await super().process(record, query_id, report)

    await asyncio.gather(*(send(bus, f"q{number}", headers={OWNER: "busy"}) for number in range(400)))
    await send(bus, "single", headers={OWNER: "other"})
    stage = Steady()
    async with running(bus, stage) as runner:
        await eventually(lambda: runner.backlog == 401)
        stage.release.set()
        await eventually(lambda: "single" in stage.tries)
    assert list(stage.tries).index("single") < 100


async def test_large_records_leave_room_for_others(tmp_path):
    stage = Echo()
    async with EmbeddedLog(tmp_path) as bus, running(bus, stage, in_flight=4, most_large=2):
        await send(bus, *(f"slow large{number}" for number in range(6)), "easy")
        assert (list(await messages(bus, 1)), len(stage.tries)) == (["easy"], 3)
        stage.release.set()
        await messages(bus, 7)


async def test_a_runner_that_finishes_nothing_is_not_ready(tmp_path):
    stage = Echo()
    async with EmbeddedLog(tmp_path) as bus, running(bus, stage, stuck_seconds=0.1) as runner:
        await send(bus, "slow")
        await eventually(lambda: "finished none" in str(runner.faults()))
        stage.release.set()
        await eventually(lambda: not runner.faults())


async def test_a_member_that_lapsed_does_not_undo_the_commits_made_without_it(tmp_path):
    stage = Echo()
    async with EmbeddedLog(tmp_path) as bus:
        await send(bus, "a", "slow", "b")
        async with running(bus, stage) as runner:
            await messages(bus, 2)
            with closing(sqlite3.connect(tmp_path / LOG_FILE)) as other, other:
                other.execute("DELETE FROM members")
                other.execute(
                    "UPDATE commits SET owner = 'gone', offset = 3 WHERE part = ?",
                    [bus.partition_of("one partition", 8)],
                )
            await send(bus, "c")
            await eventually(lambda: "c" in stage.tries and not runner._tasks and not runner._ledger.uncommitted())
        assert await lag_of(bus, "echo") == 0


async def test_large_work_leaves_the_threads_free():
    asyncio.get_running_loop().set_default_executor(Threads(1))
    release = threading.Event()

    async def large():
        is_large_work.set(True)
        await asyncio.to_thread(release.wait, 30)

    tasks = [asyncio.create_task(large()) for _ in range(2)]
    await asyncio.sleep(0)
    assert (await asyncio.to_thread(str, "easy"), any(task.done() for task in tasks)) == ("easy", False)
    release.set()
    await asyncio.gather(*tasks)


async def test_large_bundles_that_wait_do_not_fill_the_backlog_and_come_back_whole(tmp_path):
    release, values = asyncio.Event(), [random.Random(number).randbytes(1_100_000) for number in range(4)]

    async def solve(raw, job):
        if job.is_large:
            await release.wait()
        return Output(Topic.RESULTS, str(values.index(raw)) if job.is_large else "easy", b"{}", "done")

    async with EmbeddedLog(tmp_path, durable=False) as bus:
        for value in values:
            await bus.publish(Topic.BUNDLES, "large", value, {LARGE: "1"})
        async with planning(bus, solve, most_large=1, read_ahead_megabytes=1) as runner:
            await eventually(lambda: runner.backlog == 4)
            await bus.publish(Topic.BUNDLES, "easy", b"")
            assert list(await messages(bus, 1)) == ["easy"]
            release.set()
            assert set(await messages(bus, 5)) == {"easy", *"0123"}
