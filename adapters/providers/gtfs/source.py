"""The files of a feed, in a zip or a folder."""

import csv
import hashlib
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import TypeVar

from schemas.errors import BadInputError

Made = TypeVar("Made")
_FIX = "Give a GTFS feed, as a zip or a folder."


class Source:
    def __init__(self, path: Path) -> None:
        self.path, self.skipped = path, 0
        self.warnings: list[str] = []
        """What the feed gets wrong, or has that is not used."""
        self.columns: dict[str, list[str]] = {}
        """Of each file that has been read."""
        self._files: dict[str, Path | zipfile.Path] = {}
        try:
            if path.is_dir():
                members: dict[str, Path | zipfile.Path] = {
                    one.relative_to(path).as_posix(): one
                    for pattern in ("*.txt", "*/*.txt")
                    for one in path.glob(pattern)
                }
            else:
                archive = zipfile.ZipFile(path)
                members = {name: zipfile.Path(archive, name) for name in archive.namelist()}
        except (OSError, zipfile.BadZipFile) as error:
            raise BadInputError(f"{path}: {getattr(error, 'strerror', None) or 'this is not a zip'}. {_FIX}") from None
        homes = [PurePosixPath(name).parent for name in members if PurePosixPath(name).name.lower() == "stop_times.txt"]
        if not homes:
            raise BadInputError(f"{path} has no stop_times.txt. {_FIX}")
        home = min(homes, key=lambda folder: len(folder.parts))
        self._files = {
            PurePosixPath(name).name.lower(): file
            for name, file in members.items()
            if PurePosixPath(name).parent == home
        }

    def warn(self, warning: str) -> None:
        self.warnings += [warning] * (warning not in self.warnings)

    def has(self, name: str) -> bool:
        return name in self._files

    def rows(self, name: str, read: Callable[..., Made], needed: str, optional: str = "") -> Iterator[Made]:
        """`read` gets the named columns in order. A row that it cannot read is counted and skipped."""
        if name not in self._files:
            return
        try:
            with self._files[name].open("rb") as raw:
                reader = csv.reader(io.TextIOWrapper(raw, "utf-8-sig", "replace", newline=""), skipinitialspace=True)
                filled = (row for row in reader if any(map(str.strip, row)))
                header = [title.strip().lower() for title in next(filled, [])]
                self.columns[name] = header
                if header and (missing := [column for column in needed.split() if column not in header]):
                    raise BadInputError(
                        f"{self.path}: {name} has no column {missing[0]}. A GTFS file is UTF-8, "
                        "with commas and a header."
                    )
                wanted = [header.index(column) if column in header else -1 for column in f"{needed} {optional}".split()]
                for row in filled:
                    if len(row) > len(header) and any(map(str.strip, row[len(header) :])):
                        self.warn(f"{name} has rows with more cells than its header, which may be misread.")
                    row += [""] * (max(0, len(header) - len(row)) + 1)
                    try:
                        yield read(*[row[at].strip() for at in wanted])
                    except (ValueError, KeyError, OverflowError):
                        self.skipped += 1
        except (OSError, EOFError, RuntimeError, csv.Error, zipfile.BadZipFile, zlib.error) as error:
            raise BadInputError(f"{self.path}: {name} cannot be read ({error}). Download the feed again.") from None

    def keyed(self, name: str, read: Callable[..., Made], needed: str, optional: str = "") -> dict[str, Made]:
        """By the first column, which `read` does not get. A row that contradicts an earlier one is skipped."""
        found: dict[str, Made] = {}
        for key, made in self.rows(name, lambda key, *cells: (key, read(*cells)), needed, optional):
            self.skipped += found.setdefault(key, made) != made
        return found


@lru_cache(maxsize=1024)
def whole(text: str) -> int | None:
    """None for an empty cell. Data tools write 1.0 for 1 in a column that has such cells."""
    if text and not float(text).is_integer():
        raise ValueError(text)
    return int(float(text)) if text else None


def fingerprint(path: Path) -> str:
    """It changes whenever the feed does."""
    try:
        files = sorted([*path.glob("*.txt"), *path.glob("*/*.txt")]) if path.is_dir() else [path]
        marks = [
            (str(file.resolve()), (status := file.stat()).st_size, status.st_mtime_ns, status.st_ctime_ns)
            for file in files
        ]
    except OSError as error:
        raise BadInputError(f"{path}: {error.strerror}. {_FIX}") from None
    return hashlib.sha256(repr(marks).encode()).hexdigest()[:24]
