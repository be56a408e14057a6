"""The linear AC model: rounds on one fixed linear network, until the losses settle.

Round 1 is lossless. Each later round carries all that the linear network missed as a fictitious
demand, and pays for changing it at the last round's prices. So settled prices are the AC optimum's.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pricing.grid.arrays import Floats
from pricing.opf.ac.check import SETTLED, failed_conditions, typical_price
from pricing.opf.ac.flows import magnitudes
from pricing.opf.ac.linear_round import Round, solve_round
from pricing.opf.ac.problem import Problem
from pricing.opf.ac.solution import Point
from pricing.progress import Progress

MOST_ROUNDS = 30
_REFRESH_FROM = 11  # the round from which the network is linearised afresh
_DAMP_FROM = 19  # the round from which the curvature is doubled
_PRICE_CHANGE = 3e-4  # of the typical price, on average over buses
_NEAR = 0.85  # of a rating
_LEAST_SLACK_PRICE = 100.0  # $/MVArh
_HALF_WAY = 5  # rounds


def solve_linear(problem: Problem, progress: Progress) -> tuple[Point, ...] | None:
    """Every round's point, the last of them checked. None if the rounds do not settle."""
    points: list[Point] = []
    round_, refreshed = _lossless_round(problem), False
    while (number := len(points) + 1) <= MOST_ROUNDS:
        fraction = len(points) / (len(points) + _HALF_WAY)
        report = partial(progress, fraction, f"Solving the linear AC model: round {number}")
        point, round_ = _solve_in_full(problem, round_, report)
        if point is None:
            if refreshed or not points:
                return None
            refreshed = True
        else:
            steady = bool(points) and _price_change(points[-1], point) < _PRICE_CHANGE
            points.append(point)
            if steady and refreshed and not failed_conditions(problem, point, SETTLED):
                return tuple(points)
            # Once prices are steady, a fresh network closes the balance far faster.
            refreshed = refreshed or steady or number + 1 >= _REFRESH_FROM
        round_ = _next_round(problem, round_, points, refreshed)
    return None


def _lossless_round(problem: Problem) -> Round:
    grid = problem.grid
    return Round(
        state=grid.flat_state,
        flows=grid.linear(grid.flat_state),
        loss_prices=np.zeros(problem.states),
        flow_curvature=np.zeros(len(grid.branches)),
        voltage_curvature=0.0,
        slack_price=_LEAST_SLACK_PRICE,
        ratings=np.zeros(len(grid.branches), dtype=bool),
        rows=problem.row_lower == problem.row_upper,
        has_slack=False,
    )


def _next_round(problem: Problem, last: Round, points: list[Point], refreshed: bool) -> Round:
    grid, point = problem.grid, points[-1]
    exact = grid.exact(point.state)
    network = exact if refreshed else last.flows
    missed_outflow = exact.outflow_jacobian - network.outflow_jacobian
    missed_ends = exact.ends_jacobian - network.ends_jacobian

    active, reactive = point.prices.reshape(2, -1)
    floor = 0.01 * max(float(np.median(np.abs(active))), 1e-6)
    on_active, on_reactive = ((p[grid.first] + p[grid.second]) / 2 for p in (active, reactive))
    loss_worth = grid.impedance.real * on_active + grid.impedance.imag * on_reactive
    damping = 2 if len(points) + 1 >= _DAMP_FROM else 1
    return Round(
        state=point.state,
        flows=network._replace(ends=exact.ends, outflow=exact.outflow),
        loss_prices=missed_outflow.T @ point.prices + missed_ends.T @ point.flow_duals,
        flow_curvature=damping * np.maximum(loss_worth, floor * np.abs(grid.impedance)),
        voltage_curvature=damping * floor,
        slack_price=max(_LEAST_SLACK_PRICE, 2 * float(np.abs(reactive).max())),
        ratings=last.ratings | (_loading(problem, exact.ends) > _NEAR),
        rows=last.rows,
        has_slack=point.used_slack,
    )


def _solve_in_full(
    problem: Problem, round_: Round, report: Callable[[], None]
) -> tuple[Point | None, Round]:
    """Solve, and solve again with whatever was left out for as long as it turns out to matter."""
    while True:
        report()
        point = solve_round(problem, round_)
        if point is None:
            if round_.has_slack:
                return None, round_
            round_ = replace(round_, has_slack=True)
            continue
        loading, values = _loading(problem, point.ends), problem.rows @ point.variables
        outside = (values < problem.row_lower) | (values > problem.row_upper)
        dear = bool(np.abs(point.prices[problem.grid.size :]).max() > round_.slack_price)
        missing = (
            (loading > 1)[~round_.ratings].any()
            or outside[~round_.rows].any()
            or (dear and not round_.has_slack)
        )
        round_ = replace(
            round_,
            ratings=round_.ratings | (loading > _NEAR),
            rows=round_.rows | outside,
            has_slack=round_.has_slack or dear,
        )
        if not missing:
            return point, round_


def _loading(problem: Problem, ends: Floats) -> Floats:
    return magnitudes(ends).max(axis=0) / problem.rating


def _price_change(before: Point, now: Point) -> float:
    by_bus = np.abs(now.prices - before.prices).reshape(2, -1).sum(axis=0)
    return float(by_bus.mean()) / typical_price(now)
