"""A long study as independent items, with progress, cancelling, resuming and workers."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from typing import Any, Generic, Protocol

from pricing.progress import Progress, checked
from pricing.studies.runner.job import Item, Job, Result
from pricing.studies.runner.places import chosen_runner


class Store(Protocol):
    """Keeps results between runs, each under `str(item)`."""

    def load(self) -> Mapping[str, Any]: ...

    def add(self, results: Mapping[str, Any]) -> None:
        """Called at each arrival and heartbeat, before the progress that may cancel the run."""

    def flush(self) -> None:
        """Called however a run ends."""


# Gives a study's store from its name, its scenario and, by keyword, all else that it depends on.
Stores = Callable[..., Store]


class Work(Generic[Item, Result]):
    """The items that are asked for, and the results found so far. `noun` is plural."""

    def __init__(
        self, job: Job[Item, Result], items: Iterable[Item], noun: str, store: Store | None = None
    ) -> None:
        self.items, self.noun = list(items), noun
        self._job, self._store = job, store
        stored = store.load() if store else {}
        self._found: dict[Item, Result] = {
            item: stored[str(item)] for item in self.items if str(item) in stored
        }

    @property
    def missing(self) -> list[Item]:
        return [item for item in self.items if item not in self._found]

    @property
    def results(self) -> list[Result]:
        """Those found so far, in the order of the items."""
        return [self._found[item] for item in self.items if item in self._found]

    def run(self, workers: int | str | None, scheduler: Any, progress: Progress | None) -> None:
        """Work out what is missing."""
        runner, progress = chosen_runner(workers, scheduler), checked(progress)
        if not (missing := self.missing):
            return
        try:
            with closing(runner(self._job, missing)) as batches:
                for batch in batches:
                    self._found |= batch
                    if self._store:
                        self._store.add({str(item): result for item, result in batch.items()})
                    done, total = len(self._found), len(self.items)
                    progress(done / total, f"{done:,} of {total:,} {self.noun} done")
        finally:
            if self._store:
                self._store.flush()
