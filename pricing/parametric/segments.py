"""Values at both ends of every segment, for drawing a curve from its breakpoints.

Each result has the shape (2, segments, ...): first the starts, then the ends. Nothing here holds
every bus for every segment at once.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pricing.grid.arrays import Floats, Ints
from pricing.opf.dc.problem import Conditions, DcProblem
from pricing.parametric.path import Path

# A change of price below this, in $/MWh, is no step.
SMALLEST_JUMP = 1e-7
_CHUNK = 64


@dataclass(frozen=True, eq=False)
class PriceSummary:
    low: Floats  # over the live buses, at both ends of each segment
    high: Floats
    largest_jump: Floats  # by breakpoint, signed; 0 at the ends of the range
    jump_bus: Ints  # where it is


class Segments:
    def __init__(self, problem: DcProblem, path: Path) -> None:
        self.problem, self.path = problem, path

    @cached_property
    def multipliers(self) -> tuple[Ints, list[sparse.csr_array]]:
        """The rows that are ever active, and their y by segment at the start and at the end."""
        active = self.path.rows
        rows, column = np.unique(active.ids, return_inverse=True)
        shape = len(self.path), len(rows)
        return rows, [sparse.csr_array((y, column, active.starts), shape) for y in active.values]

    def all_prices(self, segments: Ints, end: int) -> Floats:
        """Every bus's price at one end (0 or 1) of these segments."""
        rows, y = self.multipliers
        used = np.unique(y[end][segments].indices)
        return self.problem.bus_prices(rows[used], y[end][segments].toarray()[:, used])

    def price_chunks(self) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Some segments at a time, with every bus's price at their starts and their ends."""
        flat = np.array_equal(*self.path.rows.values)
        for segments in self._chunks():
            first = self.all_prices(segments, 0)
            yield segments, first, first if flat else self.all_prices(segments, 1)

    def prices(self, buses: Ints) -> Floats:
        """The prices of a few buses, by index."""
        rows, y = self.multipliers
        prices = np.empty((2, len(self.path), len(buses)))
        for start in range(0, len(buses), _CHUNK):
            some = buses[start : start + _CHUNK]
            injections = np.zeros((len(some), self.problem.flow.bus_count))
            injections[np.arange(len(some)), some] = 1.0
            factors = self.problem.slack_changes(rows, injections).T
            prices[:, :, start : start + _CHUNK] = [each @ factors for each in y]
        return np.minimum(prices, self.problem.price_cap[buses])

    def weighted_prices(self, weights: Floats) -> Floats:
        """Sums of prices, one for each row of `weights`, which must be 0 at dead buses."""
        rows, y = self.multipliers
        if self.problem.network.shortage_price is None:
            factors = self.problem.slack_changes(rows, weights).T
            return np.stack([each @ factors for each in y])
        parts = [np.nan_to_num(np.stack(ends)) @ weights.T for _, *ends in self.price_chunks()]
        return np.concatenate(parts, axis=1)

    @cached_property
    def summary(self) -> PriceSummary:
        count, live = len(self.path), np.flatnonzero(self.problem.network.live_buses)
        low, high = np.empty((2, 2, count))
        largest, bus = np.zeros(count + 1), np.zeros(count + 1, dtype=np.int64)
        before = None
        for segments, *both in self.price_chunks():
            first, last = (each.take(live, axis=1) for each in both)
            for end, prices in enumerate((first, last)):
                low[end, segments], high[end, segments] = prices.min(axis=1), prices.max(axis=1)
            left = np.concatenate([first[:1] if before is None else before, last[:-1]])
            jumps = jump_between(left, first)
            at = np.abs(jumps).argmax(axis=1)
            largest[segments], bus[segments] = jumps[np.arange(len(at)), at], live[at]
            before = last[-1:]
        return PriceSummary(low, high, largest, bus)

    def dispatch_chunks(self, end: int) -> Iterator[tuple[Floats, Conditions]]:
        """Every block's MW at one end (0 or 1) of the segments, some at a time."""
        for segments in self._chunks():
            conditions = self.problem.conditions(self.path.loads[end, segments])
            yield self.path.dispatch(segments, np.full(len(segments), end), conditions), conditions

    def outputs(self, units: Ints) -> Floats:
        """The MW of some units, by index."""
        return self._at_ends(lambda x, _: self.problem.blocks.unit_outputs(x)[:, units])

    def flows(self, branches: Ints) -> Floats:
        """The flows on a few branches, by index."""
        problem = self.problem
        factors = problem.flow.branch_shift_factors(branches).T
        fixed = problem.flow.circulation[branches]
        return self._at_ends(lambda x, at: problem.injections(x, at.bus_loads) @ factors + fixed)

    def costs(self) -> Floats:
        """The cost in $/h. With quadratic offers it is not straight between the ends."""
        return self._at_ends(lambda x, _: self.problem.cost(x))

    def _at_ends(self, read: Callable[[Floats, Conditions], Floats]) -> Floats:
        ends = [[read(*chunk) for chunk in self.dispatch_chunks(end)] for end in (0, 1)]
        return np.stack([np.concatenate(parts) for parts in ends])

    def _chunks(self) -> Iterator[Ints]:
        for start in range(0, len(self.path), _CHUNK):
            yield np.arange(start, min(start + _CHUNK, len(self.path)))


def jump_between(left: Floats, right: Floats) -> Floats:
    """Right minus left by bus, with what is only rounding set to zero."""
    jump = right - left
    rounding = 1e-12 * np.nanmax(np.abs(right), axis=-1, keepdims=True)
    jump[np.abs(jump) < SMALLEST_JUMP + rounding] = 0.0
    return jump
