"""JSON Schemas and an AsyncAPI document, made from the models."""

import json
from typing import Any

from pipeline.bus.interface import CLAIM, DIGEST, OWNER, STATISTICS, Bus, Topic
from pipeline.contract.json_schemas import component_schemas, json_schema
from pipeline.support.tracing import TRACEPARENT
from schemas.bundle import Bundle
from schemas.cancellation import Cancellation
from schemas.dead_letter import DeadLetter
from schemas.message import VERSION
from schemas.parcel import Manifest, Part
from schemas.prices import PricesSeen
from schemas.progress import Progress
from schemas.query import Query
from schemas.result import Result

_MESSAGES: dict[str, Any] = {
    "query": Query,
    "bundle": Bundle,
    "result": Result,
    "progress": Progress,
    "dead-letter": DeadLetter,
    "manifest": Manifest,
    "part": Part,
    "prices": PricesSeen,
    "cancellation": Cancellation,
}
_CHANNELS = {
    Topic.QUERIES: ("Trips to plan. A key and headers are optional.", ["query"]),
    Topic.BUNDLES: ("Each query with its offers.", ["bundle", "manifest"]),
    Topic.RESULTS: (
        "At least one result for each query. The first for an id stands, unless it is an internal_error. "
        "A record with the field `encoding` is a manifest, which stands for a result of over 900 kB.",
        ["result", "manifest"],
    ),
    Topic.PROGRESS: ("News on the way. It may be lost or repeated.", ["progress"]),
    Topic.DEAD_LETTERS: ("Records that could not be processed.", ["dead-letter", "manifest"]),
    Topic.PARTS: ("The pieces of messages that are too large for one record.", ["part"]),
    Topic.PRICES: ("The lowest prices that collectors saw, which guide their searches.", ["prices"]),
    Topic.CANCELLATIONS: ("Queries that need no more work.", ["cancellation"]),
}
_RECEIVED = (Topic.QUERIES, Topic.BUNDLES, Topic.PARTS, Topic.PRICES, Topic.CANCELLATIONS)
_KEY = "The query's id, in UTF-8. Its murmur2 hash picks the partition, as in Apache's Java client."
_SENT_HEADERS = {
    CLAIM: "Any text of up to 200 characters. It comes back on the result, and so tells two sendings of one id apart.",
    OWNER: "The name of the API key that may read the query over HTTP. Owners take turns.",
    TRACEPARENT: "A W3C trace context.",
}
_CARRIED_HEADERS = _SENT_HEADERS | {DIGEST: "The SHA-256 of the query's record, in hexadecimal."}
_HEADERS = {
    "query": _SENT_HEADERS,
    "result": _CARRIED_HEADERS | {STATISTICS: "What planning took, as JSON."},
    **dict.fromkeys(("bundle", "manifest", "dead-letter"), _CARRIED_HEADERS),
}


def _message(name: str) -> dict[str, Any]:
    headers = {header: {"type": "string", "description": text} for header, text in _HEADERS.get(name, {}).items()}
    return {
        "name": name,
        "payload": {"$ref": f"#/components/schemas/{name}"},
        "correlationId": {"location": "$message.payload#/id"},
        "bindings": {"kafka": {"key": {"type": "string", "description": _KEY}}},
    } | ({"headers": {"type": "object", "properties": headers}} if headers else {})


def asyncapi() -> dict[str, Any]:
    actions = [("receive", topic) for topic in _RECEIVED] + [
        ("send", topic) for topic in Topic if topic != Topic.QUERIES
    ]
    operations: dict[str, Any] = {
        f"{action}-{topic}": {"action": action, "channel": {"$ref": f"#/channels/{topic}"}} for action, topic in actions
    }
    operations[f"receive-{Topic.QUERIES}"]["reply"] = {"channel": {"$ref": f"#/channels/{Topic.RESULTS}"}}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "TripICS", "version": str(VERSION), "description": "Delivery is at least once."},
        "defaultContentType": "application/json",
        "servers": {"local": {"host": "127.0.0.1:9092", "protocol": "kafka"}},
        "channels": {
            topic.value: {
                "address": Bus.prefix + topic,
                "description": description,
                "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in names},
            }
            for topic, (description, names) in _CHANNELS.items()
        },
        "operations": operations,
        "components": {
            "messages": {name: _message(name) for name in _MESSAGES},
            "schemas": component_schemas(_MESSAGES),
        },
    }


def documents() -> dict[str, str]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    made = {f"{name}.schema.json": dialect | json_schema(model) for name, model in _MESSAGES.items()} | {
        "asyncapi.json": asyncapi()
    }
    return {name: text_of(document) for name, document in made.items()}


def text_of(document: dict[str, Any]) -> str:
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"
