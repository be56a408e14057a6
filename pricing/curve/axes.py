"""The axes other than system load. Each is a function that gives a problem and its parameter."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing.curve.ratings import rising_ratings
from pricing.grid.network import Network
from pricing.model.blocks import Offers
from pricing.model.parameter import Conditions, Parameter
from pricing.model.problem import Problem
from pricing.tolerances import EPSILON

Traceable = tuple[Problem, Parameter]


@dataclass(frozen=True, eq=False)
class Axis:
    """One number of a scenario, which moves while system load stands at `load`."""

    along: Any  # as `price_curve` takes it
    title: str  # "the rating of Branch 6 (D–E)"
    unit: str
    load: float
    network_at: Callable[[float], Network]
    define: Callable[["Axis", float, float], Traceable]  # for the values between these two
    element: int  # the index of the bus, unit or branch that moves, if one does
    current: float  # the scenario's own value, which may be infinite
    least: float  # no scenario has a lower one
    window: tuple[float, float]  # what is traced unless another is asked for
    ends_early: bool = False  # that window ends soon after the last breakpoint

    def show(self, value: float, decimals: int = 2) -> str:
        return f"{value:,.{decimals}f} {self.unit}"

    def start(self, value: float) -> tuple[Problem, Conditions]:
        problem = Problem(network := self.network_at(value))
        return problem, problem.conditions(network.bus_loads(self.load))


def fixed_load(axis: Axis, low: float, high: float) -> Traceable:
    problem, start = axis.start(origin := min(max(axis.current, low), high))
    rate = 1.0 * (np.arange(len(start.loads)) == axis.element)
    return problem, Parameter(start, problem.rates(fixed_loads=rate), origin, axis.unit)


def unit_size(axis: Axis, low: float, high: float) -> Traceable:
    """Each block's upper bound follows the size while that lies within the block."""
    problem, start = axis.start(high)
    offers, upper, rate = problem.blocks.offers, start.upper.copy(), np.zeros(len(start.upper))
    own = np.flatnonzero(offers.owner == axis.element)
    upper[own], rate[own] = high - offers.start[own], 1.0
    moving = start._replace(upper=upper), problem.rates(upper=rate)
    return problem, Parameter(*moving, high, axis.unit, ceiling=("upper", start.upper))


def rating(axis: Axis, low: float, high: float) -> Traceable:
    (problem, start), branches = axis.start(low), np.array([axis.element])
    return problem, rising_ratings(problem, start, branches, axis.network_at(high), low)


def costs(axis: Axis, low: float, high: float) -> Traceable:
    """An offer, a fuel's factor or a carbon price. Costs are affine in each, so two values tell."""
    (problem, start), second = axis.start(1.0), axis.network_at(2.0)
    offers, rate = problem.blocks.offers, np.zeros(len(start.cost))
    rate[offers.span] = Offers(second).terms[2] - offers.terms[2]
    rate[np.abs(rate) < EPSILON] = 0.0
    at_zero = [each.case.units.offers.cost(offers.base) for each in (problem.network, second)]
    fixed = np.where(second.live_units, at_zero[1] - at_zero[0], 0.0)
    return problem, Parameter(start, problem.rates(cost=rate, fixed_costs=fixed), 1.0, axis.unit)
