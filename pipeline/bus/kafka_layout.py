"""The topics as the brokers have them now. aiokafka keeps partitions in a cache, and knows no topic's id."""

import asyncio
from contextlib import suppress
from typing import Any, NamedTuple

from aiokafka.errors import KafkaError
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.types import Boolean, CompactArray, CompactString, Int16, Int32, Int64, Schema, TaggedFields

from pipeline.bus.interface import BusError
from pipeline.bus.kafka_calls import bounded

_TEXT, _TAGS = CompactString("utf-8"), ("tags", TaggedFields)
_ID = ("id_high", Int64), ("id_low", Int64)
_NODES = CompactArray(Int32)
_PARTITIONS = CompactArray(
    ("error_code", Int16),
    *((name, Int32) for name in ("partition", "leader", "epoch")),
    *((name, _NODES) for name in ("replicas", "isr", "offline")),
    _TAGS,
)
_NODE_SECONDS = 2
_TRIES_FOR_A_NEW_TOPIC = 30


class _MetadataResponse10(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", CompactArray(("node_id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        (
            "topics",
            CompactArray(
                ("error_code", Int16),
                ("topic", _TEXT),
                *_ID,
                ("is_internal", Boolean),
                ("partitions", _PARTITIONS),
                ("operations", Int32),
                _TAGS,
            ),
        ),
        ("operations", Int32),
        _TAGS,
    )


class _MetadataRequest10(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 3, 10, True, _MetadataResponse10
    SCHEMA = Schema(
        ("topics", CompactArray(*_ID, ("topic", _TEXT), _TAGS)),
        *((name, Boolean) for name in ("create", "cluster_operations", "topic_operations")),
        _TAGS,
    )


class _WithIds(Request[_MetadataRequest10]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, name: str) -> None:
        self._name = name

    def build(self, struct: Any) -> Any:
        return struct([(0, 0, self._name, {})], False, False, False, {})


class Layout(NamedTuple):
    identity: str
    """Empty on brokers before 2.8."""
    partitions: int


class Layouts:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._node: int | None = None

    async def of(self, name: str) -> Layout:
        # A new topic takes a moment to reach every broker.
        for _ in range(_TRIES_FOR_A_NEW_TOPIC):
            if layout := await self.find(name):
                return layout
            await asyncio.sleep(0.1)
        raise BusError(f"Kafka has no topic {name}, or does not let this user see it.")

    async def find(self, name: str) -> Layout | None:
        async with bounded("describe its topics"):
            while not (topics := await self._ask(name)):
                self._node = None
                await asyncio.sleep(0.1)
        error, *fields = topics[0]
        has_id = isinstance(fields[-1], dict)
        identity = f"{fields[1] % 2**64:016x}{fields[2] % 2**64:016x}" if has_id else ""
        partitions = len(fields[4] if has_id else fields[-1])
        return Layout(identity, partitions) if partitions and not error else None

    async def _ask(self, name: str) -> Any:
        """It keeps to one broker, so that the answers do not go back and forth while news spreads."""
        node = self._node = self._client.get_random_node() if self._node is None else self._node
        with suppress(KafkaError, TimeoutError):
            async with asyncio.timeout(_NODE_SECONDS):
                try:
                    return (await self._client.send(node, _WithIds(name))).topics
                except NotImplementedError:
                    return (await self._client.send(node, MetadataRequest([name], False))).topics
        return None
