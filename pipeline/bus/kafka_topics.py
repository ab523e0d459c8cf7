"""Creates the topics that are missing. Those that exist are left as they are."""

from typing import Any

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import TopicAlreadyExistsError, for_code

from pipeline.bus.interface import BusError, Topic, retention_ms
from pipeline.bus.kafka_calls import bounded, stopped
from pipeline.settings.kafka import KafkaSettings
from schemas.errors import BadInputError

_USUAL_REPLICAS = 3


async def ensure_topics(settings: KafkaSettings, connection: dict[str, Any], *, create: bool) -> None:
    admin = AIOKafkaAdminClient(**connection)
    try:
        async with bounded("list or create its topics"):
            await admin.start()
            existing = set(await admin.list_topics())
            missing = [topic for topic in Topic if settings.topic_prefix + topic not in existing]
            if missing and not create:
                raise BadInputError(
                    f"Kafka has no topic {settings.topic_prefix}{missing[0]}. Check topic_prefix, "
                    "or start a role first."
                )
            if missing:
                brokers = len((await admin.describe_cluster())["brokers"])
                replicas = settings.kafka_replication or min(_USUAL_REPLICAS, brokers)
                _check(await admin.create_topics([_new_topic(settings, topic, replicas) for topic in missing]))
    finally:
        await stopped(admin.close())


def _new_topic(settings: KafkaSettings, topic: Topic, replicas: int) -> NewTopic:
    config = {
        "retention.ms": str(retention_ms(topic, settings.retention_hours)),
        "min.insync.replicas": "2" if replicas >= _USUAL_REPLICAS else "1",
        # One clock for all topics, so that a trace's timings and a replay's range do not depend on the senders'.
        "message.timestamp.type": "LogAppendTime",
    }
    return NewTopic(settings.topic_prefix + topic, settings.kafka_partitions, replicas, topic_configs=config)


def _check(response: Any) -> None:
    """aiokafka does not raise for a single topic's failure."""
    for name, code, *detail in response.topic_errors:
        if code not in (0, TopicAlreadyExistsError.errno):
            raise BusError(f"Kafka refused to create {name}: {for_code(code).__name__}: {detail[0] if detail else ''}")
