"""One BLAS thread while the solver runs its many small products: more cost more than they save."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

_lock, _limits, _running = threading.Lock(), ExitStack(), 0


@cache
def _controller() -> ThreadpoolController:
    # Freeing one large block, never touched, teaches glibc to reuse blocks of up to that size.
    # Otherwise each batch's arrays are mapped afresh, which costs as much as filling them.
    np.empty(30 * 2**20, dtype=np.uint8)
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The setting is shared by the whole process, so the last to leave puts it back."""
    global _running
    with _lock:
        if not _running:
            _limits.enter_context(_controller().limit(limits=1, user_api="blas"))
        _running += 1
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if not _running:
                _limits.close()
