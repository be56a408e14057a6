"""Loads and availability by the hour, and the conditions that they set on a network."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.network import Network
from pricing.model.parameter import Conditions
from pricing.model.problem import Problem
from pricing.solver.solutions import Solutions


@dataclass(frozen=True, eq=False)
class Demand:
    """An hour's bus loads are `constant + values[hour] · spread`, in MW."""

    values: Floats  # hours by columns
    spread: sparse.csr_array  # columns by buses; each row sums to 1
    constant: Floats
    follows_participation: bool = False  # the one column is system load, as on the price curve

    @classmethod
    def of_system(cls, network: Network, loads: Floats) -> "Demand":
        spread = sparse.csr_array(network.participation[None])
        constant = network.bus_loads(0.0) * (not network.proportional)
        return cls(loads[:, None], spread, constant, follows_participation=True)

    @cached_property
    def total(self) -> Floats:
        """System load by hour; NaN in a gap."""
        constant = 0.0 if self.follows_participation else self.constant.sum()
        return self.values.sum(axis=1) + constant

    @cached_property
    def _gather(self) -> tuple[Ints, Floats] | None:
        """Each bus's column and share, unless some bus draws on two columns."""
        columns, buses = self.spread.nonzero()
        if len(np.unique(buses)) < len(buses):
            return None
        column = np.zeros(len(self.constant), dtype=np.int64)
        column[buses] = columns
        return column, self.spread.sum(axis=0)

    def bus_loads(self, hours: Ints, buses: Ints | slice = slice(None)) -> Floats:
        if self._gather is None:
            loads = np.ascontiguousarray(self.values[hours] @ self.spread[:, buses])
        else:
            column, share = self._gather
            loads = self.values[hours].take(column[buses], axis=1)
            loads *= share[buses]
        loads += self.constant[buses]
        return loads

    @cached_property
    def ever_loaded(self) -> Bools:
        """The buses that may hold load in some hour."""
        high, low = (end.reduce(self.values, initial=0.0) for end in (np.fmax, np.fmin))
        reach = high @ self.spread.maximum(0) + low @ self.spread.minimum(0)
        return self.constant + reach > 0


@dataclass(frozen=True, eq=False)
class Availability:
    """The most that some units can make. Below its minimum, a unit makes just that."""

    units: Ints
    values: Floats  # MW, hours by those units, never above their capacity


class HourlyProblem:
    """The problem of a network, and its schedule: the conditions in every hour."""

    def __init__(self, network: Network, demand: Demand, availability: Availability) -> None:
        self.demand, self.availability = demand, availability
        self._minimum = network.case.units.p_min[availability.units]
        follows = demand.follows_participation and network.load_can_grow
        self.on_curve = follows and not len(availability.units)
        loaded = None if self.on_curve else demand.ever_loaded
        self.problem = Problem(_with_lower_minimums(network, availability), loaded)

        blocks, column = self.problem.blocks, np.full(len(network.case.units), -1)
        column[availability.units] = np.arange(len(availability.units))
        self._capped = np.flatnonzero(column[blocks.offers.owner] >= 0)
        self._columns = column[blocks.offers.owner[self._capped]]
        lowered = self.problem.network.case.units.p_min[availability.units] < self._minimum
        self.lower_moves, self.upper_moves = np.zeros((2, len(blocks)), dtype=bool)
        self.lower_moves[self._capped] = lowered[self._columns]
        self.upper_moves[self._capped] = self.upper_moves[blocks.shedding.span] = True
        self.blocks_move = bool(self.upper_moves.any())

    def at(self, hours: Ints) -> Conditions:
        at, available = (
            self.problem.conditions(self.demand.bus_loads(hours)),
            self.availability.values[hours],
        )
        if self.lower_moves.any():
            at = at._replace(lower=self._filled_to(np.minimum(available, self._minimum), at.lower))
        return at._replace(upper=self._filled_to(available, at.upper)) if len(self._capped) else at

    def _filled_to(self, outputs: Floats, bounds: Floats) -> Floats:
        """The bounds, with the capped units' blocks filled as far as these outputs."""
        blocks, capped = self.problem.blocks, self._capped
        wanted = outputs[:, self._columns] - blocks.offers.start[capped]
        bounds = np.broadcast_to(bounds, (len(outputs), len(blocks))).copy()
        bounds[:, capped] = wanted.clip(blocks.lower[capped], blocks.upper[capped])
        return bounds

    def running(self, hours: Ints) -> Bools:
        """With nothing available a unit is off, unless it can consume."""
        running = np.ones((len(hours), len(self.problem.network.case.units)), dtype=bool)
        running[:, self.availability.units] = (self.availability.values[hours] > 0) | (
            self._minimum < 0
        )
        return running

    def curtailed(self, solutions: Solutions) -> Floats:
        """By hour and unit, the MW that were available and not made, where no fuel is saved."""
        blocks, units = self.problem.blocks, self.availability.units
        most = blocks.offers.outputs(blocks.upper)[units]
        most = np.minimum(self.availability.values[solutions.points], most)
        curtailed = np.zeros(solutions.dispatch.shape)
        curtailed[:, units] = (most - solutions.dispatch[:, units]).clip(min=0)
        return curtailed * ~self.problem.network.burns_fuel


def _with_lower_minimums(network: Network, availability: Availability) -> Network:
    """The network with each capped unit's offer extended down to its lowest availability."""
    units, capped = network.case.units, availability.units
    lowest = np.fmin.reduce(availability.values, initial=np.inf)
    lowered = network.live_units[capped] & (lowest < units.p_min[capped])
    if not lowered.any():
        return network
    p_min = units.p_min.copy()
    p_min[capped[lowered]] = lowest[lowered]
    return replace(network, case=replace(network.case, units=replace(units, p_min=p_min)))
