"""What all uses of aiokafka share. Left alone, many of its calls wait for ever while the brokers are away."""

import asyncio
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

import aiokafka.client
import aiokafka.consumer.fetcher
from aiokafka.errors import KafkaError, MessageSizeTooLargeError, RecordListTooLargeError
from aiokafka.protocol.metadata import MetadataRequest

from pipeline.bus.interface import LONGEST_QUERY, START_BYTES, BusError, Record, TooLargeError, Topic
from pipeline.bus.kafka_batches import Batches, Cut

# aiokafka has no setting for either. Asking about a deleted topic would make it again, with the broker's defaults.
aiokafka.consumer.fetcher.MemoryRecords = Batches
aiokafka.client.MetadataRequest = partial(MetadataRequest, allow_auto_topic_creation=False)

REQUEST_MS = 10_000
CALL_SECONDS = 15
# How long new topics and partitions can go unnoticed.
METADATA_MS = 2000
_STOP_SECONDS = 3

CONSUMER = {
    "enable_auto_commit": False,
    "auto_offset_reset": "earliest",
    # A booking system's aborted transaction is not a query.
    "isolation_level": "read_committed",
    "fetch_max_bytes": 8 * 1024 * 1024,
    "fetch_max_wait_ms": 100,
    "metadata_max_age_ms": METADATA_MS,
}


@asynccontextmanager
async def bounded(doing: str, seconds: float | None = CALL_SECONDS) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(seconds):
            yield
    except TimeoutError:
        raise BusError(f"Kafka did not answer in time when asked to {doing}.") from None
    except (MessageSizeTooLargeError, RecordListTooLargeError):
        raise TooLargeError("Kafka refused a record as too large. Set the topic's max.message.bytes to 1 MB.") from None
    except (KafkaError, OSError) as error:
        raise BusError(f"Kafka failed to {doing}: {error!r}") from None


async def stopped(stopping: Awaitable[None]) -> None:
    """Stopping can hang, fail, or raise CancelledError of its own accord, so it runs in a task apart."""
    task = asyncio.ensure_future(stopping)
    await asyncio.wait([task], timeout=_STOP_SECONDS)
    task.cancel()
    task.add_done_callback(lambda done: done.cancelled() or done.exception())


def records_of(topic: Topic, fetched: dict[Any, list[Any]]) -> list[Record]:
    return [_record(topic, one) for messages in fetched.values() for one in messages if one.value is not None]


def _record(topic: Topic, message: Any) -> Record:
    is_cut = isinstance(message.value, Cut) or (topic == Topic.QUERIES and len(message.value) > LONGEST_QUERY)
    return Record(
        topic=topic,
        partition=message.partition,
        offset=message.offset,
        time_ms=message.timestamp or 0,
        key=None if message.key is None else _key_text(message.key),
        value=message.value[:START_BYTES] if is_cut else message.value,
        headers={name: (value or b"").decode(errors="replace") for name, value in message.headers},
        is_cut=is_cut,
    )


def _key_text(key: bytes) -> str:
    try:
        return key.decode()
    except UnicodeDecodeError:
        return f"0x{key.hex()}"
