"""Reach the optimum at given conditions without a solver.

Any multipliers with the right signs are optimal for some limits: the flows that they bring about.
So guess the multipliers, widen the limits to fit, and walk as the limits shrink back.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pricing.grid.arrays import Floats, Ints
from pricing.opf.dc.blocks import Kind
from pricing.opf.dc.check import MW_TOLERANCE, check_feasibility
from pricing.opf.dc.problem import Conditions, DcProblem
from pricing.parametric.walk import Blocked, Stalled, Walk
from pricing.parametric.working_set import AT_LOWER, AT_UPPER, WorkingSet

_CLOSE_ENOUGH = 1e-8  # MW
# Mending the worst limits mends most of the others too.
_ROWS_A_ROUND = 64
_MOST_ROUNDS = 5000
_STEPS_A_TICK = 50


@dataclass(frozen=True, eq=False)
class Guess:
    """Multipliers to start from, such as a neighbouring problem's. They need not be right."""

    rows: Ints
    y: Floats
    x: Floats | None = None


def _merit_order(state: WorkingSet, conditions: Conditions) -> Guess:
    """Each island's price if its lines had no limits and it had no DC lines."""
    problem = state.problem
    blocks, network = problem.blocks, problem.network
    island = np.full(len(blocks), -1)
    offers, of_bus = blocks.of_kind(Kind.OFFER), network.islands.of_bus
    island[offers] = of_bus[network.case.units.bus[blocks.owner[offers]]]
    island[problem.shed] = of_bus[blocks.owner[problem.shed]]
    needed = -problem.imbalance(problem.injections(conditions.lower, conditions.bus_loads))
    first_cost = state.in_block_order(state.cost) + blocks.curvature * conditions.lower
    width = conditions.upper - conditions.lower

    prices, x = np.zeros(len(needed)), (conditions.lower + conditions.upper) / 2
    for each, demand in enumerate(needed):
        own = np.flatnonzero(island == each)
        if len(own):
            prices[each], left = _clear(first_cost[own], blocks.curvature[own], width[own], demand)
            x[own] = conditions.lower[own] + left
    return Guess(problem.balance_rows, prices, x)


def _clear(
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


def begin(
    problem: DcProblem, conditions: Conditions, guess: Guess | None = None, seed: int = 0
) -> Walk:
    """A state whose prices support its dispatch. `settle` then makes that dispatch feasible."""
    s = WorkingSet(problem, conditions, seed)
    guess = guess or _merit_order(s, conditions)
    priced = (guess.rows < 0) | (guess.y > 0)
    s.watch(problem.balance_rows)
    s.watch(guess.rows[priced])
    s.y[s.places_of(guess.rows[priced])] = guess.y[priced]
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

    walk = Walk(s)
    for row in s.watched_rows.tolist():
        walk.adopt_row(int(np.flatnonzero(s.watched_rows == row)[0]))
    # A free linear block may sit anywhere, and inside its bounds is the safest place.
    free = slice(s.linear)
    s.x[free] = (s.lower[free] + s.upper[free]) / 2 if guess.x is None else guess.x[s.block[free]]
    s.x[free] = s.x[free].clip(s.lower[free], s.upper[free])
    return walk


def settle(walk: Walk, conditions: Conditions, tick: Callable[[], None] | None = None) -> None:
    """Walk to the optimum at `conditions`, from any state that `begin` or a walk left.

    Raises Blocked if there is no feasible dispatch. The state can then be settled elsewhere.
    `tick` is called now and then on a long way, so that it can be cancelled.
    """
    s = walk.state
    lower, upper = conditions.lower, conditions.upper
    for round_ in range(_MOST_ROUNDS):
        if round_:
            walk.polish()
        found = check_feasibility(
            s.problem, s.in_block_order(s.x)[None], conditions, s.watched_rows
        )
        known = s.watched
        broken = (found.slack[0] < -_CLOSE_ENOUGH) & found.other_than(s.watched_rows)
        worst_first = np.argsort(found.slack[0, broken], kind="stable")
        s.watch(found.rows[broken][worst_first[:_ROWS_A_ROUND]])
        slack = found.slack_of(s.watched_rows)[0]
        s.slack[: s.watched] = slack

        widening = np.where(slack < -_CLOSE_ENOUGH, -slack, 0.0)
        # Each gets its own margin, or all would bind at once.
        widening *= s.random.uniform(1.01, 1.1, s.watched)
        widening[: s.active] = -slack[: s.active]
        moves = lower - s.in_block_order(s.lower), upper - s.in_block_order(s.upper)
        distance = max(np.abs(change).max() for change in (widening, *moves))
        if distance <= (MW_TOLERANCE / 20 if round_ and s.watched == known else _CLOSE_ENOUGH):
            return

        s.slack[: s.watched] += widening
        walk.aim(-widening / distance, Conditions(np.zeros(0), *(m / distance for m in moves)))
        try:
            for count, step in enumerate(walk.steps(distance), start=1):
                distance -= step
                if tick and count % _STEPS_A_TICK == 0:
                    tick()
        except Blocked:
            if distance > MW_TOLERANCE / 20:
                raise
        s.lower[:], s.upper[:] = lower[s.block], upper[s.block]
    raise Stalled
