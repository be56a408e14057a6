"""Checked optima of the model with losses.

They keep only x and y, as lossless ones do. Flows and prices follow from the power flow with losses
and its adjoint, so the KKT check is the lossless one with each bus's losses among its loads.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pricing.errors import SolverError
from pricing.grid.arrays import Bools, Floats, Ints
from pricing.model.losses import WITH_LOSSES, Losses
from pricing.model.parameter import Conditions, Schedule
from pricing.model.problem import Problem
from pricing.solver.check import Feasibility, check_feasibility, prices_support
from pricing.solver.continuation import Continuation, Step, held_by, state_of
from pricing.solver.newton import NewtonSystem, Point, Rows, losses_of
from pricing.solver.optimum import Optimum, Solution
from pricing.solver.region import CriticalRegion
from pricing.solver.solutions import CHECKED, Solutions
from pricing.solver.states import Path, State, States
from pricing.tolerances import ZERO_MW, ZERO_PRICE

_MOST_CORRECTIONS = 8


class _WithLosses(Optimum):
    model = WITH_LOSSES
    _guess: tuple[Floats | None, Floats | None] = None, None  # flows and prices, to iterate from

    @property
    def _losses(self) -> Losses:
        return losses_of(self.problem)

    @cached_property
    def flows(self) -> Floats:
        return self._losses.flows(self.injections, self._guess[0])

    @property
    def losses(self) -> Floats:
        return self._losses.total(self.flows)

    @cached_property
    def _with_losses(self) -> Conditions:
        at = self._conditions
        return at._replace(fixed_loads=at.fixed_loads + self._losses.at_buses(self.flows))

    @cached_property
    def _bus_values(self) -> Floats:
        lossless = self.problem.bus_values(*self._multipliers)
        return self._losses.prices(self.flows, lossless, self._guess[1])

    @property
    def is_global(self) -> Bools:
        return self._losses.are_convex(self._bus_values)

    def _emission_prices(self) -> Floats:
        """Prices' rates as each of `Problem.emission_costs` is added to the offers."""
        rates = [self.problem.rates(cost=each) for each in self.problem.emission_costs]
        found = [[each.tangent(rate).prices for rate in rates] for each in self._systems()]
        return np.swapaxes(found, 0, 1).reshape(2, *self._bus_values.shape)

    def _systems(self) -> list[NewtonSystem]:
        raise NotImplementedError


class LossySolution(_WithLosses, Solution):
    """Making one also checks, where the model is not convex, that it is a local optimum."""

    def _check(self, found: Feasibility | None) -> None:
        super()._check(found)
        if not self.is_global and self._system.concavity:
            raise SolverError("The dispatch is no optimum, so its prices are not reported.")

    @cached_property
    def _system(self) -> NewtonSystem:
        rows, y = self._multipliers
        point = Point(self._x, self.flows, self._bus_values, y)
        held = held_by(self._state, rows)
        return NewtonSystem(self.problem, Rows(self.problem, rows), point, held)

    def _systems(self) -> list[NewtonSystem]:
        return [self._system]

    def _by_bus(self, rows: Ints) -> Floats:
        lossless = self.problem.by_bus(rows)
        return self._losses.prices(np.tile(self.flows, (len(rows), 1)), lossless)

    def relief(self, ids: Ints, injections: Floats) -> Floats:
        return self._by_bus(ids) @ injections if len(ids) else np.zeros(0)

    @cached_property
    def delivery_factors(self) -> Floats:
        return self._by_bus(self.problem.balances.ids).sum(axis=0)

    @property
    def loss_surplus(self) -> float:
        return float(self._losses.at_buses(self.flows) @ self._bus_values)

    @property
    def other_rents(self) -> tuple[float, float]:
        """Phase shifters also change the losses, at their marginal cost."""
        overloads, shifters = super().other_rents
        marginal_cost = self.flows * self._losses.weights(self._bus_values)
        return overloads, shifters - float(marginal_cost @ self.problem.flow.circulation)

    @property
    def _region(self) -> CriticalRegion:
        raise NotImplementedError("With losses nothing is affine, so there is no critical region.")

    def _emission_ties(self) -> Floats:
        problem, (rows, y), at = self.problem, self._multipliers, self._conditions
        h, rates = problem.by_block(rows, self._by_bus(rows)), problem.emission_costs
        duals = np.array([self._system.tangent(problem.rates(cost=each)).y for each in rates])
        tied = np.abs(at.cost + problem.blocks.curvature * self._x - y @ h) < ZERO_PRICE
        tied[self._state.free] = False
        tied &= at.upper > at.lower + ZERO_MW
        return np.hstack([(rates - duals @ h)[:, tied], duals[:, (rows >= 0) & (y < ZERO_PRICE)]])

    def _response(self, rate: Conditions) -> Floats:
        return self._system.tangent(rate).x

    def look_ahead(self, rate: Conditions) -> tuple[Solution, bool, Conditions]:
        """The optimum that holds as conditions move at this rate, and whether they can.

        Also the conditions one unit further, with the losses there to first order.
        """
        path, at = Continuation(self), self._conditions
        goes_on = path.look_ahead(rate)
        ahead = LossySolution(self.problem, at, *path.answer)
        change, there = ahead._system.tangent(rate).flows, at.and_ahead(rate).take(1)
        drawn = self._losses.at_buses(ahead.flows + change) - self._losses.at_buses(change)
        return ahead, goes_on, there._replace(fixed_loads=there.fixed_loads + drawn)


