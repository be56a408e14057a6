"""A critical region: the conditions at which one active set is optimal. In it all is affine."""

import numpy as np

from pricing.grid.arrays import Floats, Ints
from pricing.model.parameter import Conditions
from pricing.model.problem import Problem
from pricing.solver.kkt import KktSystem, Singular
from pricing.solver.states import State
from pricing.tolerances import ZERO_MW


class CriticalRegion:
    def __init__(self, problem: Problem, state: State, h: Floats | None = None) -> None:
        """`h` is the active rows' H, if that is at hand. Prices come from the true offers."""
        curvature, (free, self.at_upper, self.rows) = problem.blocks.curvature, state
        linear, curved = free[curvature[free] == 0], free[curvature[free] > 0]
        if not len(linear) <= len(self.rows) <= len(free):
            raise Singular
        self.problem, self.state, self.free = problem, state, np.append(linear, curved)
        self.at_lower = ~self.at_upper
        self.at_lower[free] = False
        self.h = problem.by_block(self.rows) if h is None else h
        self.kkt = KktSystem(self.h[:, self.free], len(linear), 1 / curvature[curved])

    def values(self, at: Conditions) -> tuple[Floats, Floats]:
        """x and y, a row for each of several points with the same costs, in the region or not."""
        count = max(len(each) if each.ndim > 1 else 1 for each in at)
        x = np.where(self.at_upper, at.upper, at.lower * self.at_lower) + np.zeros((count, 1))
        slack = self.problem.slack(self.rows, x, at)
        y, x.T[self.free] = self.kkt.optimum(-slack.T, at.cost[self.free])
        return x, y.T

    def duals(self, costs: Floats) -> Floats:
        """The multipliers that each row of costs by block would give this active set."""
        return np.array([self.kkt.duals(each[self.free]) for each in costs])

    def margins(self, at: Conditions, x: Floats, y: Floats, slack: Floats) -> Floats:
        """What stays positive inside the region, given `values`, a row for each point.

        The columns are the free blocks' MW above their lower bounds, then below their upper ones,
        some limits' `slack`, every block's reluctance to leave its bound, and the active rows' y.
        """
        reduced_cost = at.cost + self.problem.blocks.curvature * x - y @ self.h
        columns = [
            (x - at.lower)[:, self.free],
            (at.upper - x)[:, self.free],
            slack,
            reduced_cost * (self.at_lower.astype(float) - self.at_upper),
            y * (self.rows >= 0),
        ]
        return np.hstack(columns)

    def broken_contingencies(self, at: Conditions) -> Ints:
        """The worst of those that `values` break. They are too many to list for `margins`."""
        problem = self.problem
        if not problem.limits.contingencies.size:
            return self.rows[:0]
        x, _ = self.values(at)
        flows = problem.flow.flows(problem.injections(x, at))
        return np.setdiff1d(problem.near(x, at, flows, -ZERO_MW), self.rows)
