"""Finds the records of one query."""

from pipeline.bus.interface import Bus, Record, Topic
from pipeline.stages.identity import id_by_key, id_of_query


async def records_of(bus: Bus, topic: Topic, query_id: str, since_ms: int = 0) -> list[Record]:
    """Oldest first. The key's own partition is tried alone first, except among queries, which any client may place."""
    start, ends = await bus.offsets_at(topic, since_ms), await bus.ends(topic)
    home = bus.partition_of(query_id, len(ends))
    others = {partition: end for partition, end in ends.items() if partition != home}
    identify = id_of_query if topic == Topic.QUERIES else id_by_key
    for stop in [ends] if topic == Topic.QUERIES else [{home: ends[home]}, others]:
        if found := [record async for record in bus.each(topic, start, stop) if identify(record) == query_id]:
            return sorted(found, key=lambda record: record.time_ms)
    return []
