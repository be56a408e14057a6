"""One step of the parametric active-set method: solve the KKT system, ratio test, pivot.

While the active set stands everything is affine. A step runs to the first gap that closes:

1. A free block reaches a bound, or an inactive row its limit. That constraint joins. If it depends
   on the active ones, the multipliers jump until another can leave: a dual pivot. If none can, the
   multipliers have found a ray, and nothing further on is feasible.
2. A bound block's reduced cost, or an active row's multiplier, reaches zero. That constraint
   leaves. If the direction so opened has no curvature, which takes moving costs, the dispatch jumps
   along it until another constraint joins: a primal pivot.

A constraint is numbered by its block's place, or by `blocks` plus its row's place.
"""

import numpy as np

from pricing.compiled import Vector, kernel
from pricing.solver.arrays import (
    AT_LOWER,
    AT_UPPER,
    B_LEFT,
    C_LEFT,
    FREE,
    Arrays,
    activate_row,
    fix_block,
    free_block,
    release_row,
)
from pricing.solver.dense import (
    add,
    add_column,
    add_product,
    add_rows,
    assign,
    clear,
    dot,
    drop_rounding,
    largest,
)
from pricing.solver.inverse import apply, right_sides, solve, update
from pricing.solver.kkt import STEEP, Stuck
from pricing.solver.log import Log
from pricing.tolerances import EPSILON, RELATIVE, ROUNDING_MW, TIE_BREAK

ARRIVED, PAUSED, BLOCKED = 0, 1, 2
NONE = -1

_NO_PROGRESS = ROUNDING_MW / 10
_SUSPECT = 1e-3  # a step or a rate this small is worth testing for noise
_MOST_NOISE = 2000 * RELATIVE
_IDLE_STEPS_UNWATCHED, _MOST_IDLE_STEPS = 20, 100_000


class Cycling(Stuck):
    """An active set came round again with no progress between."""


@kernel
def advance(s: Arrays, log: Log, records: bool, arrives: bool) -> int:
    """Go the distance that is left. Unless it `arrives`, the last step is left out.

    It `records` each step before its pivot, and a jump in dispatch as a step of no length.
    """
    n = s.n
    while True:
        is_full = n.active >= len(s.yy) or n.free >= len(s.xx)
        if is_full or (arrives and n.budget <= 0) or (records and n.logged + 2 > len(log.gone)):
            return PAUSED
        n.budget -= 1

        _solve_rates(s)
        step, joining, side, speed = _primal_ratio_test(s, n.bounds_move, NONE)
        leaving = NONE
        if n.prices_move or n.bounds_move or n.costs_move:
            dual_step, first = dual_ratio_test(s, False)
            if dual_step < step:
                step, speed, joining, leaving = dual_step, 1.0, NONE, first
        is_last = step >= n.left - _NO_PROGRESS / max(1.0, speed)
        if is_last:
            step = n.left if arrives else 0.0
        _move(s, step)
        if records and step > 0:
            record(s, log, step)
        if is_last:
            return ARRIVED

        if joining != NONE:
            if depends(s, joining, side):
                length, leaving = dual_ratio_test(s, True)
                if length == np.inf:
                    n.blocking = joining
                    return BLOCKED
                jump(s, joining, side, length)
                leaving_image(s, leaving)
        elif not leaving_image(s, leaving) and n.costs_move:
            joining, side = _primal_jump(s, leaving, log, records)
            if joining == NONE:
                leaving = NONE
            else:
                _joining_image(s, joining, side)
        pivot(s, joining, side, leaving)

        n.idle += 1
        if step > _NO_PROGRESS:
            n.idle, n.noise = 0, RELATIVE
        elif n.idle > _IDLE_STEPS_UNWATCHED:
            _guard_against_cycling(s)


