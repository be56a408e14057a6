"""The full AC optimal power flow, on casadi's Ipopt."""

from collections.abc import Sequence
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from pricing.ac.problem import Problem
from pricing.ac.solution import Point
from pricing.ac.worker import Watch, run_alone
from pricing.grid.arrays import Bools, Floats, Ints
from pricing.progress import Progress

OPTIONS: dict[str, Any] = {
    "tol": 1e-8,
    "bound_relax_factor": 0.0,  # the independent split needs slacks that are positive
    "max_iter": 300,
    "mumps_pivot_order": 0,  # approximate minimum degree, the quickest on grids
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # or an ipopt.opt in the working folder would be obeyed
}


def solve_full(problem: Problem, progress: Progress) -> tuple[Point, str]:
    """Ipopt's last point and its status. The point is not yet checked, and may be anything."""
    return run_alone(lambda watch: _solve(problem, watch), progress)


def _solve(problem: Problem, watch: Watch) -> tuple[Point, str]:
    rated = np.flatnonzero(np.isfinite(problem.rating))
    rows = np.flatnonzero(~_implied_rows(problem))
    model = _model(problem, rated, rows)
    no_floor, no_excess = np.full(2 * len(rated), -np.inf), np.zeros(2 * len(rated))
    options: dict[str, Any] = {
        "ipopt": OPTIONS,
        "print_time": False,
        "show_eval_warnings": False,
        "calc_lam_p": False,
        "no_nlp_grad": True,
        "iteration_callback": _Iterations(watch),
    }
    solver = casadi.nlpsol("opf", "ipopt", model, options)
    answer = solver(
        x0=_start(problem),
        lbx=problem.lower,
        ubx=problem.upper,
        lbg=np.concatenate([-problem.demand, no_floor, problem.row_lower[rows]]),
        ubg=np.concatenate([-problem.demand, no_excess, problem.row_upper[rows]]),
    )
    values = (answer[name].full().ravel() for name in ("x", "lam_g", "lam_x"))
    return _point(problem, rated, rows, *values), solver.stats()["return_status"]


def _implied_rows(problem: Problem) -> Bools:
    """The angle limits that a branch's rating already keeps. Without them Ipopt is a fifth faster.

    The series current is at least vt·|sin a| / |z|, and the rating bounds that current.
    """
    grid, limited = problem.grid, problem.angle_limited
    implied = np.zeros(len(problem.row_lower), dtype=bool)
    low, high = (bound[grid.size : problem.states] for bound in (problem.lower, problem.upper))
    if problem.network.overload_price is None and low.min() > 0 and np.isfinite(high).all():
        charging = np.abs(problem.network.case.branches.charging[grid.branches]) / 2
        current = problem.rating / low[grid.second] + charging * high[grid.second]
        sine = current * np.abs(grid.impedance) / low[grid.second]
        reach = np.where(sine < 1, np.arcsin(sine.clip(max=1)), np.inf)[limited]
        shift, count = grid.shift[limited], len(limited)
        implied[:count] = problem.row_lower[:count] < shift - reach
        implied[:count] &= problem.row_upper[:count] > shift + reach
    return implied


def _model(problem: Problem, rated: Ints, rows: Ints) -> dict[str, Any]:
    grid, costs = problem.grid, problem.controls
    variables = casadi.MX.sym("variables", len(problem.lower))
    state, controls = variables[: problem.states], variables[problem.states :]
    voltage = state[grid.size :]

    angle, vf, vt = (_times(grid.to_branches[rows], state) for rows in _thirds(len(grid.branches)))
    angle = angle - grid.shift
    cosine, sine = vf * vt * casadi.cos(angle), vf * vt * casadi.sin(angle)
    pf, qf, pt, qt = ends = [
        own * grid.square[end] + cosine * grid.cosine[end] + sine * grid.sine[end]
        for end, own in enumerate([vf**2, vf**2, vt**2, vt**2])
    ]
    shunts = casadi.repmat(voltage**2, 2) * grid.shunt
    outflow = _times(grid.to_buses, casadi.vertcat(*ends)) + shunts
    capacity = _times(problem.overload[rated], controls) + problem.rating[rated]
    pick = sparse.eye_array(len(grid.branches), format="csr")[rated]
    return {
        "x": variables,
        "f": casadi.dot(controls, controls * costs.quadratic + costs.linear),
        "g": casadi.vertcat(
            outflow - _times(problem.injection, controls),
            _times(pick, pf**2 + qf**2) - capacity**2,
            _times(pick, pt**2 + qt**2) - capacity**2,
            _times(problem.rows[rows], variables),
        ),
    }


def _thirds(count: int) -> list[slice]:
    return [slice(third * count, (third + 1) * count) for third in range(3)]


def _times(matrix: sparse.csr_array, vector: casadi.MX) -> casadi.MX:
    columns = matrix.tocsc()
    columns.sum_duplicates()
    height, width = columns.shape
    pattern = casadi.Sparsity(height, width, columns.indptr.tolist(), columns.indices.tolist())
    return casadi.densify(casadi.mtimes(casadi.DM(pattern, columns.data.tolist()), vector))


def _start(problem: Problem) -> Floats:
    """A flat voltage profile, with each control in the middle of its range."""
    controls = problem.controls
    middle = (controls.lower.clip(min=-1e3) + controls.upper.clip(max=1e3)) / 2
    middle[np.isinf(controls.upper - controls.lower)] = 0
    return np.concatenate([problem.grid.flat_state, middle]).clip(problem.lower, problem.upper)


def _point(
    problem: Problem, rated: Ints, rows: Ints, variables: Floats, duals: Floats, bound_duals: Floats
) -> Point:
    prices, on_squares, on_rows = np.split(duals, np.cumsum([problem.states, 2 * len(rated)]))
    row_duals = np.zeros(len(problem.row_lower))
    row_duals[rows] = on_rows
    ends = problem.grid.exact(variables[: problem.states]).ends
    by_end = np.zeros((2, 1, len(problem.rating)))
    by_end[:, 0, rated] = on_squares.reshape(2, -1)
    return Point(
        variables=variables,
        ends=ends,
        reactive_slack=np.zeros(problem.grid.size),
        prices=prices,
        flow_duals=(2 * by_end * ends.reshape(2, 2, -1)).ravel(),
        row_duals=row_duals,
        bound_duals=bound_duals,
    )


class _Iterations(casadi.Callback):
    """Ipopt calls this after each iteration, and stops if it returns 1."""

    def __init__(self, watch: Watch) -> None:
        super().__init__()
        self.watch = watch
        self.construct("iterations", {})

    def get_n_in(self) -> int:
        return casadi.nlpsol_n_out()

    def get_sparsity_in(self, _: int) -> casadi.Sparsity:
        return casadi.Sparsity(0, 0)

    def eval(self, _: Sequence[casadi.DM]) -> list[int]:
        self.watch.iterations += 1
        return [int(self.watch.cancelled)]
