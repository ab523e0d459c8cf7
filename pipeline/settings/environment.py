"""The settings that TRIPICS_* variables give."""

from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_settings import BaseSettings, EnvSettingsSource

from pipeline.settings.agent import AgentSettings
from schemas.errors import BadInputError


class _Source(EnvSettingsSource):
    def decode_complex_value(self, field_name: str, field: FieldInfo, value: Any) -> Any:
        """The agent's lists may also have plain commas, so they decode themselves."""
        if field_name in AgentSettings.model_fields:
            return value
        try:
            return super().decode_complex_value(field_name, field, value)
        except ValueError as error:
            name = f"{self.env_prefix}{field_name}".upper()
            raise BadInputError(f"{name} holds a list or table, so it must be JSON: {error}.") from None


def from_environment(settings: type[BaseModel], prefix: str) -> dict[str, Any]:
    return _Source(type("Variables", (BaseSettings, settings), {}), env_prefix=prefix, env_ignore_empty=True)()
