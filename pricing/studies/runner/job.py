"""What a study gives the runner."""

from collections.abc import Callable, Generator, Hashable, Sequence
from typing import Any, Protocol, TypeVar

from pricing.errors import PricingError

Item = TypeVar("Item", bound=Hashable)
Result = TypeVar("Result")
_Given = TypeVar("_Given", contravariant=True)

# A screen's result: plain JSON values by column, with a status. What is unknown is left out.
Row = dict[str, Any]
OK, FAILED = "ok", "failed"

HEARTBEAT = 0.2  # seconds
DIED = "Each worker that took this died, perhaps for want of memory. Use fewer workers."

_TASKS_A_WORKER = 8

# Results as they arrive. A batch is empty when there is no news, so that the caller can cancel.
Batches = Generator[dict[Item, Result], None, None]


class Job(Protocol[_Given, Result]):
    """It is pickled once for all workers, so it should travel without what it can work out."""

    @property
    def largest_task(self) -> int:
        """The most items to work out at once, between reports of progress."""

    def rows(self, items: Sequence[_Given], /) -> list[Result]:
        """A result for each item, in order. Whatever it raises ends the run."""

    def failed(self, item: _Given, reason: str, /) -> Result:
        """The result of an item that could not be worked out."""


def each_or_failure(
    job: Job[Item, Result], work_out: Callable[[Item], Result], items: Sequence[Item]
) -> list[Result]:
    """One item's failure must not cost the user all the others."""
    results = []
    for item in items:
        try:
            results.append(work_out(item))
        except PricingError as error:
            results.append(job.failed(item, str(error)))
        except Exception as error:
            fault = f"A fault in LMP Atlas ({type(error).__name__}: {error})."
            results.append(job.failed(item, fault))
    return results


def split_into_tasks(job: Job[Item, Result], items: list[Item], workers: int) -> list[list[Item]]:
    """Large enough to be worth sending, and small enough to share out evenly and lose little."""
    even_share = len(items) // (_TASKS_A_WORKER * max(workers, 1))
    size = max(1, min(even_share, job.largest_task))
    return [items[start : start + size] for start in range(0, len(items), size)]


def run_task(items: list[Item], job: Job[Item, Result]) -> dict[Item, Result]:
    return dict(zip(items, job.rows(items), strict=True))
