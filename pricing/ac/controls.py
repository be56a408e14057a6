"""Everything that an AC dispatch chooses besides angles and voltages, as one vector per unit.

A control has two bounds and a convex cost of its own. A piecewise offer is a control per block.
"""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pricing.grid.arrays import Bools, Floats, FrozenArrays, Ints
from pricing.grid.case import Offers
from pricing.grid.network import Network


class Kind(IntEnum):
    """What a control is. Its owner is an index into the case's table named alongside."""

    OUTPUT = 0  # units
    REACTIVE_OUTPUT = 1  # units
    TRANSFER = 2  # DC lines
    REACTIVE_AT_FIRST = 3  # DC lines
    REACTIVE_AT_SECOND = 4  # DC lines
    SHED = 5  # buses; at the bus's own power factor
    OVERLOAD = 6  # branches
    ABOVE_ANGLE = 7  # branches; counted as the DC flow that the excess angle would carry
    BELOW_ANGLE = 8  # branches


@dataclass(frozen=True, eq=False)
class Controls(FrozenArrays):
    """Costs are linear·u + quadratic·u², in $/h divided by the base MVA."""

    kind: Ints
    owner: Ints
    lower: Floats
    upper: Floats
    linear: Floats
    quadratic: Floats

    def __len__(self) -> int:
        return len(self.kind)

    def totals(self, kind: Kind, owners: int) -> sparse.csr_array:
        """Sums the controls of one kind by owner, in a table of `owners` rows."""
        columns = np.flatnonzero(self.kind == kind)
        entries = (np.ones(len(columns)), (self.owner[columns], columns))
        return sparse.csr_array(entries, shape=(owners, len(self)))

    def marginal_cost(self, values: Floats) -> Floats:
        return self.linear + 2 * self.quadratic * values


def responsive_loads(network: Network) -> Bools:
    units = network.case.units
    return network.live_units & (units.p_min < 0) & (units.p_max == 0)


def holds_power_factor(network: Network) -> Bools:
    """The price-responsive loads whose one non-zero reactive limit sets their power factor."""
    units = network.case.units
    one_limit = (units.q_min == 0) != (units.q_max == 0)
    return responsive_loads(network) & one_limit & np.isfinite(units.q_min - units.q_max)


def build_controls(network: Network, bus_loads: Floats) -> Controls:
    units, lines, base = network.case.units, network.case.dc_lines, network.case.base_mva
    live, linked = np.flatnonzero(network.live_units), np.flatnonzero(network.live_dc_lines)
    # A held power factor bounds Q already, and a second bound would leave the duals undecided.
    tied = holds_power_factor(network)
    q_min, q_max = np.where(tied, -np.inf, units.q_min), np.where(tied, np.inf, units.q_max)
    groups = [
        *_offered(Kind.OUTPUT, live, units.offers, units.p_min, units.p_max),
        *_offered(Kind.REACTIVE_OUTPUT, live, units.reactive_offers, q_min, q_max),
        _group(
            Kind.TRANSFER,
            linked,
            *np.array([lines.p_min, lines.p_max, lines.linear_cost])[:, linked],
        ),
        _group(Kind.REACTIVE_AT_FIRST, linked, lines.q_min_from[linked], lines.q_max_from[linked]),
        _group(Kind.REACTIVE_AT_SECOND, linked, lines.q_min_to[linked], lines.q_max_to[linked]),
        *_penalised(network, bus_loads),
    ]
    kind, owner, lower, upper, linear, quadratic = (
        np.concatenate([getattr(group, column.name) for group in groups])
        for column in fields(Controls)
    )
    return Controls(kind, owner, lower / base, upper / base, linear, quadratic * base)


def injection_matrix(network: Network, controls: Controls, position: Ints) -> sparse.csr_array:
    """Takes the controls to the (P, Q) that they put in at each live bus."""
    units, lines = network.case.units, network.case.dc_lines
    buses, size = network.case.buses, int(position.max()) + 1
    mvar_per_mw = buses.reactive_load / np.where(buses.load != 0, buses.load, np.inf)
    # The kind, each owner's bus, 1 for reactive power, and the amount for each unit of control.
    terms: list[tuple[Kind, Ints, int, ArrayLike]] = [
        (Kind.OUTPUT, units.bus, 0, 1.0),
        (Kind.REACTIVE_OUTPUT, units.bus, 1, 1.0),
        (Kind.TRANSFER, lines.from_bus, 0, -1.0),
        (Kind.TRANSFER, lines.to_bus, 0, 1 - lines.loss1),
        (Kind.REACTIVE_AT_FIRST, lines.from_bus, 1, 1.0),
        (Kind.REACTIVE_AT_SECOND, lines.to_bus, 1, 1.0),
        (Kind.SHED, np.arange(len(buses)), 0, 1.0),
        (Kind.SHED, np.arange(len(buses)), 1, mvar_per_mw),
    ]
    matrix = sparse.csr_array((2 * size, len(controls)))
    for kind, bus, half, amount in terms:
        columns = np.flatnonzero(controls.kind == kind)
        owners = controls.owner[columns]
        rows = position[bus[owners]] + half * size
        amounts = np.broadcast_to(amount, len(bus))[owners]
        matrix += sparse.csr_array((amounts, (rows, columns)), shape=matrix.shape)
    return matrix


def _group(
    kind: Kind,
    owners: Ints,
    lower: ArrayLike,
    upper: ArrayLike,
    linear: ArrayLike = 0.0,
    quadratic: ArrayLike = 0.0,
) -> Controls:
    """Controls of one kind, still in MW or MVAr."""
    columns = (np.full(len(owners), value, float) for value in (lower, upper, linear, quadratic))
    return Controls(np.full(len(owners), int(kind)), owners, *columns)


def _offered(kind: Kind, live: Ints, offers: Offers, low: Floats, high: Floats) -> list[Controls]:
    stepped = np.isin(live, list(offers.piecewise))
    plain = live[~stepped]
    return [
        _group(kind, plain, low[plain], high[plain], offers.linear[plain], offers.quadratic[plain]),
        *(_blocks(kind, unit, offers, low[unit], high[unit]) for unit in live[stepped].tolist()),
    ]


def _blocks(kind: Kind, unit: int, offers: Offers, low: float, high: float) -> Controls:
    """The first block runs from the unit's minimum, and each later one adds to it from 0."""
    corners = offers.piecewise[unit][1:-1, 0]
    slopes = np.maximum.accumulate(offers.lines(unit)[0])  # rounding can leave a tiny dip
    inside = corners[(corners > low) & (corners < high)]
    starts, ends = np.append(low, inside), np.append(inside, high)
    lower, upper = np.append(low, np.zeros(len(inside))), ends - np.append(0.0, inside)
    prices = slopes[np.searchsorted(corners, starts, side="right")]
    return _group(kind, np.full(len(starts), unit), lower, upper, prices)


def _penalised(network: Network, bus_loads: Floats) -> list[Controls]:
    groups = []
    if network.shortage_price is not None:
        loaded = np.flatnonzero(network.live_buses & (bus_loads > 0))
        groups.append(_group(Kind.SHED, loaded, 0, bus_loads[loaded], network.shortage_price))
    if network.overload_price is not None:
        branches = network.case.branches
        for kind, limit in (
            (Kind.OVERLOAD, branches.rating),
            (Kind.ABOVE_ANGLE, branches.angle_max),
            (Kind.BELOW_ANGLE, branches.angle_min),
        ):
            limited = np.flatnonzero(network.live_branches & np.isfinite(limit))
            groups.append(_group(kind, limited, 0, np.inf, network.overload_price))
    return groups
