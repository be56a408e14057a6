"""Which outage hurts most?"""

from typing import Any

import pandas as pd

from pricing.errors import flag
from pricing.progress import Progress
from pricing.scenarios.scenario import Scenario
from pricing.studies.arguments import load_or_base, network_of
from pricing.studies.runner import Stores, Work
from pricing.studies.runner.screening import Screening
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


class Screen(Screening):
    lacking = "There is nothing to compare outages with."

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

    def solve_base(self) -> object:
        return self.screener.before

    def table(self) -> pd.DataFrame:
        return screen_table(self.screener, self.work.results)
