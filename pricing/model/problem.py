"""The DC optimal power flow of a network.

    minimise    Σ c·x + q·x²/2           over blocks x between their bounds
    subject to  each island's slack = 0  its injections sum to nothing
                each limit's slack ≥ 0   bound + overload + headroom − loading

A row is a limit's id, or -1 - k for the balance of island k. R is the change in each row's slack
per MW injected at each bus: 1 for a balance, and minus the PTDF for a limit. H is the same by
block. With y the rows' multipliers, the bus prices are Rᵀy.
"""

from functools import cached_property

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.labels import branch_label, listing, unit_label
from pricing.grid.network import Network
from pricing.grid.notes import case_notes
from pricing.grid.power_flow import PowerFlow
from pricing.model.blocks import Blocks, unlimited_mw
from pricing.model.limits import Limits, LimitSet, Loading, Terms
from pricing.model.parameter import Conditions

LEFT_OUT = (
    "The DC model leaves out losses and ramps, and here also reserves, unit commitment and "
    "storage, which need a period of hours."
)
_ENTRIES_A_SOLVE = 200_000  # of R
_ENTRIES_A_BUS = 30  # of H; with more, a solve costs less than a product
_MOST_KEPT = 1_000_000  # entries of H


class Balances:
    """The equality rows: one for each live island."""

    def __init__(self, network: Network) -> None:
        self._network, islands = network, network.islands
        self.ids = -1 - np.arange(len(islands))
        self._members = (islands.of_bus == np.arange(len(islands))[:, None]).astype(float)

    def by_bus(self, ids: Ints) -> Floats:
        return self._members[-1 - ids]

    def place(self, ids: Ints) -> str:
        """ " in the island of bus 2 (3 buses)", or nothing where the grid is one island."""
        numbers, names = self._network.case.buses.number, []
        for bus, inside in zip(
            self._network.islands.references[-1 - ids], self.by_bus(ids), strict=True
        ):
            size = f"{inside.sum():,.0f} {'bus' if inside.sum() == 1 else 'buses'}"
            names.append(f"the island of bus {numbers[bus]} ({size})")
        return f" in {listing(names)}" if len(self.ids) > 1 else ""


class _Rows:
    """Some rows written out, the balances apart from the limits."""

    def __init__(self, problem: "Problem", ids: Ints) -> None:
        self.balance_at, self.limit_at = (ids < 0).nonzero()[0], (ids >= 0).nonzero()[0]
        self.members = problem.balances.by_bus(ids[self.balance_at])
        self.limits = problem.limits.select(ids[self.limit_at])

    @property
    def terms(self) -> Terms:
        """Each row's slack as a sum of flows."""
        limits, more = self.limits, self.limits.flows
        own = Terms(self.limit_at, limits.branch, -limits.direction * (limits.branch >= 0))
        return (
            Terms.joined(own, Terms(self.limit_at[more.place], more.element, -more.weight))
            if len(more.place)
            else own
        )


