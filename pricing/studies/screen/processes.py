"""Screening in other processes on this machine.

Each is a fresh interpreter that a thread talks to through pipes. multiprocessing would run the
caller's `__main__` again in each, which under Streamlit is a page, and would lose the whole pool
with one worker. These also end by themselves when their parent does, as their input closes.
"""

import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from pricing.errors import SolverError
from pricing.studies.screen.batches import HEARTBEAT, Batches, fatal_row, split_into_tasks
from pricing.studies.screen.outages import Outage
from pricing.studies.screen.screener import Row, Screener

_THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_TRIES = 3


class _Died(Exception):
    """A worker ended before it answered."""


def in_processes(screener: Screener, outages: list[Outage], workers: int) -> Batches:
    crew = _Crew(screener)
    threads = ThreadPoolExecutor(workers, thread_name_prefix="screen")
    try:
        tasks = split_into_tasks(screener, outages, workers)
        waiting = {threads.submit(crew.rows, task) for task in tasks}
        while waiting:
            done, waiting = wait(waiting, HEARTBEAT, FIRST_COMPLETED)
            yield [row for future in done for row in future.result()]
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        crew.dismiss()
        threads.shutdown()
        crew.clean_up()


class _Crew:
    """A worker for each thread that asks, replaced if it dies."""

    def __init__(self, screener: Screener) -> None:
        self._screener = screener
        self._own = threading.local()
        self._hired: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()
        self._dismissed = False

    def rows(self, outages: list[Outage]) -> list[Row]:
        """If a worker dies, its outages are tried one by one, in case one of them killed it."""
        for _ in range(_TRIES if len(outages) == 1 else 1):
            try:
                return _ask(self._worker(), outages)
            except _Died:
                self._own.worker = None
        if len(outages) == 1:
            return [fatal_row(outages[0])]
        return [row for outage in outages for row in self.rows([outage])]

    def _worker(self) -> subprocess.Popen[bytes]:
        for _ in range(_TRIES):
            if worker := getattr(self._own, "worker", None):
                return worker
            with self._lock:
                if self._dismissed:
                    break
                self._hired.append(worker := _start_worker())
            with suppress(_Died):
                _ask(worker, self._screener)
                self._own.worker = worker
                return worker
        raise SolverError(
            "The worker processes end as soon as they start, perhaps for want of memory. "
            "Screen with one worker."
        )

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
        for worker in self._hired:
            worker.kill()

    def clean_up(self) -> None:
        for worker in self._hired:
            with suppress(OSError), worker:
                pass  # leaving closes its pipes and waits for it


def _start_worker() -> subprocess.Popen[bytes]:
    settings = dict.fromkeys(_THREAD_SETTINGS, "1") | {"PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | settings,
        # Out of reach of Ctrl-C, which is the parent's to handle.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _ask(worker: subprocess.Popen[bytes], question: Any) -> Any:
    assert worker.stdin and worker.stdout
    try:
        pickle.dump(question, worker.stdin)
        worker.stdin.flush()
        return pickle.load(worker.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        worker.kill()
        raise _Died from None


def serve() -> None:
    """A worker's life: take the screener once, then answer each list of outages with its rows."""
    questions = sys.stdin.buffer
    with suppress(OSError, EOFError, pickle.UnpicklingError), os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # whatever a solver prints must not mix with the answers
        screener = pickle.load(questions)
        rows: list[Row] = []  # the first answer only says that the worker is ready
        while True:
            pickle.dump(rows, answers)
            answers.flush()
            rows = screener.rows(pickle.load(questions))
