"""Loops compiled by Numba, once for each machine. With NUMBA_DISABLE_JIT=1 they run as Python.

Python calls a `compiled` function, whose annotations are its one signature. That may call `kernel`
functions. Neither may allocate an array, unless it is an `allocating_kernel`.
"""

import sys
import threading
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, TypeVar, cast

import numpy as np
import numpy.typing as npt

# The element, the dimensions, the layout ("C" is contiguous, "A" any), and whether it is only read.
Vector = Annotated[npt.NDArray[np.float64], float, 1, "C", False]
Matrix = Annotated[npt.NDArray[np.float64], float, 2, "C", False]
Indices = Annotated[npt.NDArray[np.int64], np.int64, 1, "C", False]
Flags = Annotated[npt.NDArray[np.bool_], bool, 1, "C", False]
FlagTable = Annotated[npt.NDArray[np.bool_], bool, 2, "C", False]
GivenVector = Annotated[npt.NDArray[np.float64], float, 1, "C", True]
GivenIndices = Annotated[npt.NDArray[np.int64], np.int64, 1, "C", True]
GivenTable = Annotated[npt.NDArray[np.float64], float, 2, "C", True]
GivenMatrix = Annotated[npt.NDArray[np.float64], float, 2, "A", True]

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

MESSAGE = "Compiling the solver for this machine. It takes about half a minute, and happens once."

_kernels: dict[Callable, bool] = {}  # whether each allocates
_entries: dict[Callable, Callable | None] = {}
_lock = threading.RLock()


def kernel(function: F) -> F:
    _kernels[function] = False
    return function


def allocating_kernel(function: F) -> F:
    _kernels[function] = True
    return function


def compiled(function: F) -> F:
    """Numba is imported at the first call, so a command that solves nothing does not wait."""
    _entries[function] = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return (_entries[function] or _load(function, _print))(*arguments)

    return cast(F, call)


def by_reference(arrays: T) -> T:
    """A named tuple for kernels to pass on as one pointer, rather than member by member."""
    return arrays


def _print(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def prepare(tell: Callable[[str], object] = _print) -> None:
    """Load every compiled function imported so far. `tell` is told if that means compiling."""
    for function, loaded in list(_entries.items()):
        if not loaded:
            _load(function, tell)


def _load(function: Callable, tell: Callable[[str], object]) -> Callable:
    from pricing.compiled import jit

    with _lock, jit.watching(lambda: tell(MESSAGE)) as watcher:
        for each in (function, *_entries):
            _entries[each] = _entries[each] or jit.dispatcher(each, _kernels, by_reference)
            # All are compiled with the first, so that the wait comes only once.
            if not watcher.has_compiled:
                break
    return cast(Callable, _entries[function])
