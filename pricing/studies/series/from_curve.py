"""Hours of system load alone, read off a curve that is already traced."""

import numpy as np

from pricing.curve.curve import PriceCurve
from pricing.solver.solutions import Solutions
from pricing.studies.series.inputs import SeriesInputs
from pricing.studies.series.periods import Period, Solved
from pricing.studies.series.result import PriceSeries
from pricing.tolerances import ZERO_MW


def read_off(curve: PriceCurve, inputs: SeriesInputs) -> PriceSeries | None:
    """`curve` is the scenario's lossless one. None unless it answers for every hour."""
    hourly, points = inputs.hourly_problem((), None), curve.breakpoints
    total = inputs.demand.total
    if not (hourly.on_curve and ((total >= points[0]) & (total <= points[-1])).all()):
        return None
    hours = np.argsort(total, stable=True)
    segments = np.searchsorted(points[1:-1], total[hours] + ZERO_MW, side="right")
    solutions = Solutions.on_path(hourly.problem, hourly, curve.path, segments, total[hours], hours)
    stored = np.zeros((len(hours), 0))
    return PriceSeries(Solved(inputs, [Period((), hourly, solutions)], [], [], None, stored))
