"""An hourly series in the cache. What is stored is the solved hours; the inputs are the key."""

import numpy as np

from pricing.library import codecs
from pricing.library.cache import Cache, study_key
from pricing.progress import Progress
from pricing.scenarios.scenario import Scenario
from pricing.solver.solutions import Solutions
from pricing.studies.series import PriceSeries, SeriesInputs, solve_series, solved
from pricing.studies.series.periods import Period, Solved, hourly_problem


def series_key(scenario: Scenario, inputs: SeriesInputs) -> str:
    """Labels and notes move no price, so they are not in it."""
    demand, spread = inputs.demand, inputs.demand.spread
    return study_key(
        "series",
        scenario,
        loads=(demand.values, demand.constant, demand.follows_participation),
        spread=(spread.indptr, spread.indices, spread.data),
        availability=(inputs.availability.units, inputs.availability.values),
        outages=(inputs.schedule.sets, inputs.schedule.of_hour),
    )


def cached_series(
    cache: Cache, scenario: Scenario, inputs: SeriesInputs, progress: Progress | None = None
) -> PriceSeries:
    return cache.through(
        series_key(scenario, inputs),
        lambda: solve_series(inputs, progress),
        _to_arrays,
        lambda arrays: _from_arrays(inputs, arrays),
    )


def _to_arrays(series: PriceSeries) -> codecs.Arrays:
    periods = [(period.out, period.solutions.to_arrays()) for period in solved(series).periods]
    return codecs.to_arrays((periods, solved(series).infeasible))


def _from_arrays(inputs: SeriesInputs, arrays: dict[str, np.ndarray]) -> PriceSeries:
    stored, infeasible = codecs.from_arrays(arrays)
    periods = []
    for out, solutions in stored:
        hourly = hourly_problem(inputs, out)
        periods.append(
            Period(out, hourly, Solutions.from_arrays(hourly.problem, hourly, solutions))
        )
    return PriceSeries(Solved(inputs, periods, infeasible))
