"""Keep the process lean while a trace runs its many small products and short-lived arrays."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limits = ExitStack()
_running = 0


@cache
def _prepare() -> ThreadpoolController:
    # Freeing one large block, never touched, teaches glibc to reuse blocks of up to that size.
    # Otherwise each batch's arrays are mapped afresh, which costs as much as filling them.
    np.empty(30 * 2**20, dtype=np.uint8)
    return ThreadpoolController()


@contextmanager
def lean() -> Iterator[None]:
    """One BLAS thread, since waking more costs more than they save. The setting is shared by the
    whole process, so the last trace to end puts it back."""
    global _running
    with _lock:
        if not _running:
            _limits.enter_context(_prepare().limit(limits=1, user_api="blas"))
        _running += 1
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if not _running:
                _limits.close()
