"""Reach the optimum at given conditions without another solver.

Any multipliers with the right signs are optimal for some limits: the flows that they bring about.
So guess the multipliers, widen the limits to fit, and step as the limits shrink back: a homotopy.
"""

from typing import NamedTuple

import numpy as np

from pricing.grid.arrays import Floats, Ints
from pricing.model.parameter import Conditions
from pricing.solver.arrays import AT_LOWER, AT_UPPER, FREE
from pricing.solver.check import Feasibility, check_feasibility
from pricing.solver.step import Cycling
from pricing.solver.working_set import Snapshot, WorkingSet
from pricing.tolerances import ROUNDING_MW, ZERO_MW

_ROWS_A_ROUND = 32  # mending the worst limits mends most of the others too
_MOST_ROUNDS = 5000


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
    first_cost, width = s.by_number(s.arrays.cost) + curvature * at.lower, at.upper - at.lower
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


def dual_feasible_start(s: WorkingSet, at: Conditions, guess: Guess | None) -> None:
    """Give a new working set prices that support its dispatch, which need not be feasible."""
    rows, y, x = guess or _merit_order(s, at)
    priced = np.flatnonzero((rows < 0) | (y > 0))
    priced = priced[np.argsort(rows[priced] >= 0, stable=True)]
    s.watch(rows[priced])

    arrays, y, size = s.arrays, y[priced], s.n.blocks
    reduced_cost = arrays.cost + arrays.curvature * arrays.lower
    reduced_cost[:size] -= y @ arrays.h[: len(y), :size]
    reduced_cost, flexibility = s.by_number(reduced_cost), s.by_number(arrays.flexibility)
    wanted = at.lower - reduced_cost * flexibility
    full = np.where(flexibility > 0, wanted >= at.upper, reduced_cost < 0)
    side = np.where(full, float(AT_UPPER), np.where(wanted > at.lower, FREE, AT_LOWER))
    dispatch = np.where(full, at.upper, np.maximum(wanted, at.lower))
    s.restore(Snapshot(dispatch, side, rows[priced], y), at, activates=False)
    s.adopt_rows()
    # A free linear block may sit anywhere inside its bounds.
    free = slice(s.n.linear)
    arrays.x[free] = x[arrays.block[free]].clip(arrays.lower[free], arrays.upper[free])


def homotopy(s: WorkingSet, at: Conditions) -> Feasibility:
    """Step to the optimum at these conditions, from any dual feasible active set for their costs.

    It raises DualRay if no dispatch is feasible, and can then still go elsewhere.
    """
    for round_ in range(_MOST_ROUNDS):
        x, known = s.by_number(s.arrays.x), len(s.rows)
        found = check_feasibility(s.problem, x[None], at, s.rows)
        if len(found.rows) > known:
            broken = (found.slack[0] < -ROUNDING_MW) & found.other_than(s.rows)
            worst_first = np.argsort(found.slack[0, broken], kind="stable")
            s.watch(found.rows[broken][worst_first[:_ROWS_A_ROUND]])
        s.set_slack((slack := found.slack_of(s.rows))[0])

        arrays = s.arrays
        off = (
            arrays.slack[: s.n.active],
            at.lower[arrays.block] - arrays.lower,
            at.upper[arrays.block] - arrays.upper,
        )
        distance = max(-slack.min(), np.abs(np.concatenate(off)).max())
        if distance <= (ZERO_MW if round_ and len(s.rows) == known else ROUNDING_MW):
            return found
        s.visit(s.new_log(1), at, x, slack, looks_ahead=False)
    raise Cycling
