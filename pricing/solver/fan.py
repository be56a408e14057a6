"""Many short traces from one optimum, each with other fixed loads growing.

Each is too short to repay a check of its own, so they are handed back unchecked, to share one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.grid.arrays import Floats, Ints
from pricing.solver.active_set import carried_over
from pricing.solver.farkas import FarkasCertificate
from pricing.solver.kkt import Stuck
from pricing.solver.optimum import Solution
from pricing.solver.start import dual_feasible_start, homotopy
from pricing.solver.states import Path
from pricing.solver.working_set import DualRay, WorkingSet

_STEPS_A_LOG = 32


class Walk(NamedTuple):
    path: Path
    end: DualRay | FarkasCertificate | None  # what blocks it
    row_rates: Floats  # by each entry of `path.rows`: its slack's rate, with all blocks held


class Fan:
    def __init__(self, base: Solution) -> None:
        """Raises Stuck or DualRay if the solver cannot take up where the base stands."""
        problem, self._at = base.problem, base._conditions
        self._working = s = WorkingSet(problem, self._at, problem.rates(), 0)
        dual_feasible_start(s, self._at, carried_over(base, problem)[1])
        homotopy(s, self._at)
        self._start = s.snapshot()

    @property
    def watched(self) -> int:
        return len(self._working.rows)

    def walks(self, withdrawals: Floats, distance: float, watched: Ints) -> Iterator[Walk | None]:
        """For each row of MW by bus; None if stuck. It sees these limits and earlier ones."""
        s = self._working
        s.watch(watched)
        slack = s.problem.slack(s.rows, self._start.x, self._at)
        for rates in s.problem.slack_changes(s.rows, -withdrawals):
            yield self._walk(slack, rates, distance)

    def _walk(self, slack: Floats, rates: Floats, distance: float) -> Walk | None:
        s, parts, t, ray = self._working, list[Path](), 0.0, None
        s.restore(self._start, self._at)
        s.set_slack(slack)
        s.arrays.row_rate[: len(rates)] = rates[s.arrays.row[: len(rates)]]
        while t < distance and ray is None:
            try:
                s.walk(log := s.new_log(_STEPS_A_LOG * (4 if parts else 1)), 1.0, distance - t)
            except DualRay as blocked:
                ray = blocked.with_traceback(None)  # which would keep every log alive
            except Stuck:
                return None
            # Blocked at once, the one segment is the starting point.
            log, rows = log.take(slice(s.logged) if s.logged > 1 else [0, 0]).of_active_rows(s.rows)
            parts.append(log.path(rows, s.values_logged(log, t, distance)))
            t = parts[-1].points[1, -1]
        path, order = parts[0] if len(parts) == 1 else Path.joined(parts), np.argsort(s.rows)
        return Walk(path, ray, rates[order[np.searchsorted(s.rows, path.rows.ids, sorter=order)]])
