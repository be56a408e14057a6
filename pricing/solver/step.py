"""One step of the parametric active-set method: solve the KKT system, ratio test, pivot.

While the active set stands everything is affine. A step runs to the first gap that closes:

1. A free block reaches a bound, or an inactive row its limit. That constraint joins. If it depends
   on the active ones, the multipliers jump until another can leave: a dual pivot. If none can, the
   multipliers have found a ray, and nothing further on is feasible.
2. A bound block's reduced cost, or an active row's multiplier, reaches zero. That constraint
   leaves. If the direction so opened has no curvature, which takes moving costs, the dispatch jumps
   along it until another constraint joins: a primal pivot.

Primal gaps are numbered: the free blocks' lower bounds, their upper bounds, then the inactive rows.
Dual gaps are the bound blocks' reduced costs, then the active rows' multipliers.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.blas import daxpy, idamax

from pricing.grid.arrays import Floats, Ints
from pricing.solver.kkt import Stuck, is_steep, smallest_kkt_system
from pricing.solver.working_set import AT_LOWER, AT_UPPER, WorkingSet
from pricing.tolerances import EPSILON, RELATIVE, ROUNDING_MW, TIE_BREAK

_NO_PROGRESS = ROUNDING_MW / 10
_SUSPECT = 1e-3  # a step or a rate this small is worth testing for noise
_MOST_NOISE = 2000 * RELATIVE
_IDLE_STEPS_UNWATCHED = 20


class DualRay(Exception):
    """Nothing is feasible further on. These weights on these rows make a Farkas certificate."""

    def __init__(self, rows: Ints, weights: Floats) -> None:
        self.rows, self.weights = rows, weights


class Cycling(Stuck):
    """An active set came round again with no progress between."""


def ratio_test(
    gaps: Floats, rates: Floats, padding: float, noise: float = 0.0
) -> tuple[float, int, float]:
    """How far until the first gap closes, infinite if none does; which it is; and how fast.

    With `padding`, the fastest to close wins a tie: it is the best pivot.
    """
    if noise:
        rates = rates * (rates < -noise)
    urgency = np.maximum(gaps, 0.0)
    urgency += padding
    first = int(np.divide(rates, urgency, urgency).argmin())
    speed = -rates.item(first)
    return (max(gaps.item(first), 0.0) / speed if speed > 0 else np.inf), first, speed


def _advance(values: Floats, step: float, rates: Floats) -> None:
    """values += step · rates. The arrays are short, so the number of calls is what costs."""
    if len(rates):
        daxpy(rates, values, len(rates), step)


def _largest(values: Floats | None) -> float:
    return abs(values.item(idamax(values))) if values is not None and len(values) else 0.0


class Stepper:
    def __init__(self, working: WorkingSet) -> None:
        self.working = working
        self.y_rate: Floats | None = None  # in the last step; None if prices stood still
        self._bounds_move = self._costs_move = False
        self._noise = RELATIVE
        self.refactor()

    def refactor(self) -> None:
        s = self.working
        h, flexibility = s.h[: s.active, : s.free], s.flexibility[s.linear : s.free]
        self.kkt = smallest_kkt_system(h, s.linear, flexibility, is_steep(self.y_rate))

    def set_rates(self, rows: Floats, lower: Floats, upper: Floats, cost: Floats) -> None:
        """The rates of the watched rows' slacks with all blocks held, and of the blocks' terms."""
        s = self.working
        s.lower_rate[:], s.upper_rate[:] = lower[s.block], upper[s.block]
        s.x_rate[:] = np.where(s.side == AT_UPPER, s.upper_rate, s.lower_rate * s.side)
        s.drift[: s.watched], s.cost_rate[:] = rows, cost[s.block]
        self._bounds_move, self._costs_move = bool(lower.any() or upper.any()), bool(cost.any())
        if self._bounds_move:
            s.drift[: s.watched] += s.h[: s.watched, : s.size] @ s.x_rate[: s.size]
        self.refactor()

    def follow_parameter(self, sign: float) -> None:
        s = self.working
        terms = s.row_rate[: s.watched], s.rate.lower, s.rate.upper, s.rate.cost
        self.set_rates(*(sign * each for each in terms))

    def steps(self, distance: float, arrive: bool = True) -> Iterator[float]:
        """Go this far, yielding each step's length once it is taken, before its pivot.

        A jump in dispatch is a step of no length. Without `arrive`, the last step is left out.
        """
        s = self.working
        idle, seen = 0, set[int]()
        while True:
            if self._costs_move:
                y_rate, x_rate = self.kkt.optimum(-s.drift[: s.active], s.cost_rate[: s.free])
            else:
                y_rate, x_rate = self.kkt.solve(-s.drift[: s.active])  # type: ignore[assignment]
            slack_rate = s.h[: s.watched, : s.free] @ x_rate
            slack_rate += s.drift[: s.watched]
            step, gap, speed = self._primal_ratio_test(x_rate, slack_rate, self._bounds_move)
            reduced_rate, is_dual = self._reduced_cost_rate(y_rate), False
            if reduced_rate is not None:
                dual_step, dual_gap = self._dual_ratio_test(y_rate, reduced_rate)
                if is_dual := dual_step < step:
                    step, gap, speed = dual_step, dual_gap, 1.0

            if is_last := step >= distance - _NO_PROGRESS / max(1.0, speed):
                step = distance * arrive
            self._move(step, x_rate, slack_rate, y_rate, reduced_rate)
            distance -= step
            if step > 0:
                yield step
            if is_last:
                return
            if not is_dual:
                self._join(gap)
            elif self._costs_move:
                yield from self._primal_pivot(gap)
            else:
                self._release(gap)
            self.refactor()

            idle += 1
            if step > _NO_PROGRESS:
                idle, self._noise = 0, RELATIVE
            elif idle > _IDLE_STEPS_UNWATCHED:
                self._guard_against_cycling(seen)

    def _guard_against_cycling(self, seen: set[int]) -> None:
        s = self.working
        mark = hash((s.in_block_order(s.side).tobytes(), np.sort(s.row[: s.active]).tobytes()))
        if mark in seen:
            # Only rounding can bring an active set back, so there is more of it than we allowed.
            self._noise *= 10
            seen.clear()
            if self._noise > _MOST_NOISE:
                raise Cycling
        seen.add(mark)

    def _primal_ratio_test(
        self, x_rate: Floats, slack_rate: Floats, bounds_move: bool, opened: int | None = None
    ) -> tuple[float, int, float]:
        """`opened` is an active row whose slack is meant to move."""
        s = self.working
        free, active, x = s.free, s.active, s.x[: s.free]
        gaps = np.concatenate([x - s.lower[:free], s.upper[:free] - x, s.slack[active : s.watched]])
        above_lower, below_upper = x_rate, -x_rate
        if bounds_move:
            above_lower, below_upper = x_rate - s.lower_rate[:free], s.upper_rate[:free] - x_rate
        rates = np.concatenate([above_lower, below_upper, slack_rate[active:]])
        step, gap, speed = ratio_test(gaps, rates, ROUNDING_MW / 100)
        if step < np.inf and min(step, speed) < _SUSPECT:
            # A row parallel to an active one closes at the rate of that row's residual.
            residual = (
                slack_rate[:active] if opened is None else np.delete(slack_rate[:active], opened)
            )
            scale = _largest(x_rate)
            if self._costs_move:
                scale = max(scale, _largest(s.cost_rate[:free] * s.flexibility[:free]))
            noise = max(self._noise * scale, 10 * _largest(residual), EPSILON)
            if speed <= noise:
                return ratio_test(gaps, rates, ROUNDING_MW / 100, noise)
        return step, gap, speed

    def _reduced_cost_rate(self, y_rate: Floats | None) -> Floats | None:
        s = self.working
        bound = slice(s.free, s.size)
        rate = None if y_rate is None else -y_rate @ s.h[: s.active, bound]
        if self._bounds_move:
            # A quadratic block that rides a moving bound changes its own marginal cost.
            riding = np.flatnonzero(s.x_rate[bound] * s.flexibility[bound])
            if len(riding):
                rate = np.zeros(s.size - s.free) if rate is None else rate
                rate[riding] += s.x_rate[bound][riding] / s.flexibility[bound][riding]
        return rate + s.cost_rate[bound] if self._costs_move else rate

    def _dual_ratio_test(
        self, y_rate: Floats | None, reduced_rate: Floats, is_jump: bool = False
    ) -> tuple[float, int]:
        s = self.working
        side = s.side[s.free : s.size]
        gaps = np.concatenate([side * s.reduced_cost[s.free : s.size], s.y[: s.active]])
        # A balance's multiplier is a price, and may have either sign.
        row_rate = np.zeros(s.active) if y_rate is None else y_rate * s.is_limit[: s.active]
        rates = np.concatenate([side * reduced_rate, row_rate])
        step, gap, speed = ratio_test(gaps, rates, TIE_BREAK / 1000)
        if is_jump or (step < np.inf and (step < _SUSPECT or speed < RELATIVE)):
            scale = _largest(y_rate)
            noise = RELATIVE * max(1.0, scale) if is_jump else EPSILON / 1000 + self._noise * scale
            if speed <= noise:
                step, gap, _ = ratio_test(gaps, rates, TIE_BREAK / 1000, noise)
        return step, gap

    def _move(
        self, step: float, x: Floats, slack: Floats, y: Floats | None, reduced: Floats | None
    ) -> None:
        s = self.working
        _advance(s.x[: s.free], step, x)
        _advance(s.slack[: s.watched], step, slack)
        if y is not None:
            _advance(s.y[: s.active], step, y)
        if reduced is not None:
            _advance(s.reduced_cost[s.free : s.size], step, reduced)
        if self._bounds_move:
            s.x[s.free : s.size] += step * s.x_rate[s.free : s.size]
            s.lower[: s.size] += step * s.lower_rate[: s.size]
            s.upper[: s.size] += step * s.upper_rate[: s.size]
        if self._costs_move:
            _advance(s.cost, step, s.cost_rate)
        self.y_rate = y

    def _join(self, gap: int) -> None:
        """The constraint of a primal gap joins, by a dual pivot if it must."""
        s = self.working
        if is_row := gap >= 2 * s.free:
            place, side = s.active + gap - 2 * s.free, 0
            normal = s.h[place, : s.size]
        else:
            place, side = gap % s.free, AT_UPPER if gap >= s.free else AT_LOWER
            normal = np.zeros(s.size)
            normal[place] = side
        length, leaving = 0.0, None
        if ray := self._dual_direction(normal):
            length, leaving = self._dual_ratio_test(*ray, is_jump=True)
            if length == np.inf:
                rows, weights = np.append(s.row[: s.active], s.row[place * is_row]), ray[0]
                raise DualRay(rows[: s.active + is_row], np.append(weights, np.ones(int(is_row))))
            self._jump(length, *ray)
        if is_row:
            s.y[place] = length
            s.activate_row(place)
        else:
            s.fix_block(place, side, side * length)
        if leaving is not None:
            # Fixing a block makes it the first bound one, which shifts the dual gaps by one.
            self._release(leaving + (not is_row))

    def adopt_row(self, place: int) -> None:
        """Activate a row that already has a multiplier, moving that as little as will do.

        A limit whose multiplier reaches zero on the way stays inactive.
        """
        s, leaving = self.working, None
        if ray := self._dual_direction(s.h[place, : s.size]):
            up, down = (self._dual_ratio_test(w * ray[0], w * ray[1], True) for w in (1, -1))
            length, leaving = up if up[0] < down[0] else (-down[0], down[1])
            if s.row[place] >= 0 and s.y[place] <= abs(length):
                self._jump(-s.y[place], *ray)
                s.y[place] = 0.0
                return
            if np.isinf(length):
                raise Cycling
            self._jump(length, *ray)
            s.y[place] += length
        s.activate_row(place)
        if leaving is not None:
            self._release(leaving)
        self.refactor()

    def _dual_direction(self, normal: Floats) -> tuple[Floats, Floats] | None:
        """How y and the reduced costs move per unit of a dependent constraint's multiplier.

        None if the constraint does not depend on the active ones.
        """
        s = self.working
        combination = self.kkt.duals(normal[: s.free])
        if not self.kkt.depends(normal[: s.free], combination):
            return None
        bound = slice(s.free, s.size)
        return -combination, combination @ s.h[: s.active, bound] - normal[bound]

    def _jump(self, length: float, y_rate: Floats, reduced_rate: Floats) -> None:
        s = self.working
        _advance(s.y[: s.active], length, y_rate)
        _advance(s.reduced_cost[s.free : s.size], length, reduced_rate)

    def _release(self, dual_gap: int) -> None:
        s = self.working
        if dual_gap < s.size - s.free:
            s.free_block(s.free + dual_gap)
        else:
            s.release_row(dual_gap - (s.size - s.free))

    def _primal_pivot(self, dual_gap: int) -> Iterator[float]:
        """The constraint of a dual gap leaves. It yields once, if the dispatch has to jump."""
        s = self.working
        place, push, width = s.free + dual_gap, np.zeros(s.watched), np.inf
        b, row = np.zeros(s.active), place - s.size if place >= s.size else None
        if row is None:
            push, width = s.side[place] * s.h[: s.watched, place], s.upper[place] - s.lower[place]
            b -= push[: s.active]
        else:
            b[row] = 1.0
        _, x_rate = self.kkt.solve(b)
        is_curved = _largest(x_rate[s.linear :]) > RELATIVE * max(1.0, _largest(x_rate))
        if is_curved or (row is None and s.flexibility[place]):
            self._release(dual_gap)
            return
        slack_rate = s.h[: s.watched, : s.free] @ x_rate + push
        length, gap, _ = self._primal_ratio_test(x_rate, slack_rate, False, row)
        if crosses := width <= length:
            length, gap = width, 0
        _advance(s.x[: s.free], length, x_rate)
        _advance(s.slack[: s.watched], length, slack_rate)
        if row is None:
            s.x[place] += s.side[place] * length
        self.y_rate = None
        yield 0.0

        # Places shift as constraints come and go, so what joins is held by its id.
        joins_row = s.row[s.active + gap - 2 * s.free] if gap >= 2 * s.free else None
        block, side = s.block[gap % s.free], AT_UPPER if gap >= s.free else AT_LOWER
        if crosses:
            block, side = s.block[place], -s.side[place]
        self._release(dual_gap)
        if joins_row is None:
            s.fix_block(s.place_of_block(block), side)
        else:
            s.activate_row(s.place_of_row(joins_row))

    def refine(self) -> None:
        """Take out the rounding that large prices on the way left in the reduced costs."""
        s = self.working
        s.reprice()
        self.refactor()
        error = s.reduced_cost[: s.free].copy()
        if np.abs(error).max() < TIE_BREAK / 10:
            return
        y_change, curved = self.kkt.duals(error), slice(s.linear, s.free)
        x_change = (y_change @ s.h[: s.active, curved] - error[curved]) * s.flexibility[curved]
        s.y[: s.active] += y_change
        s.x[curved] = (s.x[curved] + x_change).clip(s.lower[curved], s.upper[curved])
        s.reprice()
