"""The parametric active-set method: follow the optimum as loads, bounds and limits move.

Within a state everything is affine. A step runs to the first gap that closes:

1. A free block reaches a bound, or an inactive row its limit. That constraint joins. If it depends
   on the active ones, the multipliers jump until another can leave. If none can, the walk is
   blocked.
2. A bound block's reduced cost, or an active row's multiplier, reaches zero. That constraint
   leaves.
"""

from collections.abc import Iterator

import numpy as np

from pricing.grid.arrays import Floats, Ints
from pricing.opf.dc.active_system import is_steep
from pricing.opf.dc.pinned_system import smallest_system
from pricing.opf.dc.problem import Conditions
from pricing.parametric.gaps import advance, faster_than, first_to_close, largest
from pricing.parametric.working_set import AT_LOWER, AT_UPPER, WorkingSet

# Gaps are padded by these, so that among ties the fastest to close wins: it is the best pivot.
_MW_PADDING = 1e-10
_PRICE_PADDING = 1e-12
# A rate below this share of the largest is rounding.
_NOISE = 1e-9
_MOST_NOISE = 2e-6
_NO_PROGRESS = 1e-9  # MW
_POLISHED = 1e-10  # $/MWh
_IDLE_STEPS_UNWATCHED = 20


class Blocked(Exception):
    """Nothing is feasible further on. The proof is this weighted sum of rows, which cannot grow."""

    def __init__(self, rows: Ints, weights: Floats) -> None:
        self.rows, self.weights = rows, weights


class Stalled(ArithmeticError):
    """A state came round again with no progress between."""


