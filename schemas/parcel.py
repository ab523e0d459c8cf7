"""A message too large for one record travels in parts. A manifest stands in its place, and says where they are."""

from typing import Literal

from pydantic import BaseModel, Field

from schemas.message import Message


class PartAddress(BaseModel, frozen=True):
    partition: int = Field(ge=0)
    offset: int = Field(ge=0)


class Manifest(Message):
    """Stands for a large message. Join its parts' data, decode the base64, and inflate it with zlib."""

    encoding: Literal["zlib+base64"] = "zlib+base64"
    size: int = Field(ge=0, le=2**31, description="The bytes of the whole message.")
    sha256: str
    parts: list[PartAddress] = Field(description="Where the parts are in the parts topic, in order.")


class Part(Message):
    """A piece of a large message."""

    data: str
