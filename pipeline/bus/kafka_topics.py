"""Creates the topics that are missing. Those that exist are left as they are, with advice in the log."""

from contextlib import suppress
from typing import Any

import structlog
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code

from pipeline.bus.interface import OPTIONAL_TOPICS, BusError, Topic, retention_ms
from pipeline.bus.kafka_advice import advice
from pipeline.bus.kafka_calls import bounded, stopped
from pipeline.settings.kafka import KafkaSettings
from schemas.errors import BadInputError

_USUAL_REPLICAS = 3
_ADVICE_SECONDS = 3
_PRICE_BYTES_A_PARTITION = 16 * 2**20
log = structlog.get_logger()


async def ensure_topics(settings: KafkaSettings, connection: dict[str, Any], *, create: bool) -> set[Topic]:
    """Gives the optional ones that are still missing."""
    admin = AIOKafkaAdminClient(**connection)
    try:
        async with bounded("list or create its topics"):
            await admin.start()
            existing = set(await admin.list_topics())
            missing = [topic for topic in Topic if settings.topic_prefix + topic not in existing]
            needed = [topic for topic in missing if topic not in OPTIONAL_TOPICS]
            if needed and not create:
                raise BadInputError(
                    f"Kafka has no topic {settings.topic_prefix}{needed[0]}. Check topic_prefix, or start a role first."
                )
            if create:
                await _advise(admin, settings, [topic for topic in Topic if topic not in missing])
            if not missing or not create:
                return set(missing)
            brokers = len((await admin.describe_cluster())["brokers"])
            replicas = settings.kafka_replication or min(_USUAL_REPLICAS, brokers)
            return _refused(
                await admin.create_topics([_new_topic(settings, one, replicas) for one in missing]), settings
            )
    finally:
        await stopped(admin.close())


async def _advise(admin: AIOKafkaAdminClient, settings: KafkaSettings, topics: list[Topic]) -> None:
    """A user who may not see a topic's settings gets none back."""
    names, replies = {settings.topic_prefix + topic: topic for topic in topics}, []
    with suppress(BusError):
        async with bounded("describe its topics", _ADVICE_SECONDS):
            replies = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name) for name in names])
    configs = {
        names[name]: {setting: value for setting, value, *_ in entries if value}
        for reply in replies
        for _, _, _, name, entries in reply.resources
    }
    for topic in configs:
        for setting, fix in advice(topic, configs, settings.retention_hours):
            name, value = settings.topic_prefix + topic, configs[topic][setting]
            log.warning("topic_misconfigured", topic=name, setting=setting, value=value, cause=fix)


def _new_topic(settings: KafkaSettings, topic: Topic, replicas: int) -> NewTopic:
    config = {
        "retention.ms": str(retention_ms(topic, settings.retention_hours)),
        "min.insync.replicas": "2" if replicas >= _USUAL_REPLICAS else "1",
        # One clock for all topics, so that a trace's timings and a replay's range do not depend on the senders'.
        "message.timestamp.type": "LogAppendTime",
    }
    if topic == Topic.PRICES:
        config |= dict.fromkeys(("retention.bytes", "segment.bytes"), str(_PRICE_BYTES_A_PARTITION))
    return NewTopic(settings.topic_prefix + topic, settings.kafka_partitions, replicas, topic_configs=config)


def _refused(response: Any, settings: KafkaSettings) -> set[Topic]:
    """aiokafka does not raise for a single topic's failure."""
    refused = set()
    for name, code, *detail in response.topic_errors:
        if code not in (0, TopicAlreadyExistsError.errno):
            cause = f"Kafka refused to create {name}: {for_code(code).__name__}: {detail[0] if detail else ''}"
            refused.add(topic := Topic(name.removeprefix(settings.topic_prefix)))
            if topic not in OPTIONAL_TOPICS:
                raise BusError(cause)
            log.warning("optional_topic_missing", cause=cause)
    return refused
