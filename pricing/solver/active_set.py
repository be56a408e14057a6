"""The solver: one way to solve a point, one way to trace a parameter, and one retry policy."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pricing.errors import SolverError
from pricing.grid.arrays import Ints
from pricing.model.parameter import Conditions, Parameter
from pricing.model.problem import Problem
from pricing.solver.check import Feasibility, check_feasibility
from pricing.solver.fallback import solve_in_cvxpy
from pricing.solver.farkas import FarkasCertificate, Infeasible, end_tolerance
from pricing.solver.kkt import Stuck
from pricing.solver.moves import LOOK_AHEAD
from pricing.solver.optimum import Solution
from pricing.solver.region import CriticalRegion
from pricing.solver.start import Guess, dual_feasible_start, homotopy
from pricing.solver.states import Path, State, States
from pricing.solver.threads import one_blas_thread
from pricing.solver.trace import Tracer
from pricing.solver.working_set import DualRay, WorkingSet
from pricing.tolerances import CHECK_MW, EPSILON, ZERO_MW, ZERO_PRICE

# The check's tolerance grows with the multipliers, so those of a nearly singular system could slip
# through it. Past this many $/MWh, an active set that was merely tried is not believed.
LARGEST_TRUSTED = 1e7
# Up to this many limits times blocks, watching them all costs less than going back for one.
_SMALL_GRID = 10_000
_MOST_BISECTIONS = 100
_MOST_RESTARTS = 25  # in one trace

Ends = tuple[FarkasCertificate | None, FarkasCertificate | None]


class ActiveSet:
    """It keeps its last optimum, so a nearby point is a short way off."""

    def __init__(
        self, problem: Problem, parameter: Parameter, tick: Callable[[], None] = lambda: None
    ) -> None:
        """`tick` is called now and then on a long way to a point. Whatever it raises cancels."""
        self.problem, self.parameter, self._tick = problem, parameter, tick
        self.restarts = 0  # how often it got stuck and started again
        self.is_at_end = False  # whether nothing is feasible just after the last point solved
        self._working: WorkingSet | None = None
        self._always_watched = problem.balances.ids

    @property
    def is_new(self) -> bool:
        return self._working is None

    def solve_point(
        self, at: Conditions, start: Solution | None = None, look_ahead: bool = True
    ) -> Solution:
        """The optimum: with `look_ahead`, the one that holds as the parameter rises, if any does.

        `start` is the optimum of a problem much like this one. Raises Infeasible or SolverError.

        The retry policy: go on from `start` or the last point; then from the merit order, with
        other tie-breaks; then from cvxpy's multipliers. Every attempt ends in the KKT check.
        """
        guess = None
        if start is not None:
            state, guess = carried_over(start, self.problem)
            with suppress(Stuck, SolverError):
                return self._try_state(state, at)
        for attempt in range(3):
            try:
                if attempt == 2:
                    answer = solve_in_cvxpy(self.problem, Parameter(at, self.parameter.rate), 0, 0)
                    guess = answer[1] if answer else None
                if guess or self._working is None:
                    rate = self.parameter.rate
                    self._working = WorkingSet(self.problem, at, rate, self.restarts, self._tick)
                    dual_feasible_start(self._working, at, guess)
                    self._working.watch(self._always_watched)
                return self._solution(self._working, at, homotopy(self._working, at), look_ahead)
            except DualRay as ray:
                if (proof := self._certificate(ray, at)).surplus < 0:
                    raise Infeasible(proof) from None
            except (Stuck, SolverError):
                pass
            self._working, guess, self.restarts = None, None, self.restarts + 1
        raise SolverError("We could neither prove prices here nor prove that there are none.")

    def _try_state(self, state: State, at: Conditions) -> Solution:
        """The values that an active set implies. Raises unless they are optimal here and ahead."""
        region, both = CriticalRegion(self.problem, state), at.and_ahead(self.parameter.rate)
        x, y = region.values(both)
        if not np.abs(y[0]).max() < LARGEST_TRUSTED:
            raise Stuck
        found = check_feasibility(self.problem, x, both, state.rows)
        margins = region.margins(both, x, y, found.slack[:, found.other_than(state.rows)])
        closing = margins[0] - margins[-1]
        if ((closing > ZERO_PRICE) & (margins[0] < LOOK_AHEAD * closing)).any():
            raise Stuck
        self.is_at_end = False
        return Solution(self.problem, at, state, x[0], y[0], found)

    def _solution(
        self, s: WorkingSet, at: Conditions, found: Feasibility, look_ahead: bool
    ) -> Solution:
        if look_ahead:
            s.watch(found.rows[found.slack[0] < CHECK_MW])
        before = s.by_number(s.arrays.x)
        s.visit(log := s.new_log(1), at, before, found.slack_of(s.rows), look_ahead)
        self.is_at_end, x, active = bool(s.n.is_at_end), log.x[0], log.active[0]
        state, y = (
            State(np.flatnonzero(log.free[0]), log.at_upper[0], s.rows[active]),
            log.y[0, active],
        )
        still = found if np.array_equal(x, before) else None
        with suppress(SolverError):
            return Solution(self.problem, at, state, x, y - log.ties[0, active], still)
        # Where a tiny pivot magnifies the tie-breaks, the prices with them are better.
        return Solution(self.problem, at, state, x, y, still)

    def claims(self, at: Conditions, points: np.ndarray, watched: Ints) -> States:
        """Go on from the last point solved to each of several with its costs, for as far as it can.

        It sees only the rows watched so far and these, so the answers have yet to be checked.
        """
        s = self._working
        assert s
        s.watch(watched)
        log, x = s.new_log(len(points)), s.by_number(s.arrays.x)
        slack = self.problem.slack(s.rows, np.broadcast_to(x, log.x.shape), at)
        try:
            s.visit(log, at, x, slack, looks_ahead=True)
        except DualRay:
            pass
        except Stuck:
            self._working, self.restarts = None, self.restarts + 1
        log, rows = log.take(slice(s.logged)).of_active_rows(s.rows)
        return log.states(rows, points[: s.logged])

    def _certificate(self, ray: DualRay, at: Conditions) -> FarkasCertificate:
        return FarkasCertificate(self.problem, ray, at, self.parameter.rate)

    def trace(
        self, low: float, high: float, first: float, report: Callable[[float], None]
    ) -> tuple[Path, Ends]:
        """The checked segments between two values, and the proof of each end that comes sooner.

        It starts near `first`, and reports the values reached. Raises Infeasible or SolverError.
        """
        if self.problem.limits.groups * len(self.problem.blocks) <= _SMALL_GRID:
            self._always_watched = self.problem.limits.listed()
        with one_blas_thread():
            start, parts = self._feasible_point(low, high, first), list[Path]()
            working, at = self._working, self.parameter.at(start)
            assert working
            snapshot, followed = working.snapshot(), list[float]()

            def follow(target: float) -> FarkasCertificate | None:
                if followed:
                    working.restore(snapshot, at)
                    homotopy(working, at)
                followed.append(target)
                return self._follow(working, start, target, parts, report)

            below, above = (follow(end) if end != start else None for end in (low, high))
            if not parts:  # one value alone is feasible
                follow(start)
            if not parts:
                raise self._unproved(start)
            return Path.joined(parts).tidied(), (below, above)

    def _feasible_point(self, low: float, high: float, t: float) -> float:
        """Solve at t, then halve what each Farkas certificate leaves of the range."""
        proofs, least, most = {}, low, high
        for _ in range(_MOST_BISECTIONS):
            try:
                self.solve_point(self.parameter.at(t), look_ahead=False)
                return t
            except Infeasible as infeasible:
                (proof,) = infeasible.certificates
            except SolverError:
                break
            if abs(proof.slope) < EPSILON:
                raise Infeasible(proof)
            proofs[proof.slope > 0], edge = proof, t - proof.surplus / proof.slope
            least, most = (edge, most) if proof.slope > 0 else (least, edge)
            if least > most + ZERO_MW:
                raise Infeasible(*proofs.values())
            middle = (least + min(most, least + 2 * abs(self.parameter.origin) + 1)) / 2
            t = float(np.clip(middle, low, high))
        ends = [solve_in_cvxpy(self.problem, self.parameter, low, high, way) for way in (-1, 1)]
        if ends[0] is None or ends[1] is None:
            raise Infeasible
        t = (ends[0][0] + ends[1][0]) / 2
        with suppress(Infeasible, SolverError):
            self.solve_point(self.parameter.at(t), look_ahead=False)
            return t
        raise self._unproved(t)

    def _follow(
        self, working: WorkingSet, t: float, target: float, parts: list[Path], report: Callable
    ) -> FarkasCertificate | None:
        """Trace towards `target`. If stuck short of the true end, start again just beyond."""
        way = 1 if target >= t else -1
        while True:
            tracer, proof = Tracer(working, self.parameter, t), None
            try:
                tracer.run(target, report)
            except DualRay as ray:
                proof = self._certificate(ray, self.parameter.at(tracer.t))
            except Stuck:
                pass
            parts += tracer.parts
            t, allowed = tracer.t, end_tolerance(tracer.t)
            if abs(target - t) <= ZERO_MW or (proof and proof.distance(way) <= allowed):
                return proof
            ahead, active = (min(t, target), max(t, target)), working.snapshot().rows
            try:
                end = solve_in_cvxpy(self.problem, self.parameter, *ahead, way, active)
            except SolverError:
                if proof:
                    raise
                # Nothing says that the range ends here, so a restart may still get through.
                with suppress(SolverError):
                    working, t = self._restart_beyond(t, target, parts)
                    continue
                raise
            if end is None or abs(end[0] - t) <= allowed:
                return proof
            working, t = self._restart_beyond(t, end[0], parts)

    def _restart_beyond(
        self, stuck: float, end: float, parts: list[Path]
    ) -> tuple[WorkingSet, float]:
        """Solve a point between the two afresh, and trace back from it over the gap."""
        for distance in (0.01, 1.0, 100.0) if self.restarts < _MOST_RESTARTS else ():
            t = stuck + np.sign(end - stuck) * min(distance, abs(end - stuck) / 2)
            self._working, self.restarts = None, self.restarts + 1
            with suppress(Infeasible, SolverError, Stuck):
                self.solve_point(at := self.parameter.at(t), look_ahead=False)
                working = self._working
                assert working
                snapshot, back = working.snapshot(), Tracer(working, self.parameter, t)
                with suppress(DualRay, Stuck):
                    back.run(stuck, lambda _: self._tick())
                if back.parts and abs(back.t - stuck) <= ZERO_MW:
                    working.restore(snapshot, at)
                    homotopy(working, at)
                    parts += back.parts
                    return working, t
        raise self._unproved(stuck)

    def _unproved(self, t: float) -> SolverError:
        return SolverError(
            f"We could not prove the prices near {t:,.3f} {self.parameter.unit}, so we give none. "
            "Trace a window that leaves this value out, or set an overload price, which keeps "
            "prices finite."
        )


def carried_over(start: Solution, problem: Problem) -> tuple[State, Guess]:
    """The start's active set and multipliers, in the rows and blocks that `problem` has."""
    before, after = start.problem.blocks.keys, problem.blocks.keys
    old = new = np.arange(len(after))
    if not np.array_equal(before, after):
        _, old, new = np.intersect1d(before, after, assume_unique=True, return_indices=True)
    was_free = np.zeros(len(before), dtype=bool)
    was_free[start._state.free] = True
    x, at_upper = problem.blocks.lower.copy(), np.zeros(len(after), dtype=bool)
    x[new], at_upper[new] = start._x[old], start._state.at_upper[old]

    rows, y = start._multipliers
    kept = np.flatnonzero(rows >= 0)
    kept = kept[problem.limits.exist(rows[kept])]
    rows = np.append(problem.balances.ids, rows[kept])
    # An island's multiplier is the price at its reference bus.
    energy = start._bus_values[problem.network.islands.references]
    return State(new[was_free[old]], at_upper, rows), Guess(rows, np.append(energy, y[kept]), x)
