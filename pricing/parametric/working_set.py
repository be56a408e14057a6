"""The state of a walk: which blocks are free, which rows are active, and where each stands.

Only watched rows, those near their limits, have their shift factors here. Rows and blocks are kept
in order, so that the walk works on slices and never gathers:

    rows     [0, active) bind            [active, watched) do not
    blocks   [0, linear) free, linear    [linear, free) free, quadratic    [free, size) at a bound
"""

import numpy as np
from scipy.linalg.blas import dswap

from pricing.grid.arrays import Floats, Ints
from pricing.opf.dc.blocks import Blocks, Kind
from pricing.opf.dc.problem import Conditions, DcProblem

AT_LOWER, FREE, AT_UPPER = 1, 0, -1
# Tied offers are told apart by up to this many $/MWh, for path decisions only.
_TIE_BREAK = 1e-9
_ENTRIES_A_SOLVE = 200_000


def _tie_breaks(blocks: Blocks, linear: np.ndarray, random: np.random.Generator) -> Floats:
    _, price, count = np.unique(blocks.cost[linear], return_inverse=True, return_counts=True)
    tied = blocks.kind != Kind.OFFER
    tied[linear] |= count[price] > 1
    return tied * random.uniform(0, _TIE_BREAK, len(blocks))


class WorkingSet:
    def __init__(self, problem: DcProblem, conditions: Conditions, seed: int = 0) -> None:
        """Every block at its lower bound, and no row watched."""
        self.problem = problem
        self.random = np.random.default_rng(seed)
        blocks = problem.blocks
        curved = blocks.curvature > 0

        self._by_block = np.zeros((11, len(blocks)))
        self.x, self.lower, self.upper, self.side, self.reduced_cost = self._by_block[:5]
        self.cost, self.tie_break, self.flexibility = self._by_block[5:8]
        self.x_rate, self.lower_rate, self.upper_rate = self._by_block[8:]
        self.x[:] = self.lower[:] = conditions.lower
        self.upper[:] = conditions.upper
        self.side[:] = AT_LOWER
        self.tie_break[:] = _tie_breaks(blocks, ~curved, self.random)
        self.cost[:] = blocks.cost + self.tie_break
        self.flexibility[curved] = 1 / blocks.curvature[curved]  # MW per $/MWh; 0 if linear
        self.block = np.arange(len(blocks))
        self.linear = self.free = 0
        # An overload block comes into play with the first of its rows.
        self.size = blocks.first_overload

        self.active = self.watched = 0
        self.row = np.zeros(0, dtype=np.int64)
        self._by_row = np.zeros((5, 0))
        self.factors = np.zeros((0, self.size))
        self._reserve(32, self.size)

    def _reserve(self, rows: int, blocks: int) -> None:
        old_rows, old_blocks = self.factors.shape
        if rows <= old_rows and blocks <= old_blocks:
            return
        rows = old_rows if rows <= old_rows else 2 * rows
        blocks = old_blocks if blocks <= old_blocks else min(blocks + 256, len(self.block))
        factors, by_row = np.zeros((rows, blocks)), np.zeros((5, rows))
        factors[: self.watched, :old_blocks] = self.factors[: self.watched]
        by_row[:, :old_rows] = self._by_row
        self.factors, self._by_row, self.row = factors, by_row, np.resize(self.row, rows)
        # `drift` is a slack's rate with the free blocks held still; `growth`, its rate with load.
        self.slack, self.y, self.drift, self.growth, self.is_limit = by_row

    @property
    def watched_rows(self) -> Ints:
        return self.row[: self.watched]

    def watch(self, rows: Ints) -> None:
        """Add the rows that are new. Their slacks and drifts are for the caller to set."""
        problem = self.problem
        known = set(self.watched_rows.tolist())
        rows = np.array([row for row in rows.tolist() if row not in known], dtype=np.int64)
        if not len(rows):
            return
        if problem.network.overload_price is not None:
            self._bring_into_play(np.unique(problem.overload_blocks(rows[rows >= 0])))
        self._reserve(self.watched + len(rows), self.size)
        at_once = max(64, _ENTRIES_A_SOLVE // problem.flow.bus_count)
        for start in range(0, len(rows), at_once):
            some = rows[start : start + at_once]
            place = slice(self.watched, self.watched + len(some))
            by_block, self.growth[place] = problem.by_block_and_load(some)
            self.factors[place, : self.size] = by_block[:, self.block[: self.size]]
            self.row[place], self.is_limit[place] = some, some >= 0
            self.watched = place.stop

    def _bring_into_play(self, blocks: Ints) -> None:
        for block in np.setdiff1d(blocks, self.block[: self.size]):
            self._reserve(self.watched, self.size + 1)
            places = [self.size, int(np.flatnonzero(self.block == block)[0])]
            self._by_block[:, places] = self._by_block[:, places[::-1]]
            self.block[places] = self.block[places[::-1]]
            self.reduced_cost[self.size] = self.cost[self.size]
            self.size += 1

    def in_block_order(self, values: Floats) -> Floats:
        ordered = np.empty(len(values))
        ordered[self.block] = values
        return ordered

    def places_of(self, rows: Ints) -> Ints:
        order = np.argsort(self.watched_rows)
        return order[np.searchsorted(self.watched_rows, rows, sorter=order)]

    def reprice(self) -> None:
        """Work out the reduced costs afresh from the multipliers."""
        size, priced = self.size, np.flatnonzero(self.y[: self.watched])
        curvature = self.problem.blocks.curvature[self.block[:size]]
        marginal_cost = self.cost[:size] + curvature * self.x[:size]
        self.reduced_cost[:size] = marginal_cost - self.y[priced] @ self.factors[priced, :size]

    def free_block(self, place: int) -> None:
        if rate := self.x_rate[place]:
            self.drift[: self.watched] -= rate * self.factors[: self.watched, place]
        self.side[place], self.reduced_cost[place] = FREE, 0.0
        self._swap_blocks(place, self.free)
        if not self.flexibility[self.free]:
            self._swap_blocks(self.free, self.linear)
            self.linear += 1
        self.free += 1

    def fix_block(self, place: int, side: int, reduced_cost: float = 0.0) -> None:
        at_lower = side == AT_LOWER
        self.x[place] = (self.lower if at_lower else self.upper)[place]
        self.x_rate[place] = rate = (self.lower_rate if at_lower else self.upper_rate)[place]
        if rate:
            self.drift[: self.watched] += rate * self.factors[: self.watched, place]
        self.side[place], self.reduced_cost[place] = side, reduced_cost
        if place < self.linear:
            self.linear -= 1
            self._swap_blocks(place, self.linear)
            place = self.linear
        self.free -= 1
        self._swap_blocks(place, self.free)

    def activate_row(self, place: int) -> None:
        self._swap_rows(place, self.active)
        self.active += 1

    def release_row(self, place: int) -> None:
        self.y[place] = 0.0
        self.active -= 1
        self._swap_rows(place, self.active)

    def restore(self, x: Floats, side: np.ndarray, rows: Ints, y: Floats, at: Conditions) -> None:
        """Go back to an earlier state. Slacks and drifts are for the caller to set."""
        for block in self.block[side[self.block] != self.side]:
            place = int(np.flatnonzero(self.block == block)[0])
            if side[block] == FREE:
                self.free_block(place)
            elif place < self.free:
                self.fix_block(place, side[block])
        for name, values in (("x", x), ("side", side), ("lower", at.lower), ("upper", at.upper)):
            getattr(self, name)[:] = values[self.block]
        wanted, binding = set(rows.tolist()), set(self.row[: self.active].tolist())
        for row in sorted(wanted ^ binding):
            place = int(np.flatnonzero(self.watched_rows == row)[0])
            (self.activate_row if row in wanted else self.release_row)(place)
        self.y[self.places_of(rows)] = y
        self.reprice()

    def _swap_blocks(self, first: int, second: int) -> None:
        if first != second:
            _swap_columns(self._by_block, first, second)
            _swap_columns(self.factors[: self.watched], first, second)
            self.block[first], self.block[second] = self.block[second], self.block[first]

    def _swap_rows(self, first: int, second: int) -> None:
        if first != second:
            _swap_columns(self._by_row, first, second)
            dswap(self.factors[first], self.factors[second])
            self.row[first], self.row[second] = self.row[second], self.row[first]


def _swap_columns(table: Floats, first: int, second: int) -> None:
    """In place, so `table` must be contiguous."""
    (rows, width), flat = table.shape, table.ravel()
    if rows:
        dswap(flat, flat, rows, first, width, second, width)