@kernel
def _solve_rates(s: Arrays) -> None:
    n = s.n
    b, c = right_sides(s)
    assign(b, -1.0, s.drift)
    assign(c, 1.0, s.cost_rate)
    solve(s, s.y_rate, s.x_rate, False)
    y_rate = s.y_rate[: n.active]
    n.prices_move, n.is_steep = largest(y_rate) > 0, dot(y_rate, y_rate) > STEEP**2
    inactive = s.slack_rate[n.active : n.watched]
    assign(s.slack_rate[: n.active], -1.0, s.scratch[B_LEFT])
    assign(inactive, 1.0, s.drift[n.active :])
    add_product(inactive, 1.0, s.h[n.active :], s.x_rate[: n.free], 0)

    if n.prices_move or n.bounds_move or n.costs_move:
        rate, x_rate = s.reduced_rate[n.free : n.blocks], s.x_rate[n.free :]
        cost_rate, curvature = s.cost_rate[n.free :], s.curvature[n.free :]
        for j in range(len(rate)):
            # A quadratic block that rides a moving bound changes its own marginal cost.
            rate[j] = cost_rate[j] + curvature[j] * x_rate[j]
        add_rows(rate, -1.0, y_rate, s.h, n.free)


@kernel
def _move(s: Arrays, step: float) -> None:
    n = s.n
    n.left, n.gone = n.left - step, n.gone + step
    add(s.x[: n.blocks if n.bounds_move else n.free], step, s.x_rate)
    add(s.slack[: n.watched], step, s.slack_rate)
    if n.prices_move or n.bounds_move or n.costs_move:
        _move_duals(s, step)
    add(s.lower[: n.blocks], step * n.bounds_move, s.lower_rate)
    add(s.upper[: n.blocks], step * n.bounds_move, s.upper_rate)
    add(s.cost, step * n.costs_move, s.cost_rate)


@kernel
def _move_duals(s: Arrays, step: float) -> None:
    n = s.n
    add(s.y[: n.active], step, s.y_rate)
    add(s.reduced_cost[n.free : n.blocks], step, s.reduced_rate[n.free :])


# The gap that closes first so far: its urgency, its size, its speed, its constraint and its side.
Gap = tuple[float, float, float, int, float]


@kernel
def _sooner(
    first: Gap, gap: float, rate: float, noise: float, padding: float, which: int, side: float
) -> Gap:
    """With the `padding`, the fastest to close wins a tie: it is the best pivot."""
    gap = max(gap, 0.0)
    if -rate > first[0] * (gap + padding) and -rate > noise:
        return -rate / (gap + padding), gap, -rate, which, side
    return first


@kernel
def _primal_ratio_test(
    s: Arrays, bounds_move: bool, opened: int
) -> tuple[float, int, float, float]:
    """The step to the first bound or limit, its constraint and side, and how fast its gap closes.

    `opened` is an active constraint whose gap is meant to move.
    """
    n, noise, padding = s.n, 0.0, ROUNDING_MW / 100
    slack, slack_rate = s.slack[n.active : n.watched], s.slack_rate[n.active :]
    while True:
        first = 0.0, np.inf, 0.0, NONE, 0.0
        for j in range(n.free):
            rate = s.x_rate[j] - bounds_move * s.lower_rate[j]
            first = _sooner(first, s.x[j] - s.lower[j], rate, noise, padding, j, 1.0 * AT_LOWER)
            rate = bounds_move * s.upper_rate[j] - s.x_rate[j]
            first = _sooner(first, s.upper[j] - s.x[j], rate, noise, padding, j, 1.0 * AT_UPPER)
        for i in range(len(slack)):
            first = _sooner(
                first, slack[i], slack_rate[i], noise, padding, n.blocks + n.active + i, 0.0
            )
        _, gap, speed, which, side = first
        step = np.inf if which == NONE else gap / speed
        if noise == 0 and which != NONE and min(step, speed) < _SUSPECT:
            noise = _primal_noise(s, opened)
            if speed <= noise:
                continue
        return step, which, side, speed


@kernel
def _primal_noise(s: Arrays, opened: int) -> float:
    n, scale, error = s.n, 0.0, 0.0
    for j in range(n.free):
        scale = max(scale, abs(s.x_rate[j]), abs(s.cost_rate[j] * s.flexibility[j]))
    # A row parallel to an active one closes at the rate of that row's residual.
    for i in range(n.active):
        if n.blocks + i != opened:
            error = max(error, abs(s.slack_rate[i]))
    return max(n.noise * scale, 10 * error, EPSILON)


