"""JSON Schemas of the models, in the form that code generators make good types of."""

from collections.abc import Iterator
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from pipeline.contract.descriptions import QUERY_FIELDS
from schemas.message import Message
from schemas.parcel import Manifest
from schemas.progress import Progress
from schemas.query import Query
from schemas.result import Result

Schema = dict[str, Any]
COMPONENTS = "#/components/schemas/"
_READ_BY_CLIENTS = (Result, Progress, Manifest)
# A stored result, or one from a planner that is not upgraded yet, lacks these.
_SINCE_THE_FIRST_RELEASE = {"complete", "children", "bags", "fares"}
_NULL = {"type": "null"}


class _Plain(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        """Some generators make a type of every title."""
        return False

    def decimal_schema(self, schema: core_schema.DecimalSchema) -> JsonSchemaValue:
        return {"type": "string", "format": "decimal"}

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        """In a query, null is not the same as left out; and a message has no nulls."""
        return {key: value for key, value in super().default_schema(schema).items() if value is not None}


class AsEncoded(_Plain):
    """A field whose value is None is left out."""

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        made = super().default_schema(schema)
        if _NULL in made.get("anyOf", ()):
            others = [choice for choice in made.pop("anyOf") if choice != _NULL]
            made |= {"anyOf": others} if others[1:] else others[0]
        return made


def json_schema(model: Any, ref_template: str = "#/$defs/{model}") -> Schema:
    is_message = model is Result or issubclass(model, Message)
    schema = TypeAdapter(model).json_schema(
        mode="validation" if model is Query else "serialization",
        ref_template=ref_template,
        schema_generator=AsEncoded if is_message else _Plain,
    )
    parts = {schema.get("title"): schema, **schema.get("$defs", {})}
    if model is Query:
        for name, descriptions in QUERY_FIELDS.items():
            for field, description in descriptions.items():
                parts[name]["properties"][field]["description"] = description
    elif model in _READ_BY_CLIENTS:
        for part in parts.values():
            _require_what_is_always_written(part)
    return schema


def _require_what_is_always_written(part: Schema) -> None:
    for name, field in part.get("properties", {}).items():
        if "default" in field and name not in _SINCE_THE_FIRST_RELEASE:
            part.setdefault("required", []).append(name)


def component_schemas(models: dict[str, Any]) -> dict[str, Schema]:
    """For the components of an AsyncAPI or OpenAPI document."""
    schemas: dict[str, Schema] = {}
    for name, model in models.items():
        schema = json_schema(model, COMPONENTS + "{model}")
        schemas |= schema.pop("$defs", {}) | {name: schema}
    return schemas


def objects_in(node: Any) -> Iterator[Schema]:
    if isinstance(node, dict):
        yield node
    if isinstance(node, dict | list):
        for child in list(node.values() if isinstance(node, dict) else node):
            yield from objects_in(child)
