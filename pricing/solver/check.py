"""The KKT check, which every DC price passes before it is reported.

Points go along the first axis. A segment of a curve is affine, so checking its ends checks it all.
"""

from dataclasses import dataclass

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.model.parameter import Conditions
from pricing.model.problem import Problem
from pricing.tolerances import CHECK_MW, CHECK_PRICE, RELATIVE


@dataclass(frozen=True, eq=False)
class Feasibility:
    """Some points' flows, checked against every bound, balance and limit."""

    flows: Floats
    rows: Ints  # ascending: the balances, the limits asked for, and any that come close
    slack: Floats  # points by those rows
    holds: Bools  # by point

    def slack_of(self, rows: Ints) -> Floats:
        return self.slack[:, np.searchsorted(self.rows, rows)]

    def other_than(self, rows: Ints) -> Bools:
        """Which of our rows are not among these, all of which must be ours."""
        other = np.ones(len(self.rows), dtype=bool)
        other[np.searchsorted(self.rows, rows)] = False
        return other


def check_feasibility(
    problem: Problem, x: Floats, at: Conditions, rows: Ints, swings: float = 0.0
) -> Feasibility:
    """`swings` widens what counts as close, as in `Loading`."""
    injections = problem.injections(x, at)
    flows = problem.flow.flows(injections)
    near = problem.near(x, at, flows, CHECK_MW, swings)
    rows = np.sort(np.concatenate([problem.balances.ids, rows, near]))
    rows = rows[np.append(True, rows[1:] > rows[:-1])]  # np.unique, at a fraction of its cost
    slack = problem.slack(rows, x, at, (injections, flows))
    beyond_bounds = np.maximum(at.lower - x, x - at.upper).max(axis=1, initial=0)
    beyond_rows = np.where(rows < 0, np.abs(slack), -slack).max(axis=1)
    return Feasibility(flows, rows, slack, np.maximum(beyond_bounds, beyond_rows) <= CHECK_MW)


def prices_support(
    problem: Problem, x: Floats, at: Conditions, rows: Ints, y: Floats, slack: Floats, worth: Floats
) -> Bools:
    """By point: stationarity, dual feasibility and complementary slackness. `worth` is Hᵀy."""
    # Rounding grows with the multipliers, which reach 1e10 $/MWh at the end of some ranges.
    tolerance = CHECK_PRICE + RELATIVE * np.abs(y).max(axis=1, keepdims=True)
    reduced_cost = problem.blocks.curvature * x
    reduced_cost += at.cost
    reduced_cost -= worth
    would_fall = (reduced_cost > tolerance) & (x > at.lower + CHECK_MW)
    would_rise = (reduced_cost < -tolerance) & (x < at.upper - CHECK_MW)
    mispriced = (rows >= 0) & ((y < -tolerance) | ((y > tolerance) & (slack > CHECK_MW)))
    finite = np.isfinite(y).all(axis=1)
    return finite & ~(would_fall | would_rise).any(axis=1) & ~mispriced.any(axis=1)
