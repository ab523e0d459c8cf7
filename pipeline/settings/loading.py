"""Settings come from flags, then TRIPICS_* variables, then the settings file."""

import os
import tomllib
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, StringConstraints, ValidationError, field_validator

from adapters.interface.provider import Provider
from adapters.prices.estimates import Estimates
from adapters.prices.rates import Rates
from adapters.providers.files.decoding import read_text
from adapters.registry import provider_makers
from pipeline.settings.agent import AgentSettings, Port
from pipeline.settings.kafka import KafkaSettings
from planner_worker.deadline import cores
from schemas.errors import BadInputError, settings_error

DEFAULT_FILE = Path("tripics.toml")
DEFAULT_FOLDER = Path("tripics-data")
_PREFIX = "TRIPICS_"
_FILE_BYTES = 1024 * 1024
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
AtLeastOne = Annotated[int, Field(ge=1)]


class Settings(KafkaSettings, AgentSettings, extra="forbid", frozen=True):
    config: Path | None = None
    data_dir: Path | None = None
    offers: Path | None = None
    demo: bool = False
    providers: list[dict[str, Any]] = Field(default=[], repr=False)
    provider_seconds: Positive = 60
    rates: dict[Annotated[str, StringConstraints(pattern="^[A-Za-z]{3}$", to_upper=True)], Positive] = Field(default={})
    estimates: Estimates = Estimates()
    rates_date: date | None = None
    rates_file: Path | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    metrics_port: Port | None = None
    in_flight: AtLeastOne = 32
    read_ahead_megabytes: Positive = 32
    stall_seconds: Positive = 5
    attempts: AtLeastOne = 3
    drain_seconds: Annotated[float, Field(ge=0)] = 25
    workers: AtLeastOne = cores()
    most_workers: AtLeastOne | None = None
    worker_megabytes: Annotated[int, Field(ge=128, le=2**24)] = 2048
    planner_seconds: Positive = 120

    @property
    def folder(self) -> Path:
        return self.data_dir or DEFAULT_FOLDER

    @property
    def names_a_bus(self) -> bool:
        return bool(self.kafka or self.data_dir)

    @property
    def plans_elsewhere(self) -> bool:
        """Whether a command leaves its query to the collectors and planners on Kafka."""
        return bool(self.kafka) and not self.offers and not self.demo

    @field_validator("rates")
    @classmethod
    def _per_euro(cls, rates: dict[str, float]) -> dict[str, float]:
        if rates.get("EUR", 1) != 1:
            raise ValueError("rates are units for one euro, such as USD = 1.1. Remove EUR.")
        return rates

    def build_providers(self) -> list[Provider]:
        return [make() for make in self.provider_makers().values()]

    def provider_makers(self) -> dict[str, Callable[[], Provider]]:
        """`offers` and `demo` take the place of the [[providers]] tables."""
        tables: list[dict[str, Any]] = [{"kind": "files", "path": self.offers}] if self.offers else []
        tables += [{"kind": "demo"}] if self.demo else []
        from_file = self.config and not tables and "TRIPICS_PROVIDERS" not in os.environ
        return provider_makers(tables or self.providers, self.config.parent if self.config and from_file else Path())

    def build_rates(self) -> Rates:
        return Rates(self.rates, self.rates_date, self.rates_file)


def load_settings(**flags: Any) -> Settings:
    """A flag that is None or False was not given."""
    given = {name: value for name, value in flags.items() if value is not None and value is not False}
    try:
        if any(name.upper().startswith(_PREFIX) for name in os.environ):
            from pipeline.settings.environment import from_environment  # Slow to load.

            given = from_environment(Settings, _PREFIX) | given
        path = Path(given["config"]) if "config" in given else DEFAULT_FILE if DEFAULT_FILE.exists() else None
        return Settings.model_validate((_read_file(path) if path else {}) | given | {"config": path})
    except ValidationError as error:
        raise settings_error("Settings", error, list(Settings.model_fields)) from None


def _read_file(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(read_text(path, _FILE_BYTES).text.replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise BadInputError(
            f"{path} is not valid TOML: {error}. Text needs quotes, and a Windows path single ones."
        ) from None
    for name, value in values.items():
        field = Settings.model_fields.get(name)
        if field and field.annotation == Path | None and isinstance(value, str):
            values[name] = path.parent / Path(value).expanduser()
    return values
