"""Price many hours on one network, without solving a problem for each.

System load alone is read off the curve. Otherwise solve an hour that no known critical region
covers, give its region every other hour that fits, and put all of them through the KKT check. An
hour that breaks a limit which was not watched waits again, and that limit is watched from then on.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pricing.curve.solve import trace_curve
from pricing.curve.system_load import RangeEnd, allowed_range, decimals_apart, system_load
from pricing.errors import InfeasibleError, SolverError
from pricing.grid.arrays import Bools, Floats, Ints
from pricing.hours.conditions import HourlyProblem
from pricing.model.problem import Problem
from pricing.solver.active_set import LOOK_AHEAD, ActiveSet
from pricing.solver.farkas import Infeasible
from pricing.solver.kkt import Stuck
from pricing.solver.optimum import Solution
from pricing.solver.region import CriticalRegion
from pricing.solver.solutions import Solutions
from pricing.solver.states import States
from pricing.solver.threads import one_blas_thread
from pricing.tolerances import ROUNDING_MW, ZERO_MW, ZERO_PRICE

# Batches of a bounded size keep time and memory in proportion to the hours.
_BATCH_CELLS, _LONGEST_BATCH = 4_000_000, 4_096
_MARGIN = 0.001  # MW traced beyond the hours, so that none lies at the end of the window

Report = Callable[[float], None]  # takes the share of the hours that are done
Unserved = list[tuple[Ints, str]]  # infeasible hours, with words for "because"


def sweep(hourly: HourlyProblem, hours: Ints, report: Report) -> tuple[Solutions | None, Unserved]:
    """An hour that is neither solved nor infeasible could not be proved either way."""
    problem, total = hourly.problem, hourly.demand.total
    solved, infeasible = list[Solutions](), Unserved()
    # Hours of like load share regions, and are a few steps apart.
    hours = hours[
        np.argsort(total[hours] - hourly.availability.values[hours].sum(axis=1), stable=True)
    ]
    if hourly.demand.follows_participation:
        hours = _within(allowed_range(problem.network, for_curve=False), hours, total, infeasible)
    if hourly.on_curve and len(hours):
        with suppress(InfeasibleError, SolverError):
            window = float(total[hours[0]]) - _MARGIN, float(total[hours[-1]]) + _MARGIN
            curve = trace_curve(problem, window, lambda done, _: report(done), past_the_stop=True)
            hours, points = _within(curve.ends, hours, total, infeasible), curve.breakpoints
            covered = np.abs(total[hours].clip(*points[[0, -1]]) - total[hours]) <= ZERO_MW
            read, hours = hours[covered], hours[~covered]
            segments = np.searchsorted(points[1:-1], total[read] + ZERO_MW, side="right")
            solved.append(
                Solutions.on_path(problem, hourly, curve.path, segments, total[read], read)
            )

    solver, rows, done = ActiveSet(problem, system_load(problem)), _WatchedRows(problem), 0
    width = max(len(problem.blocks), problem.flow.bus_count, problem.limits.branches.size)
    size = int(np.clip(_BATCH_CELLS // width, 64, _LONGEST_BATCH))
    with one_blas_thread():
        for some in np.array_split(hours, -(-len(hours) // size)) if len(hours) else ():
            batch, done = _Batch(hourly, rows, some), done + len(some)
            while batch.waiting.any():
                claims = []
                while left := np.count_nonzero(batch.waiting):
                    report((done - left) / len(hours))
                    claims += batch.solve_next(solver, infeasible)
                solved += [batch.check(States.joined(claims))] if claims else []
    return Solutions.joined(solved) if any(map(len, solved)) else None, infeasible


def _within(ends: tuple[RangeEnd, ...], hours: Ints, total: Floats, infeasible: Unserved) -> Ints:
    """The hours that these ends do not rule out. The rest are added to `infeasible`."""
    for end, side, word in zip(ends, (-1, 1), ("below", "above"), strict=True):
        beyond = side * (total[hours] - end.load)
        if not end.is_stop and (outside := beyond > ZERO_MW).any():
            shown = f"{end.load:,.{decimals_apart(beyond[outside].min())}f}"
            infeasible.append((hours[outside], f"load is {word} {shown} MW, where {end.reason}"))
            hours = hours[~outside]
    return hours


class _WatchedRows:
    """Some rows written out. Each one's slack is `idle + by_block · x − by_bus · loads`."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._place = problem, dict[int, int]()
        self._unloaded = problem.conditions(np.zeros(problem.flow.bus_count))
        self._table = np.zeros((0, 1 + len(problem.blocks) + problem.flow.bus_count))
        self.places_of(problem.balances.ids)

    def places_of(self, rows: Ints) -> Ints:
        """Those that are new are written out after the rest."""
        problem, known, blocks = self._problem, len(self._place), len(self._problem.blocks)
        if len(new := np.array([r for r in rows.tolist() if r not in self._place], np.int64)):
            self._place.update(zip(new.tolist(), range(known, known + len(new)), strict=True))
            self._table = _with_room(self._table, len(self._place))
            table = self._table[: len(self._place)]
            self.idle, self.by_block, self.by_bus = np.split(table, [1, 1 + blocks], axis=1)
            self.by_bus[known:] = by_bus = problem.by_bus(new)
            self.by_block[known:] = problem.by_block(new, by_bus)
            self.idle[known:, 0] = problem.slack(new, np.zeros(blocks), self._unloaded)
        return np.array([self._place[row] for row in rows.tolist()], dtype=np.int64)

    def h(self, rows: Ints) -> Floats:
        places = self.places_of(rows)
        return self.by_block[places]


