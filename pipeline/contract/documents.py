"""JSON Schemas and an AsyncAPI document, made from the models."""

import json
from typing import Any, Literal

from pydantic import TypeAdapter

from pipeline.bus.interface import Bus, Topic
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
    Topic.RESULTS: ("At least one result for each query. The first for an id stands.", ["result", "manifest"]),
    Topic.PROGRESS: ("News on the way. It may be lost or repeated.", ["progress"]),
    Topic.DEAD_LETTERS: ("Records that could not be processed.", ["dead-letter", "manifest"]),
    Topic.PARTS: ("The pieces of messages that are too large for one record.", ["part"]),
    Topic.PRICES: ("The lowest prices that collectors saw, which guide their searches.", ["prices"]),
    Topic.CANCELLATIONS: ("Queries that need no more work.", ["cancellation"]),
}
_RECEIVED = (Topic.QUERIES, Topic.BUNDLES, Topic.PARTS, Topic.PRICES, Topic.CANCELLATIONS)


def json_schema(model: Any, ref_template: str = "#/$defs/{model}") -> dict[str, Any]:
    mode: Literal["validation", "serialization"] = "validation" if model is Query else "serialization"
    return TypeAdapter(model).json_schema(mode=mode, ref_template=ref_template)


def component_schemas(models: dict[str, Any]) -> dict[str, Any]:
    """For the components of an AsyncAPI or OpenAPI document."""
    schemas: dict[str, Any] = {}
    for name, model in models.items():
        schema = json_schema(model, "#/components/schemas/{model}")
        schemas |= schema.pop("$defs", {}) | {name: schema}
    return schemas


def asyncapi() -> dict[str, Any]:
    key = {"kafka": {"key": {"type": "string", "description": "The query's id."}}}
    actions = [("receive", topic) for topic in _RECEIVED] + [
        ("send", topic) for topic in Topic if topic != Topic.QUERIES
    ]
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
        "operations": {
            f"{action}-{topic}": {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
            for action, topic in actions
        },
        "components": {
            "messages": {
                name: {"payload": {"$ref": f"#/components/schemas/{name}"}, "bindings": key} for name in _MESSAGES
            },
            "schemas": component_schemas(_MESSAGES),
        },
    }


def documents() -> dict[str, str]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    made = {f"{name}.schema.json": dialect | json_schema(model) for name, model in _MESSAGES.items()} | {
        "asyncapi.json": asyncapi()
    }
    return {name: json.dumps(document, indent=1, ensure_ascii=False) + "\n" for name, document in made.items()}
