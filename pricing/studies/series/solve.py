"""From a series' inputs to its prices: each set of outages is a network of its own."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pricing.errors import InfeasibleError
from pricing.hours.sweep import sweep
from pricing.progress import Progress, checked
from pricing.scenarios.scenario import Scenario
from pricing.studies.series.columns import ColumnMapping
from pricing.studies.series.inputs import SeriesInputs, series_inputs
from pricing.studies.series.periods import Period, Solved, hourly_problem
from pricing.studies.series.result import PriceSeries
from pricing.tables import DateOrder


def price_series(
    scenario: Scenario,
    loads: Any,
    availability: Any = None,
    outages: Any = None,
    *,
    columns: Sequence[str] | None = None,
    mapping: ColumnMapping | None = None,
    peak: float | None = None,
    date_order: DateOrder | None = None,
    decimal: str | None = None,
    progress: Progress | None = None,
) -> PriceSeries:
    """DC prices, dispatch and congestion in every hour.

    `loads` is a load file, a Series of system load, or a DataFrame with a column for each bus.
    `availability` is MW by hour and unit, and `outages` is [(kind, row, start, end), ...]; either
    may be a file or a list of files. `columns` names the columns of load to take, `mapping` says
    what they are, and `peak` scales them to that many MW. docs/hours.md has the rules.
    """
    reading: dict[str, Any] = {"columns": columns, "date_order": date_order, "decimal": decimal}
    inputs = series_inputs(
        scenario, loads, availability, outages, mapping=mapping, peak=peak, **reading
    )
    return solve_series(inputs, progress)


def solve_series(inputs: SeriesInputs, progress: Progress | None = None) -> PriceSeries:
    progress, done, total = checked(progress), 0, int(inputs.known.sum())
    periods, infeasible = [], []

    def report(share: float) -> None:
        progress((done + share * len(hours)) / total, f"Pricing {total:,} hours")

    for number, out in enumerate(inputs.schedule.sets):
        if not len(hours := np.flatnonzero(inputs.known & (inputs.schedule.of_hour == number))):
            continue
        try:
            hourly = hourly_problem(inputs, out)
        except InfeasibleError as error:
            infeasible.append((hours, error.limits[0]))
            continue
        solutions, unserved = sweep(hourly, hours, report)
        done, infeasible = done + len(hours), infeasible + unserved
        if solutions:
            periods.append(Period(out, hourly, solutions))
    return PriceSeries(Solved(inputs, periods, infeasible))
