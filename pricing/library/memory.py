"""Where bytes wait when the database cannot take them, so that the work at hand can go on."""

from collections.abc import Hashable
from threading import Lock

from cachetools import LRUCache

_CAPACITY = 128 * 2**20  # bytes


class Memory:
    """A bounded mapping to bytes, shared between threads. An item past the bound is held alone."""

    def __init__(self) -> None:
        self._items: LRUCache = LRUCache(_CAPACITY, lambda content: min(len(content), _CAPACITY))
        self._lock = Lock()

    def get(self, key: Hashable) -> bytes | None:
        with self._lock:
            return self._items.get(key)

    def put(self, key: Hashable, content: bytes) -> None:
        with self._lock:
            self._items[key] = content
