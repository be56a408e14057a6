"""All that speaks to Numba: options, signatures, and the folder of its disk cache."""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, get_type_hints

import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.extending import register_jitable

from pricing.compiled import reference

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    # Sums may be reordered, so that they use vector instructions. NaN and infinity still hold.
    "fastmath": {"reassoc", "contract"},
    "no_cfunc_wrapper": True,
}
_registered = set[Callable]()


class _Watcher(event.Listener):
    def __init__(self, on_first: Callable[[], object]) -> None:
        self._on_first, self.has_compiled = on_first, False

    def on_start(self, _: event.Event) -> None:
        if not self.has_compiled:
            self.has_compiled = True
            self._on_first()

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def watching(on_first: Callable[[], object]) -> Iterator[_Watcher]:
    """Call this once, if anything has to be compiled."""
    with event.install_listener("numba:compile", watcher := _Watcher(on_first)):
        yield watcher


def dispatcher(
    function: Callable, kernels: Mapping[Callable, bool], by_reference: Callable
) -> Callable:
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)
    if not _registered:
        reference.define(by_reference)
        _registered.add(by_reference)
    # Without `_nrt` there is no counting of references, which would cost more than the arithmetic.
    for each in kernels.keys() - _registered:
        register_jitable(_nrt=kernels[each], **_OPTIONS)(each)
        _registered.add(each)
    hints = get_type_hints(function, include_extras=True)
    signature = tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")
    chosen = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder = _cache_folder(function, kernels, chosen)
    try:
        jit = numba.njit([signature], cache=bool(folder), nogil=True, _nrt=False, **_OPTIONS)
        return jit(function)
    finally:
        numba.config.CACHE_DIR = chosen


def _numba_type(hint: Any) -> Any:
    if hasattr(hint, "_fields"):
        members = get_type_hints(hint, include_extras=True).values()
        return numba.types.BaseTuple.from_types([_numba_type(each) for each in members], hint)
    element, *shape = getattr(hint, "__metadata__", [hint])
    element = numba.from_dtype(np.dtype(element))
    return numba.types.Array(element, *shape) if shape else element


def _cache_folder(function: Callable, kernels: Mapping[Callable, bool], chosen: str) -> str:
    """NUMBA_CACHE_DIR, the package, or the user's cache: the first that can be written, if any.

    Numba watches only the function's own file, so the folder is named after all that it uses.
    """
    sources = sorted(_sources(function, kernels, {_digest(__file__), _digest(reference.__file__)}))
    name = f"{function.__module__}.{function.__name__}"
    digest = hashlib.sha256(repr(sources).encode()).hexdigest()[:16]
    own = Path(__file__).parent / "__pycache__"
    for base in [Path(chosen)] * bool(chosen) + [own, platformdirs.user_cache_path("lmp-atlas")]:
        folder = base / name / digest
        try:
            if base == own and not folder.is_dir():
                shutil.rmtree(folder.parent, ignore_errors=True)  # of earlier sources
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return str(folder)
    return ""


def _sources(function: Callable, kernels: Mapping[Callable, bool], found: set[str]) -> set[str]:
    """The files of the kernels that it reaches, by their contents, and the constants they read."""
    found.add(_digest(function.__code__.co_filename))
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if isinstance(value, int | float):
            found.add(f"{name}={value}")
        elif callable(value) and value in kernels and value.__qualname__ not in found:
            found.add(value.__qualname__)
            _sources(value, kernels, found)
    return found


@cache
def _digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
