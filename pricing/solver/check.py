"""The KKT check, which every DC price passes before it is reported.

Points go along the first axis. A segment of a curve is affine, so checking its ends checks it all.
"""

from dataclasses import dataclass

import numpy as np

from pricing.compiled import Flags, GivenTable, GivenVector, compiled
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

    def worst_broken(self, most: int = 4) -> Ints:
        """The limits that each point breaks most: mending those mends most of the others too."""
        slack = self.slack[~self.holds]
        worst = np.argsort(slack, axis=1)[:, :most]
        return self.rows[worst[np.take_along_axis(slack, worst, axis=1) < 0]]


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
    holds = np.where(rows < 0, np.abs(slack), -slack).max(axis=1) <= CHECK_MW
    _check_bounds(_table(x), _table(at.lower), _table(at.upper), holds)
    return Feasibility(flows, rows, slack, holds)


def _table(values: Floats) -> Floats:
    """A row for each point, or one that serves them all."""
    return np.ascontiguousarray(values if values.ndim > 1 else values[None])


@compiled
def _check_bounds(x: GivenTable, lower: GivenTable, upper: GivenTable, holds: Flags) -> None:
    for k in range(len(x)):
        mw, least, most, inside = x[k], lower[k % len(lower)], upper[k % len(upper)], 0
        for j in range(len(mw)):
            inside += (least[j] - CHECK_MW <= mw[j]) & (mw[j] <= most[j] + CHECK_MW)
        holds[k] &= inside == len(mw)


def prices_support(
    problem: Problem, x: Floats, at: Conditions, rows: Ints, y: Floats, slack: Floats, worth: Floats
) -> Bools:
    """By point: stationarity, dual feasibility and complementary slackness. `worth` is Hᵀy."""
    # Rounding grows with the multipliers, which reach 1e10 $/MWh at the end of some ranges.
    tolerance = CHECK_PRICE + RELATIVE * np.abs(y).max(axis=1, keepdims=True)
    mispriced = (rows >= 0) & ((y < -tolerance) | ((y > tolerance) & (slack > CHECK_MW)))
    holds = np.isfinite(y).all(axis=1) & ~mispriced.any(axis=1)
    x, lower, upper, cost, worth = map(_table, (x, at.lower, at.upper, at.cost, worth))
    _check_stationarity(x, lower, upper, cost, problem.blocks.curvature, worth, tolerance, holds)
    return holds


@compiled
def _check_stationarity(
    x: GivenTable,
    lower: GivenTable,
    upper: GivenTable,
    cost: GivenTable,
    curvature: GivenVector,
    worth: GivenTable,
    tolerance: GivenTable,
    holds: Flags,
) -> None:
    for k in range(len(x)):
        least, most, offer = lower[k % len(lower)], upper[k % len(upper)], cost[k % len(cost)]
        allowed, faults = tolerance[k, 0], 0
        for j in range(x.shape[1]):
            reduced_cost = offer[j] + curvature[j] * x[k, j] - worth[k, j]
            faults += (reduced_cost > allowed) & (x[k, j] > least[j] + CHECK_MW)
            faults += (reduced_cost < -allowed) & (x[k, j] < most[j] - CHECK_MW)
        holds[k] &= faults == 0
