"""Random changes to the five-bus cases, and a pricing of them that shares no code with Scenario."""

from pathlib import Path

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

import pricing

PJM5_FILE = Path(pricing.__file__).parent / "grid" / "data" / "pjm5.m"
HOSTILE_NAME = "<img src=x onerror=alert(1)> **a** $1 [b](c) [/red] '; --"

RELEASED_KEYWORDS = {
    "participation": {2: 1, 3: 0.1, 4: 2},
    "branch_outages": [2],
    "unit_outages": [1],
    "loads": {2: 250.5},
    "fixed_loads": {3: -20},
    "new_units": [(2, 100, 22.5)],
    "new_branches": [(1, 3, 0.03, None)],
    "unit_limits": {6: (10, 80)},
    "ratings": {1: float("inf"), 7: 150},
    "offers": {2: -3, 3: [(200, 28), (300, 33)]},
    "hubs": {"12": {2: 1, 3: 2}, "Süd": {4: 1}},
    "contingencies": [1, 7],
    "interfaces": {"East": ({1: 1, 7: -0.5}, None, 500)},
    "shortage_price": 1000,
    "overload_price": 500,
    "voltage_band": (0.95, 1.05),
    "reactive_cost": {3: 0.01},
}
EVERY_KEYWORD = RELEASED_KEYWORDS | {
    "unit_names": {2: "Hill", 6: "Wind"},
    "branch_names": {1: "7", 7: "Tie"},
    "units_in_service": [2, 6],
    "branches_in_service": [7],
    "fuels": {3: "6", 6: "wind"},
    "fuel_factors": {"gas": 1.5, "coal": 0},
    "emission_rates": {6: 0.1, "6": 0.5, "gas": 0.4},
    "carbon_price": 25,
    "start_costs": {3: 1200.5, 6: 0},
    "stop_costs": {6: 40},
    "minimum_times": {3: (4, 2), 6: (1, 8)},
    "storage": [(4, 50, 200, 0.85), (2, 10, 10, 1)],
}

_bus = st.integers(1, 5)


def _reals(low, high):
    return st.integers(low * 7, high * 7).map(lambda sevenths: sevenths / 7)


@st.composite
def changes(draw):
    """Keywords that leave the grid connected: it has no bridge, and loses one branch at most."""
    ends = st.lists(_bus, min_size=2, max_size=2, unique=True)
    new_units = draw(st.lists(st.tuples(_bus, _reals(1, 300), _reals(-5, 60)), max_size=2))
    new_branches = [
        (*pair, 0.02, draw(_reals(50, 400))) for pair in draw(st.lists(ends, max_size=2))
    ]
    unit, branch = st.integers(1, 5 + len(new_units)), st.integers(1, 6 + len(new_branches))
    blocks = st.lists(st.tuples(_reals(30, 200), _reals(0, 60)), min_size=1, max_size=3)
    offer = _reals(-5, 60) | blocks.map(lambda found: sorted(found, key=lambda block: block[1]))

    def few(keys, values):
        return draw(st.dictionaries(keys, values, max_size=2))

    return {
        "new_units": new_units,
        "new_branches": new_branches,
        "participation": few(_bus, _reals(1, 5)) or None,
        "branch_outages": draw(st.lists(branch, max_size=1)),
        "unit_outages": draw(st.lists(unit, max_size=1)),
        "loads": few(_bus, _reals(10, 300)),
        "fixed_loads": few(_bus, _reals(-50, 80)),
        "unit_limits": few(unit, st.tuples(_reals(0, 20), _reals(100, 700))),
        "ratings": few(branch, _reals(150, 600)),
        "offers": few(unit, offer),
    }


def solve_by_hand(case, given, load):
    """The least cost and the prices at a system load, or None where it is infeasible."""
    base = case.buses.load.copy()
    for bus, mw in given.get("loads", {}).items():
        base[bus - 1] = mw
    weights = _dense(given["participation"]) if given.get("participation") else base
    demand = base + weights / weights.sum() * (load - base.sum())
    angle, injection, rules, cost = cp.Variable(5), [0] * 5, [], 0
    for bus, output, unit_cost, unit_rules in _units(case, given):
        injection[bus - 1] += output
        cost, rules = cost + unit_cost, rules + unit_rules
    b = case.branches
    lines = [*zip(b.from_number, b.to_number, b.x, b.rating, strict=True)]
    for row, (first, second, x, rating) in enumerate([*lines, *given.get("new_branches", ())], 1):
        if row not in given.get("branch_outages", ()):
            flow = (angle[first - 1] - angle[second - 1]) / x
            injection[first - 1] -= flow
            injection[second - 1] += flow
            rules.append(cp.abs(flow) <= given.get("ratings", {}).get(row, rating))
    balance = cp.hstack(injection) == demand + _dense(given.get("fixed_loads", {}))
    problem = cp.Problem(cp.Minimize(cost), [balance, angle[0] == 0, *rules])
    problem.solve(cp.HIGHS if problem.objective.expr.is_pwl() else cp.CLARABEL)
    return (problem.value, -balance.dual_value) if problem.status == "optimal" else None


def _dense(by_bus):
    return np.array([by_bus.get(bus, 0.0) for bus in range(1, 6)])


def _units(case, given):
    u = case.units
    own = [*zip(u.bus_number, u.p_max, u.offers.linear, u.offers.quadratic, strict=True)]
    new = [(*unit, 0) for unit in given.get("new_units", ())]
    for row, (bus, size, price, curvature) in enumerate(own + new, 1):
        if row in given.get("unit_outages", ()):
            continue
        offer, limits = given.get("offers", {}).get(row), given.get("unit_limits", {}).get(row)
        if isinstance(offer, list):
            sizes, prices = np.array(offer).T
            parts = cp.Variable(len(offer), bounds=[0, sizes])
            output, cost, size = cp.sum(parts), prices @ parts, sizes.sum()
        else:
            output = cp.Variable()
            cost = (price if offer is None else offer) * output
            if curvature and offer is None:
                cost += curvature * output**2
        low, high = limits or (0, size)
        yield bus, output, cost, [output >= low, output <= high]
