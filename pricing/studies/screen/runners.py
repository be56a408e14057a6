"""Where a screen runs: in this process, in others on this machine, or on a Dask cluster."""

import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from pricing.errors import InputError
from pricing.scenarios import values
from pricing.studies.screen.batches import Batches
from pricing.studies.screen.cluster import on_cluster
from pricing.studies.screen.outages import Outage
from pricing.studies.screen.processes import in_processes
from pricing.studies.screen.screener import Screener

AUTO = "auto"

_TRIAL = 0.5  # seconds of work here, to learn how long the rest will take
_WORTH_A_PROCESS = 2.0  # seconds of work; starting one takes about half as long
_MOST_PER_CORE = 8

Runner = Callable[[Screener, list[Outage]], Batches]


def chosen_runner(workers: int | str | None, scheduler: Any) -> Runner:
    if scheduler is not None:
        if workers is not None:
            raise InputError(
                "Give workers or a scheduler, not both: a cluster has its own workers."
            )
        return partial(on_cluster, scheduler=scheduler)
    if isinstance(workers, str) and workers == AUTO:
        return _where_quickest
    count = 1 if workers is None else values.whole(workers, "The number of workers")
    most = _MOST_PER_CORE * usable_cores()
    if not 1 <= count <= most:
        raise InputError(
            f"The number of workers must be from 1 to {most}, not {count}. This machine has "
            f"{usable_cores()} cores to use."
        )
    return _here if count == 1 else partial(in_processes, workers=count)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _here(screener: Screener, outages: list[Outage]) -> Batches:
    for outage in outages:
        yield screener.rows([outage])


def _where_quickest(screener: Screener, outages: list[Outage]) -> Batches:
    """Start here, and move to as many cores as the work that is left can keep busy."""
    cores, started = usable_cores(), time.thread_time()
    for done, rows in enumerate(_here(screener, outages), start=1):
        yield rows
        spent, left = time.thread_time() - started, len(outages) - done
        workers = min(cores, left, int(spent / done * left / _WORTH_A_PROCESS))
        if spent > _TRIAL and workers > 1:
            yield from in_processes(screener, outages[done:], workers)
            return
