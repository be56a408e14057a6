"""Consecutive hours as one program: each hour's `Problem`, joined by the stores' energy.

A block is a sum of pieces, each with one price: a linear block has one, and a quadratic block
several. A limit becomes a row of an hour only when some dispatch breaks it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.case import Store
from pricing.hours.conditions import HourlyProblem, StoreTerms
from pricing.hours.program import Answer, Entries, Program
from pricing.model.parameter import Conditions
from pricing.tolerances import CHECK_MW, ROUNDING_MW

KEPT, LENGTH = 24, 48  # hours of a window
# What may give way, at a price. Each level adds to the one before.
NOTHING, TARGETS, ROWS = range(3)  # the targets are the reserve and the stores' final energy

_ROWS_A_ROUND = 16  # in each hour; mending the worst limits mends most of the others too
_CLOSE = 0.25  # of its bound: a limit that binds in one hour may soon do so in such another
_PENALTIES = {TARGETS: 1e2, ROWS: 1e4}  # times the dearest offer


class Timeline(NamedTuple):
    """The hours to schedule. Their problems have blocks for the stores, if there are any."""

    problems: Sequence[HourlyProblem | None]  # by hour; None in a gap, or with nothing live
    stores: Sequence[Store]

    @property
    def half_full(self) -> Floats:
        return np.array([store.energy / 2 for store in self.stores])

    def spans(self, first: int) -> tuple[range, int]:
        """The window that starts at this hour, and how many of its hours are kept."""
        hours = range(first, min(first + LENGTH, len(self.problems)))
        return hours, len(hours) if hours.stop == len(self.problems) else KEPT


def unscheduled(stores: Sequence[Store], hours: int) -> StoreTerms:
    """The terms of stores that may charge or discharge at full power in every hour."""
    ends = np.tile(np.outer([store.power for store in stores], [-1.0, 1.0]), (hours, 1, 1))
    return StoreTerms(ends.clip(max=0), ends.clip(min=0))


@dataclass(eq=False)
class Hour:
    """One hour of a window, whose blocks are `base` MW plus their terms."""

    place: int  # in the window
    hourly: HourlyProblem
    at: Conditions
    base: Floats
    terms: tuple[Ints, Ints, Floats]  # a block gains a column's value times a weight
    rows: set[int] = field(default_factory=set)

    def lacks(self, ids: Ints) -> Ints:
        return ids[[row not in self.rows for row in ids.tolist()]]

    def x(self, z: Floats) -> Floats:
        block, column, weight = self.terms
        return self.base + np.bincount(block, weight * z[column], len(self.base))


class Curved(NamedTuple):
    """Quadratic blocks, of all hours, and by each the columns of its pieces."""

    columns: Ints
    lower: Floats
    upper: Floats
    cost: Floats
    curvature: Floats

    def pieces(self, inner: Floats) -> tuple[Floats, Floats]:
        """The sizes and the prices of pieces that meet at these MW."""
        low, high = self.lower[:, None], self.upper[:, None]
        edges = np.hstack([low, inner.clip(low, high), high])
        middles = (edges[:, 1:] + edges[:, :-1]) / 2
        return np.diff(edges), self.cost[:, None] + self.curvature[:, None] * middles


class Window:
    def __init__(
        self,
        program: Program,
        timeline: Timeline,
        hours: range,
        energy: Floats,
        pieces: int,
        on: Ints | None = None,
    ) -> None:
        """`energy` is the stores' MWh at the start, and `pieces` how many a quadratic block gets.

        `on` has the program's column for each hour and unit whose commitment is open, or else -1.
        """
        self.program, self.stores, self._pieces = program, timeline.stores, pieces
        self._curved, self._h = list[Curved](), dict[tuple[HourlyProblem, int], Floats]()
        self._slacks = {level: np.zeros((2, 0), dtype=np.int64) for level in _PENALTIES}
        self._level = NOTHING
        # By hour, store and side, the MW that are charged and discharged.
        self.flows = program.add_columns(0, np.zeros((len(hours), len(self.stores), 2)))
        problems = timeline.problems[hours.start : hours.stop]
        self._by_problem: dict[HourlyProblem, tuple[list[Hour], Conditions]] = {}
        for hourly in dict.fromkeys(filter(None, problems)):
            places = np.flatnonzero([each is hourly for each in problems])
            at, running = hourly.at(hours.start + places), hourly.running(hours.start + places)
            own = [
                self._hour(place, hourly, at.take(k), running[k], None if on is None else on[place])
                for k, place in enumerate(places.tolist())
            ]
            self._by_problem[hourly] = own, at
        self.hours = [hour for own, _ in self._by_problem.values() for hour in own]
        self._dearest = max((each.problem.dearest_offer for each in self._by_problem), default=1)
        self._add_rows([(hour, hour.hourly.problem.balances.ids) for hour in self.hours])
        self._define_energy(energy, timeline.half_full)

    def _hour(
        self, place: int, hourly: HourlyProblem, at: Conditions, running: Bools, on: Ints | None
    ) -> Hour:
        program, problem = self.program, hourly.problem
        blocks, offers, width = problem.blocks, problem.blocks.offers, at.upper - at.lower
        stores, base = np.arange(len(blocks))[blocks.stores.span], at.lower.copy()
        flows = self.flows[place, blocks.stores.owner[::2]].ravel()
        program.change(flows, upper=width[stores])
        base[stores] = width[stores] = 0.0
        moving, sizes, columns = self._add_pieces(at, blocks.curvature, width)
        entries = [(moving, columns, np.ones(len(moving)))]
        entries.append((stores, flows, np.resize([-1.0, 1.0], len(stores))))

        running = problem.network.live_units & running
        costs = problem.network.case.units.offers.cost(offers.outputs(at.lower))
        at_minimum = np.where(running, costs, 0.0)
        if on is not None:
            switch = np.full(len(blocks), -1)
            switch[offers.span] = on[offers.owner]
            own, tied = np.flatnonzero(switch >= 0), np.flatnonzero(switch[moving] >= 0)
            base[own] = hourly.switched_off[own]
            entries.append((own, switch[own], at.lower[own] - base[own]))
            rows = np.arange(len(tied))  # piece ≤ its size · on
            sides = (rows, columns[tied], 1), (rows, switch[moving[tied]], -sizes[tied])
            program.add_rows(-np.inf, 0 * rows, *sides)
            program.change(on[on >= 0], cost=at_minimum[on >= 0])
            at_minimum[on >= 0] = 0.0
        program.offset += at_minimum.sum() + (at.cost * base)[offers.span.stop :].sum()
        block, column, weight = map(np.concatenate, zip(*entries, strict=True))
        return Hour(place, hourly, at, base, (block, column, weight))

    def _add_pieces(
        self, at: Conditions, curvature: Floats, width: Floats
    ) -> tuple[Ints, Floats, Ints]:
        """By piece: its block, its size and its column."""
        flat, bent = (
            np.flatnonzero((width > 0) & kind) for kind in (curvature == 0, curvature > 0)
        )
        curved = Curved(bent, at.lower[bent], at.upper[bent], at.cost[bent], curvature[bent])
        shares = np.linspace(0, 1, self._pieces + 1)[1:-1]
        sizes, prices = curved.pieces(curved.lower[:, None] + np.outer(width[bent], shares))
        sizes, prices = np.append(width[flat], sizes), np.append(at.cost[flat], prices)
        columns = self.program.add_columns(0, sizes, prices)
        self._curved.append(curved._replace(columns=columns[len(flat) :].reshape(-1, self._pieces)))
        return np.append(flat, bent.repeat(self._pieces)), sizes, columns

    @property
    def curved(self) -> Curved:
        return Curved(*map(np.concatenate, zip(*self._curved, strict=True)))

    def _define_energy(self, start: Floats, target: Floats) -> None:
        """energy = the hour before's + √η · charged − discharged / √η, and it ends at `target`."""
        most = np.broadcast_to([store.energy for store in self.stores], self.flows.shape[:2])
        root = np.sqrt([store.efficiency for store in self.stores])
        self.energy = self.program.add_columns(0, most)
        rows, given = np.arange(most.size).reshape(most.shape), np.zeros(most.shape)
        given[0] = start
        self.energy_rows = self.program.add_rows(
            given,
            given,
            (rows, self.energy, 1),
            (rows[1:], self.energy[:-1], -1),
            (rows, self.flows[..., 0], -root),
            (rows, self.flows[..., 1], 1 / root),
        ).reshape(most.shape)
        short = self.add_slacks(TARGETS, np.full(len(target), -1))
        self.program.add_rows(target, np.inf, (rows[0], self.energy[-1], 1), (rows[0], short, 1))

    def add_modes(self) -> Ints:
        """By hour and store, a column that is 1 where it may discharge, and 0 for charging."""
        modes = self.program.add_columns(0, np.ones(self.energy.shape))
        rows, power = np.arange(modes.size).reshape(modes.shape), self.program.upper[self.flows]
        charging, discharging = ((rows, self.flows[..., side], 1) for side in (0, 1))
        self.program.add_rows(-np.inf, power[..., 0], charging, (rows, modes, power[..., 0]))
        self.program.add_rows(-np.inf, 0 * rows, discharging, (rows, modes, -power[..., 1]))
        return modes

    def add_slacks(self, level: int, places: Ints) -> Ints:
        """Columns for the MW by which something is missed in these hours, or in none: -1."""
        price = np.full(len(places), _PENALTIES[level] * self._dearest)
        columns = self.program.add_columns(0, np.inf if level <= self._level else 0, price)
        self._slacks[level] = np.hstack([self._slacks[level], [columns, places]])
        return columns

    def allow(self, level: int) -> None:
        self._level = level
        for own, (columns, _) in self._slacks.items():
            most = np.inf if own <= level else 0.0
            self.program.change(columns, upper=most, cost=_PENALTIES[own] * self._dearest)

    def allow_what_idle_stores_miss(self) -> None:
        """Rows give way no further than with the stores idle.

        Otherwise a store would spill into an hour that can be served, to absorb more in another.
        """
        self.allow(ROWS)
        room = self.program.upper[self.flows]
        self.program.change(self.flows, upper=0.0)
        idle = self.solve()
        self.program.change(self.flows, upper=room)
        if idle:
            self._level, columns = TARGETS, self._slacks[ROWS][0]
            self.program.change(columns, upper=idle.z[columns].clip(min=0))

    def hold_slacks(self, z: Floats) -> Answer | None:
        """Solve again, with this answer's slacks free of charge and no more allowed."""
        self._level = NOTHING
        for columns, _ in self._slacks.values():
            self.program.change(columns, upper=z[columns].clip(min=0), cost=0.0)
        return self.solve()

    def true_cost(self, answer: Answer) -> float:
        """Without the slacks' penalties."""
        columns = np.concatenate([columns for columns, _ in self._slacks.values()])
        return answer.cost - float(self.program.cost[columns] @ answer.z[columns])

    def missed(self, level: int, z: Floats) -> Floats:
        """By hour, the MW that this level gave way."""
        columns, places = self._slacks[level]
        known = (places >= 0) & (columns < len(z))
        return np.bincount(places[known], z[columns[known]], len(self.flows)).astype(float)

    def _add_rows(self, wanted: list[tuple[Hour, Ints]]) -> bool:
        """Whether there are any. A slack is 0 for a balance, and at least 0 for a limit."""
        if not (wanted := [(hour, ids) for hour, ids in wanted if len(ids)]):
            return False
        entries, idle, first = list[Entries](), [], 0
        for hour, ids in wanted:
            hour.rows.update(ids.tolist())
            block, column, weight = hour.terms
            values = self._by_block(hour.hourly, ids)[:, block] * weight
            entries.append((first + np.arange(len(ids))[:, None], column, values))
            idle.append(hour.hourly.problem.slack(ids, hour.base, hour.at))
            first += len(ids)
        places = np.concatenate([np.full(len(ids), hour.place) for hour, ids in wanted])
        is_balance, needed = np.concatenate([ids for _, ids in wanted]) < 0, -np.concatenate(idle)
        short, spilled = (self.add_slacks(ROWS, each) for each in (places, places[is_balance]))
        entries += [(np.arange(first), short, 1), (np.flatnonzero(is_balance), spilled, -1)]
        self.program.add_rows(needed, np.where(is_balance, needed, np.inf), *entries)
        return True

    def _by_block(self, hourly: HourlyProblem, ids: Ints) -> Floats:
        if new := [row for row in ids.tolist() if (hourly, row) not in self._h]:
            found = hourly.problem.by_block(np.array(new))
            self._h |= {(hourly, row): h for row, h in zip(new, found, strict=True)}
        return np.array([self._h[hourly, row] for row in ids.tolist()])

    def add_broken_limits(self, z: Floats, tolerance: float = ROUNDING_MW) -> bool:
        """Whether this answer breaks any that are not yet rows."""
        wanted = []
        for hourly, (hours, at) in self._by_problem.items():
            problem, x = hourly.problem, np.array([hour.x(z) for hour in hours])
            flows = problem.flow.flows(injections := problem.injections(x, at))
            ids = np.unique(problem.near(x, at, flows, -tolerance))
            slacks = problem.slack(ids, x, at, (injections, flows))
            for hour, slack in zip(hours, slacks, strict=True):
                order = np.argsort(slack, stable=True)
                wanted.append(
                    (hour, hour.lacks(ids[order[slack[order] < -tolerance]])[:_ROWS_A_ROUND])
                )
        return self._add_rows(wanted)

    def add_close_limits(self, z: Floats) -> None:
        """Those that bind in some hour, for the other hours in which this answer comes close."""
        wanted = []
        for hourly, (hours, at) in self._by_problem.items():
            ids = np.unique([row for hour in hours for row in hour.rows])
            problem, ids = hourly.problem, ids[ids >= 0]
            slacks = problem.slack(ids, np.array([hour.x(z) for hour in hours]), at)
            is_close = slacks < _CLOSE * np.abs(problem.limits.select(ids).bound)
            is_close &= (slacks < CHECK_MW).any(axis=0)
            wanted += [(h, h.lacks(ids[some])) for h, some in zip(hours, is_close, strict=True)]
        self._add_rows(wanted)

    def solve(self) -> Answer | None:
        """The optimum of the linear program within every limit, or None if there is none."""
        while (answer := self.program.solve()) and self.add_broken_limits(answer.z):
            pass
        return answer

    def both_ways(self, z: Floats) -> Bools:
        """By hour and store, whether it wastes energy by charging and discharging at once."""
        is_lossy = np.array([store.efficiency < 1 for store in self.stores], dtype=bool)
        return (z[self.flows].min(axis=-1) > ROUNDING_MW) & is_lossy
