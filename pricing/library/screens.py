"""A screen's rows in the cache, stored as they arrive, so that an interrupted screen resumes."""

import time
from collections.abc import Mapping
from functools import partial
from typing import Any

from pricing.library.cache import Cache, study_key
from pricing.scenarios.scenario import Scenario
from pricing.studies.runner import Stores
from pricing.studies.runner.job import FAILED, Row

_STORE_EVERY = 0.5  # seconds: the most work that a crash can lose


class RowStore:
    """The rows of every screen of this scenario with these arguments."""

    def __init__(self, cache: Cache, study: str, scenario: Scenario, **arguments: Any) -> None:
        self._cache, self._key = cache, study_key(study, scenario, **arguments)
        self._unstored: dict[str, Row] = {}
        self._due = 0.0

    def load(self) -> dict[str, Row]:
        return self._cache.rows(self._key)

    def add(self, results: Mapping[str, Row]) -> None:
        # A failure may be the machine's, so it gets another try next time.
        self._unstored |= {name: row for name, row in results.items() if row["status"] != FAILED}
        if time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        rows, self._unstored = self._unstored, {}
        if rows:
            self._cache.add_rows(self._key, rows)
            self._due = time.monotonic() + _STORE_EVERY


def row_stores(cache: Cache) -> Stores:
    return partial(RowStore, cache)
