"""The kinds of provider, and their tables in the settings. Each provider says which services it is asked for."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from adapters.interface.provider import Provider, ProviderSettings
from schemas.errors import BadInputError, did_you_mean, settings_error
from schemas.text import quoted

GROUP = "tripics.providers"
"""The entry points by which other packages add kinds."""
_KINDS = {
    "files": "adapters.providers.files.provider:FilesSettings",
    "demo": "adapters.providers.demo.provider:DemoSettings",
    "gtfs": "adapters.providers.gtfs.provider:GtfsSettings",
    "duffel": "adapters.providers.duffel.provider:DuffelSettings",
    "liteapi": "adapters.providers.liteapi:LiteApiSettings",
    "motis": "adapters.providers.motis:MotisSettings",
    "overpass": "adapters.providers.overpass:OverpassSettings",
    "serpapi": "adapters.providers.serpapi.provider:SerpApiSettings",
    "ticketmaster": "adapters.providers.ticketmaster:TicketmasterSettings",
    "travelpayouts": "adapters.providers.travelpayouts:TravelpayoutsSettings",
}

NO_PROVIDER = """No provider of offers is set up. Add one in any of these ways:
  --demo          invented offers, to try TripICS out
  --offers DIR    a folder with your own travels.csv, stays.csv and attractions.csv
  tripics.toml    a [[providers]] table, such as kind = "gtfs" with path = "feed.zip\""""


def provider_makers(tables: Sequence[Mapping[str, Any]], folder: Path) -> dict[str, Callable[[], Provider]]:
    """By name. Each raises BadInputError if its table is wrong. Relative paths start from `folder`."""
    if not tables:
        raise BadInputError(NO_PROVIDER)
    makers: dict[str, Callable[[], Provider]] = {}
    for number, table in enumerate(tables, start=1):
        where, kind = f"[[providers]] number {number}", str(table.get("kind", ""))
        named = {"name": kind if kind not in makers else f"{kind}-{number}", **table}
        if (name := str(named["name"])) in makers:
            raise BadInputError(f"{where}: another provider has the name {quoted(name)}. Change one.")
        makers[name] = partial(_build, where, kind, named, folder)
    return makers


def _build(where: str, kind: str, table: dict[str, Any], folder: Path) -> Provider:
    kinds = {name: EntryPoint(name, target, GROUP) for name, target in _KINDS.items()}
    if kind not in kinds:
        kinds |= {entry.name: entry for entry in entry_points(group=GROUP)}
    if kind not in kinds:
        raise BadInputError(f"{where}: the kind {quoted(kind)} is not known. {did_you_mean(kind, list(kinds))}")
    try:
        model: type[ProviderSettings] = kinds[kind].load()
    except (ImportError, AttributeError) as error:
        raise BadInputError(
            f"{where}: the adapter for {quoted(kind)} cannot be loaded ({error}). Install its package again."
        ) from None
    try:
        return model.model_validate(table, context={"folder": folder}).build()
    except ValidationError as error:
        raise settings_error(where, error, list(model.model_fields)) from None
