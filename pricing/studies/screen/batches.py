"""The tasks that workers are given, wherever they run."""

from collections.abc import Generator

from pricing.studies.screen.outages import Outage
from pricing.studies.screen.screener import Row, Screener, failed_row

# Rows as they arrive. A batch is empty when there is no news, so that the caller can still cancel.
Batches = Generator[list[Row], None, None]

HEARTBEAT = 0.2  # seconds

_LARGEST_TASK = 32  # outages
_TASKS_A_WORKER = 8


def split_into_tasks(screener: Screener, outages: list[Outage], workers: int) -> list[list[Outage]]:
    """Large enough to be worth sending, and small enough to share out evenly and lose little."""
    is_slow = screener.ranges or len(screener.network.contingencies) > 0
    even_share = len(outages) // (_TASKS_A_WORKER * max(workers, 1))
    size = max(1, min(even_share, 2 if is_slow else _LARGEST_TASK))
    return [outages[start : start + size] for start in range(0, len(outages), size)]


def fatal_row(outage: Outage) -> Row:
    reason = (
        "Each worker that took this outage died, perhaps for want of memory. Use fewer workers."
    )
    return failed_row(outage, reason)
