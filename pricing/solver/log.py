"""What the compiled solver writes down as it goes, and the same in the form that results keep."""

from typing import NamedTuple

import numpy as np

from pricing.compiled import FlagTable, Matrix, Vector
from pricing.grid.arrays import Floats, Ints
from pricing.solver.states import Path, Ragged, States


class Log(NamedTuple):
    """The solver's state at some moments, with blocks and watched rows by their numbers."""

    gone: Vector  # the distance from the first moment
    x: Matrix
    free: FlagTable
    at_upper: FlagTable
    active: FlagTable
    y: Matrix
    y_change: Matrix  # over the step that ended here
    ties: Matrix  # what the tie-breaks add to y

    @staticmethod
    def empty(moments: int, blocks: int, rows: int) -> "Log":
        by_block, by_row = (moments, blocks), (moments, rows)
        flags = np.zeros(by_block, bool), np.zeros(by_block, bool), np.zeros(by_row, bool)
        return Log(np.zeros(moments), np.zeros(by_block), *flags, *np.zeros((3, *by_row)))

    def take(self, moments: slice | list[int]) -> "Log":
        return Log._make(table[moments] for table in self)

    def of_active_rows(self, rows: Ints) -> tuple["Log", Ints]:
        """Given the watched rows: the log with just those that were ever active, and their ids."""
        ever = np.flatnonzero(self.active.any(axis=0))
        ever = ever[np.argsort(rows[ever])]
        return Log._make((*self[:4], *(table[:, ever] for table in self[4:]))), rows[ever]

    @property
    def y_at_ends(self) -> Floats:
        """At the start and at the end of each step, without the tie-breaks."""
        last = self.y[1:] - self.ties[1:]
        return np.array([last - self.y_change[1:], last])

    def path(self, rows: Ints, t: Floats) -> Path:
        """Step k runs from moment k to moment k + 1, where it is logged. `rows` ascend."""
        return Path(
            np.array([t[:-1], t[1:]]),
            np.arange(len(t) - 1),
            np.packbits(self.at_upper[1:], axis=1),
            Ragged.where(self.free[1:], np.arange(self.x.shape[1]), self.x, self.x[1:]),
            Ragged.where(self.active[1:], rows, *self.y_at_ends),
        )

    def states(self, rows: Ints, points: np.ndarray) -> States:
        """Each moment as a point, with each active set kept once. `rows` ascend."""
        at_upper, *others = (
            np.packbits(each, axis=1) for each in (self.at_upper, self.free, self.active)
        )
        marks = np.ascontiguousarray(np.hstack([at_upper, *others]))
        marks = marks.view(f"V{marks.shape[1]}").ravel()
        _, firsts, state = np.unique(marks, return_index=True, return_inverse=True)
        free = Ragged.where(self.free, np.arange(self.x.shape[1]), self.x)
        return States(
            points,
            state,
            at_upper[firsts],
            free,
            Ragged.where(self.active, rows, self.y - self.ties),
        )
