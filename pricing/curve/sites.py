"""A new load or plant at each of many buses in turn: how far it gets, and what it then meets.

A plant is a negative load that stops growing where its bus's price falls to its offer.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pricing.curve.solve import solve_load
from pricing.errors import SolverError
from pricing.grid.arrays import Floats, Ints
from pricing.grid.labels import listing
from pricing.model.parameter import Conditions, Parameter
from pricing.model.problem import Problem
from pricing.solver.active_set import ActiveSet
from pricing.solver.fan import Fan, Walk
from pricing.solver.farkas import FarkasCertificate, Infeasible, end_tolerance
from pricing.solver.kkt import Stuck
from pricing.solver.solutions import Solutions
from pricing.solver.states import Path, States
from pricing.solver.threads import one_blas_thread
from pricing.solver.working_set import DualRay
from pricing.tolerances import CHECK_PRICE, RELATIVE, ZERO_MW, ZERO_PRICE

_BUSES_AT_ONCE = 64
_MOST_ADDED_ROWS = 700  # other buses' limits slow the steps, so past this many they are dropped


class SiteWalk(NamedTuple):
    headroom: float  # MW; for a plant, the MW dispatched
    limit: str  # what ends it, in words that follow "because"; "" if nothing does
    first_step: float  # MW at which the bus's price first jumps; NaN if it does not
    lmp_before: float
    lmp_after: float
    cost_change: float  # $/h, with a plant's own cost
    emissions_change: float


class _Reading(NamedTuple):
    """What a path says, and the points on it that must pass the check: the last is the headroom."""

    bus: int
    limit: str
    first_step: float
    points: States


@dataclass(frozen=True, eq=False)
class _Sites:
    """The schedule of some points, each with its own MW of fixed load at its own bus."""

    base: Conditions
    buses: Ints
    mw: Floats
    blocks_move = True

    def at(self, points: np.ndarray) -> Conditions:
        fixed = np.tile(self.base.fixed_loads[:, None], len(points)).T
        fixed[np.arange(len(points)), self.buses[points]] += self.mw[points]
        loads = np.broadcast_to(self.base.loads, fixed.shape)
        return self.base._replace(loads=loads, fixed_loads=fixed)

    def running(self, points: np.ndarray) -> bool:
        return True


class SiteWalks:
    def __init__(self, problem: Problem, load: float, size: float, offer: float | None) -> None:
        self.base, self._size, self._offer = solve_load(problem, load), size, offer
        self._problem, self._way = problem, 1.0 if offer is None else -1.0
        self._fan: Fan | None = None
        self._most_rows = 0

    def walks(self, buses: Sequence[int]) -> dict[int, SiteWalk]:
        """By the index of each live bus. One whose answer cannot be proved is left out."""
        found = dict[int, SiteWalk]()
        with one_blas_thread():
            for first in range(0, len(buses), _BUSES_AT_ONCE):
                some = list(buses[first : first + _BUSES_AT_ONCE])
                with suppress(Stuck, DualRay):
                    self._walk_together(some, found)
                for bus in (bus for bus in some if bus not in found):
                    with suppress(Infeasible, SolverError):
                        found |= self._checked(self._walk_alone(bus))[0]
        return found

    def _walk_together(self, buses: list[int], found: dict[int, SiteWalk]) -> None:
        """Those that fail the check go again, with the limits that they broke."""
        if self._fan is None or self._fan.watched > self._most_rows:
            self._fan = Fan(self.base)
            self._most_rows = self._fan.watched + _MOST_ADDED_ROWS
        fan, broken, watched = self._fan, np.zeros(0, dtype=np.int64), -1
        while buses and fan.watched > watched:
            watched = fan.watched if len(broken) else -1
            walks = fan.walks(self._withdrawals(buses), self._size, broken)
            readings = list(filter(None, map(self._read, buses, walks)))
            passed, broken = self._checked(readings)
            found |= passed
            buses = [each.bus for each in readings if each.bus not in passed] if len(broken) else []

    def _withdrawals(self, buses: list[int]) -> Floats:
        withdrawals = np.zeros((self._problem.flow.bus_count, len(buses)))
        withdrawals[buses, np.arange(len(buses))] = self._way
        return withdrawals.T

    def _parameter(self, bus: int) -> Parameter:
        rate = self._problem.rates(fixed_loads=self._withdrawals([bus])[0])
        return Parameter(self.base._conditions, rate)

    def _walk_alone(self, bus: int) -> list[_Reading]:
        solver = ActiveSet(self._problem, self._parameter(bus))
        path, (_, proof) = solver.trace(0.0, self._size, 0.0, lambda _: None)
        rows, entry = np.unique(path.rows.ids, return_inverse=True)
        rates = self._problem.slack_changes(rows, -self._withdrawals([bus])[0])
        return list(filter(None, [self._read(bus, Walk(path, proof, rates[entry]))]))

    def _read(self, bus: int, walk: Walk | None) -> _Reading | None:
        """None, if the walk got stuck, or ends for a cause that cannot be proved."""
        if walk is None:
            return None
        problem, (path, proof, rates) = self._problem, walk
        terms = path.rows.values * (-self._way * rates)
        prices = np.add.reduceat(terms, path.rows.starts[:-1], axis=1)
        if (kept := path.points[1] - path.points[0] > 2 * ZERO_MW).any() and not kept.all():
            path, prices = path.take(np.flatnonzero(kept)), prices[:, kept]
        t = path.points
        t[0, t[0] <= 2 * ZERO_MW] = 0.0

        end = (
            self._priced_out(path, prices - self._offer)
            if self._offer is not None
            else self._penalised(path)
        )
        last, headroom, limit = end or (len(path) - 1, float(t[1, -1]), "")
        if not end and headroom < self._size - 2 * ZERO_MW:
            if isinstance(proof, DualRay):
                along = self._parameter(bus)
                proof = FarkasCertificate(problem, proof, along.at(headroom), along.rate)
                if proof.distance(1) > end_tolerance(headroom):
                    return None
            if proof is None:
                return None
            limit = proof.reason()
        elif not end:
            headroom = self._size

        shown = np.minimum(prices, problem.price_cap[bus])
        before = np.append(self.base.lmp[bus], shown[1, :-1])
        jumps = np.abs(shown[0] - before) > CHECK_PRICE + RELATIVE * np.abs(before)
        first = int(jumps.argmax()) if jumps[: last + 1].any() else last
        first_step = float(t[0, first]) if jumps[first] else np.nan

        # Up to the first jump every segment is checked, and so is the one that ends the walk.
        segments = np.append(np.arange(first + 1), last).repeat(2)
        values = t[np.arange(len(segments)) % 2, segments]
        segments = np.append(segments, last - (last > 0 and headroom == t[0, last]))
        return _Reading(bus, limit, first_step, path.at(segments, np.append(values, headroom)))

    def _priced_out(self, path: Path, margin: Floats) -> tuple[int, float, str] | None:
        """The segment, the MW and the cause at which a plant's price falls to its offer."""
        if not (below := margin[1] <= ZERO_PRICE).any():
            return None
        at = int(below.argmax())
        (start, end), (above, after) = path.points[:, at], margin[:, at]
        mw = (
            start
            if above <= ZERO_PRICE
            else start + (end - start) * min(above / (above - after), 1)
        )
        if mw >= self._size - 2 * ZERO_MW:
            return None
        known = path.rows.ids_at(at - 1) if at else path.rows.ids_at(0)
        new = (
            self._problem.limits.names(np.setdiff1d(path.rows.ids_at(at), known))
            if mw == start
            else []
        )
        cause = "the price falls to its offer" if mw > 0 else "the price is not above its offer"
        return (
            at,
            float(mw),
            f"{new[0].name} {new[0].side} reaches its limit, and {cause}" if new else cause,
        )

    def _penalised(self, path: Path) -> tuple[int, float, str] | None:
        """The same, where shed load or overload first grows."""
        blocks, free, found = self._problem.blocks, path.free, []
        for family in (blocks.shedding, blocks.overloads):
            if len(family.owner):
                own = (free.ids >= family.span.start) & (free.ids < family.span.stop)
                growth = (free.values[1] - free.values[0]) * own
                grows = np.bincount(free.places, growth, len(path)) > ZERO_MW / 10
                if grows.any():
                    at = int(grows.argmax())
                    growing = free.ids[(free.places == at) & (growth > RELATIVE)]
                    found.append(
                        (
                            at,
                            float(path.points[0, at]),
                            f"{listing(blocks.names(growing), 3)} would grow",
                        )
                    )
        return min(found, default=None)

    def _checked(self, readings: list[_Reading]) -> tuple[dict[int, SiteWalk], Ints]:
        """The answers whose points all pass, and some limits that the others break."""
        if not readings:
            return {}, np.zeros(0, dtype=np.int64)
        states, counts = (
            States.joined([each.points for each in readings]),
            [len(each.points) for each in readings],
        )
        buses, mw = np.repeat([each.bus for each in readings], counts), states.points
        sites, base = _Sites(self.base._conditions, buses, self._way * mw), self.base
        passed, broken = Solutions.checked(
            self._problem, sites, replace(states, points=np.arange(len(mw)))
        )
        owner = np.repeat(np.arange(len(readings)), counts)
        good = np.flatnonzero(np.bincount(owner[passed.points], minlength=len(counts)) == counts)
        if not len(good):
            return {}, broken
        ends = (np.cumsum(counts) - 1)[good]
        after, buses, mw = passed.take(np.searchsorted(passed.points, ends)), buses[ends], mw[ends]
        lmp = np.where(mw > 0, after.lmp[np.arange(len(ends)), buses], base.lmp[buses])
        cost = after.cost - base.cost
        if self._offer is not None:
            # A plant that is held back is marginal.
            lmp, cost = (
                np.where((mw > 0) & (mw < self._size), self._offer, lmp),
                cost + self._offer * mw,
            )
        changes = np.where(
            mw > 0,
            [cost, after.emissions - base.emissions],
            np.array([[0.0], [0 * base.emissions]]),
        )
        figures = np.vstack([mw, base.lmp[buses], lmp, changes]).T.tolist()
        return {
            each.bus: SiteWalk(headroom, each.limit, each.first_step, *rest)
            for each, (headroom, *rest) in zip([readings[at] for at in good], figures, strict=True)
        }, broken