def _with_room(table: Floats, rows: int) -> Floats:
    """The table itself if it has this many rows, or else a longer copy."""
    if rows <= len(table):
        return table
    longer = np.empty((rows + rows // 2, table.shape[1]))
    longer[: len(table)] = table
    return longer


class _Batch:
    """Some hours. A *point* is a position among them, and tables have a column for each."""

    def __init__(self, hourly: HourlyProblem, rows: _WatchedRows, hours: Ints) -> None:
        self._hourly, self._rows, self._hours, self._at = hourly, rows, hours, hourly.at(hours)
        self.waiting, self._tried = np.ones(len(hours), bool), np.zeros(len(hours), bool)
        self._slack, self._growth = np.zeros((0, len(hours))), np.zeros(0)

    def solve_next(self, solver: ActiveSet, infeasible: Unserved) -> list[States]:
        """Solve the first waiting point. Others may be in its region, or infeasible like it."""
        points = np.flatnonzero(self.waiting)
        self.waiting[points[0]], self._tried[points[0]] = False, True
        try:
            solution = solver.solve_point(self._at.take(int(points[0])))
            self._rows.places_of(solver.watched_rows)
            claim = self._inside(solution, points)
        except Infeasible as error:
            (proof,) = error.certificates
            points = points[(proof.surplus_at(self._at)[points] < -ZERO_MW) | (points == points[0])]
            infeasible.append((self._hours[points], proof.reason(bounds_vary=True)))
            self.waiting[points] = False
            return []
        except (SolverError, Stuck):
            return []
        self.waiting[claim.points] = False
        return [claim]

    def check(self, claims: States) -> Solutions:
        by_hour = replace(claims, points=self._hours[claims.points])
        passed, broken = Solutions.checked(
            self._hourly.problem, self._hourly, by_hour, self._rows.h
        )
        self._rows.places_of(broken)
        self.waiting[claims.points] = ~np.isin(by_hour.points, passed.points)
        self.waiting &= ~self._tried
        return passed

    def _unloaded_slack(self) -> Floats:
        """The watched rows' slack with every block at zero."""
        rows, known = self._rows, len(self._growth)
        if known < len(rows.idle):
            by_bus, self._slack = rows.by_bus[known:], _with_room(self._slack, len(rows.idle))
            self._slack[known : len(rows.idle)] = rows.idle[known:] - by_bus @ self._at.loads.T
            growth = -by_bus @ self._hourly.problem.network.participation
            self._growth = np.append(self._growth, growth)
        return self._slack[: len(rows.idle)]

    def _inside(self, solution: Solution, points: Ints) -> States:
        """The points that seem to lie in the first one's region, judged on the watched rows."""
        at, state = self._at, solution._state
        places = self._rows.places_of(state.rows)
        region = CriticalRegion(solution.problem, state, self._rows.by_block[places])
        slack = self._unloaded_slack()[places].take(points, axis=1)
        slack += self._from_bound_blocks(region, region.h, points)
        y, x = region.kkt.optimum(-slack, at.cost[region.free])
        x[:, 0], y[:, 0] = solution._x[region.free], solution._multipliers[1]

        # An hour on an edge goes to the region that holds a little more load, as on the curve.
        ahead = x + LOOK_AHEAD * region.kkt.solve(-self._growth[places])[1][:, None]
        holds = ahead >= _bounds(at.lower, region.free, points) - ROUNDING_MW
        holds &= ahead <= _bounds(at.upper, region.free, points) + ROUNDING_MW
        if len(others := np.flatnonzero(holds[:, 1:].all(axis=0)) + 1):
            fits = self._limits_hold(region, places, points[others], ahead[:, others])
            others = others[fits & self._signs_hold(region, points[others], y[:, others])]
        chosen, state = np.append(0, others), state._replace(free=region.free)
        return States.of_one(points[chosen], state, x[:, chosen].T, y[:, chosen].T)

    def _from_bound_blocks(self, region: CriticalRegion, h: Floats, points: Ints) -> Floats:
        """What the blocks at their bounds add to the slack of some rows."""
        sides = (
            (self._at.lower, region.at_lower, self._hourly.lower_moves),
            (self._at.upper, region.at_upper, self._hourly.upper_moves),
        )
        still = sum(np.atleast_2d(table)[0] * (side & ~moves) for table, side, moves in sides)
        added = (h @ still)[:, None]
        for table, side, moves in sides:
            if len(riding := np.flatnonzero(side & moves)):
                added = added + h[:, riding] @ _bounds(table, riding, points)
        return added

    def _limits_hold(self, region: CriticalRegion, active: Ints, points: Ints, x: Floats) -> Bools:
        slack, h = self._unloaded_slack().take(points, axis=1), self._rows.by_block
        slack += self._from_bound_blocks(region, h, points)
        slack += h[:, region.free] @ x
        slack[active] = np.inf
        return np.asarray((slack >= -ROUNDING_MW - LOOK_AHEAD * self._growth[:, None]).all(axis=0))

    def _signs_hold(self, region: CriticalRegion, points: Ints, y: Floats) -> Bools:
        """Whether no limit has a negative price, and no block would leave its bound."""
        at, curvature = self._at, region.problem.blocks.curvature
        holds = np.asarray((y[region.rows >= 0] >= -ZERO_PRICE).all(axis=0))
        # The active set was optimal somewhere, so only what moves can spoil its signs.
        doubtful = self._hourly.upper_moves & (curvature > 0) if region.kkt.is_vertex else True
        for table, side, sign in ((at.lower, region.at_lower, 1), (at.upper, region.at_upper, -1)):
            if len(some := np.flatnonzero(side & doubtful)):
                cost = at.cost[some, None] + curvature[some, None] * _bounds(table, some, points)
                holds &= (sign * (cost - region.h[:, some].T @ y) >= -ZERO_PRICE).all(axis=0)
        return holds


def _bounds(table: Floats, blocks: Ints, points: Ints) -> Floats:
    """Some blocks' bounds, with a column for each point, or just one if they do not move."""
    return table[blocks, None] if table.ndim == 1 else table[np.ix_(points, blocks)].T
