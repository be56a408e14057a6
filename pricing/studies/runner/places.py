"""Where a job runs: in this process, in others on this machine, or on a Dask cluster."""

import pickle
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from functools import lru_cache, partial
from multiprocessing import resource_tracker
from typing import Any

import loky

from pricing.errors import InputError, SolverError
from pricing.scenarios import values
from pricing.studies.runner.job import DIED, HEARTBEAT, Batches, Job, run_task, split_into_tasks

AUTO = "auto"

_TRIAL = 0.5  # seconds of work here, to learn how long the rest will take
_WORTH_A_PROCESS = 2.0  # seconds of work; starting one takes about half as long
_MOST_PER_CORE = 8
_IDLE = 10  # seconds after which a worker ends, as it must if its parent is killed
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}

Runner = Callable[[Job, list], Batches]


def chosen_runner(workers: int | str | None, scheduler: Any) -> Runner:
    if scheduler is not None:
        from pricing.studies.runner.cluster import on_cluster

        if workers is not None:
            raise InputError(
                "Give workers or a scheduler, not both: a cluster has its own workers."
            )
        return partial(on_cluster, scheduler=scheduler)
    if isinstance(workers, str) and workers == AUTO:
        return _where_quickest
    count = 1 if workers is None else values.whole(workers, "The number of workers")
    most = _MOST_PER_CORE * loky.cpu_count()
    if not 1 <= count <= most:
        raise InputError(
            f"The number of workers must be from 1 to {most}, not {count}. This machine has "
            f"{loky.cpu_count()} cores to use."
        )
    return _here if count == 1 else partial(in_processes, workers=count)


def _here(job: Job, items: list) -> Batches:
    for task in split_into_tasks(job, items, 1):
        yield run_task(task, job)


def _where_quickest(job: Job, items: list) -> Batches:
    """Start here, and move to as many cores as the work that is left can keep busy."""
    cores, started, done = loky.cpu_count(), time.thread_time(), 0
    for batch in _here(job, items):
        yield batch
        done += len(batch)
        spent, left = time.thread_time() - started, len(items) - done
        workers = min(cores, left, int(spent / done * left / _WORTH_A_PROCESS))
        if spent > _TRIAL and workers > 1:
            yield from in_processes(job, items[done:], workers)
            return


def in_processes(job: Job, items: list, workers: int) -> Batches:
    """When a worker dies, the items in hand are run one at a time, in case one killed it."""
    tasks, suspects = deque(split_into_tasks(job, items, workers)), deque[list]()
    # It goes with each task: given to workers at their start, it would start them one by one.
    packed = pickle.dumps(job)
    while tasks or suspects:
        pool, running = _started_pool(packed, workers), dict[Future, list]()
        try:
            while running or tasks or suspects:
                if not running:
                    is_alone = bool(suspects)
                queue = suspects if is_alone else tasks
                while queue and len(running) < (1 if is_alone else 2 * workers):
                    running[pool.submit(_rows, packed, queue[0])] = queue[0]
                    queue.popleft()
                for future in wait(running, HEARTBEAT, FIRST_COMPLETED).done:
                    yield future.result()
                    del running[future]
                yield {}
        except BrokenExecutor:
            lost = [item for task in running.values() for item in task]
            if is_alone:
                yield {item: job.failed(item, DIED) for item in lost}
            else:
                suspects += [[item] for item in lost]
        finally:
            pool.shutdown(kill_workers=True)


def _started_pool(packed: bytes, workers: int) -> Any:
    pool = loky.ProcessPoolExecutor(workers, timeout=_IDLE, env=_ONE_THREAD)
    try:
        with _interrupts_held():
            ready = pool.submit(_rows, packed, [])
        ready.result()
    except BaseException as error:
        pool.shutdown(kill_workers=True)
        if not isinstance(error, BrokenExecutor):
            raise
        raise SolverError(
            "The worker processes end as soon as they start, perhaps for want of memory. "
            "Use one worker."
        ) from None
    return pool


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Processes started inside never see Ctrl-C, which is their parent's to handle."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Job:
    return pickle.loads(packed)


def _rows(packed: bytes, items: list) -> dict:
    return run_task(items, _unpacked(packed))
