"""Which prices are unique. One is not if the least change in the problem moves it by a step."""

from typing import NamedTuple

import numpy as np

from pricing.ac.check import typical_price
from pricing.ac.flows import magnitudes
from pricing.ac.reading import Reading
from pricing.grid.arrays import Bools

# A price that would double within this many per unit of load, or of a limit, sits on a step.
_STEP_WIDTH = 1e-6


class Unique(NamedTuple):
    buses: Bools  # by live bus
    branches: Bools  # by the case's branches, of their shadow prices


def assume_unique(reading: Reading) -> Unique:
    """For an unsettled round, which is no optimum to probe."""
    return Unique(~reading.problem.cornered, np.ones(len(reading.case.branches), dtype=bool))


def find_unique(reading: Reading) -> Unique:
    """Probe with uneven changes, so that no two effects cancel."""
    problem, point, response = reading.problem, reading.point, reading.response
    size, count, limited = problem.grid.size, len(problem.rating), problem.angle_limited
    random, typical = np.random.default_rng(0), typical_price(point)

    _, slopes = response.to_loads(random.uniform(0.5, 1.5, size) / size)
    buses = np.abs(slopes) * _STEP_WIDTH < np.maximum(np.abs(point.prices[:size]), typical)

    nudge, length = random.uniform(0.5, 1.5, count), np.abs(problem.grid.impedance)
    on_rows = np.zeros(len(problem.row_lower))
    on_rows[: len(limited)] = (nudge * length)[limited]
    slopes = response.to_limits(np.concatenate([nudge, nudge, on_rows]))
    by_branch = np.abs(slopes[:count] + slopes[count : 2 * count])
    by_branch[limited] += np.abs(slopes[2 * count :][: len(limited)]) * length[limited]
    scale = np.maximum(magnitudes(point.flow_duals).sum(axis=0), typical)
    return Unique(buses & ~problem.cornered, reading.by_branch(by_branch / scale) * _STEP_WIDTH < 1)