@kernel
def dual_ratio_test(s: Arrays, is_jump: bool) -> tuple[float, int]:
    """The step to the first reduced cost or multiplier that reaches zero, and its constraint."""
    n, padding, scale = s.n, TIE_BREAK / 1000, largest(s.y_rate[: s.n.active])
    side, cost, rate = s.side[n.free : n.blocks], s.reduced_cost[n.free :], s.reduced_rate[n.free :]
    noise = RELATIVE * max(1.0, scale) if is_jump else 0.0
    while True:
        first = 0.0, np.inf, 0.0, NONE, 0.0
        for j in range(len(side)):
            first = _sooner(
                first, side[j] * cost[j], side[j] * rate[j], noise, padding, n.free + j, 0.0
            )
        for i in range(n.active):
            # A balance's multiplier is a price, and may have either sign.
            first = _sooner(
                first, s.y[i], s.is_limit[i] * s.y_rate[i], noise, padding, n.blocks + i, 0.0
            )
        _, gap, speed, which, _ = first
        step = np.inf if which == NONE else gap / speed
        if noise == 0 and which != NONE and (step < _SUSPECT or speed < RELATIVE):
            noise = EPSILON / 1000 + n.noise * scale
            if speed <= noise:
                continue
        return step, which


@kernel
def _joining_image(s: Arrays, joining: int, side: float) -> None:
    _, normal = right_sides(s)
    if joining < s.n.blocks:
        normal[joining] = side
    else:
        assign(normal, 1.0, s.h[joining - s.n.blocks])
    solve(s, s.joining_y, s.joining_x, True)
    drop_rounding(s.joining_y[: s.n.active])


@kernel
def depends(s: Arrays, joining: int, side: float) -> bool:
    """Whether a constraint is a sum of the active ones.

    If so, the dual rates become those for each unit of its multiplier.
    """
    n, error = s.n, 0.0
    _joining_image(s, joining, side)
    for j in range(n.free):
        error = max(error, abs(s.curvature[j] * s.joining_x[j]))
    combination = s.joining_y[: n.active]
    if n.free > n.active and error > RELATIVE * max(1.0, largest(combination)):
        return False
    clear(s.joining_x[: n.free])
    assign(s.y_rate[: n.active], -1.0, combination)
    rate = s.reduced_rate[n.free : n.blocks]
    clear(rate)
    add_rows(rate, 1.0, combination, s.h, n.free)
    if joining >= n.blocks:
        add(rate, -1.0, s.h[joining - n.blocks, n.free :])
    return True


@kernel
def jump(s: Arrays, joining: int, side: float, length: float) -> None:
    """Raise a dependent constraint's multiplier by this much, while the dispatch stands still."""
    _move_duals(s, length)
    if joining < s.n.blocks:
        s.reduced_cost[joining] = side * length
    else:
        s.y[joining - s.n.blocks] += length


@kernel
def leaving_image(s: Arrays, leaving: int) -> bool:
    """Work it out, and say whether the direction that the constraint opens has curvature."""
    n = s.n
    b, _ = right_sides(s)
    if leaving < n.blocks:
        add_column(b, 1.0, s.h, leaving)
    else:
        b[leaving - n.blocks] = 1.0
    solve(s, s.leaving_y, s.leaving_x, True)
    noise = RELATIVE * max(1.0, largest(s.leaving_x[: n.free]))
    is_quadratic = leaving < n.blocks and s.curvature[leaving] > 0
    return is_quadratic or largest(s.leaving_x[n.linear : n.free]) > noise


@kernel
def _primal_jump(s: Arrays, leaving: int, log: Log, records: bool) -> tuple[int, float]:
    """Move the dispatch until a constraint joins: none, if a block crosses to its other bound."""
    n, is_block = s.n, leaving < s.n.blocks
    way = s.side[leaving] if is_block else -1.0
    x_rate, slack_rate = s.x_rate[: n.free], s.slack_rate[: n.watched]
    assign(x_rate, -way, s.leaving_x)
    clear(slack_rate)
    add_product(slack_rate, 1.0, s.h, x_rate, 0)
    add_column(slack_rate, way * is_block, s.h, leaving)
    length, joining, side, _ = _primal_ratio_test(s, False, leaving)
    width = s.upper[leaving] - s.lower[leaving] if is_block else np.inf
    if width <= length:
        length, joining = width, NONE
    if length == np.inf:
        raise Cycling
    add(s.x[: n.free], length, x_rate)
    add(s.slack[: n.watched], length, slack_rate)
    if is_block:
        s.x[leaving] += way * length
    if records:
        record(s, log, 0.0)
    if joining == NONE:
        before = s.x_rate[leaving]
        s.side[leaving], s.reduced_cost[leaving] = -way, 0.0
        s.x[leaving] = s.upper[leaving] if way == AT_LOWER else s.lower[leaving]
        s.x_rate[leaving] = s.upper_rate[leaving] if way == AT_LOWER else s.lower_rate[leaving]
        add_column(s.drift[: n.watched], s.x_rate[leaving] - before, s.h, leaving)
    return joining, side


