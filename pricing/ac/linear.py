"""The linear AC model: rounds on one fixed linear network, until the losses settle.

Round 1 is lossless. Each later round carries all that the linear network missed as a fictitious
demand, and pays for changing it at the last round's prices. So settled prices are the AC optimum's.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pricing.ac.check import SETTLED, failed_conditions, typical_price
from pricing.ac.flows import magnitudes
from pricing.ac.linear_round import Round, solve_round
from pricing.ac.problem import Problem
from pricing.ac.solution import Point
from pricing.grid.arrays import Floats
from pricing.progress import Progress

MOST_ROUNDS = 30
_REFRESH_FROM = 11  # the round from which the network is linearised afresh
_DAMP_FROM = 19  # the round from which the curvature is doubled
_STEADY = 3e-4  # the price change that is small enough, as `_changes` measures it
_STILL = 5e-5  # the one at which more rounds are not worth their time
_CREEP = 2e-4  # pu of voltage in one round
_MOST_EASED = 1e-3
_NEAR = 0.85  # of a rating
_LEAST_SLACK_PRICE = 100.0  # $/MVArh
_HALF_WAY = 5  # rounds


@dataclass(frozen=True)
class _Pace:
    """How the next round is set up, given how the rounds have gone."""

    number: int = 1
    refreshed: bool = False  # the network is linearised afresh at the last round's state
    easing: float = 1.0  # on the voltage curvature


def solve_linear(problem: Problem, progress: Progress) -> tuple[Point, ...] | None:
    """Every round's point, the last of them checked. None if the rounds do not settle."""
    points: list[Point] = []
    settled = 0  # the latest round that would do as the answer
    round_, pace = _lossless_round(problem), _Pace()
    while pace.number <= MOST_ROUNDS:
        fraction = len(points) / (len(points) + _HALF_WAY)
        report = partial(progress, fraction, f"Solving the linear AC model: round {pace.number}")
        point, round_ = _solve_in_full(problem, round_, report, may_pass_limits=not points)
        if point is None:
            if pace.refreshed or not points:
                break
            pace = replace(pace, refreshed=True)
        else:
            change, creep = _changes(points[-1], point) if points else (np.inf, np.inf)
            points.append(point)
            steady = pace.refreshed and change < _STEADY
            if steady and not failed_conditions(problem, point, SETTLED):
                settled = len(points)
                if change < _STILL and creep < _CREEP:
                    break
            pace = _next_pace(pace, change, creep)
        round_ = _next_round(problem, round_, points[-1], pace)
    return tuple(points[:settled]) or None


def _next_pace(pace: _Pace, change: float, creep: float) -> _Pace:
    steady = change < _STEADY
    # Where losses are slight, the curvature holds voltages back long after prices look steady.
    held_back = pace.refreshed and steady and creep > _CREEP
    return _Pace(
        number=pace.number + 1,
        # Once prices are steady, a fresh network closes the balance far faster.
        refreshed=pace.refreshed or steady or pace.number + 1 >= _REFRESH_FROM,
        easing=max(pace.easing / 5, _MOST_EASED) if held_back else pace.easing,
    )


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


def _next_round(problem: Problem, last: Round, point: Point, pace: _Pace) -> Round:
    grid = problem.grid
    exact = grid.exact(point.state)
    network = exact if pace.refreshed else last.flows
    missed_outflow = exact.outflow_jacobian - network.outflow_jacobian
    missed_ends = exact.ends_jacobian - network.ends_jacobian

    active, reactive = point.prices.reshape(2, -1)
    floor = 0.01 * max(float(np.median(np.abs(active))), 1e-6)
    on_active, on_reactive = ((p[grid.first] + p[grid.second]) / 2 for p in (active, reactive))
    loss_worth = grid.impedance.real * on_active + grid.impedance.imag * on_reactive
    damping = 2 if pace.number >= _DAMP_FROM else 1
    return Round(
        state=point.state,
        flows=network._replace(ends=exact.ends, outflow=exact.outflow),
        loss_prices=missed_outflow.T @ point.prices + missed_ends.T @ point.flow_duals,
        flow_curvature=damping * np.maximum(loss_worth, floor * np.abs(grid.impedance)),
        voltage_curvature=damping * pace.easing * floor,
        slack_price=max(_LEAST_SLACK_PRICE, 2 * float(np.abs(reactive).max())),
        ratings=last.ratings | (_loading(problem, exact.ends) > _NEAR),
        rows=last.rows,
        has_slack=point.used_slack,
    )


def _solve_in_full(
    problem: Problem, round_: Round, report: Callable[[], None], may_pass_limits: bool
) -> tuple[Point | None, Round]:
    """Solve, and solve again with whatever was left out for as long as it turns out to matter.

    If the limits cannot all be met, `may_pass_limits` gives the last point found on the way.
    """
    partial_answer = None
    while True:
        report()
        point = solve_round(problem, round_)
        if point is None:
            if round_.has_slack:
                return partial_answer, round_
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
        if may_pass_limits:
            partial_answer = point


def _loading(problem: Problem, ends: Floats) -> Floats:
    return magnitudes(ends).max(axis=0) / problem.rating


def _changes(before: Point, now: Point) -> tuple[float, float]:
    """The mean change in prices as a share of their size, and the mean change in voltage.

    Reactive prices are often tiny, so they may move by 20 times the share.
    """
    active, reactive = np.abs(now.prices - before.prices).reshape(2, -1).mean(axis=1)
    active_size, reactive_size = np.abs(now.prices).reshape(2, -1).mean(axis=1)
    least = 1e-3 * typical_price(now)
    change = max(active / max(active_size, least), reactive / max(20 * reactive_size, least))
    return change, np.abs(now.state - before.state).reshape(2, -1)[1].mean()
