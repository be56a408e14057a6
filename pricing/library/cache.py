"""A bounded, disposable store of results. A fault in it only ever costs a recomputation."""

import hashlib
import io
import json
import time
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import sqlite_utils

from pricing.library.codecs import Arrays
from pricing.library.database import Database, StorageError
from pricing.library.memory import Memory
from pricing.scenarios.document import price_key
from pricing.scenarios.scenario import Scenario

CAPACITY = 256 * 2**20  # bytes

_ENGINE = "tables grid model solver curve hours ac scenarios studies library".split()  # noqa: SIM905
_WHOLE = ""  # the part under which a result in one piece is kept
_PATIENCE = 2.0  # seconds; a result is not worth a long wait for the lock
_FRESH = 600.0  # seconds; reading an entry used this recently writes nothing
_COMPRESS_ABOVE = 2**20  # bytes; smaller results open faster as they are

Result = TypeVar("Result")


@cache
def engine_version() -> str:
    """A hash of the code that computes results, so that no change to it can serve stale ones."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    digest.update((package / "tolerances.py").read_bytes())
    for source in sorted(path for name in _ENGINE for path in (package / name).rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def study_key(study: str, scenario: Scenario, model: str = "dc", **arguments: Any) -> str:
    """The key of a result. Give every argument that it depends on; arrays and frames are fine."""
    parts = [engine_version(), price_key(scenario, model), _exact(model), _exact(arguments)]
    return f"{study}:{hashlib.sha256(json.dumps(parts).encode()).hexdigest()}"


def _exact(value: Any) -> Any:
    """A JSON value that differs whenever `value` does, which an abridged repr would not."""
    if hasattr(value, "to_numpy"):
        return [
            str(getattr(value, "dtype", "")),
            _exact(getattr(value, "axes", [])),
            _exact(value.to_numpy()),
        ]
    if isinstance(value, np.ndarray) and value.dtype != object:
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, np.ndarray | np.number):
        return _exact(value.tolist())
    if isinstance(value, Mapping):
        return {"items": _exact(list(value.items()))}
    if isinstance(value, list | tuple | range):
        return [_exact(item) for item in value]
    return repr(value + 0.0 if type(value) in (int, float) and abs(value) < 2**53 else value)


class Cache:
    """Results by key. Past `capacity` bytes, the keys that went unused longest are dropped."""

    def __init__(self, database: Database, capacity: int = CAPACITY) -> None:
        self._database = database
        self._memory = Memory()
        self.capacity = capacity

    def through(
        self,
        key: str,
        compute: Callable[[], Result],
        to_arrays: Callable[[Result], Arrays],
        from_arrays: Callable[[Arrays], Result],
    ) -> Result:
        """The stored result, or else a new one, which is then stored."""
        if (arrays := self.arrays(key)) is not None:
            return from_arrays(arrays)
        result = compute()
        content = _to_npz(to_arrays(result))
        if not self._write(key, {_WHOLE: content}):
            self._memory.put(key, content)
        return result

    def arrays(self, key: str) -> Arrays | None:
        """What `through` stored, without computing anything."""
        content = self._memory.get(key) or self._read(key).get(_WHOLE)
        if content is None:
            return None
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            return dict(archive)

    def rows(self, key: str) -> dict[str, Any]:
        """The undamaged rows that `add_rows` has stored under a key, by name."""
        return {name: json.loads(content) for name, content in self._read(key).items()}

    def add_rows(self, key: str, rows: Mapping[str, Any]) -> None:
        """Store small JSON values as they arrive. Each call is a transaction, so batch them."""
        self._write(key, {name: json.dumps(row).encode() for name, row in rows.items()})

    def size(self) -> int:
        """Bytes held in the database."""
        with self._database.reading() as db:
            return int(db.execute("SELECT total(size) FROM cache_keys").fetchone()[0])

    def clear(self) -> None:
        self._memory = Memory()
        with self._database.writing() as db:
            db.execute("DELETE FROM cache_keys")

    def _read(self, key: str) -> dict[str, bytes]:
        try:
            with self._database.reading() as db:
                rows = db.execute(
                    "SELECT part, checksum, CAST(content AS BLOB), CAST(used_at AS REAL) "
                    "FROM cache_entries JOIN cache_keys USING (key) WHERE key = ?",
                    [key],
                ).fetchall()
        except StorageError:
            return {}
        if rows and time.time() - rows[0][3] > _FRESH:
            with suppress(StorageError), self._database.writing(patience=0) as db:
                db.execute("UPDATE cache_keys SET used_at = ? WHERE key = ?", [time.time(), key])
        return {
            part: content
            for part, checksum, content, _ in rows
            if content and checksum == _checksum(key, part, content)
        }

    def _write(self, key: str, parts: Mapping[str, bytes]) -> bool:
        if sum(map(len, parts.values())) > self.capacity // 2:
            return False
        try:
            with self._database.writing(_PATIENCE) as db:
                _insert(db, key, parts)
                _evict(db, self.capacity)
        except StorageError:
            return False
        return True


def _insert(db: sqlite_utils.Database, key: str, parts: Mapping[str, bytes]) -> None:
    db.execute("INSERT OR IGNORE INTO cache_keys VALUES (?, 0, 0)", [key])
    db.conn.executemany(
        "INSERT OR REPLACE INTO cache_entries VALUES (?, ?, ?, ?)",
        [(key, part, _checksum(key, part, content), content) for part, content in parts.items()],
    )
    db.execute(
        "UPDATE cache_keys SET used_at = :now, "
        "size = (SELECT total(length(content)) FROM cache_entries WHERE key = :key) "
        "WHERE key = :key",
        {"key": key, "now": time.time()},
    )


def _evict(db: sqlite_utils.Database, capacity: int) -> None:
    db.execute(
        "DELETE FROM cache_keys WHERE key IN (SELECT key FROM ("
        "SELECT key, sum(size) OVER (ORDER BY used_at DESC, rowid DESC) AS held FROM cache_keys"
        ") WHERE held > ?)",
        [capacity],
    )


def _checksum(key: str, part: str, content: bytes) -> int:
    return zlib.crc32(content, zlib.crc32(f"{key} {part}".encode()))


def _to_npz(arrays: Arrays) -> bytes:
    if any(array.dtype.hasobject for array in arrays.values()):
        raise TypeError("An array of objects would be pickled. Store it with codecs.to_arrays.")
    is_large = sum(array.nbytes for array in arrays.values()) > _COMPRESS_ABOVE
    save: Callable[..., None] = np.savez_compressed if is_large else np.savez
    save(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()