class Problem:
    def __init__(
        self,
        network: Network,
        loaded: Bools | None = None,
        flow: PowerFlow | None = None,
        blocks: Blocks | None = None,
    ) -> None:
        """`loaded` marks the buses that may hold load; by default those that do on the curve.

        `flow` and `blocks` spare building them, where a problem much like this one has them.
        """
        network.require_priceable()
        self.network, self.flow = network, flow or PowerFlow(network)
        self.balances = Balances(network)
        self.limits = Limits(network, self.flow)
        loaded = network.load_sign > 0 if loaded is None else loaded
        self.blocks = blocks or Blocks(network, self.limits, loaded)

        case, count = network.case, self.flow.bus_count
        on, linked, lines = network.live_units, network.live_dc_lines, case.dc_lines
        self._fixed_injection = (
            np.bincount(case.units.bus[on], self.blocks.offers.base[on], count)
            - np.bincount(lines.to_bus[linked], lines.loss0[linked], count)
            - case.buses.shunt_load
        )
        self._may_overload = network.overload_price is not None
        self._no_headroom, self._recent = np.zeros(2 * self.limits.groups), dict[bytes, _Rows]()
        self._kept: dict[int, Floats] = {}

    def _rows(self, ids: Ints) -> _Rows:
        # One solve and its check ask for the same rows several times over.
        if (rows := self._recent.get(key := ids.tobytes())) is None:
            if len(self._recent) > 8:
                self._recent = {}
            rows = self._recent[key] = _Rows(self, ids)
        return rows

    def conditions(self, loads: Floats) -> Conditions:
        """The network's own, with these loads by bus."""
        blocks, network, upper = self.blocks, self.network, self.blocks.upper
        if len(blocks.shedding.owner):
            upper = np.tile(upper, (*loads.shape[:-1], 1))
            upper[..., blocks.shedding.span] = loads[..., blocks.shedding.owner].clip(min=0)
        fixed, headroom = network.fixed_load, self._no_headroom
        return Conditions(
            loads, fixed, blocks.lower, upper, blocks.cost, np.zeros(blocks.offers.owners), headroom
        )

    def rates(self, **moving: Floats) -> Conditions:
        """Rates of the conditions: 0, but for those named. What can be shed follows the loads."""
        by_bus, by_block = np.zeros(self.flow.bus_count), np.zeros(len(self.blocks))
        upper, shedding = by_block.copy(), self.blocks.shedding
        upper[shedding.span] = moving.get("loads", by_bus)[shedding.owner]
        still = Conditions(
            by_bus,
            by_bus,
            by_block,
            upper,
            by_block,
            np.zeros(self.blocks.offers.owners),
            self._no_headroom,
        )
        return still._replace(**moving)

    def injections(self, x: Floats, at: Conditions) -> Floats:
        injections = (self.blocks.into_buses @ x.T).T
        fixed = self._fixed_injection - at.fixed_loads
        # Few buses have a fixed part, which is worth a search where there are many points.
        many = injections.size > 8 * fixed.size
        buses = np.flatnonzero(fixed) if many else slice(None)
        injections[..., buses] += fixed[..., buses]
        return injections - at.loads

    def near(self, x: Floats, at: Conditions, flows: Floats, mw: float, swings: float = 0) -> Ints:
        """The limits that come within `mw` of binding at any of these points. See `Loading`."""
        relief = x[:, self.blocks.overloads.span] if self._may_overload else None
        if at.headroom is not self._no_headroom:
            relief = np.atleast_2d(at.headroom)[:, ::2] + (0.0 if relief is None else relief)
        return self.limits.near(
            Loading(flows, lambda: self.blocks.offers.outputs(x), relief, mw, swings)
        )

    def loading(self, limits: LimitSet, x: Floats, flows: Floats) -> Floats:
        loading = limits.loading(flows)
        if len(limits.outputs.place):
            limits.outputs.add_to(loading, self.blocks.offers.outputs(x))
        return loading

    def slack(
        self, rows: Ints, x: Floats, at: Conditions, given: tuple[Floats, Floats] | None = None
    ) -> Floats:
        """`given` is the injections and the flows, if they are at hand."""
        injections, flows = given or (net := self.injections(x, at), self.flow.flows(net))
        slack, own = np.empty((*injections.shape[:-1], len(rows))), self._rows(rows)
        limits, bound = own.limits, own.limits.bound
        if self._may_overload:
            bound = bound + x[..., self.overload_blocks(rows)]
        if at.headroom is not self._no_headroom:
            bound = bound + at.headroom[..., limits.sides]
        slack[..., own.limit_at] = bound - self.loading(limits, x, flows)
        slack[..., own.balance_at] = injections @ own.members.T
        return slack

    def slack_changes(self, rows: Ints, injections: Floats) -> Floats:
        """R times these injections, by one solve for each set of them."""
        changes, own = np.empty((*injections.shape[:-1], len(rows))), self._rows(rows)
        changes[..., own.limit_at] = -own.limits.loading(self.flow.flow_changes(injections))
        changes[..., own.balance_at] = injections @ own.members.T
        return changes

    def by_bus(self, rows: Ints) -> Floats:
        """R for these rows, by one solve for each."""
        if not len((own := self._rows(rows)).limit_at):
            return own.members.copy()
        factors = self.flow.ptdf_of_sums(len(rows), *own.terms)
        factors[own.balance_at] = own.members
        return factors

    def by_block(self, rows: Ints, by_bus: Floats | None = None) -> Floats:
        """H for these rows, from their R if that is at hand."""
        by_bus = self.by_bus(rows) if by_bus is None else by_bus
        return self._with_direct_terms(rows, (self.blocks.injection @ by_bus.T).T)

    def by_block_and_drift(self, rows: Ints, rate: Conditions) -> tuple[Floats, Floats]:
        """H, and each slack's rate with all blocks held, by a solve for each row or each block."""
        if len(rows) > (at_once := max(64, _ENTRIES_A_SOLVE // self.flow.bus_count)):
            parts = (rows[start : start + at_once] for start in range(0, len(rows), at_once))
            by_blocks, drifts = zip(
                *(self.by_block_and_drift(part, rate) for part in parts), strict=True
            )
            return np.concatenate(by_blocks), np.concatenate(drifts)
        withdrawn = rate.loads + rate.fixed_loads
        if len(rows) <= len(self.blocks):
            by_bus = self.by_bus(rows)
            by_block, drift = self.by_block(rows, by_bus), -(by_bus @ withdrawn)
        else:
            injections = np.vstack([self.blocks.injection.toarray(), -withdrawn])
            changes = self.slack_changes(rows, injections)
            by_block, drift = self._with_direct_terms(rows, changes[:-1].T), changes[-1]
        own = self._rows(rows)
        drift[own.limit_at] += rate.headroom[own.limits.sides]
        return by_block, drift

    def _with_direct_terms(self, rows: Ints, by_block: Floats) -> Floats:
        """Add what blocks do to rows other than through flows."""
        own, offers = self._rows(rows), self.blocks.offers
        if self._may_overload:
            by_block[own.limit_at, self.overload_blocks(rows)] = 1.0
        for place, unit, weight in zip(*own.limits.outputs, strict=True):
            by_block[own.limit_at[place], offers.span] -= weight * (offers.owner == unit)
        return by_block

    def overload_blocks(self, rows: Ints) -> Ints:
        """The block of each limit among these rows."""
        return self.blocks.overloads.span.start + self._rows(rows).limits.group

    def bus_values(self, rows: Ints, y: Floats) -> Floats:
        """Rᵀy, by one solve for each y. It is 0 at dead buses, and not capped by a shortage."""
        points, own = y.reshape(-1, len(rows)), self._rows(rows)
        values, (place, branch, weight) = points[:, own.balance_at] @ own.members, own.terms
        if len(place):
            weights = points[:, place] * weight
            point, term = np.nonzero(weights)
            values += self.flow.ptdf_of_sums(len(points), point, branch[term], weights[point, term])
        return values if y.ndim == 2 else values[0]

    def worth(self, rows: Ints, y: Floats) -> Floats:
        """Hᵀy for each of many y, for the check. It shares no array with the solver."""
        if len(rows) * len(self.blocks) > _ENTRIES_A_BUS * self.flow.bus_count:
            return self.block_values(rows, y, self.bus_values(rows, y))
        kept = self._kept if len(self._kept) * len(self.blocks) < _MOST_KEPT else {}
        if new := [row for row in rows.tolist() if row not in kept]:
            self._kept = kept = kept | dict(zip(new, self.by_block(np.array(new)), strict=True))
        return y @ np.array([kept[row] for row in rows.tolist()])

    def block_values(self, rows: Ints, y: Floats, bus_values: Floats) -> Floats:
        """Hᵀy, given Rᵀy: what a MW of each block is worth."""
        own, offers = self._rows(rows), self.blocks.offers
        values, limits = self.blocks.injection @ bus_values.T, y[..., own.limit_at]
        if self._may_overload:
            np.add.at(values, self.overload_blocks(rows), limits.T)
        if len((terms := own.limits.outputs).place):
            by_unit = np.zeros((offers.owners, *y.shape[:-1]))
            np.add.at(by_unit, terms.element, (limits[..., terms.place] * terms.weight).T)
            values[offers.span] -= by_unit[offers.owner]
        return values.T

    @cached_property
    def price_cap(self) -> Floats:
        """By bus: the shortage price where load can be shed, NaN where dead, else infinite."""
        cap, shedding = np.where(self.network.live_buses, np.inf, np.nan), self.blocks.shedding
        cap[shedding.owner] = self.blocks.cost[shedding.span]
        return cap

    @cached_property
    def emission_costs(self) -> Floats:
        """Two rows by block: the known rates in t/MWh, and random marks for the unknown."""
        offers, costs = self.blocks.offers, np.zeros((2, len(self.blocks)))
        rates = self.network.emission_rates
        marks = np.isnan(rates) * np.random.default_rng(0).uniform(1, 2, len(rates))
        costs[:, offers.span] = np.nan_to_num(rates)[offers.owner], marks[offers.owner]
        stores = self.blocks.stores
        costs[1, stores.span] = np.random.default_rng(1).uniform(1, 2, len(stores.owner))
        return costs

    @property
    def dearest_offer(self) -> float:
        """The largest marginal cost of any block, penalties included, and at least 1 $/MWh."""
        blocks = self.blocks
        return float(np.abs(blocks.cost + blocks.curvature * blocks.upper).max(initial=1.0))

    @property
    def notes(self) -> list[str]:
        """What a reader of any result on this network should know, besides `LEFT_OUT`."""
        network, case = self.network, self.network.case
        notes = [*case_notes(case), *network.notes]
        if (islands := len(network.islands)) > 1:
            notes.append(f"The grid has {islands} live islands, which are priced apart.")
        if dead := case.buses.number[~network.live_buses].tolist():
            notes.append(
                f"No price at {'bus' if len(dead) == 1 else 'buses'} {listing(dead)}: cut off with "
                "nothing that can balance. Load there is unserved, and costs nothing."
            )
        if not network.load_can_grow:
            notes.append("Every bus whose load grows is cut off, so system load moves no price.")
        tripped = np.flatnonzero(case.units.in_service & ~network.live_units)
        unlimited = np.flatnonzero(network.live_units & np.isinf(case.units.p_max))
        splitting = self.limits.contingencies.left_out
        for words, label, elements in (
            ("Cut off and tripped", unit_label, tripped),
            ("Contingencies left out because they split the grid", branch_label, splitting),
            (
                f"An infinite capacity is taken as {unlimited_mw(network):,.0f} MW",
                unit_label,
                unlimited,
            ),
        ):
            if len(elements):
                notes.append(f"{words}: {listing([label(case, at) for at in elements.tolist()])}.")
        return notes
