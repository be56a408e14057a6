"""Interfaces, contingencies and paid overloads as MATPOWER's user constraints and costs.

Each limit is a weighted sum of DC flows, and so a row over the bus angles in `mpc.A`.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from pricing.grid.arrays import Floats, Ints
from pricing.grid.labels import listing
from pricing.grid.lodf import Lodf, splitting_branches
from pricing.grid.m_text import number_text, table_text
from pricing.grid.network import Network
from pricing.grid.power_flow import PowerFlow
from pricing.grid.user_limits import limit_statements

MAX_CONTINGENCY_PAIRS = 200_000  # MATPOWER holds them all at once


@dataclass
class ExtraLimits:
    comments: list[str] = field(default_factory=list)
    statements: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Sums:
    """Limits in MW on weighted sums of flows. Those in one group share an overload."""

    weights: sparse.csr_array  # limits by branches
    lower: Floats
    upper: Floats
    group: Ints


def extra_limits(network: Network, variables: int) -> ExtraLimits:
    """`variables` counts MATPOWER's own, which start with the bus angles."""
    extra, price = ExtraLimits(), network.overload_price
    if price is None and not network.interfaces and not len(network.contingencies):
        return extra
    flow = PowerFlow(network)
    extra.statements += limit_statements(network)
    extra.comments.append("mpc.lmp_atlas holds the limits below in the form that LMP Atlas reads.")
    parts = _interfaces(network, extra) + _contingencies(network, flow, extra)
    if price is not None:
        parts.append(_branch_limits(network, flow))
        extra.comments.append(
            f"Limits may be exceeded at the overload price, {price:,.10g} $/MWh. So ratings and "
            "angle limits move from mpc.branch to mpc.A, with a paid variable for each overload."
        )
        extra.statements += ["mpc.branch(:, [6 12 13]) = 0;"]
    if any(len(part.group) for part in parts):
        extra.statements += _statements(parts, flow, variables, price)
        extra.comments.append("mpc.A limits DC flows, so use rundcopf and not runopf.")
    return extra


def _interfaces(network: Network, extra: ExtraLimits) -> list[_Sums]:
    interfaces, count = network.interfaces, len(network.case.branches)
    if not interfaces:
        return []
    weights = sparse.lil_array((len(interfaces), count))
    for row, interface in enumerate(interfaces):
        weights[row, list(interface.weights)] = list(interface.weights.values())
    lower, upper = np.array([(each.minimum, each.maximum) for each in interfaces]).T
    extra.comments.append(f"mpc.A holds the interfaces: {listing([e.name for e in interfaces])}.")
    return [_Sums(weights.tocsr(), lower, upper, 2 * count + np.arange(len(interfaces)))]


def _contingencies(network: Network, flow: PowerFlow, extra: ExtraLimits) -> list[_Sums]:
    listed = np.unique(network.contingencies[network.live_branches[network.contingencies]])
    if not len(listed):
        return []
    splits = splitting_branches(network)[listed]
    if splits.any():
        extra.comments.append(
            "As in LMP Atlas, contingencies that would split an island are not enforced: branch "
            f"{listing((listed[splits] + 1).tolist())}."
        )
    ratings, outages = network.case.branches.emergency_rating, listed[~splits]
    rated = np.flatnonzero(network.live_branches & np.isfinite(ratings))
    if len(rated) * len(outages) > MAX_CONTINGENCY_PAIRS:
        extra.comments.append(
            f"LEFT OUT: {len(outages):,} contingencies, which need more than "
            f"{MAX_CONTINGENCY_PAIRS:,} constraints. MATPOWER's prices differ if one binds. "
            "Export a scenario with only those that bind."
        )
        return []
    watched, lost = (pairs.ravel() for pairs in np.meshgrid(rated, outages))
    watched, lost = watched[watched != lost], lost[watched != lost]
    if not len(lost):
        return []
    factors = Lodf(flow, outages).of_pairs(watched, lost)
    factors[np.abs(factors) < 1e-12] = 0
    each = sparse.eye_array(len(ratings), format="csr")
    weights = each[watched] + sparse.diags_array(factors) @ each[lost]
    extra.comments.append("mpc.A holds the flows after each contingency within emergency ratings.")
    return [_Sums(weights, -ratings[watched], ratings[watched], len(ratings) + watched)]


def _branch_limits(network: Network, flow: PowerFlow) -> _Sums:
    branches, on = network.case.branches, np.flatnonzero(network.live_branches)
    angles = np.stack([branches.angle_min, branches.angle_max]) - flow.shift
    by_angle = flow.susceptance[on] * angles[:, on]
    lower = np.maximum(-branches.rating[on], by_angle.min(axis=0))
    upper = np.minimum(branches.rating[on], by_angle.max(axis=0))
    return _Sums(sparse.eye_array(len(branches), format="csr")[on], lower, upper, on)


def _statements(
    parts: list[_Sums], flow: PowerFlow, variables: int, price: float | None
) -> list[str]:
    """Each side of a limit is one row: ± sum − overload ≤ bound."""
    weights = sparse.vstack([part.weights for part in parts] + [-part.weights for part in parts])
    bounds = np.concatenate([part.upper for part in parts] + [-part.lower for part in parts])
    used = np.flatnonzero(np.isfinite(bounds))
    if not len(used):
        return []
    weights = weights.tocsr()[used] @ sparse.diags_array(flow.susceptance)
    at_bus = sparse.eye_array(variables, format="csr")
    rows = weights @ (at_bus[flow.from_bus] - at_bus[flow.to_bus])
    statements = []
    if price is not None:
        groups = np.concatenate([part.group for part in parts] * 2)[used]
        distinct, overload = np.unique(groups, return_inverse=True)
        count = len(distinct)
        rows = sparse.hstack([rows, -sparse.eye_array(count, format="csr")[overload]])
        statements = [
            f"mpc.N = sparse(1:{count}, {variables} + (1:{count}), 1, {count}, {rows.shape[1]});",
            f"mpc.Cw = {number_text(price)} * ones({count}, 1);",
            f"mpc.zl = zeros({count}, 1);",
        ]
    entries = sparse.coo_array(rows)
    terms = np.column_stack([entries.row + 1, entries.col + 1, entries.data])
    return [
        "%\trow\tvariable\tcoefficient",
        table_text("terms", terms if len(terms) else [[1, 1, 0]]),
        f"mpc.A = sparse(terms(:, 1), terms(:, 2), terms(:, 3), {len(used)}, {rows.shape[1]});",
        table_text("mpc.u", (bounds[used] + weights @ flow.shift)[:, None]),
        f"mpc.l = -Inf({len(used)}, 1);",
        *statements,
    ]
