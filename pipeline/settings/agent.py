"""Who may use the agent, and how much."""

import json
import re
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, Field, SecretStr, field_validator

from adapters.web.loopback import is_loopback
from schemas.errors import BadInputError

_SHORTEST_KEY = 16
Port = Annotated[int, Field(ge=0, le=65535)]


def _listed(given: Any) -> Any:
    """A variable may hold JSON, or entries with commas between them."""
    if not isinstance(given, str):
        return given
    try:
        return json.loads(given) if given.lstrip()[:1] in "[{" else [entry.strip() for entry in given.split(",")]
    except ValueError:
        raise ValueError("this is not valid JSON.") from None


def _named(given: Any) -> Any:
    if not isinstance(given := _listed(given), list):
        return given
    if not all(isinstance(entry, str) and ":" in entry for entry in given):
        raise ValueError("give each key a name, as in app:KEY,booking:KEY.")
    return dict(entry.split(":", 1) for entry in given)


class AgentSettings(BaseModel, frozen=True):
    host: str = Field("127.0.0.1", min_length=1)
    port: Port = 8080
    open: bool = False
    api_keys: Annotated[dict[str, SecretStr], BeforeValidator(_named)] = {}
    bus_readers: Annotated[list[str], BeforeValidator(_listed)] = []
    cors_origins: Annotated[list[str], BeforeValidator(_listed)] = []
    queries_per_second: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 50
    query_burst: Annotated[int, Field(ge=1)] = 200
    most_pending: Annotated[int, Field(ge=1)] = 5000
    most_pending_per_key: Annotated[int, Field(ge=1)] = 2000
    most_streams: Annotated[int, Field(ge=1)] = 10_000
    keep_alive_seconds: Annotated[float, Field(gt=0, le=60)] = 10

    @field_validator("api_keys")
    @classmethod
    def _hard_to_guess(cls, keys: dict[str, SecretStr]) -> dict[str, SecretStr]:
        secrets = [key.get_secret_value() for key in keys.values()]
        if not all(re.fullmatch(r"[\w.-]{1,64}", name) for name in keys):
            raise ValueError("a key's name is up to 64 letters, digits, dots and hyphens.")
        if not all(re.fullmatch(rf"[!-~]{{{_SHORTEST_KEY},}}", secret) for secret in secrets):
            raise ValueError(
                f"a key needs {_SHORTEST_KEY} or more ASCII characters. Make one with: openssl rand -hex 24"
            )
        if len(set(secrets)) < len(secrets):
            raise ValueError("two names have the same key. Give each its own.")
        return keys

    @field_validator("cors_origins")
    @classmethod
    def _origins(cls, origins: list[str]) -> list[str]:
        if not all(re.fullmatch(r"\*|[a-z][a-z0-9+.-]*://[^/\s]+/?", origin) for origin in origins):
            raise ValueError('write each origin like "https://app.example", with no path, or "*".')
        return [origin.rstrip("/").lower() for origin in origins]

    def check_exposure(self) -> None:
        if not is_loopback(self.host) and not self.api_keys and not self.open:
            raise BadInputError(
                f"Other machines can reach {self.host}, so the agent needs to know who may use it. "
                "Set TRIPICS_API_KEYS=name:KEY, or pass --open to let anyone send and read queries."
            )
