"""Screens through the cache, a row at a time, so that one that is interrupted resumes."""

import time
from typing import Any

import pandas as pd

from pricing.library.cache import Cache, study_key
from pricing.progress import Progress
from pricing.scenarios.scenario import Scenario
from pricing.studies.screen import Screen
from pricing.studies.screen.outages import Rows
from pricing.studies.screen.screener import FAILED, Row

_STORE_EVERY = 0.5  # seconds: the most work that a crash can lose


class StoredScreen(Screen):
    """It starts with the rows of every earlier screen of this scenario at this load."""

    def __init__(
        self,
        cache: Cache,
        scenario: Scenario,
        load: float | None,
        branches: Rows,
        units: Rows,
        ranges: bool,
    ) -> None:
        super().__init__(scenario, load, branches, units, ranges)
        self._cache = cache
        self._key = study_key(
            "screen", scenario, load=self.screener.load, ranges=self.screener.ranges
        )
        self._unstored: dict[str, Row] = {}
        self._due = 0.0
        self.add(cache.rows(self._key).values())

    def run(
        self, workers: int | str | None, scheduler: Any, progress: Progress | None
    ) -> pd.DataFrame:
        try:
            return super().run(workers, scheduler, progress)
        finally:
            self._store()

    def _arrived(self, rows: list[Row]) -> None:
        # A failure may be the machine's, so it gets another try next time.
        self._unstored |= {f"{r['kind']} {r['row']}": r for r in rows if r["status"] != FAILED}
        if time.monotonic() >= self._due:
            self._store()

    def _store(self) -> None:
        rows, self._unstored = self._unstored, {}
        if rows:
            self._cache.add_rows(self._key, rows)
            self._due = time.monotonic() + _STORE_EVERY
