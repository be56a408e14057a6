"""Our own proof that a point is an optimum of the true AC problem. No price is shown without it."""

from dataclasses import dataclass

import numpy as np

from pricing.ac.flows import Expansion, magnitudes
from pricing.ac.problem import Problem
from pricing.ac.solution import Point
from pricing.ac.spread import Spreader
from pricing.grid.arrays import Floats


@dataclass(frozen=True)
class Tolerance:
    power: float  # pu, on balances and limits
    price: float  # as a share of the price, or of the typical price where that is larger


EXACT = Tolerance(power=1e-6, price=1e-6)
SETTLED = Tolerance(power=1e-5, price=5e-4)


def failed_conditions(problem: Problem, point: Point, tolerance: Tolerance) -> list[str]:
    """Which of balance, limits, stationarity and signs `point` fails. Empty at an optimum."""
    if not all(np.isfinite(values).all() for values in vars(point).values()):
        return ["finite numbers"]
    flows = problem.grid.exact(point.state)
    limits = _limits(problem, point, flows.ends)
    errors = {
        "balance": (np.abs(imbalance(problem, point, flows)).max(), tolerance.power),
        "limits": (limit_excess(problem, point, flows.ends), tolerance.power),
        "stationarity": (_stationarity(problem, point, flows), tolerance.price),
        "signs": (_signs(point, flows, limits, tolerance), 1.0),
    }
    return [name for name, (error, allowed) in errors.items() if not error <= allowed]


def limit_excess(problem: Problem, point: Point, ends: Floats) -> float:
    """By how much the worst limit is passed with these end flows, per unit."""
    return -min(float(slack.min(initial=0)) for slack, _ in _limits(problem, point, ends))


def imbalance(problem: Problem, point: Point, flows: Expansion) -> Floats:
    """What is taken out less what is put in, active then reactive by live bus."""
    return flows.outflow + problem.demand - problem.injection @ point.controls


def typical_price(point: Point) -> float:
    """The mean size of the active prices, and at least 1 $/MWh."""
    return max(float(np.abs(point.prices.reshape(2, -1)[0]).mean()), 1.0)


def _limits(problem: Problem, point: Point, ends: Floats) -> list[tuple[Floats, Floats]]:
    """For each family of one-sided limits, the room left and the dual that presses on it."""
    capacity = problem.rating + problem.overload @ point.controls
    limits = [((capacity - magnitudes(ends)).ravel(), magnitudes(point.flow_duals).ravel())]
    for values, lower, upper, duals in (
        (point.variables, problem.lower, problem.upper, point.bound_duals),
        (problem.rows @ point.variables, problem.row_lower, problem.row_upper, point.row_duals),
    ):
        limits += [(upper - values, duals.clip(min=0)), (values - lower, (-duals).clip(min=0))]
    return limits


def _signs(
    point: Point, flows: Expansion, limits: list[tuple[Floats, Floats]], tolerance: Tolerance
) -> float:
    """Duals may press only on limits that are reached, and a rating's only along its flow.

    The worse of the two errors, as a multiple of what is tolerated.
    """
    scale = typical_price(point)
    idle = max(
        (duals * (slack - tolerance.power).clip(0, 1)).max(initial=0) for slack, duals in limits
    )
    shadow = magnitudes(point.flow_duals)
    along = (point.flow_duals * flows.ends).reshape(2, 2, -1).sum(axis=1)
    askew = (shadow - along / np.maximum(magnitudes(flows.ends), 1e-12)) / np.maximum(shadow, scale)
    return float(max(idle / scale / tolerance.power, askew.max(initial=0) / tolerance.price))


def _stationarity(problem: Problem, point: Point, flows: Expansion) -> float:
    """The gradient of the Lagrangian, measured as the error in prices that it stands for."""
    states, scale = problem.states, typical_price(point)
    from_limits = problem.rows.T @ point.row_duals + point.bound_duals
    sizes = np.maximum(np.abs(point.prices), scale)

    earned = problem.injection.T @ point.prices
    earned += problem.overload.T @ magnitudes(point.flow_duals).sum(axis=0)
    in_controls = problem.controls.marginal_cost(point.controls) - earned + from_limits[states:]
    in_state = (
        flows.outflow_jacobian.T @ point.prices
        + flows.ends_jacobian.T @ point.flow_duals
        + from_limits[:states]
    )
    # The spread finds errors that build up along a chain of buses, but skips held voltages.
    errors = (
        in_controls / np.maximum(np.abs(earned), scale),
        in_state / np.maximum(abs(flows.outflow_jacobian).T @ sizes, scale),
        Spreader(problem, point, flows).own(in_state) / sizes,
    )
    return max(float(np.abs(error).max()) for error in errors)
