"""A SQLite file with a format version, used from one thread of its own."""

import asyncio
import sqlite3
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from schemas.errors import BadInputError

Answer = TypeVar("Answer")
_BUSY_SECONDS = 30


class Database:
    """`migrations[n]` is the SQL that takes the file from format n to n + 1; a new file is at 0.

    Without `durable`, a power cut may take the last writes, though it leaves the file sound.
    `unavailable` is raised while the file cannot be used.
    """

    def __init__(
        self, path: Path, application: int, migrations: Sequence[str], *, durable: bool, unavailable: type[Exception]
    ) -> None:
        self._unavailable = unavailable
        self.path, self._application, self._migrations, self._durable = path, application, migrations, durable
        self._thread = ThreadPoolExecutor(1, thread_name_prefix=path.name)

    async def open(self) -> None:
        try:
            await asyncio.get_running_loop().run_in_executor(self._thread, self._open)
        except (OSError, sqlite3.Error) as error:
            raise BadInputError(f"{self.path} cannot be opened: {error}. Choose another --data-dir.") from None

    async def close(self) -> None:
        await self.read(sqlite3.Connection.close)
        self._thread.shutdown()

    async def read(self, work: Callable[[sqlite3.Connection], Answer]) -> Answer:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, work, self._connection)
        except sqlite3.Error as error:
            raise self._unavailable(f"{self.path} cannot be used: {error}") from None

    async def write(self, work: Callable[[sqlite3.Connection], Answer]) -> Answer:
        """In one transaction."""
        return await self.read(lambda _: self._in_transaction(work))

    def _in_transaction(self, work: Callable[[sqlite3.Connection], Answer]) -> Answer:
        with self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            return work(self._connection)

    def _open(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._connection = connection = sqlite3.connect(self.path, timeout=_BUSY_SECONDS, isolation_level=None)
        try:
            connection.execute(f"PRAGMA synchronous = {'FULL' if self._durable else 'NORMAL'}")
            self._in_transaction(self._migrate)
            self._use_write_ahead_log()
        except BaseException:
            connection.close()
            raise

    def _use_write_ahead_log(self) -> None:
        # This change does not wait for other processes as a write does, so two that start together must retry.
        for _ in range(_BUSY_SECONDS * 20):
            try:
                self._connection.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
                time.sleep(0.05)

    def _migrate(self, connection: sqlite3.Connection) -> None:
        version, application = (
            connection.execute(f"PRAGMA {name}").fetchone()[0] for name in ("user_version", "application_id")
        )
        if application != self._application and connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise BadInputError(f"{self.path} is some other program's database. Choose another --data-dir.")
        if version > len(self._migrations):
            raise BadInputError(
                f"{self.path} has format {version}, and this release reads up to {len(self._migrations)}. "
                "Upgrade TripICS."
            )
        for number, script in enumerate(self._migrations[version:], start=version + 1):
            for statement in script.split(";"):
                connection.execute(statement)
            connection.execute(f"PRAGMA user_version = {number}")
            connection.execute(f"PRAGMA application_id = {self._application}")
