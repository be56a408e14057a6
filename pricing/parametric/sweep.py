"""Price many hours on one network, without solving a problem for each.

System load alone is read off the curve. Otherwise walk to an hour that no known region covers, give
its region every other hour that fits, and put all of them through the optimality check. An hour
that breaks a limit which was not watched waits again, and that limit is watched from then on.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from pricing.errors import InfeasibleError, SolverError
from pricing.grid.arrays import Bools, Ints
from pricing.grid.labels import listing
from pricing.opf.dc.check import MW_TOLERANCE, check_feasibility, prices_support
from pricing.opf.dc.names import name_island
from pricing.opf.dc.problem import Conditions, DcProblem
from pricing.parametric.barrier import barrier_from
from pricing.parametric.build import trace_curve
from pricing.parametric.hourly import HourlyProblem, at_points
from pricing.parametric.load_range import RangeEnd, allowed_range
from pricing.parametric.outcomes import Outcomes
from pricing.parametric.path import SAME_LOAD
from pricing.parametric.reasons import explain
from pricing.parametric.regions import Region, RowFactors
from pricing.parametric.screen import Screen, nudged
from pricing.parametric.start import begin, settle
from pricing.parametric.walk import Blocked, Walk
from pricing.parametric.working_set import AT_UPPER, FREE

# Batches of a bounded size keep time and memory in proportion to the hours.
_BATCH_CELLS, _LONGEST_BATCH = 4_000_000, 4_096
_CHECK_CELLS = 150_000
_MOST_WALKS = 4  # to one hour, each from a fresh start after the first

Report = Callable[[float], None]  # takes the share of the hours that are done


@dataclass
class Swept:
    """An hour that is in neither could not be proved either way."""

    solved: list[Outcomes] = field(default_factory=list)
    infeasible: list[tuple[Ints, str]] = field(default_factory=list)  # with words for "because"


def sweep(hourly: HourlyProblem, hours: Ints, report: Report = lambda _: None) -> Swept:
    found = Swept()
    # Hours of like load share regions, and are a short walk apart.
    hours = hours[np.argsort(hourly.net_load(hours), kind="stable")]
    if hourly.on_curve and len(hours):
        hours = _read_off_curve(hourly, hours, found, report)
    if len(hours):
        _Sweeper(hourly, found, report).run(hours)
    return found


def beyond_ends(
    hours: Ints, loads: np.ndarray, ends: tuple[RangeEnd, RangeEnd]
) -> list[tuple[Ints, str]]:
    """The hours whose system load is below the first end, and those above the second."""
    low, high = ends
    sides = (
        (loads < low.load - SAME_LOAD, f"load is below {low.load:,.2f} MW, where {low.reason}"),
        (loads > high.load + SAME_LOAD, f"load is above {high.load:,.2f} MW, where {high.reason}"),
    )
    return [(hours[outside], reason) for outside, reason in sides if outside.any()]


def _read_off_curve(hourly: HourlyProblem, hours: Ints, found: Swept, report: Report) -> Ints:
    """Answer the hours that the curve can, and give back the rest."""
    problem, loads = hourly.problem, hourly.demand.total[hours]
    window = float(loads[0]) - 1e-3, float(loads[-1]) + 1e-3
    try:
        curve = trace_curve(problem, window, lambda done, _: report(done))
    except (InfeasibleError, SolverError):
        return hours
    (low, high), points = curve.ends, curve.breakpoints
    covered = (loads >= low.load - SAME_LOAD) & (loads <= high.load + SAME_LOAD)
    segments = np.searchsorted(points[1:-1], loads[covered] + SAME_LOAD, side="right")
    found.solved.append(Outcomes.on_path(curve.path, hours[covered], segments, loads[covered]))
    # With a shortage price the curve merely stops, and higher loads are still served by shedding.
    if high.load >= allowed_range(problem.network)[1].load - SAME_LOAD:
        high = RangeEnd(np.inf, "")
    found.infeasible += beyond_ends(hours, loads, (low, high))
    return hours[(loads > points[-1] + SAME_LOAD) & (loads <= high.load)]


class _Sweeper:
    def __init__(self, hourly: HourlyProblem, found: Swept, report: Report) -> None:
        self.hourly, self.problem, self.found, self.report = hourly, hourly.problem, found, report
        self.factors = RowFactors(self.problem, self.problem.balance_rows)
        self.walk: Walk | None = None
        self.starts = 0

    def run(self, hours: Ints) -> None:
        size = int(np.clip(_BATCH_CELLS // self.hourly.width, 64, _LONGEST_BATCH))
        self._done, self._all = 0, len(hours)
        for batch in np.array_split(hours, -(-len(hours) // size)):
            self._run_batch(batch)
            self._done += len(batch)

    def _run_batch(self, hours: Ints) -> None:
        screen = Screen(self.hourly, self.factors, hours)
        waiting, walks = np.ones(len(hours), dtype=bool), np.zeros(len(hours), dtype=np.int64)
        while waiting.any():
            claims = []
            while len(points := np.flatnonzero(waiting)):
                self.report((self._done + len(hours) - len(points)) / self._all)
                point = int(points[0])
                walks[point] += 1
                if walks[point] > _MOST_WALKS:
                    waiting[point] = False
                    continue
                answer = self._visit(screen, points, attempt=int(walks[point]))
                if isinstance(answer, Outcomes):
                    claims.append(answer)
                    waiting[answer.hours] = False
                elif answer is not None:
                    self.found.infeasible.append((hours[answer[0]], answer[1]))
                    waiting[answer[0]] = False
            size = max(_CHECK_CELLS // self.hourly.width, 64)
            if claims:
                claimed = Outcomes.joined(claims)
                parts = claimed.split(size)
                passed = np.concatenate([self._check(part, screen.conditions) for part in parts])
                waiting[claimed.hours[~passed]] = True
                kept = claimed if passed.all() else claimed.take(np.flatnonzero(passed))
                self.found.solved.append(replace(kept, hours=hours[kept.hours]))

    def _visit(
        self, screen: Screen, points: Ints, attempt: int
    ) -> Outcomes | tuple[Ints, str] | None:
        """Walk to the first point: the points in its region, or those that are infeasible like it.

        None means numerical trouble, or a load on the very edge of what is feasible.
        """
        conditions = at_points(screen.conditions, int(points[0]))
        if attempt == 1:
            conditions = nudged(conditions, self.problem.network.participation)
        try:
            if self.walk is None or attempt > 2:
                self.walk = begin(self.problem, conditions, seed=self.starts)
                self.starts += 1
            settle(self.walk, conditions)
            return screen.inside(self._region(self.walk), points, keep=int(points[0]))
        except Blocked as blocked:
            if len(ruled_out := screen.ruled_out(blocked, points)):
                return ruled_out, _why(self.problem, blocked, conditions)
        except ArithmeticError:
            self.walk = None
        return None

    def _region(self, walk: Walk) -> Region:
        s = walk.state
        self.factors.add(s.watched_rows)
        side = s.in_block_order(s.side)
        return Region(
            self.factors, np.flatnonzero(side == FREE), side == AT_UPPER, s.row[: s.active]
        )

    def _check(self, claimed: Outcomes, batch: Conditions) -> Bools:
        """The optimality check, on every limit. The worst that each hour breaks gets watched."""
        conditions = at_points(batch, claimed.hours)
        x, (rows, y) = claimed.dispatch(conditions), claimed.multipliers()
        found = check_feasibility(self.problem, x, conditions, rows)
        broken = found.slack[found.slack.min(axis=1) < -MW_TOLERANCE]
        self.factors.add(np.unique(found.rows[broken.argmin(axis=1)]))
        values = y @ self.factors.by_block[self.factors.places_of(rows)]
        slack = found.slack_of(rows)
        return found.holds & prices_support(self.problem, x, conditions, rows, y, slack, values)


def _why(problem: DcProblem, blocked: Blocked, conditions: Conditions) -> str:
    barrier, network = barrier_from(problem, blocked, conditions), problem.network
    if (barrier.rows >= 0).any():
        return explain(problem, barrier)
    islands = [name_island(network, -1 - row) for row in barrier.rows.tolist()]
    place = f" in {listing(islands)}" if len(network.islands) > 1 else ""
    if blocked.weights[np.abs(blocked.weights).argmax()] > 0:
        return f"the units available{place} cannot meet the load"
    return f"the minimum output of the units{place} is above the load"
