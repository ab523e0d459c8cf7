"""What happens on a cluster that others use too. confluent-kafka plays their part."""

import asyncio
import json
import random
import signal
import time
from pathlib import Path

import psutil
import pytest
import structlog
from aiokafka.producer.message_accumulator import BatchBuilder
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy
from confluent_kafka import ConsumerGroupTopicPartitions, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewPartitions,
    NewTopic,
)

from pipeline.bus import kafka, kafka_batches, parcels
from pipeline.bus.choice import bus_of
from pipeline.bus.interface import Commit, Topic
from pipeline.settings.loading import load_settings
from pipeline.support.metrics import Metrics
from tests.pipeline.agent.conftest import BERLIN
from tests.pipeline.echo import Echo, running
from tests.pipeline.inside import agent_on, collecting, outcome, planning
from tests.pipeline.waiting import Member, eventually, messages, stored
from tests.processes import Role, http_get, wait_until
from tests.trips import hard_trip

QUERY = json.dumps(BERLIN).encode()


class Others:
    """Its calls block, so the roles in this process stand still meanwhile."""

    def __init__(self, settings):
        self.prefix, self.client = settings["topic_prefix"], {"bootstrap.servers": settings["kafka"], "log_level": 0}
        self.admin = AdminClient(self.client)

    def send(self, *records, topic="queries", **options):
        producer = Producer(self.client | options)
        for record in records:
            fields = record if isinstance(record, dict) else {"value": record}
            producer.produce(self.prefix + topic, **{"partition": 0} | fields)
        assert producer.flush(30) == 0

    def transaction(self, *values):
        producer = Producer(self.client | {"transactional.id": self.prefix})
        producer.init_transactions(60)
        producer.begin_transaction()
        for value in values:
            producer.produce(self.prefix + "queries", value, partition=0)
        producer.flush()
        return producer

    def create(self, topic, partitions=1, **config):
        new = NewTopic(self.prefix + topic, partitions, 1, config=dotted(config))
        self.admin.create_topics([new])[new.topic].result()
        wait_until(lambda: new.topic in self.admin.list_topics().topics, "the topic")

    def delete(self, topic):
        self.admin.delete_topics([self.prefix + topic])[self.prefix + topic].result()
        wait_until(lambda: self.prefix + topic not in self.admin.list_topics().topics, "its deletion")

    def grow(self, topic, partitions):
        name = self.prefix + topic
        self.admin.create_partitions([NewPartitions(name, partitions)])[name].result()
        wait_until(lambda: len(self.admin.list_topics().topics[name].partitions) == partitions, "the partitions")

    def configure(self, topic, **config):
        entries = [ConfigEntry(*one, incremental_operation=AlterConfigOpType.SET) for one in dotted(config).items()]
        resource = ConfigResource("topic", self.prefix + topic, incremental_configs=entries)
        self.admin.incremental_alter_configs([resource])[resource].result()

    def committed(self, group):
        [reply] = self.admin.list_consumer_group_offsets([ConsumerGroupTopicPartitions(self.prefix + group)]).values()
        try:
            return sum(one.offset for one in reply.result().topic_partitions)
        except KafkaException:
            return 0


def dotted(config):
    return {name.replace("_", "."): str(value) for name, value in config.items()}


@pytest.fixture
def bus_settings(on_kafka):
    return on_kafka | {"kafka_partitions": 1}


@pytest.fixture
def others(bus_settings):
    return Others(bus_settings)


async def readiness(api, status):
    async with asyncio.timeout(30):
        while (reply := await api.get("/readyz")).status != status:
            await asyncio.sleep(0.05)
    return str(reply.body)


async def test_nothing_is_committed_while_the_results_are_refused(others, bus_settings):
    others.create("results", max_message_bytes=64)
    async with bus_of(load_settings(**bus_settings)) as bus, agent_on(bus) as api:
        await readiness(api, 200)
        others.send(*(f"q{number}" for number in range(12)))
        async with running(bus, Echo()):
            assert "max.message.bytes" in await readiness(api, 503)
            await asyncio.sleep(0.5)
            assert others.committed("echo") == 0
            others.configure("results", max_message_bytes=300)
            assert {result["reason"] for result in (await messages(bus, 12)).values()} == {"done"}
            await readiness(api, 200)
        assert (others.committed("echo"), await stored(bus, Topic.DEAD_LETTERS)) == (12, [])


async def test_topics_that_are_made_again_are_read_from_their_start(bus, others):
    def queries(name, count):
        return [{"key": f"{name}{number}", "value": b"{}"} for number in range(count)]

    async with agent_on(bus) as api, collecting(bus):
        others.send(*queries("old", 10))
        assert await outcome(api, "old9") == "invalid_query"
        await eventually(lambda: others.committed("collector") == 10)
        for topic in ("queries", "results"):
            others.delete(topic)
            others.create(topic)
        others.send(*queries("new", 20))
        assert {await outcome(api, f"new{number}") for number in range(20)} == {"invalid_query"}
        assert (await api.get("/v1/queries/new0/query")).status == 200
    assert (len(await stored(bus, Topic.RESULTS)), others.committed("collector")) == (20, 20)


