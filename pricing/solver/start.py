"""Reach the optimum at given conditions without another solver.

Any multipliers with the right signs are optimal for some limits: the flows that they bring about.
So guess the multipliers, widen the limits to fit, and step as the limits shrink back: a homotopy.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricing.grid.arrays import Floats, Ints
from pricing.model.parameter import Conditions
from pricing.solver.check import Feasibility, check_feasibility
from pricing.solver.step import Cycling, DualRay, Stepper
from pricing.solver.working_set import AT_LOWER, AT_UPPER, WorkingSet
from pricing.tolerances import ROUNDING_MW, ZERO_MW

_ROWS_A_ROUND = 64  # mending the worst limits mends most of the others too
_MOST_ROUNDS = 5000
_STEPS_A_TICK = 50


class Guess(NamedTuple):
    """Multipliers to start from, such as a neighbouring problem's. They need not be right."""

    rows: Ints
    y: Floats
    x: Floats


def _merit_order(s: WorkingSet, at: Conditions) -> Guess:
    """Each island's price if its lines had no limits and it had no DC lines."""
    problem, curvature = s.problem, s.problem.blocks.curvature
    members = problem.balances.by_bus(problem.balances.ids)
    supplies = (problem.blocks.injection @ members.T).T == 1
    supplies[:, problem.blocks.transfers.span] = False
    needed = -(problem.injections(at.lower, at) @ members.T)
    first_cost, width = s.in_block_order(s.cost) + curvature * at.lower, at.upper - at.lower
    prices, x = np.zeros(len(needed)), (at.lower + at.upper) / 2
    for island, own in enumerate(supplies):
        if own.any():
            offered = first_cost[own], curvature[own], width[own]
            prices[island], left = _clear_market(*offered, needed[island])
            x[own] = at.lower[own] + left
    return Guess(problem.balances.ids, prices, x)


def _clear_market(
    first_cost: Floats, curvature: Floats, width: Floats, demand: float
) -> tuple[float, Floats]:
    """The price at which supply meets demand, and the demand left when each block's turn comes.

    A linear block is a step in supply, a quadratic one a ramp.
    """
    curved = curvature > 0
    ramp = np.divide(1.0, curvature, out=np.zeros(len(width)), where=curved)
    prices = np.concatenate([first_cost, first_cost + curvature * width])
    order = np.argsort(prices, kind="stable")
    prices, slopes = prices[order], np.cumsum(np.concatenate([ramp, -ramp])[order])
    steps = np.concatenate([width * ~curved, np.zeros(len(width))])[order]
    after = np.cumsum(steps + np.append(0.0, slopes[:-1] * np.diff(prices)))
    supply = np.maximum.accumulate(np.column_stack([after - steps, after]).ravel())
    left = np.empty(len(order))
    left[order] = demand - supply[::2]
    return float(np.interp(demand, supply, np.repeat(prices, 2))), left[: len(width)]


def dual_feasible_start(s: WorkingSet, at: Conditions, guess: Guess | None) -> Stepper:
    """An active set whose prices support its dispatch, which need not be feasible."""
    rows, y, x = guess or _merit_order(s, at)
    priced = (rows < 0) | (y > 0)
    s.watch(s.problem.balances.ids)
    s.watch(rows[priced])
    s.y[s.places_of(rows[priced])] = y[priced]
    s.reprice()

    size = s.size
    lower, upper, flexibility = s.lower[:size], s.upper[:size], s.flexibility[:size]
    wanted = lower - s.reduced_cost[:size] * flexibility
    full = np.where(flexibility > 0, wanted >= upper, s.reduced_cost[:size] < 0)
    s.side[:size] = np.where(full, AT_UPPER, AT_LOWER)
    s.x[:size] = np.where(full, upper, np.maximum(wanted, lower))
    s.reprice()
    for place in np.flatnonzero((wanted > lower) & ~full).tolist():
        s.free_block(place)

    stepper = Stepper(s)
    for row in s.watched_rows.tolist():
        stepper.adopt_row(s.place_of_row(row))
    # A free linear block may sit anywhere inside its bounds.
    free = slice(s.linear)
    s.x[free] = x[s.block[free]].clip(s.lower[free], s.upper[free])
    return stepper


def homotopy(stepper: Stepper, at: Conditions, tick: Callable[[], None]) -> Feasibility:
    """Step to the optimum at these conditions, from any dual feasible active set for their costs.

    It raises DualRay if no dispatch is feasible, and can then still go elsewhere. `tick` is called
    now and then on a long way, so that it can be cancelled.
    """
    s = stepper.working
    for round_ in range(_MOST_ROUNDS):
        if round_:
            stepper.refine()
        found = check_feasibility(s.problem, s.in_block_order(s.x)[None], at, s.watched_rows)
        known = s.watched
        if len(found.rows) > known:
            broken = (found.slack[0] < -ROUNDING_MW) & found.other_than(s.watched_rows)
            worst_first = np.argsort(found.slack[0, broken], kind="stable")
            s.watch(found.rows[broken][worst_first[:_ROWS_A_ROUND]])
        s.slack[: s.watched] = slack = found.slack_of(s.watched_rows)[0]

        widening = np.where(slack < -ROUNDING_MW, -slack, 0.0)
        # Each gets its own margin, or all would bind at once.
        widening *= s.random.uniform(1.01, 1.1, s.watched)
        widening[: s.active] = -slack[: s.active]
        lower, upper = at.lower - s.in_block_order(s.lower), at.upper - s.in_block_order(s.upper)
        distance = max(np.abs(change).max() for change in (widening, lower, upper))
        if distance <= (ZERO_MW if round_ and s.watched == known else ROUNDING_MW):
            return found

        s.slack[: s.watched] += widening
        stepper.set_rates(-widening / distance, lower / distance, upper / distance, 0 * lower)
        try:
            for count, step in enumerate(stepper.steps(distance), start=1):
                distance -= step
                if count % _STEPS_A_TICK == 0:
                    tick()
        except DualRay:
            if distance > ZERO_MW:
                raise
        s.lower[:], s.upper[:] = at.lower[s.block], at.upper[s.block]
    raise Cycling
