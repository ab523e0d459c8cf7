"""The JSON Schema of the steps that a suggestion's JSON Patch has."""

from pydantic import WithJsonSchema

PATCH_STEP = WithJsonSchema(
    {
        "type": "object",
        "properties": {
            "op": {"type": "string", "enum": ["add", "replace", "remove"]},
            "path": {"type": "string", "description": "A JSON Pointer into the query."},
            "value": {"description": "The new value, with add and replace."},
        },
        "required": ["op", "path"],
    }
)
