"""The solver's arrays from Python's side: their memory, the watched rows, and the compiled calls.

Here blocks go by their numbers, and watched rows by the order in which they were first watched.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.model.parameter import Conditions
from pricing.model.problem import Problem
from pricing.solver import moves
from pricing.solver.arrays import (
    AT_LOWER,
    AT_UPPER,
    BY_BLOCK,
    BY_ROW,
    SCALARS,
    Arrays,
)
from pricing.solver.log import Log
from pricing.solver.step import BLOCKED, PAUSED
from pricing.tolerances import RELATIVE, TIE_BREAK

_ENTRIES_WORTH_DROPPING = 50_000
_STEPS_A_TICK = 100
_MARKS = 1021  # active sets remembered by the guard against cycling


class DualRay(Exception):
    """Nothing is feasible further on. These weights on these rows make a Farkas certificate."""

    def __init__(self, rows: Ints, weights: Floats) -> None:
        self.rows, self.weights = rows, weights


class Snapshot(NamedTuple):
    x: Floats
    side: Floats
    rows: Ints  # these are active, and have the multipliers y
    y: Floats

    @staticmethod
    def before(log: Log, moment: int, rows: Ints) -> "Snapshot":
        """At the start of the step that ends at this moment. `rows` are the log's."""
        side = np.where(log.at_upper[moment], AT_UPPER, AT_LOWER) * ~log.free[moment]
        y, active = log.y[moment] - log.y_change[moment], log.active[moment]
        return Snapshot(log.x[moment - 1], side.astype(float), rows[active], y[active])


