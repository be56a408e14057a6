"""Cheng and Overbye's split, whose loss part owes nothing to the choice of reference.

The next MW at a bus comes from several suppliers. Each one's change is cut into the share that
reaches the bus (its weight) and the share that is lost on the way, both at the supplier's price.
"""

from dataclasses import dataclass

import numpy as np

from pricing.ac.check import typical_price
from pricing.ac.problem import Problem
from pricing.ac.response import Response
from pricing.ac.solution import Point
from pricing.ac.spread import Spreader
from pricing.errors import SolverError
from pricing.grid.arrays import Bools, Floats
from pricing.grid.labels import bus_title, listing

_TOLERANCE = 1e-3  # as a share of the price


@dataclass(frozen=True, eq=False)
class IndependentParts:
    """By live bus. The rest of the price is energy and congestion."""

    loss: Floats
    reactive: Floats
    set_point_effect: Floats  # what the suppliers deliver, over what they would with voltages held


def supplier_shares(change: Floats, delivery: Floats) -> tuple[Floats, Floats]:
    """Loss factors and weights, from each supplier's change in MW and its delivery factor."""
    delivered = delivery @ change
    return delivered / delivery - 1, delivery * change / delivered


def independent_parts(spreader: Spreader, point: Point, response: Response) -> IndependentParts:
    """The sums over suppliers for every bus at once, without forming any bus's own shares."""
    problem, size = spreader.problem, spreader.problem.grid.size
    require_prices_reproduced(problem, point, response)
    active, reactive = point.prices.reshape(2, -1)
    delivery = spreader.own_delivery[:size]
    puts_active, puts_reactive = problem.injection[:size].T, problem.injection[size:].T

    sums = np.zeros((4, size))
    # Island by island, because a DC line's terminal is a supplier at its own bus's price.
    for island in range(len(problem.references)):
        inside = problem.island == island
        on_controls = [
            puts_active @ (inside * delivery),
            puts_active @ (inside * delivery * active),
            puts_active @ (inside * active),
            puts_reactive @ (inside * reactive),
        ]
        sums[:, inside] = [response.of_controls(weights)[inside] for weights in on_controls]
    delivered, delivered_worth, made_worth, reactive_worth = sums

    return IndependentParts(
        loss=made_worth - delivered_worth / delivered,
        reactive=reactive_worth,
        set_point_effect=delivered / delivery,
    )


def require_prices_reproduced(
    problem: Problem, point: Point, response: Response, among: Bools | bool = True
) -> None:
    """What the suppliers charge for the next MW must be the price, at the live buses asked for."""
    prices = point.prices[: problem.grid.size]
    charged = response.of_controls(problem.controls.marginal_cost(point.controls))
    allowed = _TOLERANCE * np.maximum(np.abs(prices), typical_price(point))
    missed = problem.grid.buses[among & ~(np.abs(charged - prices) <= allowed)].tolist()
    if missed:
        names = listing([bus_title(problem.network.case, bus) for bus in missed], most=3)
        raise SolverError(
            f"We cannot say who serves the next MW at {names}: the price there sits on a step, or "
            "no more can reach it. Use the conventional split, or a slightly different load."
        )
