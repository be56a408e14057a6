"""How the optimum itself moves with load, from the interior-point optimality conditions.

Each limit enters with the stiffness dual / slack, so none has to be called binding or not.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pricing.ac.flows import Expansion, magnitudes
from pricing.ac.problem import Problem
from pricing.ac.solution import Point
from pricing.errors import SolverError
from pricing.grid.arrays import Floats

_LEAST_SLACK = 1e-14
_LEAST_STIFFNESS = 1e-10  # shares a change evenly among controls that nothing tells apart
_RIGID = 1e16


class Response:
    """The symmetric matrix of the optimality conditions, factored once."""

    def __init__(self, problem: Problem, point: Point, flows: Expansion) -> None:
        self._problem = problem
        self._free = np.flatnonzero(problem.lower < problem.upper)
        limits, stiffness = _limit_rows(problem, point, flows)
        # A soft limit is only curvature. A stiff one stays a row, or it would swamp the rest.
        stiff = self._stiff = stiffness > 1
        soft = limits[~stiff]
        hessian = _curvature(problem, point, flows) + soft.T @ (soft * stiffness[~stiff, None])
        balance = sparse.hstack([flows.outflow_jacobian, -problem.injection])
        rows = sparse.vstack([balance, limits[stiff]], format="csc")[:, self._free]
        give = 1 / np.concatenate([np.full(problem.states, _RIGID), stiffness[stiff]])
        matrix = sparse.block_array(
            [[hessian[self._free][:, self._free], rows.T], [rows, sparse.diags_array(-give)]]
        )
        try:
            self._factors = splu(matrix.tocsc())
        except RuntimeError:
            raise SolverError(
                "The optimum does not move smoothly with load here, so we cannot say who serves "
                "the next MW. Use the conventional split, or a slightly different load."
            ) from None

    def of_controls(self, weights: Floats) -> Floats:
        """The change in weights·controls for one more MW of load, by live bus."""
        on_variables = np.concatenate([np.zeros(self._problem.states), weights])
        right = np.zeros(self._factors.shape[0])
        right[: len(self._free)] = on_variables[self._free]
        return -self._active_rows(self._factors.solve(right))

    def to_loads(self, change: Floats) -> tuple[Floats, Floats]:
        """The change in the controls and in the active prices, for a change in load by live bus."""
        right = np.zeros(self._factors.shape[0])
        self._active_rows(right)[:] = -change
        answer = self._factors.solve(right)
        variables = np.zeros(len(self._problem.lower))
        variables[self._free] = answer[: len(self._free)]
        return variables[self._problem.states :], self._active_rows(answer)

    def to_limits(self, change: Floats) -> Floats:
        """The change in the duals of the limits that bind, when those limits move.

        Both arrays run over the ratings at first ends, those at second ends, then the rows.
        """
        first = len(self._free) + self._problem.states
        duals = np.zeros(len(change))
        duals[self._stiff] = self._factors.solve(np.append(np.zeros(first), change[self._stiff]))[
            first:
        ]
        return duals

    def _active_rows(self, vector: Floats) -> Floats:
        return vector[len(self._free) :][: self._problem.grid.size]


def _stiffness(values: Floats, lower: Floats, upper: Floats, duals: Floats) -> Floats:
    slack = np.minimum(values - lower, upper - values).clip(min=_LEAST_SLACK)
    return np.where(lower == upper, _RIGID, np.abs(duals) / slack)


def _end_rows(flows: Expansion, across: bool) -> sparse.csr_array:
    """For each branch end, the change in its (P, Q) along its own direction, or across it."""
    direction = flows.ends.reshape(2, 2, -1) / np.maximum(magnitudes(flows.ends), 1e-12)[:, None]
    if across:
        direction = direction[:, ::-1] * [[-1], [1]]
    active, reactive = np.arange(len(flows.ends)).reshape(2, 2, -1).swapaxes(0, 1).reshape(2, -1)
    scaled = (flows.ends_jacobian * direction.reshape(-1, 1)).tocsr()
    return scaled[active] + scaled[reactive]


def _limit_rows(
    problem: Problem, point: Point, flows: Expansion
) -> tuple[sparse.csr_array, Floats]:
    capacity = problem.rating + problem.overload @ point.controls
    slack = (capacity - magnitudes(point.ends)).clip(min=_LEAST_SLACK)
    overload = sparse.vstack([problem.overload, problem.overload])
    ratings = sparse.hstack([_end_rows(flows, across=False), -overload])
    values = problem.rows @ point.variables
    stiffness = [
        (magnitudes(point.flow_duals) / slack).ravel(),
        _stiffness(values, problem.row_lower, problem.row_upper, point.row_duals),
    ]
    return sparse.vstack([ratings, problem.rows], format="csr"), np.concatenate(stiffness)


def _curvature(problem: Problem, point: Point, flows: Expansion) -> sparse.csr_array:
    """The Hessian of the Lagrangian, with the stiffness of the variables' own bounds."""
    across = _end_rows(flows, across=True)
    bend = magnitudes(point.flow_duals) / np.maximum(magnitudes(flows.ends), problem.rating)
    in_state = problem.grid.hessian(point.state, point.prices, point.flow_duals)
    in_state += across.T @ (across * bend.reshape(-1, 1))
    in_controls = sparse.diags_array(2 * problem.controls.quadratic)
    bounds = _stiffness(point.variables, problem.lower, problem.upper, point.bound_duals)
    own = sparse.diags_array(bounds.clip(min=_LEAST_STIFFNESS))
    return (sparse.block_diag([in_state, in_controls]) + own).tocsr()
