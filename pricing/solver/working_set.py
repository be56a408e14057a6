"""The solver's arrays: which blocks are free, which rows are active, and where each stands.

Only watched rows, those near their limits, have their row of H here. Rows and blocks are kept in
order, so that a step works on slices and never gathers:

    rows     [0, active) bind            [active, watched) do not
    blocks   [0, linear) free, linear    [linear, free) free, quadratic    [free, size) at a bound
"""

import numpy as np
from scipy.linalg.blas import dswap

from pricing.grid.arrays import Floats, Ints
from pricing.model.parameter import Conditions
from pricing.model.problem import Problem
from pricing.tolerances import TIE_BREAK

AT_LOWER, FREE, AT_UPPER = 1, 0, -1
_ENTRIES_A_SOLVE = 200_000

Snapshot = tuple[Floats, Floats, Ints, Floats]  # x and side by block, the active rows, and y


class WorkingSet:
    def __init__(self, problem: Problem, at: Conditions, rate: Conditions, seed: int) -> None:
        """Every block at its lower bound, and no row watched. `rate` is the parameter's."""
        self.problem, self.rate, self.random = problem, rate, np.random.default_rng(seed)
        blocks = problem.blocks
        curved = blocks.curvature > 0
        _, price, count = np.unique(at.cost[~curved], return_inverse=True, return_counts=True)
        tied = np.arange(len(blocks)) >= blocks.offers.span.stop
        tied[~curved] |= count[price] > 1

        self._by_block = np.zeros((12, len(blocks)))
        self.x, self.lower, self.upper, self.side, self.reduced_cost = self._by_block[:5]
        self.cost, self.tie_break, self.flexibility = self._by_block[5:8]
        self.x_rate, self.lower_rate, self.upper_rate, self.cost_rate = self._by_block[8:]
        self.x[:] = self.lower[:] = at.lower
        self.upper[:], self.side[:] = at.upper, AT_LOWER
        self.tie_break[:] = tied * self.random.uniform(0, TIE_BREAK, len(blocks))
        self.cost[:] = at.cost + self.tie_break
        self.flexibility[curved] = 1 / blocks.curvature[curved]  # MW per $/MWh; 0 if linear
        self.block = np.arange(len(blocks))
        self.linear = self.free = 0
        # An overload block comes into play with the first of its rows.
        self.size = blocks.overloads.span.start

        self.active = self.watched = 0
        self.row, self._known = np.zeros(0, dtype=np.int64), set[int]()
        self._by_row, self.h = np.zeros((5, 0)), np.zeros((0, self.size))
        self._reserve(32, self.size)

    def _reserve(self, rows: int, blocks: int) -> None:
        old_rows, old_blocks = self.h.shape
        if rows <= old_rows and blocks <= old_blocks:
            return
        rows = old_rows if rows <= old_rows else 2 * rows
        blocks = old_blocks if blocks <= old_blocks else min(blocks + 256, len(self.block))
        h, by_row = np.zeros((rows, blocks)), np.zeros((5, rows))
        h[: self.watched, :old_blocks] = self.h[: self.watched]
        by_row[:, :old_rows] = self._by_row
        self.h, self._by_row, self.row = h, by_row, np.resize(self.row, rows)
        # A slack's rate with the free blocks held is its `drift`; with all held, its `row_rate`.
        self.slack, self.y, self.drift, self.row_rate, self.is_limit = by_row

    @property
    def watched_rows(self) -> Ints:
        return self.row[: self.watched]

    def watch(self, rows: Ints) -> None:
        """Add the rows that are new. Their slacks and drifts are for the caller to set."""
        if not (new := [row for row in rows.tolist() if row not in self._known]):
            return
        problem, rows = self.problem, np.array(new)
        self._known.update(new)
        if problem.network.overload_price is not None:
            self._bring_into_play(np.unique(problem.overload_blocks(rows)))
        self._reserve(self.watched + len(rows), self.size)
        at_once = max(64, _ENTRIES_A_SOLVE // problem.flow.bus_count)
        for start in range(0, len(rows), at_once):
            some = rows[start : start + at_once]
            place = slice(self.watched, self.watched + len(some))
            by_block, self.row_rate[place] = problem.by_block_and_drift(some, self.rate)
            self.h[place, : self.size] = by_block[:, self.block[: self.size]]
            self.row[place], self.is_limit[place] = some, some >= 0
            self.watched = place.stop

    def _bring_into_play(self, blocks: Ints) -> None:
        for block in np.setdiff1d(blocks, self.block[: self.size]):
            self._reserve(self.watched, self.size + 1)
            places = [self.size, self.place_of_block(block)]
            self._by_block[:, places] = self._by_block[:, places[::-1]]
            self.block[places] = self.block[places[::-1]]
            self.reduced_cost[self.size] = self.cost[self.size]
            self.size += 1

    def in_block_order(self, values: Floats) -> Floats:
        ordered = np.empty(len(values))
        ordered[self.block] = values
        return ordered

    def place_of_block(self, block: int) -> int:
        return int((self.block == block).argmax())

    def place_of_row(self, row: int) -> int:
        return int((self.watched_rows == row).argmax())

    def places_of(self, rows: Ints) -> Ints:
        order = np.argsort(self.watched_rows)
        return order[np.searchsorted(self.watched_rows, rows, sorter=order)]

    def reprice(self) -> None:
        """Work out the reduced costs afresh from the multipliers."""
        size, priced = self.size, np.flatnonzero(self.y[: self.watched])
        curvature = self.problem.blocks.curvature[self.block[:size]]
        marginal_cost = self.cost[:size] + curvature * self.x[:size]
        self.reduced_cost[:size] = marginal_cost - self.y[priced] @ self.h[priced, :size]

    def free_block(self, place: int) -> None:
        if rate := self.x_rate[place]:
            self.drift[: self.watched] -= rate * self.h[: self.watched, place]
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
            self.drift[: self.watched] += rate * self.h[: self.watched, place]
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

    def snapshot(self) -> Snapshot:
        x, side = self.in_block_order(self.x), self.in_block_order(self.side)
        return x, side, self.row[: self.active].copy(), self.y[: self.active].copy()

    def restore(self, snapshot: Snapshot, at: Conditions) -> None:
        """Go back to an earlier active set. Slacks and drifts are for the caller to set."""
        x, side, rows, y = snapshot
        for block in self.block[side[self.block] != self.side]:
            place = self.place_of_block(block)
            if side[block] == FREE:
                self.free_block(place)
            elif place < self.free:
                self.fix_block(place, side[block])
        self._by_block[:4] = np.stack([x, at.lower, at.upper, side])[:, self.block]
        self.cost[:] = at.cost[self.block] + self.tie_break
        wanted, binding = set(rows.tolist()), set(self.row[: self.active].tolist())
        for row in sorted(wanted ^ binding):
            (self.activate_row if row in wanted else self.release_row)(self.place_of_row(row))
        self.y[self.places_of(rows)] = y
        self.reprice()

    def _swap_blocks(self, first: int, second: int) -> None:
        if first != second:
            _swap_columns(self._by_block, first, second)
            _swap_columns(self.h[: self.watched], first, second)
            self.block[first], self.block[second] = self.block[second], self.block[first]

    def _swap_rows(self, first: int, second: int) -> None:
        if first != second:
            _swap_columns(self._by_row, first, second)
            dswap(self.h[first], self.h[second])
            self.row[first], self.row[second] = self.row[second], self.row[first]


def _swap_columns(table: Floats, first: int, second: int) -> None:
    """In place, so `table` must be contiguous."""
    (rows, width), flat = table.shape, table.ravel()
    if rows:
        dswap(flat, flat, rows, first, width, second, width)
