"""A DC OPF written out in full, with angles. It shares no code with the tracer."""

from dataclasses import dataclass

import numpy as np

from tests.support.program import Affine, Program


@dataclass
class Optimum:
    cost: float
    lmp: np.ndarray  # by bus index, NaN where dead
    output: np.ndarray
    wasted: float = 0.0  # MW lost beyond r·f²; the conic model is exact where this is 0


def _flows(program, network, on):
    """Flows and what leaves each bus, with the branches `on` in service and angles of their own."""
    case, count = network.case, len(network.case.buses)
    branches, angle = case.branches, program.columns(count)
    program.zero.append(Affine.of(angle[network.islands.references]))
    across = (Affine.of(angle[branches.from_bus]) - Affine.of(angle[branches.to_bus])) * on
    flows = (across - branches.shift) * (on * case.base_mva / (branches.x * branches.tap))
    first, second = (
        flows.summed_at(end, on, count) for end in (branches.from_bus, branches.to_bus)
    )
    return flows, across, first - second


def solve(network, load, lost=(), losses=False):
    """The optimum, or None if infeasible. `lost` lists the branch indices to be secure against.

    With `losses` it is the conic relaxation, in which each branch loses at least r·f².
    """
    case, count, program = network.case, len(network.case.buses), Program()
    units, branches, lines = case.units, case.branches, case.dc_lines
    on, live, running = network.live_branches, network.live_buses, network.live_units
    loads = case.buses.load + network.participation * (load - case.base_load)

    def penalised(size, price, most=np.inf):
        if price is None:
            return 0.0
        amount = program.variables(size)
        program.within(amount, 0, most)
        program.costs.append(amount * price)
        return amount

    columns, offers = program.columns(len(units)), units.offers
    output = Affine.of(columns)
    program.within(output, np.where(running, units.p_min, 0), np.where(running, units.p_max, 0))
    program.costs.append((output * offers.linear + offers.constant).only(running))
    if (curved := running & (offers.quadratic > 0)).any():
        program.squared.append(output.only(curved) * np.sqrt(offers.quadratic[curved]))
    for unit, points in offers.piecewise.items():
        if running[unit]:
            slopes, paid = np.diff(points[:, 1]) / np.diff(points[:, 0]), program.columns(1)
            made, top = (Affine.of(np.repeat(each, len(slopes))) for each in (columns[unit], paid))
            program.negative.append((made - points[:-1, 0]) * slopes + points[:-1, 1] - top)
            program.costs.append(Affine.of(paid))

    supply = output.summed_at(units.bus, running, count)
    if (linked := network.live_dc_lines).any():
        sent = program.variables(len(lines))
        program.within(sent, lines.p_min, lines.p_max)
        program.costs.append((sent * lines.linear_cost + lines.constant_cost).only(linked))
        supply += (sent * (1 - lines.loss1) - lines.loss0).summed_at(lines.to_bus, linked, count)
        supply -= sent.summed_at(lines.from_bus, linked, count)
    supply += penalised(count, network.shortage_price, np.where(live, loads.clip(min=0), 0))

    flows, across, leaving = _flows(program, network, on)
    if losses and (lossy := on & (branches.r > 0)).any():
        loss = program.variables(len(branches))
        root = flows.only(lossy) * np.sqrt(branches.r[lossy] / case.base_mva)
        program.cones.append((loss.only(lossy), root))
        for end in (branches.from_bus, branches.to_bus):
            supply -= (loss * 0.5).summed_at(end, lossy, count)
    demand = loads + case.buses.shunt_load + network.fixed_load
    program.zero.insert(0, (leaving - supply + demand).only(live))
    rating = np.where(on, branches.rating, np.inf)
    over = penalised(len(branches), network.overload_price)
    program.within(flows, -rating, rating, over)
    angles = np.where(on, branches.angle_min, -np.inf), np.where(on, branches.angle_max, np.inf)
    program.within(across, *angles, over * (np.abs(branches.x * branches.tap) / case.base_mva))
    for each in network.interfaces:
        weights = np.bincount(list(each.weights), list(each.weights.values()), len(branches))
        total = (flows * weights).total()
        program.within(total, each.minimum, each.maximum, penalised(1, network.overload_price))

    worst = penalised(len(branches), network.overload_price) if len(lost) else None
    others = live.copy()  # the reference buses' balances follow from the rest
    others[network.islands.references] = False
    for branch, affected in zip(lost, _affected(network, lost), strict=True):
        remaining = on & (np.arange(len(on)) != branch)
        after, _, leaving_after = _flows(program, network, remaining)
        rating = np.where(remaining & affected, branches.emergency_rating, np.inf)
        program.zero.append((leaving_after - leaving).only(others))
        program.within(after, -rating, rating, worst)

    if (found := program.solve()) is None:
        return None
    cost, values, multipliers = found
    lmp = np.full(count, np.nan)
    lmp[live] = multipliers[: live.sum()]
    if network.shortage_price is not None:
        lmp = np.where(loads > 0, np.minimum(lmp, network.shortage_price), lmp)
    wasted = sum((top.at(values) - root.at(values) ** 2).sum() for top, root in program.cones)
    return Optimum(cost, lmp, output.at(values), wasted)


def _affected(network, lost):
    """For each loss, the branches for which it is more than a repeat of their own limit."""
    if not len(lost):
        return []
    branches, on, count = network.case.branches, network.live_branches, len(network.case.buses)
    buses = np.arange(count)[:, None]
    incidence = on * (1.0 * (buses == branches.from_bus) - (buses == branches.to_bus))
    to_flows = incidence.T / (branches.x * branches.tap)[:, None]
    inverse = np.linalg.pinv(incidence @ to_flows, hermitian=True)
    moved = (to_flows @ inverse @ incidence[:, list(lost)]).T
    return (np.abs(moved) > 1e-10) | (branches.emergency_rating < branches.rating)
