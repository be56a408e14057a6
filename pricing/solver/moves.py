"""The compiled ways to use the step: along the parameter, to given points, and to make a start."""

from pricing.compiled import Flags, GivenMatrix, GivenVector, by_reference, compiled, kernel
from pricing.solver.arrays import (
    AT_UPPER,
    FREE,
    X_CHANGE,
    Arrays,
    activate_row,
    fix_block,
    free_block,
    release_row,
)
from pricing.solver.dense import add, add_column, add_product, add_rows, assign, clear, largest
from pricing.solver.inverse import right_sides, solve
from pricing.solver.log import Log
from pricing.solver.step import (
    ARRIVED,
    BLOCKED,
    NONE,
    PAUSED,
    Cycling,
    advance,
    depends,
    dual_ratio_test,
    jump,
    leaving_image,
    pivot,
    record,
)
from pricing.tolerances import RELATIVE, ROUNDING_MW, TIE_BREAK, ZERO_MW

# A point this close before a breakpoint takes the active set that comes after it.
LOOK_AHEAD = 2 * ZERO_MW


@kernel
def _set_out(s: Arrays, distance: float) -> None:
    """Given the rates of the bounds and costs, and in `drift` the slacks' with all blocks held."""
    n = s.n
    n.bounds_move = largest(s.lower_rate) > 0 or largest(s.upper_rate) > 0
    n.costs_move = largest(s.cost_rate) > 0
    for j in range(len(s.x)):
        s.x_rate[j] = s.upper_rate[j] if s.side[j] == AT_UPPER else s.side[j] * s.lower_rate[j]
    for j in range(n.free, n.blocks if n.bounds_move else 0):
        add_column(s.drift[: n.watched], s.x_rate[j], s.h, j)
    n.left, n.gone, n.idle, n.noise = distance, 0.0, 0, RELATIVE
    n.attempt += 1


@kernel
def _follow(s: Arrays, rates: GivenMatrix, way: float, distance: float) -> None:
    """Set out along the parameter. `rates` has its lower bounds', upper bounds' and costs'."""
    assign(s.drift[: s.n.watched], way, s.row_rate)
    for j in range(len(s.x)):
        block = s.block[j]
        s.lower_rate[j], s.upper_rate[j] = way * rates[0, block], way * rates[1, block]
        s.cost_rate[j] = way * rates[2, block]
    _set_out(s, distance)


@kernel
def _aim(s: Arrays, lower: GivenMatrix, upper: GivenMatrix, point: int) -> None:
    """Set out for one point's bounds, where the present dispatch has the slacks in `slack`.

    The limits that it breaks are widened to fit, and shrink back on the way.
    """
    n = s.n
    for i in range(n.watched):
        # Each gets its own margin, or all would bind at once.
        margin = 1.01 + 0.09 * ((s.row[i] + 1) * (n.attempt + 0.6180339887) * 0.7548776662 % 1.0)
        is_broken = s.slack[i] < -ROUNDING_MW
        s.drift[i] = s.slack[i] * (1.0 if i < n.active else margin if is_broken else 0.0)
    for j in range(len(s.x)):
        s.lower_rate[j] = lower[point, s.block[j]] - s.lower[j]
        s.upper_rate[j] = upper[point, s.block[j]] - s.upper[j]
    drift = s.drift[: n.watched]
    distance = max(largest(drift), largest(s.lower_rate), largest(s.upper_rate), 1e-300)
    add(s.slack[: n.watched], -1.0, drift)
    assign(drift, 1 / distance, drift)
    assign(s.lower_rate, 1 / distance, s.lower_rate)
    assign(s.upper_rate, 1 / distance, s.upper_rate)
    clear(s.cost_rate)
    _set_out(s, distance if distance > ROUNDING_MW else 0.0)


@kernel
def _reprice(s: Arrays) -> None:
    """Work out the reduced costs afresh from the multipliers."""
    for j in range(s.n.blocks):
        s.reduced_cost[j] = s.cost[j] + s.curvature[j] * s.x[j]
    add_rows(s.reduced_cost[: s.n.blocks], -1.0, s.y[: s.n.watched], s.h, 0)


