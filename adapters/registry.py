"""The kinds of provider, and their tables in the settings."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from adapters.provider import Provider, ProviderSettings
from schemas.errors import BadInputError, did_you_mean, settings_error
from schemas.text import quoted

_KINDS = {
    "files": "adapters.files.provider:FilesSettings",
    "demo": "adapters.demo.provider:DemoSettings",
}

NO_PROVIDER = """No provider of offers is set up. Add one in any of these ways:
  --demo          invented offers, to try TripICS out
  --offers DIR    a folder with your own travels.csv, stays.csv and attractions.csv
  tripics.toml    a [[providers]] table, such as kind = "files" with path = "offers\""""


def build_providers(tables: Sequence[Mapping[str, Any]], folder: Path) -> list[Provider]:
    """Relative paths in the tables start from `folder`."""
    if not tables:
        raise BadInputError(NO_PROVIDER)
    providers: dict[str, Provider] = {}
    for number, table in enumerate(tables, start=1):
        where = f"[[providers]] number {number}"
        kind = str(table.get("kind", ""))
        if kind not in _KINDS:
            raise BadInputError(f"{where}: the kind {quoted(kind)} is not known. {did_you_mean(kind, list(_KINDS))}")
        module, _, name = _KINDS[kind].partition(":")
        model: type[ProviderSettings] = getattr(import_module(module), name)
        unused = kind if kind not in providers else f"{kind}-{number}"
        try:
            settings = model.model_validate({"name": unused, **table}, context={"folder": folder})
        except ValidationError as error:
            raise settings_error(where, error, list(model.model_fields)) from None
        if settings.name in providers:
            raise BadInputError(f"{where}: another provider has the name {quoted(settings.name)}. Change one.")
        providers[settings.name] = settings.build()
    return list(providers.values())
