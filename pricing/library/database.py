"""Opening scenarios.db: one connection an operation, and no write to a file that is in doubt."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import sqlite_utils
from platformdirs import user_data_path

from pricing.errors import InputError
from pricing.library.schema import KNOWN_MIGRATIONS, MIGRATIONS

PATIENCE = 30.0  # seconds to wait for another writer

_SMALLEST_DATABASE = 512  # bytes; SQLite would take some shorter files for empty ones
_ELSEWHERE = "choose another file with --db or LMP_ATLAS_DB."
_DAMAGED = (
    f"it is corrupt, or is not a database. It was left as it is: move it away, or {_ELSEWHERE}"
)
_READ_ONLY = f"it is read-only. Make it and its folder writable, or {_ELSEWHERE}"
_REASONS = {
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
    sqlite3.SQLITE_READONLY: _READ_ONLY,
    sqlite3.SQLITE_FULL: f"the disk is full. Free some space, or {_ELSEWHERE}",
    sqlite3.SQLITE_IOERR: f"the disk is full or failing. Free some space, or {_ELSEWHERE}",
    sqlite3.SQLITE_CANTOPEN: f"it will not open. Check its path and permissions, or {_ELSEWHERE}",
    sqlite3.SQLITE_BUSY: "another program has locked it. Close that, or try again.",
}


class StorageError(InputError):
    """The database cannot be read or written. Computing goes on without it."""


class _Refusal(Exception):
    """Why we will not use a file that SQLite would."""


def default_path() -> Path:
    if named := os.environ.get("LMP_ATLAS_DB"):
        return Path(named)
    root = Path(__file__).resolve().parents[2]
    is_checkout = (root / "pyproject.toml").is_file() and (root / "app.py").is_file()
    return (root if is_checkout else user_data_path("lmp-atlas", appauthor=False)) / "scenarios.db"


class Database:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._found_intact = False
        self._write_failure: str | None = None

    def problem(self) -> str | None:
        """Why nothing can be saved, or None if we know of no reason."""
        try:
            with self._explained("save to"), self._connection(PATIENCE) as db:
                self._require_writable(db)
        except StorageError as error:
            return str(error)
        return self._write_failure

    @contextmanager
    def reading(self) -> Iterator[sqlite_utils.Database]:
        with self._explained("read"), self._connection(PATIENCE) as db:
            yield db

    @contextmanager
    def writing(self, patience: float = PATIENCE) -> Iterator[sqlite_utils.Database]:
        """One transaction, which holds the write lock from its start."""
        try:
            with self._explained("save to"), self._connection(patience) as db:
                self._require_writable(db)
                db.execute("BEGIN IMMEDIATE")
                yield db
                db.commit()  # on an exception, closing the connection rolls back
        except StorageError as error:
            # Only a write shows that the disk is full. Other faults are looked for afresh.
            if _primary_code(error.__cause__) in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                self._write_failure = str(error)
            raise
        self._write_failure = None

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, _Refusal) as error:
            if _reason(error) == _DAMAGED:
                self._found_intact = False
            raise StorageError(f"Cannot {action} {self.path}: {_reason(error)}") from error

    @contextmanager
    def _connection(self, patience: float) -> Iterator[sqlite_utils.Database]:
        with closing(sqlite3.connect(self._uri(), uri=True, timeout=patience)) as connection:
            db = sqlite_utils.Database(connection, execute_plugins=False)
            db.execute("PRAGMA foreign_keys = ON")
            if _needs_migrating(db):
                self._migrate(db)
            yield db

    def _uri(self) -> str:
        if not self.path.exists():
            self.path.parent.mkdir(parents=True, exist_ok=True)
        elif not self.path.is_file() or 0 < self.path.stat().st_size < _SMALLEST_DATABASE:
            raise _Refusal(_DAMAGED)
        if not self._is_read_only():
            return self.path.as_uri()
        # Unless it is told that nothing changes, SQLite makes files beside a database to read it.
        is_in_use = self.path.with_name(f"{self.path.name}-wal").exists()
        return f"{self.path.as_uri()}?mode=ro" + ("" if is_in_use else "&immutable=1")

    def _is_read_only(self) -> bool:
        # An administrator may write to anything, but a file marked read-only was meant to stay so.
        return any(
            path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222)
            for path in (self.path, self.path.parent)
        )

    def _require_writable(self, db: sqlite_utils.Database) -> None:
        if self._is_read_only():
            raise _Refusal(_READ_ONLY)
        if not self._found_intact:
            if db.execute("PRAGMA quick_check(1)").fetchall() != [("ok",)]:
                raise _Refusal(_DAMAGED)
            self._found_intact = True

    def _migrate(self, db: sqlite_utils.Database) -> None:
        self._require_writable(db)
        _enable_wal(db)
        db.execute("BEGIN IMMEDIATE")
        if _needs_migrating(db):  # another process may have come first
            MIGRATIONS.apply(db)
        db.commit()


def _needs_migrating(db: sqlite_utils.Database) -> bool:
    if not db.table_names():
        return True
    applied = {migration.name for migration in MIGRATIONS.applied(db)}
    if not applied:
        raise _Refusal(f"it is another program's database. It was left as it is: {_ELSEWHERE}")
    if applied - KNOWN_MIGRATIONS:
        raise _Refusal(f"it comes from a newer version of LMP Atlas. Upgrade, or {_ELSEWHERE}")
    return applied != KNOWN_MIGRATIONS


def _enable_wal(db: sqlite_utils.Database) -> None:
    """Changing the journal mode ignores the busy timeout, so wait here."""
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            return db.enable_wal()
        except sqlite3.OperationalError as error:
            if not _is_busy(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _primary_code(error: BaseException | None) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _is_busy(error: BaseException | None) -> bool:
    return _primary_code(error) == sqlite3.SQLITE_BUSY


def _reason(error: Exception) -> str:
    if isinstance(error, _Refusal):
        return str(error)
    cause = getattr(error, "strerror", None) or error
    return _REASONS.get(_primary_code(error), f"{cause}. Put that right, or {_ELSEWHERE}")
