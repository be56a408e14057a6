"""A DC OPF written out in full in cvxpy, with angles. It shares no code with the tracer."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse


@dataclass
class Optimum:
    cost: float
    lmp: np.ndarray  # by bus index, NaN where dead
    output: np.ndarray
    wasted: float = 0.0  # MW lost beyond r·f²; the conic model is exact where this is 0


def _at_buses(buses, on, count):
    columns = np.flatnonzero(on)
    return sparse.csr_array((np.ones(len(columns)), (buses[on], columns)), shape=(count, len(on)))


def _flows(network, on):
    """Flows and what leaves each bus, with the branches `on` in service and angles of their own."""
    case, count = network.case, len(network.case.buses)
    branches = case.branches
    incidence = _at_buses(branches.from_bus, on, count) - _at_buses(branches.to_bus, on, count)
    angle = cp.Variable(count)
    across = incidence.T @ angle
    susceptance = on * case.base_mva / (branches.x * branches.tap)
    flows = cp.multiply(susceptance, across - branches.shift)
    return flows, across, incidence @ flows, angle[network.islands.references] == 0


def _within(values, low, high, over):
    low, high = np.asarray(low), np.asarray(high)
    up, down = np.flatnonzero(np.isfinite(high)), np.flatnonzero(np.isfinite(low))
    return ([values[up] <= high[up] + over[up]] if len(up) else []) + (
        [values[down] >= low[down] - over[down]] if len(down) else []
    )


def solve(network, load, lost=(), losses=False):
    """The optimum, or None if infeasible. `lost` lists the branch indices to be secure against.

    With `losses` it is the conic relaxation, in which each branch loses at least r·f².
    """
    case, count = network.case, len(network.case.buses)
    units, branches, lines = case.units, case.branches, case.dc_lines
    on, live, running = network.live_branches, network.live_buses, network.live_units
    loads = case.buses.load + network.participation * (load - case.base_load)
    penalties = []

    def overload(size):
        if network.overload_price is None:
            return np.zeros(size)
        over = cp.Variable(size, nonneg=True)
        penalties.append(network.overload_price * cp.sum(over))
        return over

    output = cp.Variable(len(units))
    rules = [
        output >= np.where(running, units.p_min, 0),
        output <= np.where(running, units.p_max, 0),
    ]
    offers = units.offers
    cost = offers.constant[running].sum() + np.where(running, offers.linear, 0) @ output
    curved = np.flatnonzero(running & (offers.quadratic > 0))
    if len(curved):
        cost += offers.quadratic[curved] @ cp.square(output[curved])
    for unit, points in offers.piecewise.items():
        if running[unit]:
            slopes = np.diff(points[:, 1]) / np.diff(points[:, 0])
            cost += cp.max(points[:-1, 1] + cp.multiply(slopes, output[unit] - points[:-1, 0]))

    supply = _at_buses(units.bus, running, count) @ output
    if network.live_dc_lines.any():
        linked, sent = network.live_dc_lines, cp.Variable(len(lines))
        rules += [sent >= lines.p_min, sent <= lines.p_max]
        cost += (lines.linear_cost * linked) @ sent + lines.constant_cost[linked].sum()
        received = cp.multiply(1 - lines.loss1, sent) - lines.loss0
        supply += _at_buses(lines.to_bus, linked, count) @ received
        supply -= _at_buses(lines.from_bus, linked, count) @ sent
    if network.shortage_price is not None:
        shed = cp.Variable(count, nonneg=True)
        rules.append(shed <= np.where(live, loads.clip(min=0), 0))
        supply += shed
        cost += network.shortage_price * cp.sum(shed)

    flows, across, leaving, grounded = _flows(network, on)
    demand = loads + case.buses.shunt_load + network.fixed_load
    if losses:
        lossy, ends = on & (branches.r > 0), (branches.from_bus, branches.to_bus)
        least = cp.multiply(lossy * branches.r * case.base_mva, cp.square(flows / case.base_mva))
        loss = cp.Variable(len(branches))
        rules.append(cp.multiply(lossy, loss) >= least)
        supply -= sum(_at_buses(end, lossy, count) for end in ends) @ loss / 2
    balance = (leaving - supply)[live] == -demand[live]
    rating, over = np.where(on, branches.rating, np.inf), overload(len(branches))
    rules += [balance, grounded, *_within(flows, -rating, rating, over)]
    angles = np.where(on, branches.angle_min, -np.inf), np.where(on, branches.angle_max, np.inf)
    per_mw = np.abs(branches.x * branches.tap) / case.base_mva
    rules += _within(across, *angles, cp.multiply(per_mw, over))
    for each in network.interfaces:
        total = cp.hstack([sum(weight * flows[at] for at, weight in each.weights.items())])
        rules += _within(total, [each.minimum], [each.maximum], overload(1))

    worst = overload(len(branches)) if len(lost) else None
    for branch in lost:
        remaining = on & (np.arange(len(on)) != branch)
        after, _, leaving_after, grounded = _flows(network, remaining)
        # The reference buses' balances follow from the rest.
        others = live.copy()
        others[network.islands.references] = False
        rating = np.where(remaining & _affected(network, branch), branches.emergency_rating, np.inf)
        rules += [grounded, (leaving_after - leaving)[others] == 0]
        rules += _within(after, -rating, rating, worst)

    model = cp.Problem(cp.Minimize(cost + sum(penalties)), rules)
    if len(curved) or losses:
        model.solve(solver=cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-10, tol_feas=1e-10)
    else:
        model.solve(solver=cp.HIGHS)
    if model.status.startswith("infeasible"):
        return None
    lmp = np.full(count, np.nan)
    lmp[live] = balance.dual_value
    if network.shortage_price is not None:
        lmp = np.where(loads > 0, np.minimum(lmp, network.shortage_price), lmp)
    wasted = (loss.value - least.value)[lossy].sum() if losses else 0.0
    return Optimum(model.value, lmp, output.value, wasted)


def _affected(network, lost):
    """The branches for which this loss is more than a repeat of their own limit."""
    branches, on, count = network.case.branches, network.live_branches, len(network.case.buses)
    incidence = (
        _at_buses(branches.from_bus, on, count) - _at_buses(branches.to_bus, on, count)
    ).toarray()
    to_flows = incidence.T / (branches.x * branches.tap)[:, None]
    moved = to_flows @ np.linalg.pinv(incidence @ to_flows, hermitian=True) @ incidence[:, lost]
    return (np.abs(moved) > 1e-10) | (branches.emergency_rating < branches.rating)
