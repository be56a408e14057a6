"""Which outage hurts most?"""

from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

import pandas as pd

from pricing.errors import InfeasibleError, flag
from pricing.progress import Progress, checked
from pricing.scenarios.scenario import Scenario
from pricing.studies.arguments import load_or_base, network_of
from pricing.studies.screen.outages import Outage, Rows, chosen_outages
from pricing.studies.screen.runners import chosen_runner
from pricing.studies.screen.screener import Row, Screener
from pricing.studies.screen.table import screen_table


def screen_outages(
    scenario: Scenario,
    load: float | None = None,
    branches: Rows = None,
    units: Rows = None,
    *,
    ranges: bool = False,
    workers: int | str | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A row for each single outage at a system load, by default the base load.

    `branches` and `units` are each some rows, or by default "all" that are in service. An empty
    list leaves that kind out.
    `ranges` adds each outage's feasible range of load, which takes far longer.

    It runs in this process, unless `workers` is a number of processes or "auto", or `scheduler` is
    a Dask scheduler's address. docs/outages.md describes the columns.
    """
    return Screen(scenario, load, branches, units, ranges).run(workers, scheduler, progress)


class Screen:
    """A checked request, with the rows found so far."""

    def __init__(
        self, scenario: Scenario, load: float | None, branches: Rows, units: Rows, ranges: bool
    ) -> None:
        network = network_of(scenario)
        self.screener = Screener(network, load_or_base(network, load), flag(ranges, "ranges"))
        self.outages = chosen_outages(network.case, branches, units)
        self._rows: dict[Outage, Row] = {}

    def add(self, rows: Iterable[Mapping[str, Any]]) -> None:
        self._rows |= {Outage(row["kind"], row["row"]): dict(row) for row in rows}

    @property
    def missing(self) -> list[Outage]:
        return [outage for outage in self.outages if outage not in self._rows]

    def run(
        self, workers: int | str | None, scheduler: Any, progress: Progress | None
    ) -> pd.DataFrame:
        """Work out the missing rows."""
        runner, missing, total = chosen_runner(workers, scheduler), self.missing, len(self.outages)
        progress = checked(progress)
        self._require_feasible_base()
        if missing:
            done = total - len(missing)
            with closing(runner(self.screener, missing)) as batches:
                for rows in batches:
                    self.add(rows)
                    done += len(rows)
                    self._arrived(rows)
                    progress(done / total, f"{done:,} of {total:,} outages done")
        return self.table()

    def table(self) -> pd.DataFrame:
        """The outages that have a row so far."""
        rows = [self._rows[outage] for outage in self.outages if outage in self._rows]
        return screen_table(self.screener, rows)

    def _arrived(self, rows: list[Row]) -> None:
        """Called with each new batch, before the report of progress that may cancel the run."""

    def _require_feasible_base(self) -> None:
        try:
            _ = self.screener.before
        except InfeasibleError as error:
            raise InfeasibleError(
                f"There is nothing to compare outages with. {error}",
                error.feasible_range,
                error.limits,
            ) from None
