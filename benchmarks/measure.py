"""Time and memory, measured the same way in every benchmark."""

import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median
from typing import TypeVar

from pricing.solver.threads import one_blas_thread

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[float, T]:
    """The seconds on the clock, and the result."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def cpu_timed(work: Callable[[], T]) -> tuple[float, T]:
    """The seconds of CPU, with one BLAS thread, and the result."""
    with one_blas_thread():
        start = time.process_time()
        result = work()
        return time.process_time() - start, result


def median_seconds(rounds: int, *works: Callable[[], object]) -> list[float]:
    """Each one's median time. They take turns, so that a busy moment falls on all alike."""
    times = [[timed(work)[0] for work in works] for _ in range(rounds)]
    return [median(column) for column in zip(*times, strict=True)]


def peak_megabytes() -> float:
    """The most memory that this process has held. Windows has no such count."""
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def in_fresh_process(work: Callable[[], T]) -> T:
    """Call it early: a child's peak memory counts what its parent held when it started."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(work).result()
