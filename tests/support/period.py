"""Hours that are joined by stores or by commitment, solved without the package's programs."""

from itertools import groupby, product

import cvxpy as cp
import numpy as np

from pricing.grid.lodf import splitting_branches


def one_program(network, bus_loads, on=None):
    """The least cost and the prices of all hours in one LP or QP with angles, or None.

    It takes one island, and no DC lines, phase shifters, angle limits or penalty prices.
    """
    case, hours = network.case, len(bus_loads)
    units, branches, buses = case.units, case.branches, np.eye(len(case.buses))
    on = np.ones((hours, len(units))) if on is None else np.asarray(on, dtype=float)
    output = cp.Variable(on.shape)
    rules = [output >= on * units.p_min, output <= on * units.p_max]
    cost = (on @ units.offers.constant).sum() + cp.sum(output @ units.offers.linear)
    if is_curved := units.offers.quadratic.any():
        cost += cp.sum(cp.square(output) @ units.offers.quadratic)
    net = output @ buses[units.bus] - (bus_loads + network.fixed_load)
    for store in network.storage:
        charge, discharge = (cp.Variable(hours, bounds=[0, store.power]) for _ in range(2))
        root = store.efficiency**0.5
        stored = store.energy / 2 + cp.cumsum(root * charge - discharge / root)
        rules += [stored >= 0, stored <= store.energy, stored[-1] >= store.energy / 2]
        net += cp.outer(discharge - charge, buses[store.bus])

    incidence = buses[branches.from_bus] - buses[branches.to_bus]
    lost = network.contingencies[~splitting_branches(network)[network.contingencies]]
    balances = []
    for out in (None, *lost):
        live = branches.in_service & (np.arange(len(branches)) != out)
        angles = cp.Variable(net.shape)
        flows = angles @ (incidence.T * live / (branches.x * branches.tap))
        rating = branches.rating if out is None else branches.emergency_rating
        limited = np.flatnonzero(np.isfinite(rating))
        most = np.tile(rating[limited], (hours, 1))
        balances.append(flows @ incidence == net)
        rules += [angles[:, 0] == 0, flows[:, limited] <= most, flows[:, limited] >= -most]
    model = cp.Problem(cp.Minimize(cost), rules + balances)
    exact = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-12, "tol_feas": 1e-11}
    model.solve(**{"solver": cp.CLARABEL, **exact} if is_curved else {"solver": cp.HIGHS})
    if model.status.startswith("infeasible"):
        return None
    return model.value, sum(each.dual_value for each in balances)


def keeps_times(states, up, down, out=None):
    """Whether one unit's runs are long enough, but for the first, the last and any before `out`."""
    runs, hour = [(state, len(list(run))) for state, run in groupby(states)], 0
    for at, (state, length) in enumerate(runs[:-1]):
        hour += length
        if at and length < (up if state else down) and not (out is not None and out[hour]):
            return False
    return True


def broken_times(series, scenario):
    units = scenario.network.case.units
    return [
        row
        for row, states in series.commitment.items()
        if not keeps_times(states, units.min_up[row - 1], units.min_down[row - 1])
    ]


def brute_force(units, decided, hours, hourly_cost, out):
    """The least cost over every schedule. `hourly_cost(hour, states)` is inf if they are too few.

    `out` marks the hours in which each of the decided units is out.
    """
    choices = []
    for unit, is_out in zip(decided, out, strict=True):
        times = units.min_up[unit], units.min_down[unit]
        every = product(*([0] if each else [0, 1] for each in is_out))
        choices.append([each for each in every if keeps_times(each, *times, is_out)])
    shape = (2,) * len(decided)
    total = 0.0
    for hour in range(hours):
        costs = np.array([hourly_cost(hour, states) for states in np.ndindex(shape)]).reshape(shape)
        total = total + costs[np.ix_(*(np.array(each)[:, hour] for each in choices))]
    for axis, (unit, each) in enumerate(zip(decided, choices, strict=True)):
        changes = np.diff(each)
        switching = (changes > 0) * units.start_cost[unit] + (changes < 0) * units.stop_cost[unit]
        others = [at for at in range(len(decided)) if at != axis]
        total = total + np.expand_dims(switching.sum(axis=1), others)
    return total.min()


def stored_energy(series, scenario):
    """MWh at each hour's end, by store, from the MW alone."""
    stores, mw = scenario.network.storage, series.storage.to_numpy()
    root = np.sqrt([store.efficiency for store in stores])
    changes = np.where(mw > 0, -mw / root, -mw * root)
    return np.array([store.energy / 2 for store in stores]) + changes.cumsum(axis=0)
