"""A record that a stage could not process, kept so that it can be sent again."""

import base64
from typing import Literal

from pydantic import BaseModel, Field

from schemas.message import Message


class Origin(BaseModel, frozen=True):
    topic: str
    partition: int
    offset: int
    key: str | None = None


class DeadLetter(Message):
    """A record that could not be processed, with its origin and the cause."""

    origin: Origin
    stage: str
    cause: str
    attempts: int
    value: str = Field(description="The record's value.")
    encoding: Literal["utf-8", "base64"] = Field(description="base64 where the value is not UTF-8.")
    truncated: bool | None = Field(None, description="True if the value was too large to keep, and this is its start.")

    @property
    def raw(self) -> bytes:
        return base64.b64decode(self.value) if self.encoding == "base64" else self.value.encode()

    @staticmethod
    def wrapped(raw: bytes) -> tuple[str, Literal["utf-8", "base64"]]:
        try:
            return raw.decode(), "utf-8"
        except UnicodeDecodeError:
            return base64.b64encode(raw).decode(), "base64"
