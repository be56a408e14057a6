"""One round of the linear model: a sparse convex problem for cvxpy and Clarabel.

It is written in the step Δ from the last round's state, and in the change that Δ causes in each
branch's through flow. Flows as variables keep the problem well scaled beside very short branches.
"""

from dataclasses import dataclass
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from pricing.ac.flows import Expansion
from pricing.ac.problem import Problem
from pricing.ac.solution import Point
from pricing.grid.arrays import Bools, Floats

# Refining each step to the default 1e-13 takes a quarter of the time, and changes no answer.
_SETTINGS = {
    "direct_solve_method": "qdldl",
    "iterative_refinement_reltol": 1e-10,
    "iterative_refinement_abstol": 1e-10,
}
# Tried in turn. At Clarabel's default of 1e-8 the lossless round breaks down on large grids.
_REGULARISATIONS = (1e-7, 1e-6)


@dataclass(frozen=True, eq=False)
class Round:
    """What changes from one round to the next."""

    state: Floats  # where the last round ended
    flows: Expansion  # the flows there, with the matrices of the network that this round uses
    loss_prices: Floats  # on Δ: the worth of what those matrices miss
    flow_curvature: Floats  # by branch
    voltage_curvature: float
    slack_price: float
    # What the problem carries. The rest is left out for as long as it would change nothing.
    ratings: Bools  # by branch
    rows: Bools
    has_slack: bool


class _Changes(NamedTuple):
    """Matrices on (Δ, controls, through flows, slack), which is the round's one variable."""

    variables: sparse.csr_array  # the step, and the controls
    controls: sparse.csr_array
    through: sparse.csr_array
    slack: sparse.csr_array
    ends: sparse.csr_array
    outflow: sparse.csr_array
    definition: sparse.csr_array  # 0 when the through flows are those that Δ causes


def solve_round(problem: Problem, round_: Round) -> Point | None:
    """The round's optimum, or None if the solver finds none."""
    flows, size = round_.flows, problem.grid.size
    change = _changes(problem, round_)
    x = cp.Variable(change.variables.shape[1])
    start = np.concatenate([round_.state, np.zeros(len(problem.controls))])
    rows, at_start = problem.rows[round_.rows], (problem.rows @ start)[round_.rows]
    row_lower, row_upper = problem.row_lower[round_.rows], problem.row_upper[round_.rows]
    rated = np.tile(np.flatnonzero(round_.ratings), 2)
    pairs = np.arange(len(flows.ends)).reshape(2, 2, -1).swapaxes(0, 1)[..., round_.ratings].ravel()

    invented = sparse.eye_array(2 * size, size, k=-size) @ change.slack
    supply = problem.injection @ change.controls + invented
    balance = (change.outflow - supply) @ x == -flows.outflow - problem.demand
    bounds = _Range(change.variables, x, problem.lower - start, problem.upper - start)
    limits = _Range(rows @ change.variables, x, row_lower - at_start, row_upper - at_start)
    constraints = [balance, *bounds.constraints, *limits.constraints]
    if len(flows.ends):
        constraints.append(change.definition @ x == 0)
    if len(rated):
        ends = cp.reshape(flows.ends[pairs] + change.ends[pairs] @ x, (2, len(rated)), order="C")
        capacity = problem.rating[rated] + (problem.overload[rated] @ change.controls) @ x
        constraints.append(ratings := cp.SOC(capacity, ends))

    if not _solved(cp.Problem(cp.Minimize(_cost(problem, round_, change, x)), constraints)):
        return None
    flow_duals, row_duals = np.zeros(len(flows.ends)), np.zeros(len(round_.rows))
    if len(rated):
        flow_duals[pairs] = -np.ravel(ratings.dual_value[1])
    row_duals[round_.rows] = limits.duals()
    return Point(
        variables=start + change.variables @ x.value,
        ends=flows.ends + change.ends @ x.value,
        reactive_slack=change.slack @ x.value,
        prices=balance.dual_value,
        flow_duals=flow_duals,
        row_duals=row_duals,
        bound_duals=bounds.duals(),
    )


def _cost(problem: Problem, round_: Round, change: _Changes, x: cp.Variable) -> cp.Expression:
    costs, size = problem.controls, problem.grid.size
    linear = change.variables.T @ np.concatenate([round_.loss_prices, costs.linear])
    on_state = np.repeat([0.0, round_.voltage_curvature], size)
    squares = change.variables.T @ np.concatenate([on_state, costs.quadratic])
    squares += change.through.T @ np.tile(round_.flow_curvature, 2)
    cost = linear @ x
    if squares.any():
        cost += cp.quad_form(x, sparse.diags_array(squares, format="csc"), assume_PSD=True)
    if round_.has_slack:
        cost += round_.slack_price * cp.norm1(change.slack @ x)
    return cost


def _changes(problem: Problem, round_: Round) -> _Changes:
    grid = problem.grid
    flows, count, half = round_.flows, len(problem.lower), 2 * len(grid.branches)
    width = count + half + grid.size * round_.has_slack

    def pick(first: int, length: int) -> sparse.csr_array:
        return sparse.eye_array(length, width, k=first, format="csr")

    step, through = pick(0, problem.states), pick(count, half)
    first, second = flows.ends_jacobian[:half] @ step, flows.ends_jacobian[half:] @ step
    common = (first + second) / 2
    ends = sparse.vstack([common + through, common - through], format="csr")
    shunts = flows.outflow_jacobian - grid.to_buses @ flows.ends_jacobian
    length = sparse.diags_array(np.tile(np.abs(grid.impedance), 2))
    return _Changes(
        variables=pick(0, count),
        controls=pick(problem.states, len(problem.controls)),
        through=through,
        slack=pick(count + half, grid.size),  # all zero if the round has none
        ends=ends,
        outflow=grid.to_buses @ ends + shunts @ step,
        definition=length @ (through - (first - second) / 2),
    )


class _Range:
    """lower <= matrix·x <= upper, less the infinite sides, with one signed dual a row."""

    def __init__(
        self, matrix: sparse.csr_array, x: cp.Variable, lower: Floats, upper: Floats
    ) -> None:
        fixed = lower == upper
        above, below = np.isfinite(upper) & ~fixed, np.isfinite(lower) & ~fixed
        identity = sparse.eye_array(len(lower), format="csr")
        self._size = len(lower)
        self._picks: list[sparse.csr_array] = []
        self.constraints: list[cp.Constraint] = []
        if above.any() or below.any():
            sides = sparse.vstack([identity[above], -identity[below]], format="csr")
            self._picks.append(sides)
            self.constraints.append((sides @ matrix) @ x <= np.append(upper[above], -lower[below]))
        if fixed.any():
            self._picks.append(identity[fixed])
            self.constraints.append(matrix[fixed] @ x == upper[fixed])

    def duals(self) -> Floats:
        pairs = zip(self._picks, self.constraints, strict=True)
        return sum((pick.T @ side.dual_value for pick, side in pairs), np.zeros(self._size))


def _solved(model: cp.Problem) -> bool:
    """As `model.solve`, which would warn of an inexact answer. Our own check judges the answer."""
    data, chain, inverse = model.get_problem_data(cp.CLARABEL, solver_opts={})
    for regularisation in _REGULARISATIONS:
        settings = _SETTINGS | {"static_regularization_constant": regularisation}
        solution = chain.invert(chain.solve_via_data(model, data, solver_opts=settings), inverse)
        if solution.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            model.unpack(solution)
            return True
        if solution.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
            break
    return False
