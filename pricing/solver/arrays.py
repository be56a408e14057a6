"""The solver's state in flat arrays, and the moves that keep them in order.

Only watched rows, those near their limits, have their row of H here. Rows and blocks are kept in
order, so that a step works on slices and never gathers. A *place* is a position in that order:

    rows     [0, active) bind            [active, watched) do not
    blocks   [0, linear) free, linear    [linear, free) free, quadratic    [free, blocks) at a bound
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from pricing.compiled import Indices, Matrix, Vector, kernel
from pricing.solver.dense import add_column, clear, swap_columns, swap_rows

AT_LOWER, FREE, AT_UPPER = 1, 0, -1

SCALARS = np.dtype(
    [
        *((name, np.int64) for name in ("linear", "free", "blocks", "active", "watched")),
        # The inverse: whether it is that of this active set, has had no update, holds x_Q, and
        # has those two parts.
        *((name, bool) for name in ("is_valid", "is_fresh", "holds_curved", "has_yy", "has_xx")),
        ("is_accurate", bool),  # the last rates needed no correction
        ("corrections", np.int64),  # since it was made
        # The direction that is being followed.
        *((name, bool) for name in ("bounds_move", "costs_move", "prices_move", "is_steep")),
        ("is_at_end", bool),  # nothing is feasible just after the last point visited
        ("left", float),  # the distance still to go
        ("gone", float),  # summed apart, since a far target leaves `left` too few digits
        ("noise", float),  # a rate below this share of the largest is rounding
        ("idle", np.int64),  # pivots since the last progress
        ("attempt", np.int64),  # tells the marks in `seen` from older ones
        ("budget", np.int64),  # steps until the next pause
        ("blocking", np.int64),  # the constraint that could not join
        ("logged", np.int64),
    ],
    align=True,
)


class Arrays(NamedTuple):
    n: Annotated[Any, SCALARS]
    h: Matrix
    block: Indices  # by place, the block's number
    row: Indices  # by place, the row's number among those watched
    by_block: Matrix  # its rows are the next sixteen
    x: Vector
    lower: Vector
    upper: Vector
    side: Vector
    cost: Vector
    reduced_cost: Vector
    tie_break: Vector
    curvature: Vector
    flexibility: Vector  # 1/q, in MW per $/MWh; 0 if linear
    x_rate: Vector
    lower_rate: Vector
    upper_rate: Vector
    cost_rate: Vector
    reduced_rate: Vector
    joining_x: Vector  # see inverse.py
    leaving_x: Vector
    by_row: Matrix  # its rows are the next nine
    slack: Vector
    y: Vector
    is_limit: Vector
    row_rate: Vector  # the slack's rate along the parameter, with all blocks held
    drift: Vector  # its rate in the present direction, with the free blocks held
    slack_rate: Vector
    y_rate: Vector
    joining_y: Vector
    leaving_y: Vector
    yy: Matrix  # the inverse of the KKT matrix
    yx: Matrix
    xx: Matrix
    scratch: Matrix
    seen: Indices


BY_BLOCK, BY_ROW = 16, 9
# The rows of `scratch`: a solve's right-hand sides, their residuals, and one correction.
B, C, B_LEFT, C_LEFT, Y_CHANGE, X_CHANGE = range(6)


@kernel
def held(n: Any) -> int:
    """How many of the free blocks the inverse holds."""
    return n.free if n.holds_curved else n.linear


@kernel
def _swap_blocks(s: Arrays, first: int, second: int) -> None:
    n = s.n
    if first != second:
        swap_columns(s.by_block, first, second, BY_BLOCK)
        swap_columns(s.h, first, second, n.watched)
        s.block[first], s.block[second] = s.block[second], s.block[first]
        if n.is_valid and max(first, second) < held(n):
            swap_columns(s.yx, first, second, n.active)
            swap_columns(s.xx, first, second, held(n) * n.has_xx)
            swap_rows(s.xx, first, second, held(n) * n.has_xx)


@kernel
def _swap_rows(s: Arrays, first: int, second: int) -> None:
    n = s.n
    if first != second:
        swap_columns(s.by_row, first, second, BY_ROW)
        swap_rows(s.h, first, second, n.blocks)
        s.row[first], s.row[second] = s.row[second], s.row[first]
        if n.is_valid and max(first, second) < n.active:
            swap_rows(s.yx, first, second, held(n))
            swap_columns(s.yy, first, second, n.active * n.has_yy)
            swap_rows(s.yy, first, second, n.active * n.has_yy)


@kernel
def free_block(s: Arrays, place: int) -> None:
    n = s.n
    add_column(s.drift[: n.watched], -s.x_rate[place], s.h, place)
    s.side[place], s.reduced_cost[place] = FREE, 0.0
    _swap_blocks(s, place, n.free)
    place = n.free
    n.free += 1
    if s.flexibility[place] == 0:
        _swap_blocks(s, place, n.linear)
        place = n.linear
        n.linear += 1
    if n.is_valid and place < held(n):
        for i in range(n.active):
            s.yx[i, place] = 0.0
        for j in range(held(n) * n.has_xx):
            s.xx[j, place] = s.xx[place, j] = 0.0


@kernel
def fix_block(s: Arrays, place: int, side: float) -> None:
    n = s.n
    s.side[place] = side
    s.x[place] = s.lower[place] if side == AT_LOWER else s.upper[place]
    s.x_rate[place] = s.lower_rate[place] if side == AT_LOWER else s.upper_rate[place]
    add_column(s.drift[: n.watched], s.x_rate[place], s.h, place)
    is_linear = place < n.linear
    if is_linear:
        _swap_blocks(s, place, n.linear - 1)
        place = n.linear - 1
    _swap_blocks(s, place, n.free - 1)
    n.linear -= is_linear
    n.free -= 1


@kernel
def activate_row(s: Arrays, place: int) -> None:
    n = s.n
    _swap_rows(s, place, n.active)
    place = n.active
    n.active += 1
    if n.is_valid:
        clear(s.yx[place, : held(n)])
        for i in range(n.active * n.has_yy):
            s.yy[i, place] = s.yy[place, i] = 0.0


@kernel
def release_row(s: Arrays, place: int) -> None:
    s.y[place] = 0.0
    _swap_rows(s, place, s.n.active - 1)
    s.n.active -= 1
