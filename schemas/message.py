"""What all messages share: UTF-8 JSON with a format version and the query's id."""

from typing import Any, ClassVar, Literal, Self

import orjson
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from schemas.errors import BadInputError, json_pointer

VERSION = 1


class Message(BaseModel):
    # Readers pass over fields that they do not know, so that a field can be added without a new version.
    model_config = ConfigDict(frozen=True, validate_by_name=True, serialize_by_alias=True)

    schema_version: Literal[1] = Field(1, alias="schema")
    id: str
    newest_version: ClassVar[int] = VERSION

    def encode(self) -> bytes:
        return orjson.dumps(self.model_dump(exclude_none=True), default=str, option=orjson.OPT_SERIALIZE_NUMPY)

    @classmethod
    def decode(cls, raw: bytes) -> Self:
        return cls.from_object(message_object(raw, cls.newest_version))

    @classmethod
    def from_object(cls, fields: dict[str, Any]) -> Self:
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            first = error.errors()[0]
            raise BadInputError(f"Not a valid {cls.__name__}: {json_pointer(first['loc'])}: {first['msg']}") from None


def message_object(raw: bytes, newest: int = VERSION) -> dict[str, Any]:
    try:
        fields = orjson.loads(raw)
    except orjson.JSONDecodeError as error:
        raise BadInputError(f"The message is not UTF-8 JSON: {error}") from None
    if not isinstance(fields, dict):
        raise BadInputError("The message is not a JSON object.")
    version = fields.get("schema")
    if isinstance(version, int) and version > newest:
        raise BadInputError(
            f"The message has schema {version}, and this release reads up to {newest}. Upgrade TripICS."
        )
    return fields