class LossySolutions(_WithLosses, Solutions):
    _single = LossySolution

    @classmethod
    def checked_near(
        cls, problem: Problem, schedule: Schedule, states: States, flows: Floats, prices: Floats
    ) -> tuple["Solutions", Bools]:
        """The points that pass the KKT check, and which those are. Flows and prices are guesses."""
        claimed = cls(problem, schedule, states, CHECKED)
        claimed._guess = flows, prices
        (rows, y), x, at = claimed._multipliers, claimed._x, claimed._with_losses
        found = check_feasibility(problem, x, at, rows)
        pairs = zip(y, claimed._bus_values, strict=True)
        worth = np.array([problem.block_values(rows, *each) for each in pairs])
        passed = found.holds & prices_support(problem, x, at, rows, y, found.slack_of(rows), worth)
        passed &= np.isfinite(claimed._bus_values).all(axis=1)
        return claimed.take(np.flatnonzero(passed)), passed

    @classmethod
    def of(cls, solution: Solution, schedule: Schedule, point: np.ndarray) -> Solutions:
        """A checked solution as a batch of one, under this label."""
        state, y = solution._state, solution._multipliers[1]
        states = States.of_one(point, state, solution._x[None, state.free], y[None])
        return cls(solution.problem, schedule, states, CHECKED)

    @classmethod
    def at_ends(cls, problem: Problem, parameter: Schedule, path: Path, *ends: int) -> Solutions:
        """The starts (0), the ends (1) or both of a path's pieces, which were checked."""
        return cls(problem, parameter, States.joined([path.end(end) for end in ends]), CHECKED)

    @classmethod
    def near_path(
        cls,
        problem: Problem,
        parameter: Schedule,
        path: Path,
        piece: int,
        t: Floats,
        schedule: Schedule,
        points: np.ndarray,
    ) -> Solutions:
        """Newton's method from a piece's chord, and then the check. What fails is left out.

        `points` label the values t in `schedule`.
        """
        ends = cls.at_ends(problem, parameter, path.take(np.array([piece])), 0, 1)
        shares = path.share(np.full(len(t), piece), t)
        (ids, y), states = ends._multipliers, ends._states
        state = State(states.free.ids_at(0), states.full_blocks(len(problem.blocks))[0], ids)
        first, last = (Point(ends._x[e], ends.flows[e], ends._bus_values[e], y[e]) for e in (0, 1))
        rows, held, at = Rows(problem, ids), held_by(state, ids), schedule.at(points)
        found = first.towards(last, shares[:, None])
        for count in range(_MOST_CORRECTIONS):
            if count % 3 == 0:
                middle = Point(*(each[len(each) // 2] for each in found))
                system = NewtonSystem(problem, rows, middle, held)
            found = found.plus(1.0, change := system.correction(found, at))
            if not change.excess(found) > 1:
                break
        claims = States.of_one(points, state, found.x[:, state.free], found.y)
        passed, _ = cls.checked_near(problem, schedule, claims, found.flows, found.prices)
        return passed

    def _systems(self) -> list[NewtonSystem]:
        problem, (ids, y), states = self.problem, self._multipliers, self._states
        rows, full, systems = Rows(problem, ids), states.full_blocks(len(problem.blocks)), []
        for at, point in enumerate(map(Point, self._x, self.flows, self._bus_values, y)):
            state = State(states.free.ids_at(at), full[at], states.rows.ids_at(at))
            systems.append(NewtonSystem(problem, rows, point, held_by(state, ids)))
        return systems

    def lmp_at(self, buses: Ints) -> Floats:
        return self.read(lambda part: part.lmp[:, buses])

    def weighted_lmp(self, weights: Floats) -> Floats:
        return self.read(lambda part: part._money_prices @ weights.T)


def checked_path(problem: Problem, parameter: Schedule, steps: Sequence[Step]) -> Path:
    """Some steps as pieces of a path, each ascending. Raises unless both ends pass the check."""
    ends: tuple[list[States], ...] = [], []
    points: tuple[list[Point], ...] = [], []
    for step in steps:
        state, active = state_of(step.held, step.rows), step.held[-len(step.rows.ids) :]
        for end, at in enumerate(np.argsort(step.t)):
            point, t = step.points[at], np.array([step.t[at]])
            ends[end].append(
                States.of_one(t, state, point.x[None, state.free], point.y[None, active])
            )
            points[end].append(point)
    claims = [States.joined(each) for each in ends]
    for states, found in zip(claims, points, strict=True):
        guesses = np.array([p.flows for p in found]), np.array([p.prices for p in found])
        _, passed = LossySolutions.checked_near(problem, parameter, states, *guesses)
        if not (passed := passed & losses_of(problem).are_convex(guesses[1])).all():
            raise SolverError(
                f"With losses, the prices near {states.points[passed.argmin()]:,.3f} MW failed our "
                "check, so we give none. Trace a window that leaves this load out."
            )
    return Path.between(*claims)


SOLUTIONS: dict[str, type[Solutions]] = {"dc": Solutions, WITH_LOSSES: LossySolutions}
