"""One leg of a trace: walk along system load, and check the steps in batches before keeping them.

The walk sees only watched rows. The check solves for every flow, so it also finds the rows that
should have been watched; the walk then goes back to the last good step, with them.
"""

from collections.abc import Callable

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.opf.dc.check import Feasibility, check_feasibility, prices_support
from pricing.opf.dc.problem import Conditions
from pricing.parametric.path import Path, Ragged
from pricing.parametric.walk import Blocked, Walk
from pricing.parametric.working_set import AT_UPPER, FREE

_BATCH = 40
# A row is watched once its flow is within this many of its recent swings from its limit.
_SWINGS = 1.0
# An unwatched limit may be passed by this many MW before the walk goes back for it.
_OVERSHOOT = 1e-7
_ENDS = slice(None, -1), slice(1, None)  # of the steps, among the points


class CheckFailed(ArithmeticError):
    """A step was not optimal, though every row that it broke was watched."""


class Batch:
    """Up to _BATCH steps as the walk took them. Step k runs from point k to point k + 1."""

    def __init__(self, walk: Walk, load: float) -> None:
        self.walk = walk
        s = walk.state
        self.loads = [load]
        self.x = np.empty((_BATCH + 1, len(s.block)))
        self.x[0, s.block] = s.x
        self.side = np.empty((_BATCH, len(s.block)))
        self.rows: list[Ints] = []
        self.y: list[Floats] = []  # at each step's end
        self.y_change: list[Floats] = []
        self.untie: list[Floats] = []  # what turns y into the prices of the true offers
        self._has_ties = bool(s.tie_break.any())

    def __len__(self) -> int:
        return len(self.rows)

    def add(self, step: float, load: float) -> None:
        walk, s, count = self.walk, self.walk.state, len(self.rows)
        self.loads.append(load)
        self.x[count + 1][s.block] = s.x
        self.side[count][s.block] = s.side
        self.rows.append(s.row[: s.active].copy())
        self.y.append(s.y[: s.active].copy())
        nothing = np.zeros(s.active)
        self.y_change.append(nothing if walk.y_rate is None else step * walk.y_rate)
        self.untie.append(walk.system.reprice(s.tie_break[: s.free]) if self._has_ties else nothing)

    def tables(self) -> tuple[Ints, Bools, Floats, Floats, Floats]:
        """The rows that were ever active and, by step and row: which, y at both ends, `untie`."""
        rows, column = np.unique(np.concatenate(self.rows), return_inverse=True)
        step = np.repeat(np.arange(len(self)), [len(each) for each in self.rows])
        active = np.zeros((len(self), len(rows)), dtype=bool)
        active[step, column] = True
        last, change, untie = np.zeros((3, *active.shape))
        for table, parts in ((last, self.y), (change, self.y_change), (untie, self.untie)):
            table[step, column] = np.concatenate(parts)
        return rows, active, last - change, last, untie


class Leg:
    def __init__(self, walk: Walk, load: float, report: Callable[[float], None]) -> None:
        """`walk` must be settled at `load`."""
        self.walk, self.state, self.problem = walk, walk.state, walk.state.problem
        self.load = load  # how far the checked segments reach
        self.parts: list[Path] = []
        self._report = report

    def run(self, target: float) -> None:
        """Raises Blocked where the feasible range ends short of `target`."""
        s, problem = self.state, self.problem
        direction = 1.0 if target >= self.load else -1.0
        rates = problem.growth(direction * problem.network.participation)
        while True:
            self.walk.aim(direction * s.growth[: s.watched], rates)
            batch, stop = self._take_steps(target, direction)
            if not len(batch) or self._keep(batch):
                if stop:
                    raise stop
                if self.load == target:
                    return
            self._report(self.load)

    def _take_steps(self, target: float, direction: float) -> tuple[Batch, Exception | None]:
        batch, left = Batch(self.walk, self.load), abs(target - self.load)
        try:
            if left == 0:
                batch.add(0.0, target)
            for step in self.walk.steps(left):
                left -= step
                batch.add(step, target - direction * left)
                if len(batch) == _BATCH:
                    break
        except (Blocked, ArithmeticError) as stop:
            # It counts only if the steps that led to it pass the check.
            return batch, stop
        return batch, None

    def _keep(self, batch: Batch) -> bool:
        """Keep the steps that pass the check, and say whether all did."""
        s, problem, count = self.state, self.problem, len(batch)
        loads, x = np.array(batch.loads), batch.x[: count + 1]
        conditions = problem.conditions(loads)
        found = check_feasibility(problem, x, conditions, s.watched_rows, _SWINGS)
        unwatched = found.other_than(s.watched_rows)
        missed = (found.slack[1:, unwatched] < -_OVERSHOOT).any(axis=1)
        good = int(missed.argmax()) if missed.any() else count

        rows, active, first, last, untie = batch.tables()
        optimal = self._optimal(found, x, conditions, rows, first - untie, last - untie)
        if not optimal[:good].all():
            # Where a tiny pivot magnifies the tie-breaks, the walk's own prices are better.
            untie[~optimal] = 0.0
            optimal = self._optimal(found, x, conditions, rows, first - untie, last - untie)
        failed = not optimal[:good].all()
        if failed:
            good = int(optimal.argmin())

        if good:
            side, blocks = batch.side[:good], np.arange(len(s.block))
            self.parts.append(
                Path(
                    np.stack([loads[:good], loads[1 : good + 1]]),
                    Ragged.where(active[:good], rows, first - untie, last - untie),
                    Ragged.where(side == FREE, blocks, x, x[1:]),
                    np.packbits(side == AT_UPPER, axis=1),
                )
            )
            self.load = float(loads[good])
        if failed:
            raise CheckFailed

        if good < count:
            binding = active[good]
            at = problem.conditions(self.load)
            s.restore(x[good], batch.side[good], rows[binding], first[good, binding], at)
        s.watch(found.rows[unwatched])
        s.slack[: s.watched] = found.slack_of(s.watched_rows)[good]
        return good == count

    def _optimal(
        self, found: Feasibility, x: Floats, at: Conditions, rows: Ints, first: Floats, last: Floats
    ) -> Bools:
        """By step: whether it is feasible, and its prices support it, at both ends."""
        s = self.state
        values = np.zeros((2, len(first), len(s.block)))
        factors = s.factors[s.places_of(rows), : s.size]
        np.matmul(np.stack([first, last]), factors, out=values[..., : s.size])
        values = values.take(np.argsort(s.block), axis=-1)
        slack = found.slack_of(rows)
        optimal = found.holds[:-1] & found.holds[1:]
        for y, worth, end in zip((first, last), values, _ENDS, strict=True):
            bounds = Conditions(
                at.bus_loads, at.lower, at.upper[end] if at.upper.ndim > 1 else at.upper
            )
            optimal &= prices_support(self.problem, x[end], bounds, rows, y, slack[end], worth)
        return optimal
