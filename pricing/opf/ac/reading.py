"""One point of a solution, read back in the case's own rows and in MW."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pricing.grid.arrays import Floats
from pricing.grid.case import Case
from pricing.grid.network import Network
from pricing.opf.ac.controls import Kind
from pricing.opf.ac.flows import Expansion
from pricing.opf.ac.problem import Problem, build_problem
from pricing.opf.ac.response import Response
from pricing.opf.ac.solution import AcSolution, Point
from pricing.opf.ac.spread import AT_LIMIT, Spreader
from pricing.opf.reference import Reference, reference_weights


@dataclass(frozen=True, eq=False)
class Reading:
    problem: Problem
    point: Point
    lossless: bool = False  # the point is on the linear network, not on the true one

    @property
    def case(self) -> Case:
        return self.problem.network.case

    @cached_property
    def flows(self) -> Expansion:
        grid = self.problem.grid
        return grid.linear(self.point.state) if self.lossless else grid.exact(self.point.state)

    @cached_property
    def spreader(self) -> Spreader:
        return Spreader(self.problem, self.point, self.flows)

    @cached_property
    def response(self) -> Response:
        return Response(self.problem, self.point, self.flows)

    @cached_property
    def variables(self) -> Floats:
        """The variables, moved on to any limit that the solver stopped just short of."""
        values, duals = self.point.variables, self.point.bound_duals
        lower, upper = self.problem.lower, self.problem.upper
        values = np.where(binds(upper - values, duals), upper, values)
        return np.where(binds(values - lower, -duals), lower, values).clip(lower, upper)

    @cached_property
    def bus_index(self) -> pd.Index:
        return pd.Index(self.case.buses.number, name="bus")

    def amounts(self, kind: Kind, owners: int, controls: Floats | None = None) -> Floats:
        """MW or MVAr of one kind of control, by owner."""
        controls = self.variables[self.problem.states :] if controls is None else controls
        return self.problem.controls.totals(kind, owners) @ controls * self.case.base_mva

    def weights(self, reference: Reference) -> Floats:
        """The reference's weights by live bus."""
        network = self.problem.network
        weights = reference_weights(network, reference, network.bus_loads(self.problem.load))
        return weights[self.problem.grid.buses]

    def by_bus(self, live: np.ndarray, dead: object = np.nan) -> np.ndarray:
        """Values by live bus, set out over all of the case's buses."""
        values = np.full(len(self.case.buses), dead, dtype=live.dtype)
        values[self.problem.grid.buses] = live
        return values

    def by_branch(self, live: Floats) -> Floats:
        """Values by live branch, set out over all of the case's branches, with 0 elsewhere."""
        values = np.zeros(len(self.case.branches))
        values[self.problem.grid.branches] = live
        return values


def read_answer(network: Network, solution: AcSolution) -> Reading:
    problem = build_problem(network, solution.load)
    if len(problem.lower) != len(solution.answer.variables):
        raise ValueError("This solution was solved on another network.")
    return Reading(problem, solution.answer)


def binds(slack: Floats, dual: Floats) -> np.ndarray:
    """An interior-point solver leaves both above 0. The smaller is the one that stands for 0."""
    return (slack < AT_LIMIT) & (dual > np.maximum(slack, 1e-7))
