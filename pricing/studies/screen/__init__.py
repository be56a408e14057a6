"""Which outage hurts most?"""

from typing import Any

import pandas as pd

from pricing.errors import InfeasibleError, flag
from pricing.progress import Progress
from pricing.scenarios.scenario import Scenario
from pricing.studies.arguments import load_or_base, network_of
from pricing.studies.runner import Stores, Work
from pricing.studies.screen.outages import Rows, chosen_outages
from pricing.studies.screen.screener import Screener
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
        self,
        scenario: Scenario,
        load: float | None,
        branches: Rows,
        units: Rows,
        ranges: bool,
        stores: Stores | None = None,
    ) -> None:
        network = network_of(scenario)
        load, ranges = load_or_base(network, load), flag(ranges, "ranges")
        self.screener = Screener(network, load, ranges)
        outages = chosen_outages(network.case, branches, units)
        store = stores and stores("screen", scenario, load=load, ranges=ranges)
        self.work = Work(self.screener, outages, "outages", store)

    def run(
        self, workers: int | str | None, scheduler: Any, progress: Progress | None
    ) -> pd.DataFrame:
        """Work out the missing rows."""
        try:
            _ = self.screener.before
        except InfeasibleError as error:
            raise InfeasibleError(
                f"There is nothing to compare outages with. {error}",
                error.feasible_range,
                error.limits,
            ) from None
        self.work.run(workers, scheduler, progress)
        return self.table()

    def table(self) -> pd.DataFrame:
        """The outages that have a row so far."""
        return screen_table(self.screener, self.work.results)
