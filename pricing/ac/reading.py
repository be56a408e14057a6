"""One point of a solution, read back in the case's own rows and in MW."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pricing.ac.controls import Kind
from pricing.ac.flows import Expansion, magnitudes
from pricing.ac.problem import Problem, build_problem
from pricing.ac.response import Response
from pricing.ac.solution import AcSolution, Point
from pricing.ac.spread import AT_LIMIT, Spreader
from pricing.grid.arrays import Bools, Floats
from pricing.grid.case import Case
from pricing.grid.network import Network
from pricing.model.prices import Reference, reference_weights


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
    def tidy(self) -> Point:
        """The point without the traces that an interior-point solver leaves.

        A variable whose bound binds is moved on to it, and a limit that does not bind has no dual.
        """
        problem, point = self.problem, self.point
        lower, upper, duals = problem.lower, problem.upper, point.bound_duals
        gap = _room(point.variables, lower, upper, duals)
        pressed = _binds(gap, duals)
        values = problem.rows @ point.variables
        room = _room(values, problem.row_lower, problem.row_upper, point.row_duals)
        headroom = problem.rating + problem.overload @ point.controls - magnitudes(point.ends)
        full = _binds(headroom, magnitudes(point.flow_duals))
        bound = np.where(duals > 0, upper, lower)
        moved = np.where(pressed & (gap < AT_LIMIT), bound, point.variables)
        return replace(
            point,
            variables=moved.clip(lower, upper),
            flow_duals=point.flow_duals * np.repeat(full, 2, axis=0).ravel(),
            row_duals=point.row_duals * _binds(room, point.row_duals),
            bound_duals=duals * pressed,
        )

    @cached_property
    def bus_index(self) -> pd.Index:
        return pd.Index(self.case.buses.number, name="bus")

    def amounts(self, kind: Kind, owners: int, controls: Floats | None = None) -> Floats:
        """MW or MVAr of one kind of control, by owner."""
        controls = self.tidy.controls if controls is None else controls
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


def _room(values: Floats, lower: Floats, upper: Floats, duals: Floats) -> Floats:
    """The distance to the limit that each dual presses on."""
    return np.where(duals > 0, upper - values, values - lower)


def _binds(room: Floats, dual: Floats) -> Bools:
    """The solver leaves both above 0. The smaller is the one that stands for 0."""
    return np.abs(dual) > np.maximum(room, 1e-7)
