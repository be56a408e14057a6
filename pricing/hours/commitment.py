"""Unit commitment in one window. With u on, v a start and w a stop:

    u_t − u_(t−1) = v_t − w_t           Σ v over the last min-up hours ≤ u_t
    piece ≤ its size · u_t              Σ w over the last min-down hours ≤ 1 − u_t
    Σ (maximum · u_t − output) ≥ reserve · load, over units with no availability

An outage is a stop that a minimum up time cannot forbid.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.case import Units
from pricing.grid.network import Network
from pricing.hours.program import Answer, Program, Tick
from pricing.hours.window import LENGTH, NOTHING, ROWS, TARGETS, Timeline, Window
from pricing.tolerances import CHECK_MW, RELATIVE

_PIECES_IN_ALL, _PIECES = 6_000, (3, 40)  # of a window's quadratic blocks, and of each
_FEW_CHOICES = 150  # hours times units: so few are searched to the end, whatever the gap
_WHOLE = 1e-6  # this near to 0 or 1 is no fraction
_ROUNDINGS = 2


@dataclass(frozen=True)
class Rules:
    reserve: float  # the share of load that is kept spare
    gap: float  # the share of a window's cost by which it may miss the least
    time_limit: float  # seconds for a window


class Plan(NamedTuple):
    """A window's schedule. Tables go by hour."""

    on: Bools  # by decided unit
    energy: Floats  # MWh by store, at the hour's end
    reserve_short: Floats  # MW
    unserved: Floats  # MW by which balances and limits are missed
    gap: float  # proved
    timed_out: bool

    def first(self, hours: int) -> "Plan":
        tables = {name: getattr(self, name)[:hours] for name in self._fields[:4]}
        return self._replace(**tables)

    def then(self, later: "Plan") -> "Plan":
        tables = (np.concatenate(pair) for pair in zip(self[:4], later[:4], strict=True))
        on, energy, short, unserved = tables
        gap, timed_out = max(self.gap, later.gap), self.timed_out or later.timed_out
        return Plan(on, energy, short, unserved, gap, timed_out)


def decided_units(network: Network, capped: Ints) -> Ints:
    """Those with a minimum output, a fixed cost or a start cost, less those with availability."""
    units = network.case.units
    has_fixed_cost = units.offers.cost(np.zeros(len(units))) > RELATIVE
    is_lumpy = (units.p_min > 0) | has_fixed_cost | (units.start_cost > 0)
    return np.setdiff1d(np.flatnonzero(units.in_service & is_lumpy & ~units.must_run), capped)


def hours_to_stay(on: Bools, min_up: Ints, min_down: Ints) -> Ints:
    """By unit, how much longer it must stay as it is at the end of this schedule.

    A unit that has not changed since the first hour is free.
    """
    differs = on[::-1] != on[-1]
    left = np.where(on[-1], min_up, min_down) - differs.argmax(axis=0)
    return np.where(differs.any(axis=0), left, 0).clip(min=0)


@dataclass(frozen=True, eq=False)
class Fleet:
    """The units to decide, over a timeline whose problems can switch them off."""

    timeline: Timeline
    table: Units
    units: Ints
    out: Bools  # hours by those units
    rules: Rules

    @property
    def min_up(self) -> Ints:
        return self.table.min_up[self.units].clip(1, len(self.out))

    @property
    def min_down(self) -> Ints:
        return self.table.min_down[self.units].clip(1, len(self.out))

    @property
    def hours_are_apart(self) -> bool:
        """Whether nothing joins one hour to the next."""
        costs = self.table.start_cost[self.units], self.table.stop_cost[self.units]
        joins = *costs, self.min_up > 1, self.min_down > 1
        return not (self.timeline.stores or any(each.any() for each in joins))