async def test_a_commit_that_was_meant_for_a_deleted_topic_is_void(bus, others):
    others.send("a", "b")
    member = await Member().join(bus, "echo")
    member.membership.identity = "earlier"
    member.membership._identify = lambda: asyncio.sleep(0, "earlier")
    await member.membership.commit({0: Commit(1)})
    await member.membership.leave()
    async with running(bus, Echo()):
        assert set(await messages(bus, 2)) == {"a", "b"}


async def test_a_deleted_topic_is_a_fault_until_it_is_made_again(others, bus_settings, monkeypatch):
    monkeypatch.setattr(kafka, "_WATCH_SECONDS", 0.1)
    monkeypatch.setattr(kafka, "_MISSING_SECONDS", 0.6)
    async with bus_of(load_settings(**bus_settings | {"kafka_partitions": 2})) as bus:
        await bus.publish(Topic.BUNDLES, "q", b"")
        others.delete("bundles")
        await eventually(lambda: "no topic" in str(bus.faults.causes()))
        await eventually(lambda: not bus.faults.causes())
        assert await bus.ends(Topic.BUNDLES) == {0: 0, 1: 0}


async def test_added_partitions_are_read_and_their_parts_are_found(bus, others, bus_settings):
    value = random.Random(0).randbytes(1_000_000)
    async with running(bus, Echo()) as runner:
        await eventually(lambda: not runner.faults())
        await bus.ends(Topic.PARTS)
        for topic in ("queries", "parts"):
            others.grow(topic, 4)
        others.send({"value": "q", "partition": 3})
        async with bus_of(load_settings(**bus_settings)) as collectors:
            key = next(key for key in "abcdef" if bus.partition_of(key, 4))
            await parcels.send(collectors, Topic.BUNDLES, key, value)
        assert (await parcels.whole(bus, (await stored(bus, Topic.BUNDLES))[0])).value == value
        assert list(await messages(bus, 1)) == ["q"]


async def test_a_member_that_joins_before_its_topic_is_there_begins_once_it_is(bus, others):
    others.delete("queries")
    async with running(bus, Echo()):
        await asyncio.sleep(0.3)
        others.create("queries")
        others.send("q")
        async with asyncio.timeout(20):
            assert list(await messages(bus, 1)) == ["q"]


async def test_a_frozen_role_does_not_move_the_offset_back(bus, others, bus_settings, tmp_path):
    others.send({"key": "hard", "value": json.dumps(hard_trip(seconds=100))})
    async with collecting(bus):
        await messages(bus, 1, Topic.BUNDLES)
    others.send("no bundle", topic="bundles")
    with Role(tmp_path, bus_settings | {"workers": 2, "drain_seconds": 0}, "planner") as frozen:
        await messages(bus, 1)
        frozen.process.send_signal(signal.SIGSTOP)
        others.send("more", "and more", topic="bundles")
        successor = await Member().join(bus, "planner", Topic.BUNDLES)
        await successor.membership.commit({0: Commit(4)})
        await successor.membership.leave()
        frozen.process.send_signal(signal.SIGCONT)
        seen, until = set(), None
        while not until or time.monotonic() < until:
            seen.add(others.committed("planner"))
            until = until or (len(frozen.events("assigned")) > 1 and time.monotonic() + 0.5)
            await asyncio.sleep(0.05)
        assert (frozen.stop(), seen | {others.committed("planner")}) == (0, {4})


async def test_queries_that_retention_deletes_are_counted_and_logged(bus, others):
    others.send(*"abcde")
    [deleted] = others.admin.delete_records([TopicPartition(bus.name_of(Topic.QUERIES), 0, 3)]).values()
    deleted.result()
    metrics = Metrics()
    with structlog.testing.capture_logs() as logs:
        async with running(bus, Echo(), metrics):
            assert set(await messages(bus, 2)) == {"d", "e"}
    assert metrics.registry.get_sample_value("tripics_lost_records_total", {"stage": "echo"}) == 3
    assert [line["count"] for line in logs if line["event"] == "records_lost"] == [3]


async def test_other_peoples_records_are_read_or_refused_by_name(bus, others):
    others.send(
        {"key": "header", "value": QUERY, "headers": [("name", b"\xff")]},
        {"key": "header", "value": None},
        {"key": b"\xff\x01", "value": QUERY},
        {"key": b"\xfe\x01", "value": QUERY},
        {"value": b"\0\0\0\0\x07" + json.dumps(BERLIN | {"id": "framed"}).encode()},
        {"key": "avro", "value": b"\0\0\0\0\x07\x0cWarsaw"},
    )
    await send_with_a_binary_header_name(bus, "name")
    others.send({"key": "header", "value": None}, topic="results")
    async with agent_on(bus) as api, collecting(bus), planning(bus):
        assert {await outcome(api, one) for one in ("header", "name", "0xff01", "0xfe01", "framed")} == {"optimal"}
        assert (await api.get("/v1/queries/framed/query")).body["id"] == "framed"
        assert "Schema Registry" in (await api.get("/v1/queries/avro?wait=30")).body["message"]
    assert (len(await stored(bus, Topic.RESULTS)), others.committed("collector")) == (6, 7)


