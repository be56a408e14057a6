"""Where bytes wait when the database cannot take them, so that the work at hand can go on."""

from collections.abc import Hashable
from threading import Lock


class Memory:
    """A bounded mapping to bytes, shared between threads. The oldest item leaves first."""

    def __init__(self, capacity: int = 128 * 2**20) -> None:
        self._capacity = capacity
        self._size = 0
        self._items: dict[Hashable, bytes] = {}
        self._lock = Lock()

    def get(self, key: Hashable) -> bytes | None:
        return self._items.get(key)

    def put(self, key: Hashable, content: bytes) -> None:
        with self._lock:
            self._size += len(content) - len(self._items.pop(key, b""))
            self._items[key] = content
            while self._size > self._capacity and len(self._items) > 1:
                self._size -= len(self._items.pop(next(iter(self._items))))
