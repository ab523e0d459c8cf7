"""Files of named arrays that are built once, and then mapped into memory by every process."""

import fcntl
import mmap
import os
import stat
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]

_HEADER = 4096
_STALE_SECONDS = 30 * 86400


def opened(name: str, version: str, build: Callable[[], Arrays]) -> Arrays:
    """From the cache folder, or else the temporary one, or else memory.

    Both folders get the file, so that a process with a new or read-only home, as in containers and tests, finds it.
    """
    paths = [folder / f"{name}-{version}.index" for folder in _folders()]
    if arrays := _found(paths):
        return arrays
    with _locked([path.parent for path in paths]):
        if arrays := _found(paths):
            return arrays
        arrays = build()
        for path in paths:
            with suppress(OSError):
                _write(path, arrays)
                for old in path.parent.glob(f"{name}-*.index"):
                    if old.stat().st_mtime < time.time() - _STALE_SECONDS:
                        old.unlink()
        return _found(paths) or arrays


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tripics"


def _folders() -> list[Path]:
    folders = []
    with suppress(RuntimeError):
        folders.append(cache_folder())
        with suppress(OSError):
            folders[0].mkdir(parents=True, exist_ok=True)
    with suppress(OSError):
        spare = Path(tempfile.gettempdir()) / f"tripics-{os.getuid()}"
        spare.mkdir(0o700, exist_ok=True)
        # Another user may have made it first.
        status = spare.lstat()
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o022:
            folders.append(spare)
    return folders


@contextmanager
def _locked(folders: list[Path]) -> Iterator[None]:
    """Only saves work: a file appears whole or not at all, with or without the lock."""
    with ExitStack() as stack:
        for folder in folders:
            with suppress(OSError):
                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield


def _found(paths: list[Path]) -> Arrays | None:
    for path in paths:
        with suppress(OSError, ValueError, TypeError), path.open("rb") as file:
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            arrays = {name: np.frombuffer(data, *where) for name, *where in orjson.loads(data[:_HEADER])}
            for other in paths:
                with suppress(OSError):
                    other.hardlink_to(path)
            return arrays
    return None


def _write(path: Path, arrays: Arrays) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent, prefix="building-") as folder:
        draft, header = Path(folder, path.name), []
        with draft.open("wb") as file:
            file.seek(_HEADER)
            for name, array in arrays.items():
                header.append((name, array.dtype.str, len(array), file.seek(-file.tell() % 8, os.SEEK_CUR)))
                file.write(array.data)
            file.seek(0)
            file.write(orjson.dumps(header).ljust(_HEADER))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