async def send_with_a_binary_header_name(bus, key):
    """confluent-kafka's Python binding takes only text for a name, so the batch is made here."""

    class Binary(str):
        def encode(self, *_):
            return b"\xff\xfe"

    batch = BatchBuilder(10_000, 0, is_transactional=False)
    batch._builder = _DefaultRecordBatchBuilderPy(2, 0, 0, -1, -1, -1, 10_000)
    batch.append(timestamp=None, key=key.encode(), value=QUERY, headers=[(Binary(), b"1")])
    await (await (await bus._new_producer()).send_batch(batch, bus.name_of(Topic.QUERIES), partition=0))


async def test_every_codec_is_read_and_no_batch_is_inflated_past_the_limit(bus, others, monkeypatch):
    monkeypatch.setattr(kafka_batches, "_LONGEST_BATCH", 300_000)
    for codec in ("gzip", "snappy", "lz4", "zstd"):
        options = {"compression.type": codec, "linger.ms": 1000}
        others.send(*({"key": codec, "value": b"x" * 100_000, "headers": {"a": "b"}} for _ in range(2)), **options)
        others.send({"key": "huge", "value": b"x" * 400_000}, b"after", **options)
    records = await stored(bus, Topic.QUERIES)
    assert [record.offset for record in records] == list(range(16))
    assert [record.is_cut for record in records] == [False, False, True, True] * 4
    assert {(record.value, record.headers["a"]) for record in records if not record.is_cut} == {(b"x" * 100_000, "b")}


@pytest.mark.skipif(not psutil.LINUX, reason="it reads the peak from /proc")
async def test_a_record_that_inflates_to_100_mb_is_refused_in_little_memory(bus, others, bus_settings, tmp_path):
    huge = {"key": "huge", "value": b"\1" * 100_000_000}
    others.send(huge, {"key": "next", "value": b"{}"}, **{"compression.type": "zstd", "message.max.bytes": 10**9})
    with Role(tmp_path, bus_settings, "collector", "--demo", "--metrics-port", 0) as collector:
        results = await messages(bus, 2)
        status = Path(f"/proc/{collector.process.pid}/status").read_text()
        assert http_get(collector.events("metrics_listening")[0]["port"], "/readyz")[0] == 200
    assert "at most 262,144 bytes" in results["huge"]["message"]
    assert int(status.split("VmHWM:")[1].split()[0]) < 600 * 1024
    assert (await messages(bus, 1, Topic.DEAD_LETTERS))["huge"]["truncated"]


async def test_an_open_transaction_shows_as_a_stall_and_its_marker_as_no_lag(bus, others):
    transaction = others.transaction("held")
    async with agent_on(bus, stall_seconds=0.01) as api, running(bus, Echo(), stall_seconds=0.01) as runner:
        assert [(await api.post(query)).status for query in (BERLIN, BERLIN | {"id": "own"})] == [202, 503]
        await eventually(lambda: "open transaction" in str(runner.faults()) and runner.backlog == 3)
        assert "open transaction" in await readiness(api, 503)
        transaction.commit_transaction(30)
        await eventually(lambda: not runner.faults() and runner.backlog == 0)
    assert (len(await stored(bus, Topic.RESULTS)), others.committed("echo")) == (3, 4)


async def test_topics_that_others_made_are_checked(others, bus_settings):
    right = {"message_timestamp_type": "LogAppendTime"}
    others.create("queries", retention_ms=60_000)
    others.create("results", cleanup_policy="compact", max_message_bytes=1000, retention_bytes=10**9, **right)
    others.create("bundles", retention_ms=-1, **right)
    others.create("parts", **right)
    with structlog.testing.capture_logs() as logs:
        for _ in range(2):
            logs.clear()
            async with bus_of(load_settings(**bus_settings)):
                pass
    advice = {(line["topic"].removeprefix(others.prefix), line["setting"]): line["cause"] for line in logs}
    assert set(advice) == {
        ("queries", "message.timestamp.type"),
        ("queries", "retention.ms"),
        ("results", "cleanup.policy"),
        ("results", "max.message.bytes"),
        ("results", "retention.bytes"),
        ("parts", "retention.ms"),
    }
    assert all(f"Set {setting}=" in cause for (_, setting), cause in advice.items())


async def test_the_roles_run_without_the_optional_topics(others, bus_settings):
    for topic in set(Topic) - {Topic.PRICES, Topic.CANCELLATIONS}:
        others.create(topic)
    async with bus_of(load_settings(**bus_settings | {"kafka_replication": 3})) as bus, agent_on(bus) as api:
        for query_id in ("cancelled", "kept"):
            await api.post(BERLIN | {"id": query_id})
        assert (await api.get("/v1/queries/cancelled", method="DELETE")).status == 200
        async with collecting(bus), planning(bus):
            assert [await outcome(api, one) for one in ("kept", "cancelled")] == ["optimal", "cancelled"]
        assert (bus.has(Topic.PRICES), (await api.get("/readyz")).status) == (False, 200)
