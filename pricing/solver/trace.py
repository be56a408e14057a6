"""Step along the parameter, and put the steps through the KKT check in batches before keeping them.

A step sees only watched rows. The check solves for every flow, so it also finds the rows that
should have been watched; the solver then goes back to the last good step, with them.
"""

from collections.abc import Callable

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.model.parameter import Conditions, Parameter
from pricing.solver.check import check_feasibility, prices_support
from pricing.solver.kkt import Stuck
from pricing.solver.log import Log
from pricing.solver.states import Path
from pricing.solver.working_set import DualRay, Snapshot, WorkingSet
from pricing.tolerances import CHECK_MW, ZERO_MW

_BATCH = 48
_SWINGS = 1.5  # a row is watched once its flow is within this many recent swings of its limit
_ENDS = slice(None, -1), slice(1, None)  # of the steps, among the points


class Tracer:
    def __init__(self, working: WorkingSet, parameter: Parameter, t: float) -> None:
        """`working` must stand at the optimum for `t`."""
        self._working, self._parameter, self._problem = working, parameter, working.problem
        self.t = t  # how far the checked segments reach
        self.parts: list[Path] = []  # each ascending, whichever way it was traced

    def run(self, target: float, report: Callable[[float], None]) -> None:
        """Raises DualRay where the feasible range ends first, and Stuck if stuck."""
        s, way = self._working, 1.0 if target >= self.t else -1.0
        while True:
            log = s.new_log(_BATCH + 1)
            try:
                s.walk(log, way, abs(target - self.t))
            except (DualRay, Stuck):
                if self._keep(log, target, way):  # or else a missed row led to it
                    raise
            else:
                if self._keep(log, target, way) and self.t == target:
                    return
            report(self.t)

    def _keep(self, log: Log, target: float, way: float) -> bool:
        """Keep the steps that pass the check, and say whether all did."""
        s = self._working
        # With no distance to go, the one segment is the starting point.
        log = log.take(slice(s.logged) if target != self.t else [0] * max(s.logged, 2))
        t = s.values_logged(log, self.t, target)
        if (count := len(t) - 1) < 1:
            return True
        at = self._parameter.at(t)
        found = check_feasibility(self._problem, log.x, at, s.rows, _SWINGS)
        unwatched = found.other_than(s.rows)
        missed = (found.slack[1:, unwatched] < -ZERO_MW / 10).any(axis=1)
        good = int(missed.argmax()) if missed.any() else count

        useful = slice(good + 2)  # the steps after one that missed a row count for nothing
        (steps, rows), at = log.take(useful).of_active_rows(s.rows), at.take(useful)
        points = steps.x, at, found.slack_of(rows)[useful], found.holds[useful]
        optimal = self._optimal(*points, rows, steps.y_at_ends)
        if not optimal[:good].all():
            # Where a tiny pivot magnifies the tie-breaks, the prices with them are better.
            steps.ties[1:][~optimal] = 0.0
            optimal = self._optimal(*points, rows, steps.y_at_ends)
        if failed := not optimal[:good].all():
            good = int(optimal.argmin())
        if good:
            path = steps.take(slice(good + 1)).path(rows, t[: good + 1])
            self.parts.append(path if way > 0 else path.flipped())
            self.t = float(t[good])
        if failed:
            raise Stuck("A step is not optimal, though every row it broke was watched.")

        if good < count:
            s.restore(Snapshot.before(steps, good + 1, rows), at.take(good))
        slack = found.slack_of(s.rows)
        s.unwatch(slack.min(axis=0) > CHECK_MW + 2 * _SWINGS * np.ptp(slack, axis=0))
        s.watch(found.rows[unwatched])
        s.set_slack(found.slack_of(s.rows)[good])
        return good == count

    def _optimal(
        self, x: Floats, at: Conditions, slack: Floats, feasible: Bools, rows: Ints, y: Floats
    ) -> Bools:
        """By step: whether it is feasible, and its prices support it, at both ends."""
        optimal = feasible[:-1] & feasible[1:]
        worth = self._problem.worth(rows, y[0])
        for which, end in enumerate(_ENDS):
            if which and (y[0] != y[1]).any():
                worth = self._problem.worth(rows, y[1])
            point = x[end], at.take(end), rows, y[which], slack[end], worth
            optimal &= prices_support(self._problem, *point)
        return optimal
