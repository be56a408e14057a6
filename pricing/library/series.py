"""An hourly series in the cache. What is stored is the solved hours; the inputs are the key."""

from dataclasses import astuple
from typing import Any

import numpy as np

from pricing.hours.commitment import Plan, Rules
from pricing.hours.conditions import StoreTerms
from pricing.library import codecs
from pricing.library.cache import Cache, study_key
from pricing.library.screens import RowStore
from pricing.progress import Progress
from pricing.scenarios.document import price_key
from pricing.scenarios.scenario import Scenario
from pricing.solver.lossy import SOLUTIONS
from pricing.studies.series import PriceSeries, SeriesInputs, solve_series, solved
from pricing.studies.series.periods import Period, Solved


def series_key(scenario: Scenario, inputs: SeriesInputs) -> str:
    return study_key("series", scenario, **_arguments(inputs))


def _arguments(inputs: SeriesInputs) -> dict[str, Any]:
    """Labels and notes move no price, so they are not among them."""
    demand, spread, on = inputs.demand, inputs.demand.spread, inputs.commitment
    return {
        "loads": (demand.values, demand.constant, demand.follows_participation),
        "spread": (spread.indptr, spread.indices, spread.data),
        "availability": (inputs.availability.units, inputs.availability.values),
        "outages": (inputs.schedule.sets, inputs.schedule.of_hour),
        "model": inputs.model,
        "commitment": astuple(on) if isinstance(on, Rules) else on,
        # A case's own hours may bring stores, and units that are out at its standing hour.
        "own_hours": price_key(inputs.scenario, "dc"),
    }


def cached_series(
    cache: Cache,
    scenario: Scenario,
    inputs: SeriesInputs,
    progress: Progress | None = None,
    *,
    workers: int | str | None = None,
    scheduler: Any = None,
) -> PriceSeries:
    """The days of a commitment are stored as they are decided, so an interrupted run resumes."""

    def solve() -> PriceSeries:
        is_auto = isinstance(inputs.commitment, Rules)
        store = RowStore(cache, "commitment", scenario, **_arguments(inputs)) if is_auto else None
        return solve_series(inputs, progress, workers=workers, scheduler=scheduler, store=store)

    return cache.through(
        series_key(scenario, inputs), solve, _to_arrays, lambda arrays: _from_arrays(inputs, arrays)
    )


def _to_arrays(series: PriceSeries) -> codecs.Arrays:
    found = solved(series)
    periods = [(period.out, period.solutions.to_arrays()) for period in found.periods]
    return codecs.to_arrays(
        (periods, found.infeasible, found.plans, found.store_terms, found.stored)
    )


def _from_arrays(inputs: SeriesInputs, arrays: dict[str, np.ndarray]) -> PriceSeries:
    kept, infeasible, plans, terms, stored = codecs.from_arrays(arrays)
    plans, terms, periods = [Plan(*each) for each in plans], terms and StoreTerms(*terms), []
    switching = inputs.held(plans).switching
    for out, solutions in kept:
        hourly = inputs.hourly_problem(out, switching)
        hourly = hourly.with_stores(terms) if terms else hourly
        periods.append(
            Period(
                out, hourly, SOLUTIONS[inputs.model].from_arrays(hourly.problem, hourly, solutions)
            )
        )
    return PriceSeries(Solved(inputs, periods, infeasible, plans, terms, stored))