class Walk:
    def __init__(self, state: WorkingSet) -> None:
        self.state = state
        self.y_rate: Floats | None = None  # in the last step; None if prices stood still
        self._bounds_move = False
        self._noise = _NOISE
        self.refactor()

    def refactor(self) -> None:
        s = self.state
        flexibility = s.flexibility[s.linear : s.free]
        factors = s.factors[: s.active, : s.free]
        self.system = smallest_system(factors, s.linear, flexibility, is_steep(self.y_rate))

    def aim(self, slack_rates: Floats, rates: Conditions) -> None:
        """Set the direction: the watched rows' rates with all blocks held, and the bounds'."""
        s = self.state
        s.lower_rate[:], s.upper_rate[:] = rates.lower[s.block], rates.upper[s.block]
        s.x_rate[:] = np.where(s.side == AT_UPPER, s.upper_rate, s.lower_rate * s.side)
        s.drift[: s.watched] = slack_rates
        self._bounds_move = bool(rates.lower.any() or rates.upper.any())
        if self._bounds_move:
            s.drift[: s.watched] += s.factors[: s.watched, : s.size] @ s.x_rate[: s.size]
        self.refactor()

    def steps(self, distance: float) -> Iterator[float]:
        """Go this far, yielding each step's length once it is taken, before the state changes."""
        s = self.state
        idle, seen = 0, set[int]()
        while True:
            step, closed = self._step(distance)
            distance -= step
            if step > 0:
                yield step
            if closed is None:
                return
            self._change_state(closed)

            idle += 1
            if step > _NO_PROGRESS:
                idle, self._noise = 0, _NOISE
            elif idle > _IDLE_STEPS_UNWATCHED:
                rows = np.sort(s.row[: s.active])
                mark = hash((s.in_block_order(s.side).tobytes(), rows.tobytes()))
                if mark in seen:
                    # Only rounding can bring a state back, so there is more of it than we allowed.
                    self._noise *= 10
                    seen.clear()
                    if self._noise > _MOST_NOISE:
                        raise Stalled
                seen.add(mark)

    def polish(self) -> None:
        """Take out the rounding that large prices on the way left in the reduced costs."""
        s = self.state
        s.reprice()
        self.refactor()
        error = s.reduced_cost[: s.free].copy()
        if np.abs(error).max() < _POLISHED:
            return
        y_change = self.system.reprice(error)
        curved, rows = slice(s.linear, s.free), s.factors[: s.active]
        x_change = (y_change @ rows[:, curved] - error[curved]) * s.flexibility[curved]
        s.y[: s.active] += y_change
        s.x[curved] = (s.x[curved] + x_change).clip(s.lower[curved], s.upper[curved])
        s.reprice()

    def _step(self, most: float) -> tuple[float, int | None]:
        """Move to the first gap that closes, and say which it is, or None after `most`.

        Gaps are numbered: lower bounds of free blocks, their upper bounds, inactive rows, then
        the prices, as in `_price_gaps`.
        """
        s = self.state
        active, watched, free, size = s.active, s.watched, s.free, s.size
        y_rate, x_rate = self.system.meet(-s.drift[:active])
        slack_rate = s.factors[:watched, :free] @ x_rate
        slack_rate += s.drift[:watched]

        x = s.x[:free]
        gaps = np.concatenate([x - s.lower[:free], s.upper[:free] - x, s.slack[active:watched]])
        above_lower, below_upper = x_rate, -x_rate
        if self._bounds_move:
            above_lower, below_upper = x_rate - s.lower_rate[:free], s.upper_rate[:free] - x_rate
        rates = np.concatenate([above_lower, below_upper, slack_rate[active:]])
        step, first, speed = first_to_close(gaps, rates, _MW_PADDING)
        if step < np.inf and (step < 1e-3 or speed < 1e-3):
            # A twin of an active row closes at the rate of that row's residual.
            noise = max(self._noise * largest(x_rate), 10 * largest(slack_rate[:active]), 1e-12)
            if speed <= noise:
                step, first, speed = first_to_close(gaps, faster_than(noise, rates), _MW_PADDING)

        cost_rate = self._reduced_cost_rate(y_rate)
        if cost_rate is not None:
            price_step, first_price = self._first_price_to_close(y_rate, cost_rate)
            if price_step < step:
                step, first, speed = price_step, len(gaps) + first_price, 1.0

        done = step >= most - _NO_PROGRESS / max(1.0, speed)
        if done:
            step = most
        advance(x, step, x_rate)
        advance(s.slack[:watched], step, slack_rate)
        if y_rate is not None:
            advance(s.y[:active], step, y_rate)
        if cost_rate is not None:
            advance(s.reduced_cost[free:size], step, cost_rate)
        if self._bounds_move:
            s.x[free:size] += step * s.x_rate[free:size]
            s.lower[:size] += step * s.lower_rate[:size]
            s.upper[:size] += step * s.upper_rate[:size]
        self.y_rate = y_rate
        return step, None if done else first

    def _reduced_cost_rate(self, y_rate: Floats | None) -> Floats | None:
        s = self.state
        bound = slice(s.free, s.size)
        rate = None if y_rate is None else -y_rate @ s.factors[: s.active, bound]
        if self._bounds_move:
            # A quadratic block that rides a moving bound changes its own marginal cost.
            riding = np.flatnonzero(s.x_rate[bound] * s.flexibility[bound])
            if len(riding):
                rate = np.zeros(s.size - s.free) if rate is None else rate
                rate[riding] += s.x_rate[bound][riding] / s.flexibility[bound][riding]
        return rate

    def _price_gaps(self, y_rate: Floats | None, cost_rate: Floats) -> tuple[Floats, Floats]:
        """What must not turn negative, and the rate of each: bound blocks, then active rows."""
        s = self.state
        side = s.side[s.free : s.size]
        gaps = np.concatenate([side * s.reduced_cost[s.free : s.size], s.y[: s.active]])
        # A balance's multiplier is a price, and may have either sign.
        row_rate = np.zeros(s.active) if y_rate is None else y_rate * s.is_limit[: s.active]
        return gaps, np.concatenate([side * cost_rate, row_rate])

    def _first_price_to_close(self, y_rate: Floats | None, cost_rate: Floats) -> tuple[float, int]:
        gaps, rates = self._price_gaps(y_rate, cost_rate)
        step, first, speed = first_to_close(gaps, rates, _PRICE_PADDING)
        if step < np.inf and (step < 1e-3 or speed < 1e-9):
            noise = 1e-15 + (0.0 if y_rate is None else self._noise * largest(y_rate))
            if speed <= noise:
                step, first, _ = first_to_close(gaps, faster_than(noise, rates), _PRICE_PADDING)
        return step, first

    def _change_state(self, closed: int) -> None:
        s = self.state
        first_price = 2 * s.free + s.watched - s.active
        if closed >= first_price:
            self._release(closed - first_price)
        elif closed >= 2 * s.free:
            self._join_row(s.active + closed - 2 * s.free)
        else:
            at_upper, place = divmod(closed, s.free)
            self._join_bound(place, AT_UPPER if at_upper else AT_LOWER)
        self.refactor()

    def _join_bound(self, place: int, side: int) -> None:
        s = self.state
        normal = np.zeros(s.size)
        normal[place] = side
        opened = self._opened_by(normal)
        if opened is None:
            s.fix_block(place, side)
            return
        length, leaving = self._jump_length(*opened)
        if length == np.inf:
            raise Blocked(s.row[: s.active].copy(), opened[0])
        self._jump(length, *opened)
        # Fixing a block makes it the first bound one, which shifts the others' numbers by one.
        s.fix_block(place, side, side * length)
        self._release(leaving + 1)

    def _join_row(self, place: int) -> None:
        s = self.state
        opened = self._opened_by(s.factors[place, : s.size])
        if opened is None:
            s.activate_row(place)
            return
        length, leaving = self._jump_length(*opened)
        if length == np.inf:
            raise Blocked(np.append(s.row[: s.active], s.row[place]), np.append(opened[0], 1.0))
        self._jump(length, *opened)
        s.y[place] = length
        s.activate_row(place)
        self._release(leaving)

    def adopt_row(self, place: int) -> None:
        """Activate a row that already has a multiplier, moving that as little as will do.

        A limit whose multiplier reaches zero on the way stays inactive.
        """
        s = self.state
        opened = self._opened_by(s.factors[place, : s.size])
        leaving = None
        if opened is not None:
            up, down = self._jump_length(*opened), self._jump_length(-opened[0], -opened[1])
            length, leaving = up if up[0] < down[0] else (-down[0], down[1])
            if s.row[place] >= 0 and s.y[place] <= abs(length):
                self._jump(-s.y[place], *opened)
                s.y[place] = 0.0
                return
            if np.isinf(length):
                raise Stalled
            self._jump(length, *opened)
            s.y[place] += length
        s.activate_row(place)
        if leaving is not None:
            self._release(leaving)
        self.refactor()

    def _opened_by(self, normal: Floats) -> tuple[Floats, Floats] | None:
        """How y and the reduced costs move per unit of a dependent constraint's multiplier.

        None if the constraint does not depend on the active ones.
        """
        s = self.state
        on_free = normal[: s.free]
        combination = self.system.reprice(on_free)
        if not self.system.depends(on_free, combination):
            return None
        bound = slice(s.free, s.size)
        return -combination, combination @ s.factors[: s.active, bound] - normal[bound]

    def _jump_length(self, y_rate: Floats, cost_rate: Floats) -> tuple[float, int]:
        gaps, rates = self._price_gaps(y_rate, cost_rate)
        length, first, pivot = first_to_close(gaps, rates, _PRICE_PADDING)
        noise = _NOISE * max(1.0, largest(y_rate))
        if pivot <= noise:
            length, first, _ = first_to_close(gaps, faster_than(noise, rates), _PRICE_PADDING)
        return length, first

    def _jump(self, length: float, y_rate: Floats, cost_rate: Floats) -> None:
        s = self.state
        advance(s.y[: s.active], length, y_rate)
        advance(s.reduced_cost[s.free : s.size], length, cost_rate)

    def _release(self, price_gap: int) -> None:
        s = self.state
        if price_gap < s.size - s.free:
            s.free_block(s.free + price_gap)
        else:
            s.release_row(price_gap - (s.size - s.free))
