"""One round of the linear model: a sparse conic problem for Clarabel.

It is written in the step Δ from the last round's state, and in the change that Δ causes in each
branch's through flow. Flows as variables keep the problem well scaled beside very short branches.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from pricing.ac.flows import Expansion
from pricing.ac.problem import Problem
from pricing.ac.solution import Point
from pricing.grid.arrays import Bools, Floats

# Refining each step to the default 1e-13 takes a quarter of the time, and changes no answer.
_SETTINGS = {
    "verbose": False,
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
    """Matrices on the round's variables: Δ, the controls, through flows, slack and |slack|."""

    ends: sparse.csr_array
    balance: sparse.csr_array  # outflow less supply
    definition: sparse.csr_array  # 0 when the through flows are those that Δ causes


class _Rows(NamedTuple):
    """`bound - matrix @ x` lies in a cone."""

    matrix: sparse.csr_array
    bound: Floats


def solve_round(problem: Problem, round_: Round) -> Point | None:
    """The round's optimum, or None if the solver finds none."""
    flows, size, count = round_.flows, problem.grid.size, len(problem.lower)
    slack_from, slacks = count + len(flows.ends) // 2, size * round_.has_slack
    width = slack_from + 2 * slacks
    change = _changes(problem, round_, slack_from, width)
    start = np.concatenate([round_.state, np.zeros(len(problem.controls))])

    # Variables and rows have their limits alike, so they are listed together.
    limited = sparse.vstack([_picking(0, count, width), _widened(problem.rows, 0, width)])
    at_start = np.concatenate([start, problem.rows @ start])
    lower = np.concatenate([problem.lower, problem.row_lower]) - at_start
    upper = np.concatenate([problem.upper, problem.row_upper]) - at_start
    carried = np.concatenate([np.ones(count, dtype=bool), round_.rows])
    fixed = carried & (lower == upper)
    above, below = (carried & ~fixed & np.isfinite(side) for side in (upper, lower))

    rated = np.tile(np.flatnonzero(round_.ratings), 2)
    pairs = np.arange(len(flows.ends)).reshape(2, 2, -1).swapaxes(0, 1)[..., round_.ratings].ravel()
    equalities = {
        "balance": _Rows(change.balance, -flows.outflow - problem.demand),
        "fixed": _Rows(limited[fixed], upper[fixed]),
        "definition": _Rows(change.definition, np.zeros(len(flows.ends) // 2)),
    }
    inequalities = {
        "above": _Rows(limited[above], upper[above]),
        "below": _Rows(-limited[below], -lower[below]),
    }
    if slacks:
        slack, magnitude = (_picking(at, size, width) for at in (slack_from, slack_from + size))
        either_way = sparse.vstack([slack - magnitude, -slack - magnitude])
        inequalities["slack"] = _Rows(either_way, np.zeros(2 * size))
    parts = equalities | inequalities
    if len(rated):
        # Each cone is an end's capacity, then its P and its Q.
        overload = _widened(problem.overload[rated], problem.states, width)
        by_cone = np.arange(3 * len(rated)).reshape(3, -1).T.ravel()
        parts["ratings"] = _Rows(
            -sparse.vstack([overload, change.ends[pairs]])[by_cone],
            np.concatenate([problem.rating[rated], flows.ends[pairs]])[by_cone],
        )
    cones = [
        clarabel.ZeroConeT(sum(len(rows.bound) for rows in equalities.values())),
        clarabel.NonnegativeConeT(sum(len(rows.bound) for rows in inequalities.values())),
        *[clarabel.SecondOrderConeT(3)] * len(rated),
    ]
    if (answer := _solve(*_cost(problem, round_, slacks), parts, cones)) is None:
        return None

    x, duals = answer
    flow_duals, limit_duals = np.zeros(len(flows.ends)), np.zeros(len(carried))
    if len(rated):
        flow_duals[pairs] = -duals["ratings"].reshape(-1, 3).T[1:].ravel()
    limit_duals[fixed], limit_duals[above] = duals["fixed"], duals["above"]
    limit_duals[below] -= duals["below"]
    return Point(
        variables=start + x[:count],
        ends=flows.ends + change.ends @ x,
        reactive_slack=x[slack_from : slack_from + size] if slacks else np.zeros(size),
        prices=duals["balance"],
        flow_duals=flow_duals,
        row_duals=limit_duals[count:],
        bound_duals=limit_duals[:count],
    )


def _cost(problem: Problem, round_: Round, slacks: int) -> tuple[Floats, Floats]:
    """The coefficients of each variable and of its square."""
    costs, through = problem.controls, np.tile(round_.flow_curvature, 2)
    on_state = np.repeat([0.0, round_.voltage_curvature], problem.grid.size)
    on_slack = np.repeat([0.0, round_.slack_price], slacks)
    return (
        np.concatenate([round_.loss_prices, costs.linear, np.zeros(len(through)), on_slack]),
        np.concatenate([on_state, costs.quadratic, through, np.zeros(len(on_slack))]),
    )


def _changes(problem: Problem, round_: Round, slack_from: int, width: int) -> _Changes:
    grid, flows, half = problem.grid, round_.flows, 2 * len(problem.grid.branches)
    through = _picking(len(problem.lower), half, width)
    on_step = _widened(flows.ends_jacobian, 0, width)
    first, second = on_step[:half], on_step[half:]
    common = (first + second) / 2
    ends = sparse.vstack([common + through, common - through])
    shunts = _widened(flows.outflow_jacobian - grid.to_buses @ flows.ends_jacobian, 0, width)
    supply = _widened(problem.injection, problem.states, width)
    if round_.has_slack:
        supply += _widened(
            sparse.eye_array(2 * grid.size, grid.size, k=-grid.size), slack_from, width
        )
    length = sparse.diags_array(np.tile(np.abs(grid.impedance), 2), format="csr")
    definition = length @ (through - (first - second) / 2)
    return _Changes(ends, grid.to_buses @ ends + shunts - supply, definition)


def _picking(first: int, count: int, width: int) -> sparse.csr_array:
    """Takes `count` variables, from `first` on."""
    return sparse.eye_array(count, width, k=first, format="csr")


def _widened(matrix: sparse.sparray, first: int, width: int) -> sparse.csr_array:
    """A matrix on the variables from `first` on, as one on all of them."""
    rows = matrix.tocsr()
    stored = rows.data, first + rows.indices, rows.indptr
    return sparse.csr_array(stored, shape=(rows.shape[0], width))


def _solve(
    linear: Floats, squares: Floats, parts: dict[str, _Rows], cones: list[Any]
) -> tuple[Floats, dict[str, Floats]] | None:
    """The variables and each part's duals. They may be inexact: our own check judges them."""
    matrices, bounds = zip(*parts.values(), strict=True)
    curved = np.flatnonzero(squares)
    hessian = sparse.csc_array((2 * squares[curved], (curved, curved)), shape=(len(linear),) * 2)
    data = hessian, linear, sparse.vstack(matrices).tocsc(), np.concatenate(bounds), cones
    settings, status = clarabel.DefaultSettings(), clarabel.SolverStatus
    for name, value in _SETTINGS.items():
        setattr(settings, name, value)
    for regularisation in _REGULARISATIONS:
        settings.static_regularization_constant = regularisation
        found = clarabel.DefaultSolver(*data, settings).solve()
        if found.status in (status.Solved, status.AlmostSolved):
            duals = np.split(np.array(found.z), np.cumsum([*map(len, bounds)])[:-1])
            return np.array(found.x), dict(zip(parts, duals, strict=True))
        if found.status in (status.PrimalInfeasible, status.AlmostPrimalInfeasible):
            break
    return None
