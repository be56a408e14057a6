"""Uploaded files, kept for good under the hash of their bytes."""

from contextlib import suppress

from pricing.errors import InputError
from pricing.library.database import Database, StorageError
from pricing.library.memory import Memory
from pricing.scenarios.document import LARGEST_FILE
from pricing.scenarios.sources import hash_of


class Files:
    """Given a `memory`, it holds there whatever the database refuses, and does not raise."""

    def __init__(self, database: Database, memory: Memory | None = None) -> None:
        self._database = database
        self._memory = memory

    def put(self, name: str, content: bytes) -> str:
        """Keep a file and return its hash. The first name that it was given stays."""
        if len(content) > LARGEST_FILE:
            raise InputError(f"{name} is larger than the limit of {LARGEST_FILE // 2**20} MB.")
        file_hash, stored_name = hash_of(content), name.encode(errors="replace")
        if self._stored(file_hash):
            return file_hash
        try:
            with self._database.writing() as db:
                db.execute(
                    "INSERT INTO files (hash, name, content) VALUES (?, ?, ?) "
                    "ON CONFLICT (hash) DO UPDATE SET content = excluded.content",
                    [file_hash, stored_name.decode(), content],
                )
        except StorageError:
            if self._memory is None:
                raise
            self._memory.put(file_hash, stored_name + b"\0" + content)
        return file_hash

    def get(self, file_hash: str) -> tuple[str, bytes]:
        """The name and bytes of a file."""
        if found := self._anywhere(file_hash):
            return found
        raise InputError("The uploaded file that this refers to is not here. Upload it again.")

    def find(self, file_hash: str) -> bytes | None:
        found = self._anywhere(file_hash)
        return found[1] if found else None

    def _anywhere(self, file_hash: str) -> tuple[str, bytes] | None:
        if self._memory and (held := self._memory.get(file_hash)):
            name, _, content = held.partition(b"\0")
            return name.decode(), content
        return self._stored(file_hash) if file_hash.isascii() else None

    def _stored(self, file_hash: str) -> tuple[str, bytes] | None:
        with suppress(StorageError), self._database.reading() as db:
            query = "SELECT name, CAST(content AS BLOB) FROM files WHERE hash = ?"
            row = db.execute(query, [file_hash]).fetchone()
            if row and hash_of(row[1] or b"") == file_hash:
                return row[0], row[1] or b""
        return None
