"""Proofs of infeasibility, worked out afresh from the rows that stopped the solver."""

import numpy as np

from pricing.grid.arrays import Floats
from pricing.grid.labels import listing, unit_label
from pricing.model.parameter import Conditions
from pricing.model.problem import Problem
from pricing.solver.working_set import DualRay
from pricing.tolerances import CHECK_MW, EPSILON, RELATIVE

_WORTH_NAMING = 1e-6  # of the largest weight


def end_tolerance(t: float) -> float:
    """A range ends at t if a certificate rules out all that is further than this beyond it."""
    return 5 * CHECK_MW + 100 * RELATIVE * abs(t)


class FarkasCertificate:
    """A weighted sum of slacks, which no feasible dispatch makes negative, at its very best."""

    def __init__(self, problem: Problem, ray: DualRay, at: Conditions, rate: Conditions) -> None:
        self._problem, self._at, rows = problem, at, ray.rows
        weights = np.where(rows < 0, ray.weights, ray.weights.clip(min=0))
        weights /= np.abs(weights).max()
        self._at_buses = problem.bus_values(rows, weights)
        self._helps = problem.block_values(rows, weights, self._at_buses)
        # Rounding, times a bound that stands in for infinity, would spoil the proof.
        self._helps[np.abs(self._helps) < EPSILON] = 0.0
        sides = problem.limits.select(rows[rows >= 0]).sides
        self._by_side = np.bincount(sides, weights[rows >= 0], len(at.headroom))

        best = np.where(self._helps > 0, at.upper, at.lower)
        self.surplus = float(weights @ problem.slack(rows, best, at))  # infeasible if below zero
        self.slope = float(self._linear_part(rate))  # how that changes along the parameter
        order = np.argsort(-np.abs(weights), kind="stable")
        self._rows = rows[order[np.abs(weights[order]) > _WORTH_NAMING]]
        self._is_short = weights[order[0]] > 0

    def _linear_part(self, at: Conditions) -> Floats:
        by_blocks = at.upper @ self._helps.clip(min=0) + at.lower @ self._helps.clip(max=0)
        by_loads = at.loads @ self._at_buses + at.fixed_loads @ self._at_buses
        return by_blocks - by_loads + at.headroom @ self._by_side

    def surplus_at(self, at: Conditions) -> Floats:
        return self.surplus + self._linear_part(at) - self._linear_part(self._at)

    def distance(self, direction: int) -> float:
        """The most by which the parameter can rise (1) or fall (-1) before this stops it."""
        closing = -direction * self.slope
        return self.surplus / closing if closing > 0 else np.inf

    def reason(self, bounds_vary: bool = False) -> str:
        """In words that follow "because". Where `bounds_vary`, it names no capacity."""
        problem, rows, network = self._problem, self._rows, self._problem.network
        if len(limits := problem.limits.names(rows[rows >= 0])):
            names = listing([f"{each.name} {each.side}" for each in limits], 4)
            verb = "is at its limit" if len(limits) == 1 else "are at their limits"
            return f"{names} {verb}, and no unit can give relief"
        place, blocks, short = problem.balances.place(rows), problem.blocks, self._is_short
        if bounds_vary and short:
            return f"the units available{place} cannot meet the load"
        if bounds_vary:
            return f"the minimum output of the units{place} is above the load"
        inside = problem.balances.by_bus(rows).sum(axis=0)[network.case.units.bus] > 0
        units = np.flatnonzero(network.live_units & inside)
        total = blocks.offers.outputs(self._at.upper if short else self._at.lower)[units].sum()
        who = unit_label(network.case, units[0]) if len(units) == 1 else "every unit"
        state = "at its maximum, a capacity of" if short else "at its minimum, an output of"
        helped = (np.abs(self._helps[blocks.transfers.span]) > _WORTH_NAMING).any()
        lines = ", and the DC lines can do no more" if helped else ""
        return f"{who}{place} is {state} {total:,.2f} MW{lines}"


class Infeasible(Exception):
    """No dispatch is feasible at the point or in the range that was asked for."""

    def __init__(self, *certificates: FarkasCertificate) -> None:
        self.certificates = certificates
