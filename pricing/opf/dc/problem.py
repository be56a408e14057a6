"""The DC optimal power flow of a network, in blocks and rows.

    minimise    Σ c·x + q·x²/2           over blocks x between their bounds
    subject to  each island's slack = 0  its injections sum to nothing
                each limit's slack ≥ 0   bound + overload − flow

A row is a limit's number, or -1 - k for the balance of island k. With R the change in each row's
slack per MW injected at each bus, and y the rows' multipliers, the bus prices are Rᵀy.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.network import Network
from pricing.grid.power_flow import PowerFlow
from pricing.opf.dc.blocks import Blocks, Kind, build_blocks
from pricing.opf.dc.limits import Limits


@dataclass(frozen=True, eq=False)
class Conditions:
    """What may change while the network stays: loads by bus and the bounds of the blocks.

    It also holds their rates of change, and, along a first axis, several points at once.
    """

    bus_loads: Floats
    lower: Floats
    upper: Floats


class DcProblem:
    def __init__(
        self,
        network: Network,
        sheddable: Bools | None = None,
        flow: PowerFlow | None = None,
        blocks: Blocks | None = None,
    ) -> None:
        """`sheddable` marks the buses that may hold load; by default those that do on the curve.

        `flow` and `blocks` spare building them, where a problem much like this one has them.
        """
        network.require_priceable()
        self.network = network
        self.flow = flow or PowerFlow(network)
        self.limits = Limits(network, self.flow)
        sheddable = network.load_sign > 0 if sheddable is None else sheddable
        sheddable = sheddable & network.live_buses
        self.blocks = blocks or build_blocks(network, self.limits.group_count, sheddable)
        self.shed = self.blocks.of_kind(Kind.SHED)
        self.balance_rows = -1 - np.arange(len(network.islands))
        self._island_of = network.islands.of_bus

        case, count = network.case, self.flow.bus_count
        on, linked, lines = network.live_units, network.live_dc_lines, case.dc_lines
        self.fixed_injection = (
            np.bincount(case.units.bus[on], self.blocks.unit_base[on], count)
            - np.bincount(lines.to_bus[linked], lines.loss0[linked], count)
            - case.buses.shunt_load
            - network.fixed_load
        )
        self._fixed_buses = np.flatnonzero(self.fixed_injection)
        self._into_buses = self.blocks.injection.T

    def conditions(self, load: float | Floats) -> Conditions:
        """At one system load, or at each of several."""
        network = self.network
        if np.ndim(load) == 0:
            return self.conditions_for(network.bus_loads(float(load)))
        # A bus's points lie side by side in memory, as the sparse products want them.
        by_bus = np.column_stack([network.case.buses.load, network.participation])
        by_point = np.stack([np.ones_like(load, dtype=float), load - network.base_load])
        return self.conditions_for((by_bus @ by_point).T)

    def conditions_for(self, bus_loads: Floats) -> Conditions:
        upper = self.blocks.upper
        if self.shed.stop > self.shed.start:
            upper = np.tile(upper, (*bus_loads.shape[:-1], 1))
            upper[..., self.shed] = bus_loads[..., self.blocks.owner[self.shed]].clip(min=0)
        return Conditions(bus_loads, self.blocks.lower, upper)

    def growth(self, bus_rates: Floats) -> Conditions:
        """The rates of the conditions when bus loads change at these rates."""
        upper = np.zeros(len(self.blocks))
        upper[self.shed] = bus_rates[self.blocks.owner[self.shed]]
        return Conditions(bus_rates, np.zeros(len(self.blocks)), upper)

    def block_injections(self, x: Floats) -> Floats:
        return (self._into_buses @ x.T).T

    def injections(self, x: Floats, bus_loads: Floats) -> Floats:
        injections = self.block_injections(x) - bus_loads
        injections[..., self._fixed_buses] += self.fixed_injection[self._fixed_buses]
        return injections

    def overloads(self, x: Floats) -> Floats | None:
        """MW over the limit by group, or None where no limit may be exceeded."""
        paid = self.network.overload_price is not None
        return x[..., self.blocks.first_overload :] if paid else None

    @cached_property
    def _members(self) -> Floats:
        return (self._island_of == np.arange(len(self.balance_rows))[:, None]).astype(float)

    def imbalance(self, injections: Floats) -> Floats:
        """Each island's surplus in MW."""
        return injections @ self._members.T

    def slack(self, rows: Ints, x: Floats, injections: Floats, flows: Floats) -> Floats:
        slack = np.empty((*x.shape[:-1], len(rows)))
        limit = rows >= 0
        slack[..., ~limit] = self.imbalance(injections)[..., -1 - rows[~limit]]
        slack[..., limit] = self.limits.select(rows[limit]).slack(flows, self.overloads(x))
        return slack

    def slack_changes(self, rows: Ints, injections: Floats) -> Floats:
        """R times these injections, by one solve for each set of them."""
        changes = np.empty((*injections.shape[:-1], len(rows)))
        limit = rows >= 0
        changes[..., ~limit] = self.imbalance(injections)[..., -1 - rows[~limit]]
        flows = self.flow.flow_changes(injections)
        changes[..., limit] = -self.limits.select(rows[limit]).loading(flows)
        return changes

    def by_bus(self, rows: Ints) -> Floats:
        """R for these rows, by one solve for each."""
        at = np.flatnonzero(rows >= 0)
        if not len(at):
            return self._members[-1 - rows]
        limits = self.limits.select(rows[at])
        factors = self.flow.shift_factors(
            len(rows), at[limits.term_limit], limits.term_branch, -limits.term_weight
        )
        factors[rows < 0] = self._members[-1 - rows[rows < 0]]
        return factors

    def by_block(self, rows: Ints, by_bus: Floats) -> Floats:
        """H: the change in each row's slack per MW of each block."""
        return self._with_overloads(rows, (self.blocks.injection @ by_bus.T).T)

    def by_block_and_load(self, rows: Ints) -> tuple[Floats, Floats]:
        """H, and the change per MW of system load, by a solve for each row or each block."""
        participation = self.network.participation
        if len(rows) <= len(self.blocks):
            by_bus = self.by_bus(rows)
            return self.by_block(rows, by_bus), -(by_bus @ participation)
        injections = np.vstack([self.blocks.injection.toarray(), -participation])
        changes = self.slack_changes(rows, injections)
        return self._with_overloads(rows, changes[:-1].T), changes[-1]

    def _with_overloads(self, rows: Ints, factors: Floats) -> Floats:
        if self.network.overload_price is not None:
            at = np.flatnonzero(rows >= 0)
            factors[at, self.overload_blocks(rows[at])] = 1.0
        return factors

    def overload_blocks(self, limits: Ints) -> Ints:
        return self.blocks.first_overload + self.limits.select(limits).group

    def bus_values(self, rows: Ints, y: Floats) -> Floats:
        """Rᵀy, by one solve for each y. It is 0 at dead buses, and not capped by a shortage."""
        points = np.atleast_2d(y)
        at = np.flatnonzero(rows >= 0)
        limits = self.limits.select(rows[at])
        weights = points[:, at[limits.term_limit]] * -limits.term_weight
        point, term = np.nonzero(weights)
        values = self.flow.shift_factors(
            len(points), point, limits.term_branch[term], weights[point, term]
        )
        values += points[:, rows < 0] @ self._members[-1 - rows[rows < 0]]
        return values if y.ndim == 2 else values[0]

    def block_values(self, rows: Ints, y: Floats, at_buses: Floats | None = None) -> Floats:
        """Hᵀy for one y: what a MW of each block is worth. `at_buses` is Rᵀy, if it is at hand."""
        values = self.blocks.injection @ (
            self.bus_values(rows, y) if at_buses is None else at_buses
        )
        if self.network.overload_price is not None:
            np.add.at(values, self.overload_blocks(rows[rows >= 0]), y[rows >= 0])
        return values

    @cached_property
    def price_cap(self) -> Floats:
        """By bus: the shortage price where load can be shed, NaN where dead, else infinite."""
        cap = np.where(self.network.live_buses, np.inf, np.nan)
        cap[self.blocks.owner[self.shed]] = self.blocks.cost[self.shed]
        return cap

    def bus_prices(self, rows: Ints, y: Floats) -> Floats:
        return np.minimum(self.bus_values(rows, y), self.price_cap)

    def cost(self, x: Floats, running: Bools | None = None) -> Floats:
        """$/h: the true offers of the units that run, and the penalties."""
        running = self.network.live_units if running is None else running
        blocks = self.blocks
        by_unit = self.network.case.units.offers.cost(blocks.unit_outputs(x))
        rest, network = blocks.of_kind(Kind.OFFER).stop, self.network
        penalties = x[..., rest:] @ blocks.cost[rest:]
        penalties += network.case.dc_lines.constant_cost[network.live_dc_lines].sum()
        return by_unit.sum(axis=-1, where=running) + penalties
