"""Step along the parameter, and put the steps through the KKT check in batches before keeping them.

A step sees only watched rows. The check solves for every flow, so it also finds the rows that
should have been watched; the solver then goes back to the last good step, with them.
"""

from collections.abc import Callable

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.model.parameter import Conditions, Parameter
from pricing.solver.check import Feasibility, check_feasibility, prices_support
from pricing.solver.kkt import Stuck
from pricing.solver.states import Path, Ragged
from pricing.solver.step import DualRay, Stepper
from pricing.solver.working_set import AT_UPPER, FREE
from pricing.tolerances import ZERO_MW

_BATCH = 40
_SWINGS = 1.0  # a row is watched once its flow is within this many recent swings of its limit
_ENDS = slice(None, -1), slice(1, None)  # of the steps, among the points


class _Batch:
    """Some steps as they were taken. Step k runs from point k to point k + 1."""

    def __init__(self, stepper: Stepper, t: float) -> None:
        self._stepper, s = stepper, stepper.working
        self.t, self.rows = [t], list[Ints]()
        self.x, self.side = [s.in_block_order(s.x)], list[Floats]()
        # By step: y at its end, the change in y, and what the tie-breaks add to y.
        self._y: tuple[list[Floats], ...] = [], [], []
        self._has_ties = bool(s.tie_break.any())

    def add(self, step: float, t: float) -> None:
        stepper, s = self._stepper, self._stepper.working
        self.t.append(t)
        self.x.append(s.in_block_order(s.x))
        self.side.append(s.in_block_order(s.side))
        self.rows.append(s.row[: s.active].copy())
        nothing, (last, change, ties) = np.zeros(s.active), self._y
        last.append(s.y[: s.active].copy())
        change.append(nothing if stepper.y_rate is None else step * stepper.y_rate)
        ties.append(stepper.kkt.duals(s.tie_break[: s.free]) if self._has_ties else nothing)

    def tables(self) -> tuple[Ints, Bools, Floats, Floats]:
        """The rows that were ever active and, by step and row: which, y at both ends, the ties'."""
        rows, column = np.unique(np.concatenate(self.rows), return_inverse=True)
        step = np.repeat(np.arange(len(self.rows)), [len(each) for each in self.rows])
        active = np.zeros((len(self.rows), len(rows)), dtype=bool)
        active[step, column] = True
        last, change, ties = tables = np.zeros((3, *active.shape))
        tables[:, step, column] = [np.concatenate(each) for each in self._y]
        return rows, active, np.stack([last - change, last]), ties


class Tracer:
    def __init__(self, stepper: Stepper, parameter: Parameter, t: float) -> None:
        """`stepper` must stand at the optimum for `t`."""
        self._stepper, self._parameter, self._problem = stepper, parameter, stepper.working.problem
        self.t = t  # how far the checked segments reach
        self.parts: list[Path] = []  # each ascending, whichever way it was traced

    def run(self, target: float, report: Callable[[float], None]) -> None:
        """Raises DualRay where the feasible range ends first, and Stuck if stuck."""
        sign = 1.0 if target >= self.t else -1.0
        while True:
            self._stepper.follow_parameter(sign)
            batch, left, stop = _Batch(self._stepper, self.t), abs(target - self.t), None
            try:
                if left == 0:
                    batch.add(0.0, target)
                for step in self._stepper.steps(left, arrive=left > 0):
                    left -= step
                    batch.add(step, target - sign * left)
                    if len(batch.rows) >= _BATCH and step:  # never in the middle of a jump
                        break
            except (DualRay, Stuck) as error:
                stop = error  # it counts only if the steps that led to it pass the check
            if not batch.rows or self._keep(batch, sign):
                if stop:
                    raise stop
                if self.t == target:
                    return
            report(self.t)

    def _keep(self, batch: _Batch, sign: float) -> bool:
        """Keep the steps that pass the check, and say whether all did."""
        s, count = self._stepper.working, len(batch.rows)
        t, x, side = np.array(batch.t), np.array(batch.x), np.array(batch.side)
        at = self._parameter.at(t)
        found = check_feasibility(self._problem, x, at, s.watched_rows, _SWINGS)
        unwatched = found.other_than(s.watched_rows)
        missed = (found.slack[1:, unwatched] < -ZERO_MW / 10).any(axis=1)
        good = int(missed.argmax()) if missed.any() else count

        rows, active, y, ties = batch.tables()
        optimal = self._optimal(found, x, at, rows, y - ties)
        if not optimal[:good].all():
            # Where a tiny pivot magnifies the tie-breaks, the prices with them are better.
            ties[~optimal] = 0.0
            optimal = self._optimal(found, x, at, rows, y - ties)
        if failed := not optimal[:good].all():
            good = int(optimal.argmin())
        if good:
            path = Path(
                np.stack([t[:good], t[1 : good + 1]]),
                np.arange(good),
                np.packbits(side[:good] == AT_UPPER, axis=1),
                Ragged.where(side[:good] == FREE, np.arange(len(s.block)), x, x[1:]),
                Ragged.where(active[:good], rows, *(y - ties)),
            )
            self.parts.append(path if sign > 0 else path.flipped())
            self.t = float(t[good])
        if failed:
            raise Stuck("A step is not optimal, though every row it broke was watched.")

        if good < count:
            snapshot = x[good], side[good], rows[active[good]], y[0, good, active[good]]
            s.restore(snapshot, at.take(good))
        s.watch(found.rows[unwatched])
        s.slack[: s.watched] = found.slack_of(s.watched_rows)[good]
        return good == count

    def _optimal(
        self, found: Feasibility, x: Floats, at: Conditions, rows: Ints, y: Floats
    ) -> Bools:
        """By step: whether it is feasible, and its prices support it, at both ends."""
        s = self._stepper.working
        worth = np.zeros((*y.shape[:2], len(s.block)))
        np.matmul(y, s.h[s.places_of(rows), : s.size], out=worth[..., : s.size])
        worth, slack = worth.take(np.argsort(s.block), axis=-1), found.slack_of(rows)
        optimal = found.holds[:-1] & found.holds[1:]
        for which, end in enumerate(_ENDS):
            point = x[end], at.take(end), rows, y[which], slack[end], worth[which]
            optimal &= prices_support(self._problem, *point)
        return optimal
