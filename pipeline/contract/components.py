"""What an OpenAPI document's schemas need beyond JSON Schema, for generators of clients."""

import json
from typing import Any

from pipeline.contract.json_schemas import COMPONENTS, Schema, component_schemas, objects_in

_EVENTS = {"progress": "It has an id to send back as Last-Event-ID, unless it is the first.", "result": "The last."}


def openapi_schemas(models: dict[str, Any]) -> dict[str, Schema]:
    schemas = component_schemas(models)
    for name in schemas.keys() - component_schemas({name: models[name] for name in _EVENTS}).keys():
        _put_defaults_in_words(schemas[name])
    schemas["SuggestedPlace"]["required"].append("town")
    _name(schemas, "Item", dict(schemas["Plan"]["properties"]["items"]["items"]))
    _discriminate(schemas, "Item", "kind")
    _discriminate(schemas, "result", "outcome")
    schemas["event"] = {"oneOf": [_event(name, description) for name, description in _EVENTS.items()]}
    return schemas


def _put_defaults_in_words(schema: Schema) -> None:
    """openapi-typescript takes a field with a default to be always there, so a sender would have to give them all."""
    for field in (field for node in objects_in(schema) for field in node.get("properties", {}).values()):
        if not isinstance(default := field.pop("default", []), list | dict) and default != "":
            field["description"] = f"{field.get('description', '')} Default: {json.dumps(default)}.".strip()


def _name(schemas: dict[str, Schema], name: str, union: Schema) -> None:
    for node in objects_in(schemas):
        if node.get("anyOf") == union["anyOf"]:
            del node["anyOf"]
            node["$ref"] = COMPONENTS + name
    schemas[name] = union


def _discriminate(schemas: dict[str, Schema], union: str, field: str) -> None:
    choices = schemas[union].pop("anyOf")
    references = [choice["$ref"] for choice in choices]
    mapping = {schemas[one.removeprefix(COMPONENTS)]["properties"][field]["const"]: one for one in references}
    schemas[union] |= {"oneOf": choices, "discriminator": {"propertyName": field, "mapping": mapping}}


def _event(name: str, description: str) -> Schema:
    """An event has the name of the schema of its data."""
    data = {"type": "string", "contentMediaType": "application/json", "contentSchema": {"$ref": COMPONENTS + name}}
    return {
        "type": "object",
        "description": description,
        "properties": {"event": {"type": "string", "const": name}, "id": {"type": "string"}, "data": data},
        "required": ["event", "data"],
    }
