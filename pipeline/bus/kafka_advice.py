"""What to change in a topic that someone else made."""

from collections.abc import Iterator, Mapping

from pipeline.bus.interface import Topic, retention_ms

_RECORD_BYTES = 1_000_000
_HOLDING_WORK = (Topic.QUERIES, Topic.BUNDLES, Topic.PARTS, Topic.RESULTS, Topic.DEAD_LETTERS)


def advice(topic: Topic, configs: Mapping[Topic, Mapping[str, str]], hours: float) -> Iterator[tuple[str, str]]:
    """Each setting at fault, with the harm and the fix."""
    config = configs[topic]
    if topic not in _HOLDING_WORK:
        return
    if "compact" in config.get("cleanup.policy", ""):
        yield (
            "cleanup.policy",
            "Compaction keeps only an id's last record, and refuses any without a key. Set cleanup.policy=delete.",
        )
    if config.get("message.timestamp.type") == "CreateTime":
        yield (
            "message.timestamp.type",
            "Senders' clocks decide which record is first, and when it is deleted. "
            "Set message.timestamp.type=LogAppendTime.",
        )
    if int(config.get("max.message.bytes", _RECORD_BYTES)) < _RECORD_BYTES:
        yield "max.message.bytes", f"Large records are refused. Set max.message.bytes={_RECORD_BYTES} or more."
    if int(config.get("retention.bytes", -1)) >= 0:
        yield "retention.bytes", "A backlog can be deleted unanswered. Set retention.bytes=-1."
    kept = int(config.get("retention.ms", -1))
    bundles_kept = int(configs.get(Topic.BUNDLES, {}).get("retention.ms", 0))
    if 0 <= kept < retention_ms(Topic.QUERIES, hours):
        yield (
            "retention.ms",
            f"Records are deleted before retention_hours. Set retention.ms={retention_ms(topic, hours)}, "
            "or lower retention_hours.",
        )
    elif topic == Topic.PARTS and kept >= 0 and not 0 <= bundles_kept <= kept:
        yield "retention.ms", f"Large bundles outlast their parts. Set retention.ms={bundles_kept}."
