"""Trace the optimum over system load: find a feasible load, then walk down from it and up."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pricing.errors import SolverError
from pricing.opf.dc import solver
from pricing.opf.dc.problem import DcProblem
from pricing.parametric.barrier import Barrier, barrier_from
from pricing.parametric.lean import lean
from pricing.parametric.leg import Leg
from pricing.parametric.path import SAME_LOAD, Path
from pricing.parametric.start import Guess, begin, settle
from pricing.parametric.walk import Blocked, Stalled, Walk
from pricing.progress import Progress

_LIGHT = 0.2371  # of the way up to the base load; not round, so unlikely to be a breakpoint
# Up to this many limits times blocks, watching them all costs less than going back for one.
_SMALL_GRID = 10_000
_MOST_TRIES = 100
_MOST_RESTARTS = 25


@dataclass(frozen=True, eq=False)
class Trace:
    path: Path
    # What blocks each end, or None where the trace went as far as it was asked to.
    barriers: tuple[Barrier | None, Barrier | None]
    restarts: int  # how often a solver had to be asked


class NothingFeasible(Exception):
    def __init__(self, barriers: list[Barrier]) -> None:
        self.barriers = barriers


def end_tolerance(load: float) -> float:
    """By how many MW a traced end may fall short of the true one."""
    return 1e-4 + 1e-7 * abs(load)


def trace(
    problem: DcProblem,
    low: float,
    high: float,
    progress: Progress | None = None,
    guess: Guess | None = None,
) -> Trace:
    """The checked segments between two loads. Raises NothingFeasible or SolverError."""
    with lean():
        return _Tracer(problem, low, high, progress).run(guess)


class _Tracer:
    def __init__(
        self, problem: DcProblem, low: float, high: float, progress: Progress | None
    ) -> None:
        self.problem, self.low, self.high, self.progress = problem, low, high, progress
        self.parts: list[Path] = []
        self.restarts = 0

    def run(self, guess: Guess | None) -> Trace:
        try:
            walk, start = self._find_start(guess)
        except ArithmeticError:
            walk, start = self._find_start_with_solver()
        self._reached = [start, start]
        s = walk.state
        x, side = s.in_block_order(s.x), s.in_block_order(s.side)
        rows, y = s.row[: s.active].copy(), s.y[: s.active].copy()

        below, conditions = None, self.problem.conditions(start)
        if self.low < start:
            below = self._follow(walk, start, self.low)
            s.restore(x, side, rows, y, conditions)
            settle(walk, conditions)
        above = self._follow(walk, start, self.high) if start < self.high else None
        if not self.parts:
            s.restore(x, side, rows, y, conditions)
            self._follow(walk, start, start)
        return Trace(Path.joined(self.parts).tidied(), (below, above), self.restarts)

    def _find_start(self, guess: Guess | None) -> tuple[Walk, float]:
        """Try a light load, then halve what each proof of infeasibility leaves."""
        problem, low, high = self.problem, self.low, self.high
        base = problem.network.base_load
        # Few limits bind at a light load, so it is quick to reach.
        least = float(problem.blocks.unit_outputs(problem.blocks.lower).sum())
        load = low if least <= low else least + _LIGHT * abs(base - least)
        if not low <= load < high:
            load = (low + high) / 2
        walk = begin(problem, problem.conditions(load), guess)
        if problem.limits.plain_count * len(problem.blocks) <= _SMALL_GRID and high - low > 1:
            walk.state.watch(problem.limits.plain())
        barriers: dict[bool, Barrier] = {}
        for _ in range(_MOST_TRIES):
            conditions = problem.conditions(load)
            try:
                settle(walk, conditions, self._tick)
                return walk, load
            except Blocked as blocked:
                barrier = barrier_from(problem, blocked, conditions)
            if not barrier.proves_infeasible:
                break
            if abs(barrier.slope) < 1e-12:
                raise NothingFeasible([barrier])
            barriers[barrier.slope > 0] = barrier
            edge = load - barrier.surplus / barrier.slope
            low, high = (edge, high) if barrier.slope > 0 else (low, edge)
            if low > high + SAME_LOAD:
                raise NothingFeasible(list(barriers.values()))
            middle = (low + min(high, low + 2 * abs(base) + 1)) / 2
            load = float(np.clip(middle, self.low, self.high))
        raise Stalled

    def _find_start_with_solver(self) -> tuple[Walk, float]:
        self.restarts += 1
        ends = [solver.furthest_load(self.problem, self.low, self.high, way) for way in (-1, 1)]
        if ends[0] is None or ends[1] is None:
            raise NothingFeasible([])
        for share in (0.5, 0.25, 0.75):
            load = ends[0] + share * (ends[1] - ends[0])
            if walk := self._restart_at(load):
                return walk, load
        raise _unproved(load)

    def _follow(self, walk: Walk, load: float, target: float) -> Barrier | None:
        """Trace from `load` towards `target`, and give what ends the range if it ends first."""
        direction = 1 if target >= load else -1
        while True:
            leg = Leg(walk, load, self._reporter(direction))
            barrier = None
            try:
                leg.run(target)
                return None
            except Blocked as blocked:
                barrier = barrier_from(self.problem, blocked, self.problem.conditions(leg.load))
            except ArithmeticError:
                pass
            finally:
                self._keep(leg, direction)

            load, slack = leg.load, end_tolerance(leg.load)
            proved = barrier is not None and barrier.distance(direction) <= slack
            if proved or abs(target - load) <= SAME_LOAD:
                return barrier
            self.restarts += 1
            span = min(load, target), max(load, target)
            end = solver.furthest_load(self.problem, *span, direction)
            if end is None or abs(end - load) <= slack:
                return barrier or Barrier(np.zeros(0, dtype=np.int64), np.zeros(0), 0.0, 0.0)
            walk, load = self._bridge(load, end)

    def _bridge(self, stuck: float, end: float) -> tuple[Walk, float]:
        """Restart from a solver's answer beyond `stuck`, and trace back to there."""
        direction = 1 if end > stuck else -1
        for distance in (1e-2, 1.0, 1e2):
            if self.restarts > _MOST_RESTARTS:
                break
            load = stuck + direction * min(distance, abs(end - stuck) / 2)
            back, onward = self._restart_at(load), self._restart_at(load)
            if back is None or onward is None:
                continue
            leg = Leg(back, load, self._reporter(direction))
            try:
                leg.run(stuck)
            except (Blocked, ArithmeticError):
                if abs(leg.load - stuck) > SAME_LOAD:
                    continue
            self._keep(leg, -direction)
            return onward, load
        raise _unproved(stuck)

    def _restart_at(self, load: float) -> Walk | None:
        answer = solver.solve_at(self.problem, load)
        guess = Guess(answer.rows, answer.y, answer.x) if answer else None
        conditions = self.problem.conditions(load)
        try:
            walk = begin(self.problem, conditions, guess, seed=self.restarts)
            settle(walk, conditions)
        except (Blocked, ArithmeticError):
            return None
        return walk

    def _keep(self, leg: Leg, direction: int) -> None:
        self.parts += [part if direction > 0 else part.flipped() for part in leg.parts]

    def _tick(self) -> None:
        if self.progress:
            self.progress(0.0, "Finding a first feasible dispatch")

    def _reporter(self, direction: int) -> Callable[[float], None]:
        blocks = self.problem.blocks
        capacity = float(blocks.unit_outputs(blocks.upper).sum())
        shedding = self.problem.network.shortage_price is not None
        least = max(self.low, float(blocks.unit_outputs(blocks.lower).sum()))
        span = (self.high if shedding else min(self.high, capacity)) - least

        def report(load: float) -> None:
            if self.progress:
                self._reached[direction > 0] = load
                done = (self._reached[1] - self._reached[0]) / max(span, 1.0)
                self.progress(min(done, 1.0), f"Tracing prices at {load:,.0f} MW")

        return report


def _unproved(load: float) -> SolverError:
    return SolverError(
        f"We could not prove the prices near {load:,.3f} MW, so we give none. Trace a window that "
        "leaves this load out, or set an overload price, which keeps prices finite."
    )
