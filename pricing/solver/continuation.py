"""The parametric active-set method with losses: predict, correct, pivot.

While the active set stands the optimum is smooth but not affine. A ratio test along its tangent
predicts the next event, and Newton's method finds it, with the parameter as one more unknown. The
pivots are those of the lossless step.

Constraints are numbered: the blocks' lower bounds, their upper bounds, then the rows. The gap of
one that is held is its multiplier, and of any other its slack. After them come the sums of prices
that keep the model convex.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.labels import branch_label, listing
from pricing.model.parameter import Conditions, Parameter
from pricing.model.problem import Problem
from pricing.solver.active_set import LOOK_AHEAD
from pricing.solver.farkas import FarkasCertificate
from pricing.solver.kkt import Stuck
from pricing.solver.newton import NewtonSystem, Point, Rows, losses_of, reduced_costs
from pricing.solver.optimum import Solution
from pricing.solver.states import State
from pricing.solver.working_set import DualRay
from pricing.tolerances import CHECK_PRICE, EPSILON, RELATIVE, ROUNDING_MW, ZERO_MW, ZERO_PRICE

_DRAWN_WITHIN = 0.007  # $/MWh, as estimated, between a step's chord and the true prices
_UNSEEN_MW = 1e-3  # a step this short is drawn upright, however it bends
_LONGEST = 0.05  # of the load, for a step that is drawn
_STEEP = 100.0  # $/MWh per MW, past which a price measures progress better than the parameter
_UNBOUNDED = 1e8  # $/MWh
_MOST_CORRECTIONS, _MOST_TRIES, _MOST_DAMPED = 12, 60, 100
_MOST_IDLE, _FAILURE = 2_000, 40  # pivots with no progress; what a failed correction counts as
_SLOW = 0.1  # a correction that is more than this share of the last calls for a fresh Jacobian

# What a corrector holds at zero. It takes a point, its conditions, and 1; or their rates, and 0.
Equation = Callable[[Point, Conditions, float], float]


class PathEnd(Exception):
    """The path goes no further. `is_stop` says that what lies beyond may still be feasible."""

    def __init__(self, reason: str, is_stop: bool = False) -> None:
        self.reason, self.is_stop = reason, is_stop


class Step(NamedTuple):
    """A stretch of the path with one active set. Each pair is its start and its end."""

    t: tuple[float, float]
    points: tuple[Point, Point]
    held: Bools
    rows: Rows


def held_by(state: State, ids: Ints) -> Bools:
    """An active set as a mask over the constraints, with these rows."""
    at_lower = ~state.at_upper
    at_lower[state.free] = False
    return np.concatenate([at_lower, state.at_upper, np.isin(ids, state.rows)])


def state_of(held: Bools, rows: Rows) -> State:
    at_lower, at_upper = held[: -len(rows.ids)].reshape(2, -1)
    active = held[-len(rows.ids) :]
    return State(np.flatnonzero(~(at_lower | at_upper)), at_upper.copy(), rows.ids[active])


class Continuation:
    """It stands at a KKT point of the model with losses, and moves from there."""

    def __init__(self, start: Solution, tick: Callable[[], None] = lambda: None) -> None:
        """A lossless `start` is exact with losses too, once loads and costs are shifted to fit.

        `tick` is called now and then on a long way. Whatever it raises cancels.
        """
        self.problem = problem = start.problem
        self._losses, self._tick, self._random = losses_of(problem), tick, np.random.default_rng(0)
        (rows, y), at, prices = start._multipliers, start._conditions, start._bus_values
        if start.model == "dc":
            prices = self._losses.prices(start.flows, prices)
            at = at._replace(
                fixed_loads=at.fixed_loads - self._losses.at_buses(start.flows),
                cost=at.cost + problem.blocks.injection @ (prices - start._bus_values),
            )
        self.at, self.rows = at, Rows(problem, np.union1d(rows, problem.limits.listed()))
        self.held = held_by(start._state, self.rows.ids)
        self.point = Point(start._x, start.flows, prices, np.zeros(len(self.rows.ids)))
        self.point.y[np.searchsorted(self.rows.ids, rows)] = y
        self._convex, self._damping, self._pinned = False, 0.0, np.zeros(len(start._x), dtype=bool)
        self._idle = 0  # the work done since the last step that went well
        self._linearise()

    @property
    def answer(self) -> tuple[State, Floats, Floats]:
        """The active set, x and y, which have yet to be checked."""
        active = self.held[-len(self.rows.ids) :]
        return state_of(self.held, self.rows), self.point.x, self.point.y[active]

    def move_to(self, at: Conditions) -> None:
        """A homotopy to other conditions. Raises PathEnd or Stuck.

        Where negative prices would lead it to a saddle, it takes a step of the proximal point
        method: the cost of moving from where it stands makes the problem convex enough.
        """
        for _ in range(_MOST_DAMPED):
            try:
                self._follow_line(at._replace(cost=at.cost - self._damping * self.point.x))
            except Stuck:
                needed = self._damping + self._system.concavity
                self._damp(2 * needed if needed else ZERO_PRICE)
                continue
            if not self._damping:
                return
            self._damp(0.0)
        raise Stuck

    def _damp(self, damping: float) -> None:
        """Costs shift to keep the point where it is."""
        self.at = self.at._replace(cost=self.at.cost + (self._damping - damping) * self.point.x)
        self._damping = damping
        self._linearise(self._system)

    def _follow_line(self, at: Conditions) -> None:
        changes = [there - here for here, there in zip(self.at, at, strict=True)]
        distance = max(*(np.abs(change).sum() for change in changes[:4]), 1.0)
        line = Parameter(self.at, Conditions(*(change / distance for change in changes)))
        for _ in self.follow(line, 0.0, distance):
            self._tick()
        self.at = at

    def look_ahead(self, rate: Conditions) -> bool:
        """Take the active set that holds as the conditions move on, and say whether any does."""
        here = self.at, self.point, self.held.copy(), self.rows
        rates = self._gaps(self._system.tangent(rate), rate, 0.0)
        if self._ratio_test(self._gaps(self.point, self.at, 1.0), rates)[0] > LOOK_AHEAD:
            return True
        goes_on = False
        with suppress(PathEnd, Stuck):
            list(self.follow(line := Parameter(self.at, rate), 0.0, LOOK_AHEAD))
            goes_on = True
            if found := self._correct(self.point, 0.0, line):
                self.at, self.point = here[0], found[0]
                if (self._gaps(self.point, self.at, 1.0) > -10 * self._tolerances()).all():
                    return True
        self.at, self.point, self.held, self.rows = here
        self._linearise()
        return goes_on

    def follow(
        self, parameter: Parameter, t: float, target: float, drawn: bool = False
    ) -> Iterator[Step]:
        """Go from t, where it stands, to `target`. Raises PathEnd or Stuck.

        A `drawn` path keeps the model convex, and its steps so short that they look straight.
        """
        way, self._convex = 1.0 if target >= t else -1.0, drawn
        rate = Conditions(*(way * each for each in parameter.rate))
        self._pin(parameter.at(t), parameter.at(target))
        reach, self._idle = np.inf, 0
        while way * (target - t) > ROUNDING_MW / 10:
            if (idle := self._idle + 1) > _MOST_IDLE or (not drawn and self._system.concavity):
                raise Stuck
            self._idle = idle
            if drawn:
                reach = min(reach, _LONGEST * max(abs(parameter.origin), abs(t), 1.0))
            with np.errstate(all="ignore"):  # a wild prediction fails in the corrector
                found, there, event, reach = self._step(parameter, rate, t, target, reach)
            if found is not None:
                step = Step((t, there), (self.point, found), self.held.copy(), self.rows)
                if abs(there - t) > ZERO_MW and (event is not None or self._idle == idle):
                    self._idle = 0
                self.point, self.at, t = found, parameter.at(there), there
                yield step
                if event is None and np.abs(found.prices).max() > _UNBOUNDED:
                    raise PathEnd(self._fold())
                if not self._is_joining(event):
                    self._release(event)
                    event = None
                self._linearise()
            if event is not None:
                self._release(self._join(event) if self._is_joining(event) else event)
                self._linearise(self._system)

    def _linearise(self, same_flows: NewtonSystem | None = None) -> None:
        self._system = self._system_at(self.point, same_flows)

    def _system_at(self, point: Point, same_flows: NewtonSystem | None = None) -> NewtonSystem:
        return NewtonSystem(self.problem, self.rows, point, self.held, same_flows, self._damping)

    def _reduced_costs(self, point: Point, at: Conditions) -> Floats:
        return reduced_costs(self.problem, self.rows, point, at.cost + self._damping * point.x)

    def _pin(self, *ends: Conditions) -> None:
        """A block with no room at either end has no events. Any other is on its proper side."""
        widths = [at.upper - at.lower for at in ends]
        self._pinned = np.maximum(*widths) <= 0
        reduced = self._reduced_costs(self.point, self.at)
        sides = self.held[: 2 * len(reduced)].reshape(2, -1)
        shut = (widths[0] <= ROUNDING_MW) & sides.any(axis=0)
        if (shut & (sides[1] != (reduced < 0))).any():
            sides[:, shut] = reduced[shut] >= 0, reduced[shut] < 0
            self._linearise(self._system)

    def _gaps(self, point: Point, at: Conditions, level: float) -> Floats:
        """With a `level` of 0 and rates for arguments, their rates."""
        rows, count = self.rows, len(point.x)
        reduced = self._reduced_costs(point, at)
        slack = level * rows.idle + rows.slack_changes(point.x, point.flows)
        gaps = np.where(
            self.held,
            np.concatenate([reduced, -reduced, point.y]),
            np.concatenate([point.x - at.lower, at.upper - point.x, slack]),
        )
        sides, never = self.held[: 2 * count].reshape(2, -1), np.inf if level else 0.0
        gaps[: 2 * count].reshape(2, -1)[sides[::-1] | (sides & self._pinned)] = never
        gaps[2 * count + rows.balances] = never
        return np.append(gaps, self._losses.price_sums(point.prices)) if self._convex else gaps

    def _tolerances(self) -> Floats:
        """How far below zero each gap may be. A tie with convexity goes to the other gap."""
        price = ZERO_PRICE / 10 + 10 * EPSILON * np.abs(self.point.prices).max()
        sums = np.full(len(self._losses.lossy) * self._convex, CHECK_PRICE + 100 * price)
        return np.append(np.where(self.held, price, ZERO_MW / 10), sums)

    def _ratio_test(self, gaps: Floats, rates: Floats) -> tuple[float, int]:
        """How far until the first gap closes, and which. Of those that tie, a fast one wins."""
        padding = self._tolerances()
        first = int((rates / np.maximum(gaps + padding, padding / 10)).argmin())
        return (max(gaps[first], 0.0) / -rates[first] if rates[first] < 0 else np.inf), first

    def _step(
        self, parameter: Parameter, rate: Conditions, t: float, target: float, reach: float
    ) -> tuple[Point | None, float, int | None, float]:
        """The next point if it moves, its t, any gap that closes there, and how far to try next."""
        here, tangent = self.point, self._system.tangent(rate)
        way, left = np.sign(target - t), abs(target - t)
        gaps, rates = self._gaps(here, self.at, 1.0), self._gaps(tangent, rate, 0.0)
        if not np.isfinite(rates).all():
            raise Stuck
        padding, bus = self._tolerances(), int(np.abs(tangent.prices).argmax())
        slope, level = tangent.prices[bus], np.abs(here.prices).max(initial=1.0)
        fastest = max(np.abs(rates).max(), 1.0)
        reach = min(reach, level / max(abs(slope), EPSILON))
        # A gap that closes by less than its tolerance is a tie, or rounding.
        rates[gaps + rates * min(reach, left) > -padding] = 0.0
        length, event = self._ratio_test(gaps, rates)
        if length * fastest < RELATIVE:
            return None, t, event, np.inf

        def progress(point: Point, there: float) -> float:
            is_steep = abs(slope) > _STEEP
            return (point.prices - here.prices)[bus] / slope if is_steep else way * (there - t)

        closing: int | None = event
        onwards = Point(*(way * each for each in tangent))
        for _ in range(_MOST_TRIES):
            if length > min(reach, left):
                length, closing = min(reach, left), None
            guess, equation = here.plus(length, tangent), None
            if closing is not None:
                equation = self._gap_equation(closing)
            elif abs(slope) > _STEEP and length < left:
                equation = _price_equation(bus, guess.prices[bus])
            there = target if length == left else t + way * length
            found = self._correct(guess, there, parameter, equation, onwards)
            if found and way * (found[1] - target) > ROUNDING_MW:
                length, closing = left, None
                continue
            if not found or not -RELATIVE / fastest <= progress(*found) <= 4 * length + ZERO_MW:
                if closing is not None and gaps[closing] < padding[closing]:
                    return None, t, closing, np.inf
                self._idle += _FAILURE
                length, reach = np.inf, length / 2
                continue

            (point, there), length = found, progress(*found)
            after = self._gaps(point, parameter.at(there), 1.0)
            if not self._watch(point, parameter.at(there)):
                return None, t, None, reach
            if len(broken := np.flatnonzero(after < np.minimum(gaps, 0.0) - 2 * padding)):
                shares = gaps[broken].clip(min=0) / (gaps[broken].clip(min=0) - after[broken])
                first = int(broken[shares.argmin()])
                if gaps[first] > padding[first]:
                    length, closing = length * shares.min(), first
                elif length * fastest < 100 * ZERO_MW:
                    return None, t, first, np.inf
                else:  # it opens and then closes again
                    length, reach = np.inf, length / 2
                continue
            bend = self._bend(tangent, point, abs(there - t))
            reach = length * min(0.9 / np.sqrt(bend + EPSILON), 4.0)
            if bend <= 1:
                return point, there, closing, reach if closing is None else np.inf
            length = np.inf
        raise Stuck

    def _gap_equation(self, gap: int) -> Equation:
        side, block = divmod(gap, len(self.point.x))
        if side < 2 and not self.held[gap]:  # the usual case, which needs no other gap
            return lambda point, at, _: point.x[block] - (at.lower, at.upper)[side][block]
        return lambda point, at, level: self._gaps(point, at, level)[gap]

    def _bend(self, tangent: Point, end: Point, width: float) -> float:
        """How far the prices sag from the chord of a step, as a share of what may be drawn."""
        if not self._convex or width < _UNSEEN_MW:
            return 0.0
        miss = np.abs(end.prices - self.point.prices - width * tangent.prices).max()
        # Where prices run away, far off any chart, a fixed tolerance would take endless steps.
        runaway = max(np.abs(end.prices).max() / (100 * self.problem.dearest_offer), 1.0)
        return float(miss / 4 / (_DRAWN_WITHIN * runaway**2))

    def _correct(
        self,
        point: Point,
        t: float,
        parameter: Parameter,
        equation: Equation | None = None,
        tangent: Point | None = None,
    ) -> tuple[Point, float] | None:
        """The KKT point near a guess: at t, or wherever the equation holds. None if not found.

        `tangent` is that of the present Jacobian as t rises, if it is at hand.
        """
        system, speed, last = self._system, 0.0, np.inf
        for _ in range(_MOST_CORRECTIONS):
            change = system.correction(point, at := parameter.at(t))
            if equation:
                tangent = tangent or system.tangent(parameter.rate)
                speed = speed or equation(tangent, parameter.rate, 0.0)
                shift = -equation(point.plus(1.0, change), at, 1.0) / speed
                change, t = change.plus(shift, tangent), t + shift
            point, size = point.plus(1.0, change), change.excess(self.point)
            # What is left is about this change times the rate of convergence.
            if size < 1 or size * size < last / 100 < np.inf or last / 2 < size < 100:
                return point, float(t)
            if not size < 1e16 or (size > last > 1e6 and system is not self._system):
                return None
            if size > _SLOW * last:
                system = self._system_at(point)
                size, tangent, speed = np.inf, None, 0.0
            last = size
        return None

    def _watch(self, point: Point, at: Conditions) -> bool:
        """Whether a point breaks no row beyond those watched. Any that it breaks now are."""
        if not self.problem.limits.contingencies.size:
            return True
        broken = self.problem.near(point.x[None], at, point.flows[None], -ZERO_MW / 10)
        if not len(new := np.setdiff1d(broken, self.rows.ids)):
            return True
        self.rows = Rows(self.problem, np.append(self.rows.ids, new))
        self.held = np.append(self.held, np.zeros(len(new), dtype=bool))
        self.point = self.point._replace(y=np.append(self.point.y, np.zeros(len(new))))
        self._linearise(self._system)
        return False

    def _is_joining(self, gap: int | None) -> bool:
        return gap is not None and gap < len(self.held) and not self.held[gap]

    def _join(self, gap: int) -> int | None:
        """Hold a constraint, and say which gap closes to make room for it, if one must."""
        ray = self._system.dual_ray(gap)
        self.held[gap] = True
        return ray and self._jump(ray, gap)

    def _release(self, gap: int | None) -> None:
        if gap is None:
            return
        if gap >= len(self.held):
            branch = int(self._losses.lossy[gap - len(self.held)])
            raise PathEnd(not_convex(self.problem, branch), is_stop=True)
        self.held[gap] = False
        if (row := gap - 2 * len(self.point.x)) >= 0:
            self.point = self.point._replace(y=self.point.y * (np.arange(len(self.point.y)) != row))

    def _jump(self, ray: Point, joining: int) -> int:
        """A dual pivot: move the multipliers along a ray until a gap closes, and say which."""
        gaps, rates = self._gaps(self.point, self.at, 1.0), self._gaps(ray, self.problem.rates(), 0)
        scale = np.abs(ray.y).max(initial=1.0)
        rates[np.abs(rates) < 10 * RELATIVE * scale] = rates[joining] = 0.0
        if not rates[: len(self.held)].min() < 0:
            dual_ray = DualRay(self.rows.ids[ray.y != 0], ray.y[ray.y != 0])
            proof = FarkasCertificate(self.problem, dual_ray, self.at, self.problem.rates())
            raise PathEnd(proof.reason(bounds_vary=not self._convex))
        # Where many prices are zero, many gaps tie. A random choice among them cannot cycle.
        weights = self._random.uniform(0.5, 1.0, len(rates))
        tied = gaps < self._tolerances()
        length, leaving = self._ratio_test(gaps, np.where(tied, weights, 1.0) * rates)
        self.point = self.point.plus(length * (weights[leaving] if tied[leaving] else 1.0), ray)
        return leaving

    def _fold(self) -> str:
        """Why the path ends where prices grow without bound, though units still have room."""
        y, ids = self.point.y, self.rows.ids
        limits = self.problem.limits.names(ids[(ids >= 0) & (y > 1e-3 * np.abs(y).max())])
        names = listing([f"{each.name} {each.side}" for each in limits], 4)
        return "no more power can be delivered after losses" + f" past {names}" * bool(limits)


def _price_equation(bus: int, price: float) -> Equation:
    return lambda point, _at, level: point.prices[bus] - level * price


def not_convex(problem: Problem, branch: int) -> str:
    """In words that follow "because"."""
    return (
        f"the prices at the ends of {branch_label(problem.network.case, branch)} would sum to less "
        "than zero, where wasting power pays and the model with losses is not convex"
    )
