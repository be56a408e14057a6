"""From a series' inputs to its prices: the commitment, then the stores, then each hour."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pricing.errors import InfeasibleError
from pricing.grid.arrays import Ints
from pricing.hours.commitment import Plan, Rules
from pricing.hours.conditions import HourlyProblem
from pricing.hours.losses import sweep_with_losses
from pricing.hours.storage import price_with_stores, schedule_stores
from pricing.hours.sweep import Report, sweep
from pricing.progress import Progress, checked
from pricing.scenarios.scenario import Scenario
from pricing.studies.runner import Store
from pricing.studies.runner.places import chosen_runner
from pricing.studies.series.columns import ColumnMapping
from pricing.studies.series.decide import decide, problems_by_set, timeline_of
from pricing.studies.series.given_schedule import GAP, RESERVE, TIME_LIMIT
from pricing.studies.series.inputs import SeriesInputs, series_inputs
from pricing.studies.series.periods import Period, Solved
from pricing.studies.series.result import PriceSeries
from pricing.studies.series.unserved import with_causes
from pricing.tables import DateOrder

_DECIDING = 0.95  # of the progress


def price_series(
    scenario: Scenario,
    loads: Any = None,
    availability: Any = None,
    outages: Any = None,
    *,
    period: tuple[Any, Any] | None = None,
    commitment: Any = None,
    reserve: float = RESERVE,
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
    model: str = "dc",
    columns: Sequence[str] | None = None,
    mapping: ColumnMapping | None = None,
    peak: float | None = None,
    date_order: DateOrder | None = None,
    decimal: str | None = None,
    workers: int | str | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> PriceSeries:
    """DC prices, dispatch and congestion in every hour.

    `loads` is a load file, a Series of system load, a DataFrame with a column for each bus, or None
    for the case's own hours. `period` takes the hours from its first time up to its second.
    `availability` is MW by hour and unit, and `outages` is [(kind, row, start, end), ...]; either
    may be a file or a list of files. `columns` names the columns of load to take, `mapping` says
    what they are, and `peak` scales them to that many MW. `model` is "dc" or "dc-losses".
    docs/hours.md has the rules.

    `commitment` is None for every unit on, a DataFrame or file of 0 and 1 by hour and unit, or
    "auto". That keeps a `reserve` share of load spare, and solves each day to within `gap` or for
    `time_limit` seconds, on `workers` or a Dask `scheduler`. See docs/commitment.md.
    """
    options: dict[str, Any] = {"columns": columns, "date_order": date_order, "decimal": decimal}
    options |= {"commitment": commitment, "reserve": reserve, "gap": gap, "time_limit": time_limit}
    options |= {"period": period, "model": model, "mapping": mapping, "peak": peak}
    inputs = series_inputs(scenario, loads, availability, outages, **options)
    return solve_series(inputs, progress, workers=workers, scheduler=scheduler)


def solve_series(
    inputs: SeriesInputs,
    progress: Progress | None = None,
    *,
    workers: int | str | None = None,
    scheduler: Any = None,
    store: Store | None = None,
) -> PriceSeries:
    """`store` keeps the days of a commitment as they are decided."""
    progress, days = checked(progress), list[Plan]()
    chosen_runner(workers, scheduler)  # a short trial refuses what a long period would
    if isinstance(inputs.commitment, Rules):
        days = decide(inputs, _part(progress, 0, _DECIDING), workers, scheduler, store)
        progress = _part(progress, _DECIDING, 1)
    held, plan, terms = inputs.held(days), None, None
    problems: Iterable[HourlyProblem | InfeasibleError] = problems_by_set(held, held.switching)
    if inputs.network.storage:
        scheduling, progress = _part(progress, 0, 0.5), _part(progress, 0.5, 1)
        timeline = timeline_of(inputs, problems := list(problems))
        plan = schedule_stores(timeline, lambda done: scheduling(done, "Scheduling the stores"))
        terms = plan.held

    periods, infeasible, done, total = [], [], 0, int(inputs.known.sum())

    def reporter(before: int, hours: Ints) -> Report:
        phrase = f"Pricing {total:,} hours"
        return lambda share: progress((before + share * len(hours)) / total, phrase)

    for number, (out, hourly) in enumerate(zip(inputs.schedule.sets, problems, strict=True)):
        if not len(hours := np.flatnonzero(inputs.known & (inputs.schedule.of_hour == number))):
            continue
        if isinstance(hourly, InfeasibleError):
            infeasible.append((hours, hourly.limits[0]))
            continue
        if plan and terms:
            hourly = hourly.with_stores(terms)
            solutions, unserved = price_with_stores(hourly, hours, plan, reporter(done, hours))
        else:
            price = sweep if inputs.model == "dc" else sweep_with_losses
            solutions, unserved = price(hourly, hours, reporter(done, hours))
        infeasible += with_causes(inputs, days, hourly, unserved)
        done += len(hours)
        if solutions:
            periods.append(Period(out, hourly, solutions))
    stored = plan.energy if plan else np.zeros((len(inputs.index), 0))
    return PriceSeries(Solved(inputs, periods, infeasible, days, terms, stored))


def _part(progress: Progress, start: float, end: float) -> Progress:
    return lambda done, phrase: progress(start + done * (end - start), phrase)
