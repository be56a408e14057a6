"""Loads, availability, commitment and stores by the hour, and the conditions that they set."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.network import Network
from pricing.model.blocks import Blocks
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


@dataclass(frozen=True, eq=False)
class Commitment:
    """When some units are on. One that is off makes nothing and pays no fixed cost."""

    units: Ints
    on: Bools  # hours by those units

    @classmethod
    def of(cls, on: Bools) -> "Commitment":
        """From a table of hours by all units."""
        units = np.flatnonzero(~on.all(axis=0))
        return cls(units, on[:, units])


class StoreTerms(NamedTuple):
    """By hour, store and side: charging, which is negative, and then discharging."""

    lower: Floats  # MW
    upper: Floats
    cost: Floats | None = None  # the bid and the offer, in $/MWh


class HourlyProblem:
    """The problem of a network, and its schedule: the conditions in every hour."""

    def __init__(
        self,
        network: Network,
        demand: Demand,
        availability: Availability,
        commitment: Commitment | None = None,
        stores: StoreTerms | None = None,
    ) -> None:
        """Without a `commitment` every unit is on, and without `stores` they are idle."""
        self.demand, self.availability, self.stores = demand, availability, stores
        always = Commitment(availability.units[:0], np.ones((len(demand.values), 0), dtype=bool))
        self.commitment = commitment = commitment or always
        self._units = np.union1d(availability.units, commitment.units)  # whose limits move
        self._limits = network.case.units.p_min, network.case.units.p_max
        follows = demand.follows_participation and network.load_can_grow
        self.on_curve = follows and not len(self._units) and stores is None
        loaded = None if self.on_curve else demand.ever_loaded
        self.problem = problem = Problem(_widened(network, availability, commitment), loaded)
        if stores is not None:
            blocks = Blocks(problem.network, problem.limits, demand.ever_loaded, with_stores=True)
            self.problem = Problem(problem.network, loaded, problem.flow, blocks)

        blocks = self.problem.blocks
        self._moving = np.flatnonzero(np.isin(blocks.offers.owner, self._units))
        moving = len(self._moving) + len(blocks.shedding.owner) + len(blocks.stores.owner)
        self.blocks_move = moving > 0
        self._minimums_move = problem.network is not network

    def with_stores(self, stores: StoreTerms) -> "HourlyProblem":
        """The same, where it has stores, with other terms for them."""
        other = copy(self)
        other.stores = stores
        return other

    def at(self, hours: Ints) -> Conditions:
        at = self.problem.conditions(self.demand.bus_loads(hours))
        if len(self._moving):
            low, high = self.limits(hours, self._units)
            at = at._replace(upper=self._filled_to(high, at.upper))
            if self._minimums_move or len(self.commitment.units):
                at = at._replace(lower=self._filled_to(low, at.lower))
        family = self.problem.blocks.stores
        for name, table in self.stores._asdict().items() if self.stores else ():
            if table is not None:
                terms = np.broadcast_to(getattr(at, name), (len(hours), len(self.problem.blocks)))
                at = at._replace(**{name: (terms := terms.copy())})
                terms[:, family.span] = table[hours][:, family.owner[::2]].reshape(len(hours), -1)
        return at

    def limits(self, hours: Ints, units: Ints) -> tuple[Floats, Floats]:
        """The least and the most MW by hour, of ascending units that include all that move."""
        low, high = (np.tile(each[units], (len(hours), 1)) for each in self._limits)
        high[:, np.searchsorted(units, self.availability.units)] = self.availability.values[hours]
        np.minimum(low, high, out=low)
        switched, on = np.searchsorted(units, self.commitment.units), self.commitment.on[hours]
        low[:, switched] *= on
        high[:, switched] = np.where(on, high[:, switched], 0.0)
        return low, high

    def _filled_to(self, outputs: Floats, bounds: Floats) -> Floats:
        """The bounds, with the blocks of the units whose limits move filled to these outputs."""
        blocks, moving = self.problem.blocks, self._moving
        columns = np.searchsorted(self._units, blocks.offers.owner[moving])
        wanted = outputs[:, columns] - blocks.offers.start[moving]
        bounds = np.broadcast_to(bounds, (len(outputs), len(blocks))).copy()
        bounds[:, moving] = wanted.clip(blocks.lower[moving], blocks.upper[moving])
        return bounds

    @cached_property
    def switched_off(self) -> Floats:
        """By block, its MW where its unit is off, for the units of the commitment."""
        return self._filled_to(np.zeros((1, len(self._units))), self.problem.blocks.lower)[0]

    def running(self, hours: Ints) -> Bools:
        """With nothing available a unit is off, unless it can consume."""
        capped, minimum = self.availability.units, self._limits[0]
        running = np.ones((len(hours), len(minimum)), dtype=bool)
        running[:, capped] = (self.availability.values[hours] > 0) | (minimum[capped] < 0)
        running[:, self.commitment.units] &= self.commitment.on[hours]
        return running

    def discharged(self, solutions: Solutions) -> Floats:
        """MW by hour and store, negative where it charges."""
        return self.problem.blocks.stores.totals(solutions._x) + 0.0

    def curtailed(self, solutions: Solutions) -> Floats:
        """By hour and unit, the MW that were available and not made, where no fuel is saved."""
        blocks, units = self.problem.blocks, self.availability.units
        if not len(units):
            return np.zeros(solutions.dispatch.shape)
        most = blocks.offers.outputs(blocks.upper)[units]
        most = np.minimum(self.availability.values[solutions.points], most)
        curtailed = np.zeros(solutions.dispatch.shape)
        curtailed[:, units] = (most - solutions.dispatch[:, units]).clip(min=0)
        return curtailed * ~self.problem.network.burns_fuel


def _widened(network: Network, availability: Availability, commitment: Commitment) -> Network:
    """The network with offers extended to each unit's lowest availability, and to 0 if it stops."""
    units, live = network.case.units, network.live_units
    p_min, p_max, capped = units.p_min.copy(), units.p_max.copy(), availability.units
    p_min[capped] = np.fmin(p_min[capped], np.fmin.reduce(availability.values, initial=np.inf))
    p_min[commitment.units] = p_min[commitment.units].clip(max=0)
    p_max[commitment.units] = p_max[commitment.units].clip(min=0)
    p_min, p_max = np.where(live, p_min, units.p_min), np.where(live, p_max, units.p_max)
    if (p_min == units.p_min).all() and (p_max == units.p_max).all():
        return network
    widened = replace(units, p_min=p_min, p_max=p_max)
    return replace(network, case=replace(network.case, units=widened))
