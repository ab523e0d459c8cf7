"""The settings that TRIPICS_* variables give."""

from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsError

from pipeline.settings.agent import AgentSettings
from schemas.errors import BadInputError


class _Source(EnvSettingsSource):
    def decode_complex_value(self, field_name: str, field: FieldInfo, value: Any) -> Any:
        """The agent's lists may also have plain commas, so they decode themselves."""
        is_agents = field_name in AgentSettings.model_fields
        return value if is_agents else super().decode_complex_value(field_name, field, value)


def from_environment(settings: type[BaseModel], prefix: str) -> dict[str, Any]:
    try:
        return _Source(type("Variables", (BaseSettings, settings), {}), env_prefix=prefix, env_ignore_empty=True)()
    except SettingsError as error:
        raise BadInputError(f"A {prefix}* variable that holds a list or table must be JSON: {error}.") from None
