"""Runs Ipopt on a thread of its own, one solve at a time.

casadi's symbolic core and the MUMPS solver inside Ipopt are not safe to share between threads, and
casadi swallows a Ctrl-C that arrives during a solve. So the caller only waits and reports progress,
and whatever is raised there, by the callback or the keyboard, stops the worker and then carries on.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import TypeVar

from pricing.progress import Progress

Result = TypeVar("Result")

_ONE_AT_A_TIME = threading.Lock()
_REPORT_SECONDS = 0.1
_TYPICAL_ITERATIONS = 25


@dataclass
class Watch:
    """What the two threads share. The work counts its iterations, and ends when cancelled."""

    iterations: int = 0
    cancelled: bool = False


def run_alone(work: Callable[[Watch], Result], progress: Progress) -> Result:
    watch = Watch()
    while not _ONE_AT_A_TIME.acquire(timeout=_REPORT_SECONDS):
        progress(0.0, "Waiting for another AC solve to finish")
    try:
        progress(0.0, "Solving the full AC model")
        with ThreadPoolExecutor(1, thread_name_prefix="ipopt") as pool:
            try:
                future = pool.submit(work, watch)
                while not wait([future], _REPORT_SECONDS).done:
                    count = watch.iterations
                    fraction = count / (count + _TYPICAL_ITERATIONS)
                    progress(fraction, f"Solving the full AC model: iteration {count}")
            finally:
                watch.cancelled = True
        return future.result()
    finally:
        _ONE_AT_A_TIME.release()
