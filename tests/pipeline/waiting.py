"""Waiting for things on a bus."""

import asyncio
import json
from contextlib import aclosing

from pipeline.bus import parcels
from pipeline.bus.interface import Topic

PATIENCE = 60


async def eventually(happened):
    async with asyncio.timeout(PATIENCE):
        while not happened():
            await asyncio.sleep(0.02)


async def stored(bus, topic):
    return [record async for record in bus.each(topic, None, await bus.ends(topic))]


async def messages(bus, count, topic=Topic.RESULTS):
    """The first message for each of the first `count` keys."""
    found = {}
    async with asyncio.timeout(PATIENCE), aclosing(bus.each(topic)) as records:
        while len(found) < count:
            record = await parcels.whole(bus, await anext(records))
            found.setdefault(record.key, json.loads(record.value))
    return found


class Member:
    """A member of a group that notes what it is given."""

    def __init__(self):
        self.partitions = None

    async def join(self, bus, group, topic=Topic.QUERIES):
        self.membership = await bus.join(topic, group, self)
        await eventually(lambda: self.partitions is not None)
        return self

    async def revoking(self, partitions):
        self.partitions = (self.partitions or set()) - partitions or None

    def lapsed(self):
        self.partitions = None

    async def assigned(self, commits):
        self.partitions, self.commits = set(commits), commits

    async def take(self, count):
        records = []
        async with asyncio.timeout(PATIENCE):
            while len(records) < count:
                records += (await self.membership.poll(count - len(records), 1)).records
        return records


async def lag_of(bus, group, topic=Topic.QUERIES):
    """The offsets past the commits, for a group with no live member."""
    member = await Member().join(bus, group, topic)
    try:
        return sum(end - member.commits[partition].offset for partition, end in (await bus.ends(topic)).items())
    finally:
        await member.membership.leave()
