"""The optimality check that every DC price passes before it is reported.

Points go along the first axis. A segment of a curve is affine, so checking its ends checks it all.
"""

from dataclasses import dataclass

import numpy as np

from pricing.errors import SolverError
from pricing.grid.arrays import Bools, Floats, Ints
from pricing.opf.dc.problem import Conditions, DcProblem

MW_TOLERANCE = 2e-5
_PRICE_TOLERANCE = 1e-6  # $/MWh
# Rounding grows with the multipliers, which reach 1e10 $/MWh at the end of some ranges.
_RELATIVE_PRICE_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Feasibility:
    """Some points' flows, checked against every bound, balance and limit."""

    injections: Floats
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
    problem: DcProblem, x: Floats, conditions: Conditions, rows: Ints, swings: float = 0.0
) -> Feasibility:
    """`swings` widens what counts as close, as in `Limits.near`."""
    injections = problem.injections(x, conditions.bus_loads)
    flows = problem.flow.flows(injections)
    near = problem.limits.near(flows, problem.overloads(x), MW_TOLERANCE, swings)
    rows = np.sort(np.concatenate([problem.balance_rows, rows, near]))
    rows = rows[np.append(True, rows[1:] > rows[:-1])]  # np.unique, at a fraction of its cost
    slack = problem.slack(rows, x, injections, flows)

    beyond_bounds = np.maximum(conditions.lower - x, x - conditions.upper).max(axis=1, initial=0)
    beyond_rows = np.where(rows < 0, np.abs(slack), -slack).max(axis=1)
    holds = np.maximum(beyond_bounds, beyond_rows) <= MW_TOLERANCE
    return Feasibility(injections, flows, rows, slack, holds)


def prices_support(
    problem: DcProblem,
    x: Floats,
    conditions: Conditions,
    rows: Ints,
    y: Floats,
    slack: Floats,
    block_values: Floats,
) -> Bools:
    """Whether, at each point, no block would rather move and only binding limits have a price."""
    blocks = problem.blocks
    tolerance = _PRICE_TOLERANCE + _RELATIVE_PRICE_TOLERANCE * np.abs(y).max(axis=1, keepdims=True)
    reduced_cost = blocks.curvature * x
    reduced_cost += blocks.cost
    reduced_cost -= block_values
    would_fall = (reduced_cost > tolerance) & (x > conditions.lower + MW_TOLERANCE)
    would_rise = (reduced_cost < -tolerance) & (x < conditions.upper - MW_TOLERANCE)
    mispriced = (rows >= 0) & ((y < -tolerance) | ((y > tolerance) & (slack > MW_TOLERANCE)))
    finite = np.isfinite(y).all(axis=1)
    return finite & ~(would_fall | would_rise).any(axis=1) & ~mispriced.any(axis=1)


def require_optimal(
    problem: DcProblem,
    x: Floats,
    conditions: Conditions,
    rows: Ints,
    y: Floats,
    at_buses: Floats | None = None,
) -> Feasibility:
    """Check one point from scratch, and raise SolverError unless it is optimal.

    `at_buses` is Rᵀy, if it is at hand.
    """
    feasibility = check_feasibility(problem, x[None], conditions, rows)
    if not feasibility.holds[0]:
        raise SolverError(
            "The dispatch failed our check of balance and limits, so it has no prices."
        )
    slack, values = feasibility.slack_of(rows), problem.block_values(rows, y, at_buses)
    if not prices_support(problem, x[None], conditions, rows, y[None], slack, values[None])[0]:
        raise SolverError("The prices failed our check of optimality, so they are not reported.")
    return feasibility
