"""How a quantity that depends on the state responds to load at every bus."""

import numpy as np
from scipy.sparse.linalg import splu

from pricing.ac.controls import Kind, holds_power_factor
from pricing.ac.flows import Expansion
from pricing.ac.problem import Problem
from pricing.ac.solution import Point
from pricing.errors import SolverError
from pricing.grid.arrays import Bools, Floats

AT_LIMIT = 1e-4  # pu


class Spreader:
    """The power-flow Jacobian, factored once.

    Each island's reference bus makes up active power. Each held bus keeps its voltage and makes up
    reactive power.
    """

    def __init__(self, problem: Problem, point: Point, flows: Expansion) -> None:
        size = problem.grid.size
        self.problem = problem
        self.held = held_buses(problem, point)
        is_reference = np.isin(np.arange(size), problem.references)
        self._kept = np.flatnonzero(~np.concatenate([is_reference, self.held]))
        jacobian = flows.outflow_jacobian
        try:
            self._factors = splu(jacobian[self._kept][:, self._kept].T.tocsc())
        except RuntimeError:
            raise SolverError(
                "The grid is at the point of voltage collapse, where prices have no parts. "
                "Try a slightly lower load."
            ) from None
        at_references = np.append(is_reference.astype(float), np.zeros(size))
        # What the own reference makes for one more MW, then one more MVAr, at each bus.
        self.own_delivery = self.own(jacobian.T @ at_references) + at_references

    def own(self, gradient: Floats) -> Floats:
        """The change in gradient·state for one more unit of active, then reactive, load by bus."""
        spread = np.zeros(len(gradient))
        spread[self._kept] = self._factors.solve(-gradient[self._kept])
        return spread

    def delivery(self, weights: Floats) -> Floats:
        """What the weighted references make for one more unit of load at each bus."""
        return self.own_delivery / self.at_references(self.own_delivery, weights)

    def weighted(self, gradient: Floats, weights: Floats) -> Floats:
        """As `own`, with the weighted references making up the active power."""
        spread = self.own(gradient)
        return spread - self.at_references(spread, weights) * self.delivery(weights)

    def at_references(self, values: Floats, weights: Floats) -> Floats:
        """Each island's weighted mean of the active half of `values`, repeated for both halves."""
        return np.tile(self.problem.island_sums(weights * values[: len(weights)]), 2)


def held_buses(problem: Problem, point: Point) -> Bools:
    """The buses with reactive power to spare both ways. An island with none holds its sources."""
    controls, network = problem.controls, problem.network
    tied = np.isin(controls.owner, np.flatnonzero(holds_power_factor(network)))
    follows_active = (tied & (controls.kind == Kind.REACTIVE_OUTPUT)) | (controls.kind == Kind.SHED)
    free = np.flatnonzero(~follows_active)
    sources = problem.injection[problem.grid.size :][:, free]
    above = sources @ (point.controls - controls.lower)[free]
    below = sources @ (controls.upper - point.controls)[free]
    held = np.minimum(above, below) > AT_LIMIT
    return held | ((problem.island_sums(held) == 0) & (np.diff(sources.indptr) > 0))
