"""The variables: blocks of MW, each with finite bounds and the cost c·x + q·x²/2, in families."""

from typing import ClassVar

import numpy as np
from scipy import sparse

from pricing.grid.arrays import Bools, Floats, Ints, compressed
from pricing.grid.labels import bus_label, bus_title, dc_line_label, unit_label
from pricing.grid.network import Network
from pricing.model.limits import Limits
from pricing.tolerances import TIE_BREAK

MARGINAL, MAXIMUM, MINIMUM = "marginal", "maximum", "minimum"


def unlimited_mw(network: Network) -> float:
    """What stands in for an infinite capacity: ten times all that is finite."""
    capacity = network.case.units.p_max[network.live_units]
    demand = np.abs(network.case.buses.load).sum() + np.abs(network.fixed_load).sum()
    return 10 * max(float(np.abs(capacity[np.isfinite(capacity)]).sum()), float(demand), 1.0)


class BlockFamily:
    """Blocks of one kind. Each belongs to one of `owners` elements, such as units."""

    # On becoming marginal, full or empty: the event's `change`, and the words for it.
    EVENTS: ClassVar[dict[str, tuple[str, str]]]
    span: slice  # where its blocks lie among all the problem's

    def __init__(self, network: Network, owners: int, owner: Ints, *terms: Floats | float) -> None:
        """`terms` are the lower bound, the upper bound, c and q. Those left out are 0."""
        self.case, self.owners, self.owner = network.case, owners, owner
        self._one_each = bool((owner[1:] > owner[:-1]).all())
        self.terms = np.zeros((4, len(owner)))
        for row, values in zip(self.terms, terms, strict=False):
            row[:] = values

    def injections(self) -> list[tuple[Ints, Floats | float]]:
        """For each end of the blocks: the bus, and the MW that one MW of the block puts in."""
        return []

    def element(self, owner: int) -> str:
        raise NotImplementedError

    def name(self, owner: int) -> str:
        """What moves when one of this owner's blocks does."""
        return self.element(owner)

    def event(self, member: int, change: str) -> tuple[str, str]:
        return self.EVENTS[change]

    def totals(self, x: Floats | Bools) -> Floats:
        """Sums by owner. The last axis runs over all blocks, and in the result over owners."""
        totals = np.zeros((*x.shape[:-1], self.owners))
        if self._one_each:
            totals[..., self.owner] = x[..., self.span]
        else:
            np.add.at(totals.T, self.owner, x[..., self.span].T)
        return totals


class Offers(BlockFamily):
    """One block for a polynomial offer, and one for each step of a stepped one."""

    EVENTS: ClassVar = {
        MARGINAL: (MARGINAL, "becomes marginal"),
        MAXIMUM: (MAXIMUM, "reaches its maximum"),
        MINIMUM: (MINIMUM, "falls to its minimum"),
    }

    def __init__(self, network: Network) -> None:
        units = network.case.units
        offers, p_min = units.offers, units.p_min
        p_max = np.where(np.isfinite(units.p_max), units.p_max, unlimited_mw(network))
        smooth = network.live_units & (p_max > p_min)
        stepped = [unit for unit in sorted(offers.piecewise) if smooth[unit]]
        smooth[stepped] = False
        curvature = 2 * offers.quadratic
        curvature[curvature * (p_max - p_min) < 10 * TIE_BREAK] = 0.0
        columns = np.arange(len(units)), 0 * p_min, p_min, p_max, offers.linear, curvature
        parts = [np.array(columns)[:, smooth]]
        for unit in stepped:
            corners, prices = _convex_steps(offers.piecewise[unit])
            edges = np.concatenate([[-np.inf], corners, [np.inf]]).clip(p_min[unit], p_max[unit])
            steps = np.broadcast_arrays(unit, edges[:-1], 0, np.diff(edges), prices, 0)
            parts.append(np.stack(steps)[:, np.diff(edges) > 0])
        # `start` is the unit's output where a block is 0, and `base` where all its blocks are.
        owner, self.start, *terms = np.concatenate(parts, axis=1)
        self.base = np.where(network.live_units & ~smooth, p_min, 0.0)
        super().__init__(network, len(units), owner.astype(np.int64), *terms)

    def injections(self) -> list[tuple[Ints, Floats | float]]:
        return [(self.case.units.bus[self.owner], 1.0)]

    def outputs(self, x: Floats) -> Floats:
        return self.base + self.totals(x)

    def element(self, owner: int) -> str:
        return unit_label(self.case, owner)

    def event(self, member: int, change: str) -> tuple[str, str]:
        if self.owner[member] in self.case.units.offers.piecewise:
            steps = np.flatnonzero(self.owner == self.owner[member])
            block = f"its block at {self.terms[2, member]:,.2f} $/MWh"
            if change == MARGINAL and len(steps) > 1:
                return change, f"becomes marginal on {block}"
            if change == MAXIMUM and member != steps[-1]:
                return "block full", f"fills {block}"
            if change == MINIMUM and member != steps[0]:
                return "block empty", f"empties {block}"
        return self.EVENTS[change]


def _convex_steps(points: Floats) -> tuple[Floats, Floats]:
    """The inner corners and rising prices of an offer, pooling what rounding left out of order."""
    while True:
        prices = np.diff(points[:, 1]) / np.diff(points[:, 0])
        flat = np.flatnonzero(np.diff(prices) < TIE_BREAK)
        if not len(flat):
            return points[1:-1, 0], prices
        points = np.delete(points, flat[0] + 1, axis=0)


