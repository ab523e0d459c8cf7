"""The files provider: a folder of offer files."""

import asyncio
import threading
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import field_validator

from adapters.interface.provider import BulkProvider, Found, Provider, ProviderSettings, SettingsPath
from adapters.interface.scope import Scope
from adapters.providers.files.attractions import AttractionFile
from adapters.providers.files.fares import FareFile, check_together, with_fares
from adapters.providers.files.offer_file import OfferFile, PricedFile
from adapters.providers.files.stays import StayFile
from adapters.providers.files.travels import TravelFile
from schemas.clock import DAY
from schemas.errors import BadInputError
from schemas.ontology import TABLES, Service, Tickets

_KINDS: dict[Service, tuple[str, type[OfferFile]]] = {
    Service.TRAVEL: ("travels", TravelFile),
    Service.STAY: ("stays", StayFile),
    Service.ENTERTAINMENT: ("attractions", AttractionFile),
}
_STEMS = [*(stem for stem, _ in _KINDS.values()), "fares"]
_NAMES = [f"{stem}{suffix}" for stem in _STEMS for suffix in (".csv", ".json", ".xlsx")]
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".xlsm", ".ods", ".numbers")
_EXPECTED = "travels.csv, stays.csv or attractions.csv (or .xlsx, or .json)"
File = TypeVar("File", bound=PricedFile)


class FilesProvider(BulkProvider):
    """A file is read again when it changes."""

    services = frozenset(Service)

    def __init__(self, folder: Path, name: str = "files", encoding: str | None = None) -> None:
        self.name, self._folder, self._encoding = name, folder, encoding
        self._read: dict[Path, tuple[tuple[int, int], Any]] = {}
        self._reading = threading.Lock()

    def prepare(self) -> None:
        for service in Service:
            self._files(*_KINDS[service])
        self._fare_files()

    async def offers(self, service: Service, scope: Scope) -> Found:
        return await asyncio.to_thread(self._offers, service, scope)

    def _offers(self, service: Service, scope: Scope) -> Found:
        if service == Service.ENTERTAINMENT and (
            days := [int(day) for file in self._files("travels", TravelFile) for day in np.unique(file.end.wall // DAY)]
        ):
            scope = replace(scope, other_days=range(min(days) - 1, max(days) + 1))
        fare_files = self._fare_files() if service == Service.TRAVEL else []
        found = [file.offers(scope) for file in self._files(*_KINDS[service])]
        warnings = [warning for one in found for warning in one.warnings] + self._misnamed(self._paths())
        offers = TABLES[service].joined([one.offers for one in found])
        if fare_files and isinstance(offers, Tickets):
            return with_fares(offers, warnings, fare_files, scope)
        return Found(offers, warnings)

    def _fare_files(self) -> list[FareFile]:
        files = self._files("fares", FareFile)
        check_together(files, self._files("travels", TravelFile))
        return files

    def _paths(self) -> list[Path]:
        try:
            paths = sorted(self._folder.iterdir())
        except OSError as error:
            raise BadInputError(f"{self._folder}: {error.strerror}. Give the folder that holds {_EXPECTED}.") from None
        for path in paths:
            if path.suffix.lower() in _OTHER_WORKBOOKS and path.stem.lower() in _absent(paths):
                raise BadInputError(f"{path}: {path.suffix} workbooks are not read. Save it as {path.stem}.xlsx.")
        if not any(path.name.lower() in _NAMES for path in paths):
            raise BadInputError(" ".join([f"{self._folder} has no {_EXPECTED}.", *self._misnamed(paths)]))
        return paths

    @staticmethod
    def _misnamed(paths: list[Path]) -> list[str]:
        return [
            f"{path} is not read. If it holds offers, save it as {near[0]}.csv or {near[0]}.xlsx."
            for path in paths
            if (near := get_close_matches(path.name.lower().split(".")[0], _absent(paths), n=1, cutoff=0.8))
        ] + [
            f"{path} is not read, as {read[0].name} is beside it. To use the workbook, remove that."
            for path in paths
            if path.name.lower() in _NAMES and path not in (read := _to_read(paths, path.stem.lower()))
        ]

    def _files(self, stem: str, kind: type[File]) -> list[File]:
        paths = _to_read(self._paths(), stem)
        with self._reading:
            for path in paths:
                status = path.stat() if path.exists() else path.lstat()
                version = status.st_mtime_ns, status.st_size
                if path not in self._read or self._read[path][0] != version:
                    self._read[path] = version, kind(path, self._encoding)
            return [self._read[path][1] for path in paths]


def _to_read(paths: list[Path], stem: str) -> list[Path]:
    """A workbook beside a text file of its name is most likely what that was exported from."""
    named = [path for path in paths if path.name.lower() in _NAMES and path.stem.lower() == stem]
    return [path for path in named if path.suffix.lower() != ".xlsx"] or named


def _absent(paths: list[Path]) -> list[str]:
    return [stem for stem in _STEMS if not _to_read(paths, stem)]


class FilesSettings(ProviderSettings):
    path: SettingsPath
    encoding: str | None = None

    @field_validator("encoding")
    @classmethod
    def _known(cls, encoding: str) -> str:
        try:
            b"x ".decode(encoding)
        except LookupError:
            raise ValueError('this is not an encoding. Use a name such as "cp1250".') from None
        return encoding

    def build(self) -> Provider:
        return FilesProvider(self.path, self.name, self.encoding)
