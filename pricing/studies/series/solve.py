"""From a series' inputs to its prices: each set of outages is a network of its own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pricing.errors import InfeasibleError
from pricing.grid.arrays import Ints
from pricing.parametric.hourly import HourlyProblem
from pricing.parametric.load_range import allowed_range
from pricing.parametric.outcomes import Outcomes
from pricing.parametric.sweep import Report, beyond_ends, sweep
from pricing.progress import Progress, checked
from pricing.scenarios.scenario import Scenario
from pricing.studies.series.columns import ColumnMapping
from pricing.studies.series.inputs import SeriesInputs, series_inputs
from pricing.studies.series.period import Period, network_without
from pricing.studies.series.result import PriceSeries
from pricing.studies.series.workings import Solved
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
    progress = checked(progress)
    network, waiting, infeasible = inputs.network, inputs.known.copy(), []
    if inputs.demand.follows_participation:
        if network.live_buses.any():
            network.require_priceable()
        # No bus's load may change sign. A shortage price would only cut the range short.
        ends = allowed_range(network, for_curve=False)
        if network.shortage_price is not None and ends[1].reason.startswith("nothing"):
            ends = ends[0], replace(ends[1], load=np.inf)
        hours = np.flatnonzero(waiting)
        infeasible = beyond_ends(hours, inputs.demand.total[hours], ends)
        for hours, _ in infeasible:
            waiting[hours] = False

    periods, done = [], 0
    for number, out in enumerate(inputs.schedule.sets):
        hours = np.flatnonzero(waiting & (inputs.schedule.of_hour == number))
        if not len(hours):
            continue
        try:
            hourly = HourlyProblem(
                network_without(network, out), inputs.demand, inputs.availability
            )
        except InfeasibleError as error:
            infeasible.append((hours, error.limits[0]))
            continue
        found = sweep(hourly, hours, _reporter(progress, done, hours, int(waiting.sum())))
        done += len(hours)
        infeasible += found.infeasible
        if any(map(len, found.solved)):
            periods.append(Period(out, hourly, Outcomes.joined(found.solved)))
    return PriceSeries(Solved(inputs, periods, infeasible))


def _reporter(progress: Progress, before: int, hours: Ints, total: int) -> Report:
    def report(share: float) -> None:
        progress((before + share * len(hours)) / total, f"Pricing {total:,} hours")

    return report