class Transfers(BlockFamily):
    """The MW sent on each DC line."""

    EVENTS: ClassVar = {
        MARGINAL: (MARGINAL, "leaves its limit"),
        MAXIMUM: (MAXIMUM, "reaches its maximum"),
        MINIMUM: (MINIMUM, "reaches its minimum"),
    }

    def __init__(self, network: Network) -> None:
        lines, on = network.case.dc_lines, np.flatnonzero(network.live_dc_lines)
        terms = lines.p_min[on], lines.p_max[on], lines.linear_cost[on]
        super().__init__(network, len(lines), on, *terms)

    def injections(self) -> list[tuple[Ints, Floats | float]]:
        lines, on = self.case.dc_lines, self.owner
        return [(lines.from_bus[on], -1.0), (lines.to_bus[on], 1 - lines.loss1[on])]

    def element(self, owner: int) -> str:
        return dc_line_label(self.case, owner)


class Stores(BlockFamily):
    """Two blocks for each store: its charging, which is negative, and then its discharging.

    They cost nothing. An hour's conditions give their bounds, and the store's bid and offer.
    """

    def __init__(self, network: Network, is_used: bool) -> None:
        self._stores = stores = network.storage
        used = [at for at, each in enumerate(stores) if is_used and network.live_buses[each.bus]]
        ends = np.outer([stores[at].power for at in used], [-1.0, 1.0]).ravel()
        owner = np.repeat(np.array(used, dtype=np.int64), 2)
        super().__init__(network, len(stores), owner, ends.clip(max=0), ends.clip(min=0))

    def injections(self) -> list[tuple[Ints, Floats | float]]:
        return [(np.array([each.bus for each in self._stores], dtype=np.int64)[self.owner], 1.0)]

    def element(self, owner: int) -> str:
        return self._stores[owner].name


class Shedding(BlockFamily):
    """Load shed at the shortage price. The upper bound is the bus's load, so conditions set it."""

    EVENTS: ClassVar = {
        MARGINAL: ("sheds", "sheds part of its load"),
        MAXIMUM: ("sheds all", "sheds all its load"),
        MINIMUM: ("served", "stops shedding load"),
    }

    def __init__(self, network: Network, loaded: Bools) -> None:
        buses = np.flatnonzero(loaded & network.live_buses & (network.shortage_price is not None))
        super().__init__(network, len(loaded), buses, 0, 0, network.shortage_price or 0)

    def injections(self) -> list[tuple[Ints, Floats | float]]:
        return [(self.owner, 1.0)]

    def element(self, owner: int) -> str:
        return bus_title(self.case, owner)

    def name(self, owner: int) -> str:
        return f"Shedding at bus {bus_label(self.case, owner)}"


class Overloads(BlockFamily):
    """MW over each group of limits, at the overload price."""

    EVENTS: ClassVar = {
        MARGINAL: ("overloaded", "is overloaded"),
        MAXIMUM: ("overloaded", "is overloaded without bound"),
        MINIMUM: ("relieved", "is no longer overloaded"),
    }

    def __init__(self, network: Network, limits: Limits) -> None:
        self._limits, price = limits, network.overload_price
        groups = np.arange(0 if price is None else limits.groups)
        super().__init__(
            network,
            limits.groups,
            groups,
            0,
            10 * unlimited_mw(network) if price else 0,
            price or 0,
        )

    def element(self, owner: int) -> str:
        return self._limits.group_name(owner)

    def name(self, owner: int) -> str:
        return f"Overload of {self.element(owner)}"


class Blocks:
    """The families' blocks, one after another."""

    def __init__(
        self, network: Network, limits: Limits, loaded: Bools, with_stores: bool = False
    ) -> None:
        self.offers, self.transfers = Offers(network), Transfers(network)
        self.stores = Stores(network, with_stores)
        self.shedding, self.overloads = Shedding(network, loaded), Overloads(network, limits)
        # The solver expects overloads last: it leaves each out until one of its limits is near.
        self.families = self.offers, self.transfers, self.stores, self.shedding, self.overloads

        entries, first = [], 0
        for family in self.families:
            family.span = slice(first, first := first + len(family.owner))
            blocks = np.arange(family.span.start, first)
            entries += [(mw + 0.0 * blocks, blocks, buses) for buses, mw in family.injections()]
        shares, blocks, buses = map(np.concatenate, zip(*entries, strict=True))
        # Blocks by buses.
        self.injection = sparse.csr_array(
            compressed(shares, blocks, buses, first), shape=(first, len(loaded))
        )
        self.into_buses = self.injection.T
        self.lower, self.upper, self.cost, self.curvature = np.concatenate(
            [family.terms for family in self.families], axis=1
        )
        # A block's family, owner and place among the owner's, as a number that problems share.
        owners = np.concatenate([at << 28 | f.owner for at, f in enumerate(self.families)])
        begins = np.arange(first) * (np.diff(owners, prepend=-1) != 0)
        self.keys = owners << 28 | np.arange(first) - np.maximum.accumulate(begins)

    def __len__(self) -> int:
        return len(self.cost)

    def locate(self, block: int) -> tuple[BlockFamily, int]:
        """A block's family, and its place in it."""
        family = self.families[self.keys[block] >> 56]
        return family, block - family.span.start

    def names(self, blocks: Ints) -> list[str]:
        """What moves when these blocks do, each owner once."""
        keys = np.unique(self.keys[blocks] >> 28).tolist()
        return [self.families[key >> 28].name(key % 2**28) for key in keys]
