"""The proof that some loads are infeasible, worked out afresh from the rows that blocked a walk."""

from dataclasses import dataclass

import numpy as np

from pricing.grid.arrays import Floats, Ints
from pricing.opf.dc.problem import Conditions, DcProblem
from pricing.parametric.walk import Blocked

# A row or block with less than this share of the largest weight is not named as a cause.
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, eq=False)
class Barrier:
    """A weighted sum of slacks, which no feasible dispatch makes negative, at its very best."""

    rows: Ints  # the limits and balances that matter, weightiest first
    block_weights: Floats  # positive where more of a block would help, negative where less
    surplus: float  # the best that the sum can be; below zero, nothing is feasible
    slope: float  # how that changes with system load

    @property
    def proves_infeasible(self) -> bool:
        return self.surplus < 0

    def distance(self, direction: int) -> float:
        """The most MW by which load can rise (1) or fall (-1) before this stops it."""
        closing = -direction * self.slope
        return self.surplus / closing if closing > 0 else np.inf


def barrier_from(problem: DcProblem, blocked: Blocked, conditions: Conditions) -> Barrier:
    rows = blocked.rows
    weights = np.where(rows < 0, blocked.weights, blocked.weights.clip(min=0))
    weights /= np.abs(weights).max()
    at_buses = problem.bus_values(rows, weights)
    helps = problem.block_values(rows, weights, at_buses)
    # Rounding, times a bound that stands in for infinity, would spoil the proof.
    helps[np.abs(helps) < 1e-12] = 0.0
    best = np.where(helps > 0, conditions.upper, conditions.lower)
    injections = problem.injections(best, conditions.bus_loads)
    surplus = weights @ problem.slack(rows, best, injections, problem.flow.flows(injections))

    growth = problem.growth(problem.network.participation)
    slope = helps.clip(min=0) @ growth.upper - at_buses @ growth.bus_loads
    order = np.argsort(-np.abs(weights), kind="stable")
    named = order[np.abs(weights[order]) > _NEGLIGIBLE]
    return Barrier(rows[named], helps * (np.abs(helps) > _NEGLIGIBLE), float(surplus), float(slope))