@kernel
def pivot(s: Arrays, joining: int, side: float, leaving: int) -> None:
    """One constraint joins and another leaves, given their images. Either may be NONE."""
    n, size = s.n, s.n.blocks
    own, coupling, other = 1.0, 0.0, 1.0  # the Schur complement of the two borders
    if joining == NONE:
        clear(s.joining_y[: n.active])
        clear(s.joining_x[: n.free])
    else:
        own = _curvature_along(s.joining_x[: n.free], s.curvature)
    if leaving == NONE:
        clear(s.leaving_y[: n.active])
        clear(s.leaving_x[: n.free])
    else:
        other = -_curvature_along(s.leaving_x[: n.free], s.curvature)
    if NONE < leaving < size:
        other -= s.curvature[leaving]
        s.joining_x[leaving], s.leaving_x[leaving] = 0.0, -1.0
    if joining >= size:
        row = s.h[joining - size]
        s.joining_y[joining - size], s.leaving_y[joining - size] = -1.0, 0.0
        coupling = (row[leaving] if NONE < leaving < size else 0.0) - dot(
            s.leaving_x[: n.free], row
        )
    elif joining != NONE:
        coupling = -side * s.leaving_x[joining]

    # Those that shrink K go first: they move no place that the others name.
    if leaving >= size:
        release_row(s, leaving - size)
    if NONE < joining < size:
        fix_block(s, joining, side)
    if NONE < leaving < size:
        free_block(s, leaving)
    if joining >= size:
        activate_row(s, joining - size)
    update(s, own, coupling, other)


@kernel
def _curvature_along(x: Vector, curvature: Vector) -> float:
    total = 0.0
    for j in range(len(x)):
        total += curvature[j] * x[j] * x[j]
    return total


@kernel
def _guard_against_cycling(s: Arrays) -> None:
    n, mark = s.n, _scrambled(s.n.attempt, 0)
    for j in range(n.blocks):
        mark += _scrambled(s.block[j], 2 + int(s.side[j]))
    for i in range(n.active):
        mark += _scrambled(s.row[i], 4)
    if s.seen[mark % len(s.seen)] == mark:
        # Only rounding can bring an active set back, so there is more of it than we allowed.
        n.noise *= 10
        n.attempt += 1
    if n.noise > _MOST_NOISE or n.idle > _MOST_IDLE_STEPS:
        raise Cycling
    s.seen[mark % len(s.seen)] = mark


@kernel
def _scrambled(number: int, kind: int) -> int:
    value = (5 * number + kind) * 1_103_515_245 % 2_147_483_647
    return value * value % 1_099_511_627_689


@kernel
def record(s: Arrays, log: Log, step: float) -> None:
    n, k = s.n, s.n.logged
    n.logged += 1
    log.gone[k] = n.gone
    for j in range(n.blocks):
        block = s.block[j]
        log.x[k, block] = s.x[j]
        log.free[k, block], log.at_upper[k, block] = s.side[j] == FREE, s.side[j] == AT_UPPER
    ties, unused = s.scratch[B_LEFT, : n.active], s.scratch[C_LEFT, : n.free]
    b, _ = right_sides(s)
    clear(ties)
    apply(s, b, s.tie_break[: n.free], ties, unused)
    for i in range(n.active):
        row = s.row[i]
        log.active[k, row], log.y[k, row], log.ties[k, row] = True, s.y[i], ties[i]
        log.y_change[k, row] = step * s.y_rate[i]
