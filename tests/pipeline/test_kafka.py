"""What only Kafka has: limits on size, topic settings, logins, and brokers that fail."""

import asyncio
import json

import pytest
import trustme
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic
from cryptography.hazmat.primitives import serialization

from pipeline.bus import parcels
from pipeline.bus.choice import bus_of
from pipeline.bus.interface import BusError, Record, Topic
from pipeline.settings.loading import load_settings
from schemas.errors import BadInputError
from schemas.parcel import Manifest
from tests.ledger import FAULTS, run_ledger
from tests.pipeline.waiting import eventually, messages, stored
from tests.processes import Kafka, Role, environment, free_ports, http_get
from tests.trips import trip, tripics

BERLIN = json.dumps(trip({"city": "Berlin", "nights": 2}))


async def test_missing_topics_are_made_as_the_settings_say(on_kafka):
    async with bus_of(load_settings(**on_kafka | {"kafka_partitions": 3, "retention_hours": 2})) as bus:
        assert len(await bus.ends(Topic.BUNDLES)) == 3
    admin = AdminClient({"bootstrap.servers": on_kafka["kafka"]})
    [config] = admin.describe_configs([ConfigResource("topic", bus.name_of(Topic.QUERIES))]).values()
    assert config.result()["retention.ms"].value == "7200000"
    with pytest.raises(BusError, match="InvalidReplicationFactor"):
        await bus_of(load_settings(**on_kafka | {"topic_prefix": "unmade.", "kafka_replication": 3})).open()
    with pytest.raises(BadInputError, match=r"no topic unmade\.queries"):
        await bus_of(load_settings(**on_kafka | {"topic_prefix": "unmade."}), read_only=True).open()


async def test_a_bundle_of_100000_offers_passes_a_broker_with_default_settings(on_kafka, tmp_path):
    cities = ["Berlin", "Prague", "Vienna", "Paris", "Milan"]
    query = trip(*({"city": city, "nights": {"min": 1, "max": 4}} for city in cities), id="large")
    settings = on_kafka | {"providers": '[{"kind": "demo", "density": 16}]', "workers": 1}
    with Role(tmp_path, settings, "collector"), Role(tmp_path, settings, "planner"):
        result = json.loads(tripics("plan", "-", "--json", input=json.dumps(query), env=environment(on_kafka)).stdout)
    async with bus_of(load_settings(**on_kafka)) as bus:
        found = [json.loads(record.value) for record in await stored(bus, Topic.PROGRESS)]
        assert len(await stored(bus, Topic.PARTS)) > 1
    collected = sum(news["outcome"]["offers"] for news in found if news["step"] == "provider")
    assert (result["status"], result["offers"]) == ("optimal", collected)
    assert collected >= 100_000
    assert "1 same" in tripics("replay", "large", env=environment(on_kafka)).stdout


async def test_lost_parts_are_an_error_and_never_fewer_offers(on_kafka):
    manifest = Manifest(id="x", size=5, sha256="0", parts=[{"partition": 0, "offset": 7}])
    async with bus_of(load_settings(**on_kafka)) as bus:
        with pytest.raises(BadInputError, match="retention"):
            await parcels.whole(bus, Record(Topic.BUNDLES, 0, 0, 0, "x", manifest.encode()))


async def test_an_aborted_transaction_is_no_query(on_kafka):
    async with bus_of(load_settings(**on_kafka)) as bus:
        producer = Producer({"bootstrap.servers": on_kafka["kafka"], "transactional.id": bus.prefix})
        producer.init_transactions(60)
        for key, end in (("aborted", producer.abort_transaction), ("kept", producer.commit_transaction)):
            producer.begin_transaction()
            producer.produce(bus.name_of(Topic.QUERIES), BERLIN, key, partition=0)
            producer.flush()
            end(60)
        assert list(await messages(bus, 1, Topic.QUERIES)) == ["kept"]
        assert [record.key for record in await stored(bus, Topic.QUERIES)] == ["kept"]


