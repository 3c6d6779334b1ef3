"""The durable store: one SQLite file. All SQL is in this package."""

import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import Self

from monitor.errors import InputError, RetryableError
from monitor.store import backup, database, upgrade
from monitor.store.accounts import Accounts
from monitor.store.alarms import Alarms
from monitor.store.arrivals import Arrivals
from monitor.store.assets import Assets
from monitor.store.audit import Audit
from monitor.store.cases import Cases
from monitor.store.deliveries import Deliveries
from monitor.store.events import Events
from monitor.store.imports import Imports
from monitor.store.mappings import Mappings
from monitor.store.outbox import Outbox
from monitor.store.plans import Plans
from monitor.store.readings import Readings
from monitor.store.register import StoredRegister
from monitor.store.rejects import Rejects
from monitor.store.suppressions import Suppressions
from monitor.store.transfers import Transfers

FILE_NAME = "monitor.sqlite"


class Store:
    """One connection to the store, for one thread. With no `data_dir` the store is temporary."""

    def __init__(self, data_dir: Path | None) -> None:
        self.path = data_dir and data_dir / FILE_NAME
        self._db = database.open_file(self.path) if self.path else database.open_temporary()
        try:
            if self.path:
                upgrade.upgrade_file(self._db, self.path)
        except BaseException:
            self._db.close()
            raise
        self.assets, self.readings, self.alarms = Assets(self._db), Readings(self._db), Alarms(self._db)
        self.outbox, self.rejects, self.audit = Outbox(self._db), Rejects(self._db), Audit(self._db)
        self.arrivals, self.imports, self.transfers = Arrivals(self._db), Imports(self._db), Transfers(self._db)
        self.accounts, self.events, self.register = Accounts(self._db), Events(self._db), StoredRegister(self._db)
        self.suppressions, self.deliveries = Suppressions(self._db), Deliveries(self._db)
        self.mappings, self.cases, self.plans = Mappings(self._db), Cases(self._db), Plans(self._db)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object = None, error: object = None, _traceback: object = None) -> None:
        """Damage can surface as any error at all, so an unexpected one is first looked into."""
        with closing(self._db):
            if isinstance(error, Exception) and not isinstance(error, InputError | RetryableError):
                database.require_undamaged(self._db, self.path)

    def wait_at_most(self, seconds: float) -> None:
        """How long a write waits for another process's, in place of 30 seconds."""
        self._db.execute(f"PRAGMA busy_timeout = {round(seconds * 1000)}")

    @contextmanager
    def writing(self, *, synced: bool = True) -> Iterator[None]:
        """A writing transaction.

        Unless `synced`, a power cut may undo the commit, which suits work that is harmless to do again.
        """
        self._db.execute("PRAGMA synchronous = FULL" if synced else "PRAGMA synchronous = NORMAL")
        with database.transaction(self._db, self.path, write=True):
            yield
        with suppress(FileNotFoundError):
            if self.path and database.log_of(self.path).stat().st_size > database.LOG_BYTES:
                self.checkpoint()

    def reading(self) -> AbstractContextManager[None]:
        return database.transaction(self._db, self.path, write=False)

    def get(self, key: str) -> str:
        row = self._db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
        return str(row[0]) if row else ""

    def set(self, key: str, value: str) -> None:
        self._db.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, value))

    def checkpoint(self) -> None:
        """Copy SQLite's log into the main file. Otherwise some unlucky commit does, and its readings wait."""
        if self.path:
            database.checkpoint(self._db, self.path)

    @property
    def is_a_copy(self) -> bool:
        """Whether this is a backup, or a file that was copied from the one that a daemon last ran on."""
        return self.get(backup.HOME) not in ("", self._inode())

    def mark_as_original(self) -> None:
        self.set(backup.HOME, self._inode())

    def _inode(self) -> str:
        return str(self.path.stat().st_ino) if self.path else ""

    def scratch_copy(self) -> "Store":
        """A temporary store that starts as this one is."""
        return _copy_of(self._db)


def _copy_of(connection: sqlite3.Connection) -> Store:
    copy = Store(None)
    connection.backup(copy._db)
    with copy.writing():
        upgrade.convert(copy._db)
    return copy


def open_unchanged(data_dir: Path) -> Store:
    """Open a store for a dry run. Where opening would create or upgrade it, this is a temporary copy."""
    if not database.exists(path := data_dir / FILE_NAME):
        return Store(None)
    with closing(database.open_file(path)) as connection:
        if database.format_of(connection) == database.FORMAT_VERSION:
            return Store(data_dir)
        database.require_undamaged(connection, path)
        return _copy_of(connection)


def examine(data_dir: Path) -> str:
    """Read the whole store, and say how it stands. Raises if it is damaged, or has no room for its upgrade."""
    if not database.exists(path := data_dir / FILE_NAME):
        return "not made yet"
    with closing(database.open_file(path)) as connection:
        database.require_undamaged(connection, path)
        if (version := database.format_of(connection)) == database.FORMAT_VERSION:
            return "opens, and every page is sound"
    upgrade.require_room(path, version)
    return f"it has format {version}, and there is room for the upgrade at the next start"


def requires_sign_in(data_dir: Path) -> bool:
    """Whether the console requires signing in. It neither creates a store nor upgrades one."""
    if not database.exists(path := data_dir / FILE_NAME):
        return False
    with closing(database.open_file(path)) as connection, database.transaction(connection, path, write=False):
        return database.format_of(connection) > 1 and Accounts(connection).are_required()
