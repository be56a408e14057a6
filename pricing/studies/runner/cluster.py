"""Running a job on a Dask cluster. Dask does the scheduling, and reruns what a lost worker held."""

import pickle
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.metadata import version
from queue import Empty, SimpleQueue
from typing import Any

from pricing.errors import InputError, SolverError
from pricing.extras import install_command
from pricing.scenarios import values
from pricing.studies.runner.job import DIED, HEARTBEAT, Batches, Job, run_task, split_into_tasks

CONNECT_WITHIN = 4.0  # seconds
WORKERS_WITHIN = 30.0  # seconds for which a cluster may be without a worker


def on_cluster(job: Job, items: list, scheduler: Any) -> Batches:
    with _connected(scheduler) as client:
        try:
            yield from _run(client, job, items)
        except (CancelledError, OSError, RuntimeError, ImportError) as error:
            raise SolverError(
                f"The Dask cluster stopped the work ({type(error).__name__}). Check that its "
                "scheduler is up, and that it and its workers have lmp-atlas installed."
            ) from error


@contextmanager
def _connected(scheduler: Any) -> Iterator[Any]:
    """A client for an address or a cluster. The caller's own client is used, and left open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"A scheduler needs Dask. Use local workers, or run: {install_command('dask')}"
        ) from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not isinstance(address, str) or not address.rpartition("://")[2].strip():
        raise InputError(
            f"The scheduler must be an address like tcp://host:8786, not {values.shown(address)}."
        )
    try:
        client = Client(scheduler, timeout=CONNECT_WITHIN, set_as_default=False)
    except Exception as error:  # Dask raises many kinds for an address that it cannot use
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}. Check the address, which looks like "
            "tcp://host:8786, and that 'dask scheduler' is running there."
        ) from error
    try:
        yield client
    finally:
        client.close()


def _run(client: Any, job: Job, items: list) -> Batches:
    from distributed import KilledWorker

    # As a task's result, the case goes to each worker once, and outlives any of them.
    shared = client.submit(_unpacked, pickle.dumps(job), version("lmp-atlas"), pure=False)
    finished: SimpleQueue[Any] = SimpleQueue()
    waiting: dict[Any, list] = {}

    def submit(tasks: list[list]) -> None:
        futures = client.map(run_task, tasks, job=shared, pure=False)
        waiting.update(zip(futures, tasks, strict=True))
        for future in futures:
            future.add_done_callback(finished.put)

    try:
        submit(split_into_tasks(job, items, len(client.nthreads())))
        arrivals = _arrivals(client, finished)
        while waiting:
            batch = {}
            if (future := next(arrivals)) is not None:
                task = waiting.pop(future)
                try:
                    batch = future.result()
                except KilledWorker:
                    if len(task) == 1:
                        batch = {task[0]: job.failed(task[0], DIED)}
                    else:
                        submit([[item] for item in task])
            yield batch
    finally:
        for future in (shared, *waiting):
            future.release()


def _arrivals(client: Any, finished: SimpleQueue[Any]) -> Iterator[Any]:
    """Each future as it finishes, and None at each heartbeat in between."""
    last_seen = time.monotonic()
    while True:
        future = None
        with suppress(Empty):
            future = finished.get(timeout=HEARTBEAT)
        if future is None and client.status != "running":
            raise ConnectionError
        if future is not None or client.nthreads():
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > WORKERS_WITHIN:
            raise InputError(
                f"The Dask cluster has had no workers for {WORKERS_WITHIN:g} s. Start some with "
                f"'dask worker {client.scheduler.address}'."
            )
        yield future


def _unpacked(packed: bytes, wanted: str) -> Job:
    if (found := version("lmp-atlas")) != wanted:
        raise InputError(f"A Dask worker has lmp-atlas {found}. Install {wanted} on every worker.")
    return pickle.loads(packed)
