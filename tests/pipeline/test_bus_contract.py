"""What both buses promise."""

import asyncio
import random

import pytest

from pipeline.bus import parcels
from pipeline.bus.interface import BusError, Commit, Topic
from tests.pipeline.waiting import Member, eventually, lag_of, messages, stored


async def publish(bus, count, key=None):
    return [await bus.publish(Topic.QUERIES, key or f"k{number}", b"%d" % number) for number in range(count)]


async def test_a_record_comes_back_as_it_went_in(bus):
    position = await bus.publish(Topic.QUERIES, "żubr", b"\xff\x00", {"note": "é"})
    await bus.publish(Topic.RESULTS, None, b"")
    [record], [keyless] = await stored(bus, Topic.QUERIES), await stored(bus, Topic.RESULTS)
    assert (record.key, record.value, record.headers, (record.partition, record.offset)) == (
        "żubr",
        b"\xff\x00",
        {"note": "é"},
        position,
    )
    assert (keyless.key, keyless.value) == (None, b"")


async def test_one_key_keeps_to_one_partition_in_order(bus):
    positions = await publish(bus, 5, key="same")
    home = bus.partition_of("same", len(await bus.ends(Topic.QUERIES)))
    assert positions == [(home, offset) for offset in range(5)]
    assert [record.value async for record in bus.each(Topic.QUERIES, {home: 1}, {home: 3})] == [b"1", b"2"]


async def test_offsets_by_time(bus):
    [(home, _)] = await publish(bus, 1, key="same")
    await asyncio.sleep(0.02)
    await publish(bus, 1, key="same")
    first, second = await stored(bus, Topic.QUERIES)
    found = [
        (await bus.offsets_at(Topic.QUERIES, at))[home]
        for at in (0, first.time_ms + 1, second.time_ms, second.time_ms + 1)
    ]
    assert found == [0, 1, 1, 2]


async def test_a_reader_follows_new_records(bus):
    following = asyncio.create_task(messages(bus, 3, Topic.QUERIES))
    await asyncio.sleep(0.2)
    await publish(bus, 3)
    assert await following == {"k0": 0, "k1": 1, "k2": 2}


async def test_a_group_goes_on_from_its_commit_and_other_groups_from_the_start(bus):
    [(home, _), *_] = await publish(bus, 5, key="same")
    member = await Member().join(bus, "one")
    assert len(await member.take(5)) == 5
    await member.membership.commit({home: Commit(3, "note")})
    await member.membership.leave()
    assert (await lag_of(bus, "one"), await lag_of(bus, "other")) == (2, 5)
    successor = await Member().join(bus, "one")
    assert successor.commits[home] == (3, "note")
    assert [record.value for record in await successor.take(2)] == [b"3", b"4"]
    await successor.membership.leave()


async def test_members_share_the_partitions_and_take_over_those_of_one_that_leaves(bus):
    everything = set(await bus.ends(Topic.QUERIES))
    one, other = await Member().join(bus, "group"), await Member().join(bus, "group")
    await eventually(lambda: one.partitions and other.partitions and one.partitions ^ other.partitions == everything)
    positions = await publish(bus, 20)
    for member in (one, other):
        own = {position for position in positions if position.partition in member.partitions}
        assert {(record.partition, record.offset) for record in await member.take(len(own))} == own
    with pytest.raises(BusError):
        await one.membership.commit({min(other.partitions): Commit(1)})
    await other.membership.leave()
    await eventually(lambda: one.partitions == everything)
    await one.membership.leave()


async def test_a_message_of_any_size_arrives_whole(bus):
    value = random.Random(0).randbytes(3_000_000)
    await parcels.send(bus, Topic.BUNDLES, 'a "large" one', value)
    [record] = await stored(bus, Topic.BUNDLES)
    assert (await parcels.whole(bus, record)).value == value