class UnitCommitment:
    """The MIP of one window."""

    def __init__(
        self,
        fleet: Fleet,
        hours: range,
        before: Bools,
        energy: Floats,
        tick: Tick,
        after: tuple[Bools, Floats] | None = None,
    ) -> None:
        """`before` is the schedule so far, perhaps empty, and `energy` what the stores then hold.

        `after` is a schedule that the window must lead into, and the MWh that it starts from.
        """
        self._fleet, self._before, self._program = fleet, before, Program(tick)
        self._deadline, self._must_join = np.inf, bool(after)
        later = after[0] if after else before[:0]
        self._out = fleet.out[hours.start : hours.stop + len(later)]
        problems = fleet.timeline.problems[hours.start : hours.stop + len(later)]
        self._is_gap = np.array([each is None for each in problems])
        self._u = self._define_switching(later)[: len(hours)]

        on = np.full((len(hours), len(fleet.table)), -1)
        on[:, fleet.units] = self._u
        curved = int(np.count_nonzero(fleet.table.offers.quadratic)) * len(fleet.out[:LENGTH])
        pieces = int(np.clip(_PIECES_IN_ALL // max(curved, 1), *_PIECES))
        self._window = window = Window(self._program, fleet.timeline, hours, energy, pieces, on)
        self._integers = np.append(self._u, window.add_modes())
        if fleet.rules.reserve:
            self._define_reserve(on)
        if after:
            self._program.change(window.energy[-1], after[1], after[1])

    def _define_switching(self, later: Bools) -> Ints:
        fleet, program, out, before = self._fleet, self._program, self._out, self._before
        hour = np.arange(len(out))[:, None]
        lowest, highest = np.zeros(out.shape), 1.0 - out
        if len(before):
            stays = hour < hours_to_stay(before, fleet.min_up, fleet.min_down)
            lowest[stays & before[-1] & (out.cumsum(axis=0) == 0)] = 1.0
            highest[stays & ~before[-1]] = 0.0
        u = program.add_columns(lowest, highest)
        if len(later):
            rows = np.arange(later.size).reshape(later.shape)
            program.add_rows(later, later, (rows, u[-len(later) :], 1))

        # Nothing is decided in a gap, where a start would cost nothing in any total.
        may_change = ~self._is_gap[:, None] & ((hour > 0) | (len(before) > 0))
        v = program.add_columns(0, may_change, fleet.table.start_cost[fleet.units])
        w = program.add_columns(0, may_change | out, fleet.table.stop_cost[fleet.units])
        rows, least = np.arange(u.size).reshape(u.shape), np.zeros(u.shape)
        most = least.copy()
        least[0], most[0] = (before[-1], before[-1]) if len(before) else (0, 1)
        changes = (rows, u, 1), (rows[1:], u[:-1], -1), (rows, v, -1), (rows, w, 1)
        program.add_rows(least, most, *changes)

        since_outage = hour - np.maximum.accumulate(np.where(out, hour, -1))
        for moves, reach, sign in (
            (v, np.minimum(fleet.min_up, since_outage), -1),
            (w, np.minimum(fleet.min_down, hour + 1), 1),
        ):
            at, unit, back = np.nonzero(np.arange(len(out)) < reach[..., None])
            recent = rows[at, unit], moves[at - back, unit], 1
            program.add_rows(-np.inf, np.full(u.shape, sign > 0), recent, (rows, u, sign))
        return u

    def _define_reserve(self, on: Ints) -> None:
        """Shed load frees no reserve."""
        window, entries, needed = self._window, [], []
        for row, hour in enumerate(window.hours):
            problem, at, switch = hour.hourly.problem, hour.at, on[hour.place]
            blocks, counts = problem.blocks, np.zeros(len(problem.blocks))
            offers, is_open = blocks.offers, switch >= 0
            holds = problem.network.live_units.copy()
            holds[hour.hourly.availability.units] = False
            counts[offers.span], counts[blocks.shedding.span] = holds[offers.owner], 1.0
            most, (block, column, weight) = offers.outputs(at.upper) * holds, hour.terms
            entries += [
                (row, column, -counts[block] * weight),
                (row, switch[is_open], most[is_open]),
            ]
            load = (at.loads + at.fixed_loads)[problem.network.live_buses].sum()
            spare = most[~is_open].sum() - offers.base @ holds - counts @ hour.base
            needed.append(self._fleet.rules.reserve * load - spare)
        short = window.add_slacks(TARGETS, np.array([h.place for h in window.hours], np.int64))
        self._program.add_rows(needed, np.inf, *entries, (np.arange(len(short)), short, 1))

    def solve(self, seconds: float) -> Plan | None:
        """Nothing gives way unless it must. It is None if no plan leads into `after`."""
        window, self._deadline = self._window, time.monotonic() + seconds
        for level in (NOTHING, TARGETS, ROWS):
            window.allow(level)
            if (relaxed := window.solve()) is None:
                continue
            scale = max(abs(window.true_cost(relaxed)), 1.0)  # which a penalty would swamp
            gap = self._fleet.rules.gap * (self._fleet.out[:LENGTH].size > _FEW_CHOICES)
            tolerance = max(gap, RELATIVE) * scale
            best, bound = self._search(relaxed, tolerance)
            if bound == np.inf:
                continue
            if best is None and not self._must_join:
                window.allow(ROWS)
                best = self._dispatched(self._rounded_up(relaxed.z[self._u]))
            if best is None:
                return None
            proved = max(best.cost - bound, 0.0) / scale
            timed_out = time.monotonic() >= self._deadline and proved > self._fleet.rules.gap
            short, unserved = (window.missed(each, best.z) for each in (TARGETS, ROWS))
            on, energy = best.z[self._u] > 0.5, best.z[window.energy]
            return Plan(on, energy, short, unserved, proved, timed_out)
        return None

    def _search(self, relaxed: Answer, tolerance: float) -> tuple[Answer | None, float]:
        """The best schedule, and a bound on all, which is infinite if there is none.

        Most units are wholly on or off in the relaxation. A search among the others is quick, and
        often comes close enough to the relaxation's cost to prove the gap. If not, it gives a
        start to a search among more.
        """
        window, best, bound, on = self._window, None, relaxed.cost, relaxed.z[self._u]
        if not len(self._integers):
            return relaxed, bound
        window.add_close_limits(relaxed.z)
        for is_open in self._widening(on):
            fixed, is_whole = (self._u[:, ~is_open], on[:, ~is_open].round()), is_open.all()
            while time.monotonic() < self._deadline:
                allowed, enough = tolerance if is_whole else tolerance / 2, bound + tolerance
                found = self._program.search(
                    self._integers, allowed, self._deadline, start=best, fixed=fixed, enough=enough
                )
                bound = max(bound, found.bound) if is_whole else bound
                if (answer := found.best) is None:
                    break
                if is_broken := window.add_broken_limits(answer.z, CHECK_MW):
                    window.add_close_limits(answer.z)
                    answer = self._dispatched(answer.z[self._integers].round())
                if answer and (best is None or answer.cost < best.cost):
                    best = answer
                if best and best.cost <= bound + tolerance:
                    return best, bound
                if not is_broken or (answer and not is_whole):
                    break
            if is_whole:
                break
        return best, bound

    def _widening(self, on: Floats) -> Iterator[Bools]:
        """The units to search among: those that are partly on in the relaxation, then those that
        move when it is rounded down or up and solved again, and then all.
        """
        program, is_open = self._program, np.asarray(_is_fraction(on).any(axis=0))
        yield is_open
        bounds, moves = (program.lower[self._u], program.upper[self._u]), is_open.copy()
        for way in (-1, 1):
            last, lower, upper = on, *map(np.copy, bounds)
            for _ in range(_ROUNDINGS):
                (upper if way < 0 else lower)[_is_fraction(last)] = way > 0
                program.change(self._u, lower, upper)
                if time.monotonic() > self._deadline or (answer := self._window.solve()) is None:
                    break
                last = answer.z[self._u]
                moves |= (np.abs(last - on) > _WHOLE).any(axis=0)
        program.change(self._u, *bounds)
        if (moves != is_open).any():
            yield moves
        yield np.ones(len(moves), dtype=bool)

    def _dispatched(self, values: Floats) -> Answer | None:
        """The cheapest dispatch within every limit, with the first integers at these values."""
        program, columns = self._program, self._integers[: values.size]
        bounds = program.lower[columns], program.upper[columns]
        program.change(columns, values.ravel(), values.ravel())
        answer = self._window.solve()
        program.change(columns, *bounds)
        return answer

    def _rounded_up(self, relaxed: Floats) -> Floats:
        """A schedule for when time runs out: it keeps the minimum times, at whatever cost."""
        fleet, wanted, on = self._fleet, relaxed > _WHOLE, list(self._before)
        for hour, out in enumerate(self._out):
            now = wanted[hour]
            if on:
                soon = wanted[hour:] & (np.arange(len(wanted) - hour)[:, None] < fleet.min_down)
                stays = hours_to_stay(np.array(on), fleet.min_up, fleet.min_down) > 0
                now = now | (on[-1] & soon.any(axis=0))
                now = np.where(stays | self._is_gap[hour], on[-1], now)
            on.append(now & ~out)
        return np.array(on[len(self._before) :], dtype=float)


def _is_fraction(on: Floats) -> Bools:
    return np.abs(on - on.round()) > _WHOLE
