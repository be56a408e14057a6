"""The variables of the DC problem: blocks of MW, each with bounds and a cost c·x + q·x²/2."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import sparse

from pricing.grid.arrays import Bools, Floats, Ints, compressed
from pricing.grid.network import Network

# Neighbouring segments of an offer closer than this in $/MWh are one block.
_SAME_PRICE = 1e-9
# A marginal cost that rises by less than this over its whole block is flat.
_FLAT = 1e-8


class Kind(IntEnum):
    OFFER = 0  # owned by a unit
    TRANSFER = 1  # by a DC line
    SHED = 2  # by a bus; its upper bound is that bus's load
    OVERLOAD = 3  # by a group of limits; these come last


@dataclass(frozen=True, eq=False)
class Blocks:
    kind: Ints
    owner: Ints
    lower: Floats
    upper: Floats  # always finite
    cost: Floats
    curvature: Floats
    start: Floats  # the unit's output where this block is 0
    unit_base: Floats  # by unit, its output with all its blocks at 0
    injection: sparse.csr_array  # blocks by buses: the MW that one MW of a block puts in
    first_overload: int

    def __len__(self) -> int:
        return len(self.kind)

    def of_kind(self, kind: Kind) -> slice:
        first, last = np.searchsorted(self.kind, [kind, kind + 1])
        return slice(int(first), int(last))

    def by_owner(self, kind: Kind, x: Floats | Bools, count: int) -> Floats:
        """Sum one kind of block by owner. The last axis runs over blocks, then over owners."""
        part = self.of_kind(kind)
        totals = np.zeros((*x.shape[:-1], count))
        np.add.at(totals.T, self.owner[part], x[..., part].T)
        return totals

    def unit_outputs(self, x: Floats) -> Floats:
        return self.unit_base + self.by_owner(Kind.OFFER, x, len(self.unit_base))


def unlimited_mw(network: Network) -> float:
    """What stands in for an infinite capacity: ten times all that is finite."""
    capacity = network.case.units.p_max[network.live_units]
    demand = np.abs(network.case.buses.load).sum() + np.abs(network.fixed_load).sum()
    return 10 * max(float(np.abs(capacity[np.isfinite(capacity)]).sum()), float(demand), 1.0)


def build_blocks(network: Network, overload_groups: int, sheddable: Bools) -> Blocks:
    case, plenty = network.case, unlimited_mw(network)
    lines = case.dc_lines
    offers, unit_base = _offer_blocks(network, plenty)
    links = np.flatnonzero(network.live_dc_lines)
    columns = lines.p_min[links], lines.p_max[links], lines.linear_cost[links]
    parts = [offers, _table(Kind.TRANSFER, links, *columns)]
    if network.shortage_price is not None:
        parts.append(_table(Kind.SHED, np.flatnonzero(sheddable), 0, 0, network.shortage_price))
    if network.overload_price is not None:
        groups = np.arange(overload_groups)
        parts.append(_table(Kind.OVERLOAD, groups, 0, 10 * plenty, network.overload_price))
    table = np.concatenate(parts, axis=1)
    kind, owner = table[:2].astype(np.int64)

    offer, transfer, shed = (np.flatnonzero(kind == each) for each in list(Kind)[:3])
    buses = [case.units.bus[owner[offer]], lines.from_bus[links], lines.to_bus[links], owner[shed]]
    shares = [np.ones(len(offer)), -np.ones(len(links)), 1 - lines.loss1[links], np.ones(len(shed))]
    places = np.concatenate([offer, transfer, transfer, shed]), np.concatenate(buses)
    injection = sparse.csr_array(
        compressed(np.concatenate(shares), *places, len(kind)), shape=(len(kind), len(case.buses))
    )
    lower, upper, cost, curvature, start = table[2:]
    curvature[curvature * (upper - lower) < _FLAT] = 0.0
    first_overload = len(offer) + len(transfer) + len(shed)
    return Blocks(
        kind, owner, lower, upper, cost, curvature, start, unit_base, injection, first_overload
    )


def _table(kind: Kind, owners: Ints, *columns: Floats | float) -> Floats:
    """Rows of kind, owner, lower, upper, cost, curvature and start; those left out are 0."""
    table = np.zeros((7, len(owners)))
    for row, values in enumerate((kind, owners, *columns)):
        table[row] = values
    return table


def _offer_blocks(network: Network, plenty: float) -> tuple[Floats, Floats]:
    units = network.case.units
    offers, p_min = units.offers, units.p_min
    p_max = np.where(np.isfinite(units.p_max), units.p_max, plenty)
    flexible = network.live_units & (p_max > p_min)
    stepped = [unit for unit in sorted(offers.piecewise) if flexible[unit]]
    flexible[stepped] = False
    smooth = np.flatnonzero(flexible)
    columns = p_min[smooth], p_max[smooth], offers.linear[smooth], 2 * offers.quadratic[smooth]
    parts = [_table(Kind.OFFER, smooth, *columns)]
    for unit in stepped:
        corners, prices = _convex_steps(offers.piecewise[unit])
        edges = np.concatenate([[-np.inf], corners, [np.inf]]).clip(p_min[unit], p_max[unit])
        widths = np.diff(edges)
        used = widths > 0
        owners = np.full(used.sum(), unit)
        parts.append(_table(Kind.OFFER, owners, 0, widths[used], prices[used], 0, edges[:-1][used]))
    return np.concatenate(parts, axis=1), np.where(network.live_units & ~flexible, p_min, 0.0)


def _convex_steps(points: Floats) -> tuple[Floats, Floats]:
    """The inner corners and rising prices of an offer, pooling what rounding left out of order."""
    while True:
        prices = np.diff(points[:, 1]) / np.diff(points[:, 0])
        flat = np.flatnonzero(np.diff(prices) < _SAME_PRICE)
        if not len(flat):
            return points[1:-1, 0], prices
        points = np.delete(points, flat[0] + 1, axis=0)