class WorkingSet:
    def __init__(
        self,
        problem: Problem,
        at: Conditions,
        rate: Conditions,
        seed: int,
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        """Every block at its lower bound, and no row watched. `rate` is the parameter's.

        `tick` is called now and then on a long way. Whatever it raises cancels.
        """
        self.problem, self.rate, self._tick = problem, rate, tick
        self._rates = np.array([rate.lower, rate.upper, rate.cost])
        self.rows, self._number = np.zeros(0, dtype=np.int64), dict[int, int]()
        blocks = problem.blocks
        curved = blocks.curvature > 0
        _, price, count = np.unique(at.cost[~curved], return_inverse=True, return_counts=True)
        tied = np.arange(len(blocks)) >= blocks.offers.span.stop
        tied[~curved] |= count[price] > 1

        self.n: Any = np.zeros(1, SCALARS).view(np.recarray)[0]
        # An overload block comes into play with the first of its rows.
        self.n.blocks, self.n.attempt, self.n.noise = (
            blocks.overloads.span.start,
            seed << 20,
            RELATIVE,
        )
        by_block, by_row, none = (
            np.zeros((BY_BLOCK, len(blocks))),
            np.zeros((BY_ROW, 0)),
            np.zeros((0, 0)),
        )
        self.arrays = s = Arrays._make(
            (
                self.n,
                none,
                np.arange(len(blocks)),
                self.rows,
                by_block,
                *by_block,
                by_row,
                *by_row,
                none,
                none,
                none,
                none,
                np.zeros(_MARKS, np.int64),
            )
        )
        s.x[:] = s.lower[:] = at.lower
        s.upper[:], s.side[:], s.curvature[:] = at.upper, AT_LOWER, blocks.curvature
        if tied.any():
            s.tie_break[:] = tied * np.random.default_rng(seed).uniform(0, TIE_BREAK, len(blocks))
        s.cost[:] = at.cost + s.tie_break
        s.flexibility[curved] = 1 / blocks.curvature[curved]
        self._reserve(32, self.n.blocks)

    def _reserve(self, rows: int, blocks: int) -> None:
        s, (old_rows, old_blocks) = self.arrays, self.arrays.h.shape
        if rows <= old_rows and blocks <= old_blocks:
            return
        rows = old_rows if rows <= old_rows else rows + min(rows, 512)
        blocks = old_blocks if blocks <= old_blocks else min(blocks + 256, len(s.block))
        h, by_row = _enlarged(s.h, rows, blocks), _enlarged(s.by_row, BY_ROW, rows)
        first = Arrays._fields.index("by_row") + 1
        self.arrays = s._replace(
            h=h,
            row=np.arange(rows),
            by_row=by_row,
            scratch=np.zeros((6, max(rows, blocks))),
            **dict(zip(Arrays._fields[first:], by_row, strict=False)),
        )
        self.arrays.row[:old_rows] = s.row

    def _reserve_inverse(self, active: int, free: int) -> None:
        """Room for more than this many active rows and free blocks."""
        s = self.arrays
        if active >= len(s.yy) or free >= len(s.xx):
            rows, blocks = (max(len(m), 24 + k + k // 4) for m, k in ((s.yy, active), (s.xx, free)))
            self.arrays = s._replace(
                yy=_enlarged(s.yy if self.n.has_yy else s.yy[:0], rows, rows),
                yx=_enlarged(s.yx, rows, blocks),
                xx=_enlarged(s.xx if self.n.has_xx else s.xx[:0], blocks, blocks),
            )

    def watch(self, rows: Ints) -> None:
        """Add the rows that are new. Their slacks are for the caller to set."""
        if not (new := [row for row in dict.fromkeys(rows.tolist()) if row not in self._number]):
            return
        problem, rows, known = self.problem, np.array(new), len(self.rows)
        self._number.update(zip(new, range(known, known + len(new)), strict=True))
        if problem.network.overload_price is not None:
            self._bring_into_play(np.unique(problem.overload_blocks(rows)))
        self._reserve(known + len(rows), size := self.n.blocks)
        s, place = self.arrays, slice(known, known + len(rows))
        by_block, s.row_rate[place] = problem.by_block_and_drift(rows, self.rate)
        s.h[place, :size], s.is_limit[place] = by_block[:, s.block[:size]], rows >= 0
        self.rows, self.n.watched = np.append(self.rows, rows), known + len(rows)

    def unwatch(self, is_far: Bools) -> None:
        """Drop these watched rows, if they are enough to slow the steps."""
        s, n, count = self.arrays, self.n, len(self.rows)
        kept = np.flatnonzero(~is_far[s.row[:count]] | (np.arange(count) < n.active))
        if (count - len(kept)) * n.free > max(_ENTRIES_WORTH_DROPPING, count * n.free // 4):
            s.h[: len(kept)], s.by_row[:, : len(kept)] = s.h[kept], s.by_row[:, kept]
            s.h[len(kept) : count], s.by_row[:, len(kept) :] = 0.0, 0.0
            self.rows, n.watched, s.row[:] = (
                self.rows[s.row[kept]],
                len(kept),
                np.arange(len(s.row)),
            )
            self._number = {row: number for number, row in enumerate(self.rows.tolist())}

    def _bring_into_play(self, blocks: Ints) -> None:
        size = self.n.blocks
        blocks = np.setdiff1d(blocks, self.arrays.block[:size])
        self._reserve(len(self.rows), size + len(blocks))
        s = self.arrays
        is_new = np.isin(s.block[size:], blocks)
        order = size + np.argsort(~is_new, stable=True)
        s.by_block[:, size:], s.block[size:] = s.by_block[:, order], s.block[order]
        s.reduced_cost[size:], self.n.blocks = s.cost[size:], size + len(blocks)

    def by_number(self, values: Floats) -> Floats:
        """One of the arrays by block."""
        ordered = np.empty(len(values))
        ordered[self.arrays.block] = values
        return ordered

    def set_slack(self, slack: Floats) -> None:
        self.arrays.slack[: len(slack)] = slack[self.arrays.row[: len(slack)]]

    def snapshot(self) -> Snapshot:
        s, active = self.arrays, slice(self.n.active)
        rows = self.rows[s.row[active]]
        return Snapshot(self.by_number(s.x), self.by_number(s.side), rows, s.y[active].copy())

    def restore(self, snapshot: Snapshot, at: Conditions, activates: bool = True) -> None:
        """Take on another active set. Slacks are for the caller to set."""
        self.watch(snapshot.rows)
        s, numbers = self.arrays, [self._number[row] for row in snapshot.rows.tolist()]
        active, y = np.zeros(len(s.row), bool), np.zeros(len(s.row))
        active[numbers], y[numbers] = activates, snapshot.y
        s.x[:], s.lower[:], s.upper[:] = snapshot.x[s.block], at.lower[s.block], at.upper[s.block]
        s.cost[:], s.y[:] = at.cost[s.block] + s.tie_break, y[s.row]
        moves.restore(s, snapshot.side, active)

    def adopt_rows(self) -> None:
        self._reserve_inverse(len(self.rows), self.n.free + len(self.rows))
        moves.adopt_rows(self.arrays)

    def new_log(self, moments: int) -> Log:
        """The next call writes in it, and `logged` says how far, even if that call raises."""
        self.n.logged = 0
        return Log.empty(moments, len(self.arrays.block), len(self.rows))

    @property
    def logged(self) -> int:
        return int(self.n.logged)

    def values_logged(self, log: Log, start: float, target: float) -> Floats:
        """The parameter's value at each moment of the last walk."""
        t = start + np.copysign(np.minimum(log.gone, abs(target - start)), target - start)
        if self.n.left == 0:
            t[-1:] = target
        return t

    def walk(self, log: Log, way: float, distance: float) -> None:
        """Step along the parameter until the distance is gone, or the log is full."""
        call = partial(self._call, moves.walk, log, self._rates, way, distance)
        while call() and self.logged + 2 <= len(log.gone):
            self._tick()

    def visit(self, log: Log, at: Conditions, x: Floats, slack: Floats, looks_ahead: bool) -> None:
        """Reach each point, from any dual feasible active set. x has these slacks there."""
        lower, upper = (np.broadcast_to(each, log.x.shape) for each in (at.lower, at.upper))
        self.n.left = 0.0
        while self._call(moves.visit, log, x, slack, lower, upper, self._rates, looks_ahead):
            self._tick()

    def _call(self, move: Callable[..., int], *arguments: Any) -> bool:
        """Whether it only paused. Raises DualRay or Stuck."""
        n = self.n
        self._reserve_inverse(n.active, n.free)
        n.budget = _STEPS_A_TICK
        if (outcome := move(s := self.arrays, *arguments)) == BLOCKED:
            places, weights = np.arange(n.active), -s.joining_y[: n.active]
            if n.blocking >= n.blocks:
                places, weights = np.append(places, n.blocking - n.blocks), np.append(weights, 1.0)
            raise DualRay(self.rows[s.row[places]], weights)
        return outcome == PAUSED


def _enlarged(table: Floats, rows: int, columns: int) -> Floats:
    larger = np.zeros((rows, columns))
    larger[: len(table), : table.shape[1]] = table
    return larger