@kernel
def _refine(s: Arrays) -> None:
    """Take out the rounding that large prices on the way left in the reduced costs."""
    n = s.n
    _reprice(s)
    if largest(s.reduced_cost[: n.free]) >= TIE_BREAK / 10:
        assign(right_sides(s)[1], 1.0, s.reduced_cost)
        solve(s, s.y_rate, s.x_rate, False)
        add(s.y[: n.active], 1.0, s.y_rate)
        for j in range(n.linear, n.free):
            s.x[j] = min(max(s.x[j] + s.x_rate[j], s.lower[j]), s.upper[j])
        _reprice(s)


@compiled
def walk(arrays: Arrays, tables: Log, rates: GivenMatrix, way: float, distance: float) -> int:
    """Step along the parameter, and log each step. An empty log first gets the starting point."""
    s, log = by_reference(arrays), by_reference(tables)
    if s.n.logged == 0:
        _follow(s, rates, way, distance)
        record(s, log, 0.0)
    return advance(s, log, True, True)


@compiled
def visit(
    arrays: Arrays,
    tables: Log,
    x: GivenVector,
    slack: GivenMatrix,
    lower: GivenMatrix,
    upper: GivenMatrix,
    rates: GivenMatrix,
    looks_ahead: bool,
) -> int:
    """Go to each point in turn, and log its optimum. `slack` is that of the dispatch x there."""
    s, log = by_reference(arrays), by_reference(tables)
    n = s.n
    while n.logged < len(slack):
        point = n.logged
        if n.left == 0:
            moved = s.scratch[X_CHANGE, : n.blocks]
            for j in range(n.blocks):
                moved[j] = s.x[j] - x[s.block[j]]
            for i in range(n.watched):
                s.slack[i] = slack[point, s.row[i]]
            add_product(s.slack[: n.watched], 1.0, s.h, moved, 0)
            _aim(s, lower, upper, point)
        for way in (0.0, 1.0, -1.0):
            if way != 0:
                _follow(s, rates, way, LOOK_AHEAD)
            outcome = advance(s, log, False, way == 0)
            if way == 0:
                if outcome == PAUSED or (outcome == BLOCKED and n.left > ZERO_MW):
                    return outcome
                for j in range(len(s.x)):
                    s.lower[j], s.upper[j] = lower[point, s.block[j]], upper[point, s.block[j]]
                _refine(s)
            n.left, n.is_at_end = 0.0, way < 0
            if outcome == PAUSED:
                return outcome
            if not looks_ahead or (way != 0 and outcome == ARRIVED):
                break
        record(s, log, 0.0)
    return ARRIVED


@compiled
def restore(arrays: Arrays, side: GivenVector, active: Flags) -> None:
    """Take on this active set, given by number, at the x and y that the arrays hold."""
    s = by_reference(arrays)
    n = s.n
    n.is_valid = False
    for j in range(n.free - 1, -1, -1):
        if side[s.block[j]] != FREE:
            was = s.x[j]
            fix_block(s, j, side[s.block[j]])
            s.x[n.free] = was
    for j in range(n.free, n.blocks):
        s.side[j] = side[s.block[j]]
        if s.side[j] == FREE:
            free_block(s, j)
    for i in range(n.active - 1, -1, -1):
        if not active[s.row[i]]:
            release_row(s, i)
    for i in range(n.active, n.watched):
        if active[s.row[i]]:
            activate_row(s, i)
    _reprice(s)


@compiled
def adopt_rows(arrays: Arrays) -> None:
    """Activate the watched rows, which already have multipliers, moving those as little as will do.

    A limit whose multiplier reaches zero on the way stays inactive.
    """
    s = by_reference(arrays)
    n = s.n
    for place in range(n.watched):
        joining, leaving = n.blocks + place, NONE
        if depends(s, joining, 0.0):
            length, leaving = dual_ratio_test(s, True)
            _reverse_dual_rates(s)
            down, leaving_below = dual_ratio_test(s, True)
            _reverse_dual_rates(s)
            if down <= length:
                length, leaving = -down, leaving_below
            if s.is_limit[place] != 0 and s.y[place] <= abs(length):
                jump(s, joining, 0.0, -s.y[place])
                continue
            if leaving == NONE:
                raise Cycling
            jump(s, joining, 0.0, length)
            leaving_image(s, leaving)
        pivot(s, joining, 0.0, leaving)


@kernel
def _reverse_dual_rates(s: Arrays) -> None:
    assign(s.y_rate, -1.0, s.y_rate)
    assign(s.reduced_rate, -1.0, s.reduced_rate)