def test_tls_and_sasl(java_and_maven, tmp_path):
    authority, port = trustme.CA(), free_ports(2)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1", key_type=trustme.KeyType.RSA).private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "own.pem"
    )
    as_pkcs8(tmp_path / "own.pem")
    listeners = f"CLIENT://127.0.0.1:{port},SAFE://127.0.0.1:{port + 1}"
    controller = free_ports()
    properties = [
        f"listeners={listeners},CONTROLLER://127.0.0.1:{controller}",
        f"controller.quorum.voters=1@127.0.0.1:{controller}",
        f"advertised.listeners={listeners}",
        "listener.security.protocol.map=CLIENT:PLAINTEXT,SAFE:SASL_SSL,CONTROLLER:PLAINTEXT",
        "sasl.enabled.mechanisms=PLAIN",
        'listener.name.safe.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required user_app="s3cret-word";',
        "ssl.keystore.type=PEM",
        f"ssl.keystore.location={tmp_path / 'own.pem'}",
    ]
    login = {
        "kafka": f"127.0.0.1:{port + 1}",
        "kafka_ca_file": tmp_path / "ca.pem",
        "kafka_username": "app",
        "kafka_password": "s3cret-word",
    }
    with Kafka(tmp_path / "kafka", port=port, properties=properties):
        with (
            Role(tmp_path, login, "collector", "--demo") as collector,
            Role(tmp_path, login, "planner", "--workers", 1),
        ):
            assert tripics("plan", "-", input=BERLIN, env=environment(login)).returncode == 0
        assert "s3cret-word" not in collector.log.read_text()
        for wrong in ({"kafka_password": "wrong-word"}, {"kafka_ca_file": "", "kafka_tls": True}):
            refused = tripics("trace", "x", env=environment(login | wrong))
            assert (refused.returncode, "TLS and SASL" in refused.stderr, "-word" in refused.stderr) == (1, True, False)


def as_pkcs8(path):
    """The only form of key that Kafka reads."""
    pem = path.read_bytes()
    key = serialization.load_pem_private_key(pem, None)
    encoded = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.write_bytes(encoded + pem[pem.index(b"-----BEGIN CERTIFICATE") :])


async def test_roles_wait_for_a_broker_and_outlive_its_restart(java_and_maven, tmp_path):
    port = free_ports()
    settings = {"kafka": f"127.0.0.1:{port}", "workers": 1, "kafka_partitions": 2}
    with (
        Role(tmp_path, settings, "collector", "--demo", "--metrics-port", 0) as collector,
        Role(tmp_path, settings, "planner"),
    ):
        health = collector.wait_for("bus_unavailable").events("metrics_listening")[0]["port"]
        for round_number in range(2):
            await eventually(lambda: http_get(health, "/readyz")[0] == 503)
            assert http_get(health, "/healthz")[0] == 200
            with Kafka(tmp_path / "kafka", port=port):
                await eventually(lambda: http_get(health, "/readyz")[0] == 200)
                async with bus_of(load_settings(**settings)) as bus:
                    await bus.publish(Topic.QUERIES, f"round {round_number}", BERLIN.encode())
                    assert f"round {round_number}" in await messages(bus, round_number + 1)
        await asyncio.sleep(1)
        assert collector.stop() == 0


def test_no_acknowledged_query_is_lost_while_roles_topics_and_a_broker_are_disturbed(java_and_maven, tmp_path):
    outcome = run_ledger(tmp_path, queries=200, seconds=21, fault_seconds=3.5)
    assert (outcome.acknowledged, outcome.lost, set(outcome.outcomes)) == (200, [], {"optimal"})
    assert outcome.faults.keys() == {f"{name} {fault}" for fault, name in FAULTS} | {
        "broker killed",
        "topics given more partitions",
    }


async def test_an_output_that_the_broker_will_never_take_does_not_block_its_partition(on_kafka, tmp_path):
    admin = AdminClient({"bootstrap.servers": on_kafka["kafka"]})
    tiny = NewTopic(on_kafka["topic_prefix"] + "bundles", 1, 1, config={"max.message.bytes": "1000"})
    admin.create_topics([tiny])[tiny.topic].result()
    async with bus_of(load_settings(**on_kafka)) as bus:
        await bus.publish(Topic.QUERIES, "refused", BERLIN.encode())
        with Role(tmp_path, on_kafka, "collector", "--demo") as collector:
            await asyncio.to_thread(collector.wait_for, '"processed"')
        assert [json.loads(record.value)["reason"] for record in await stored(bus, Topic.RESULTS)] == ["internal_error"]
        assert len(await stored(bus, Topic.DEAD_LETTERS)) == 1
