"""Small random grids made to be awkward: ties, parallel lines, islands and mixed offers."""

import numpy as np

import pricing


def random_case(seed, quadratic=None):
    random = np.random.default_rng(seed)
    pick = random.choice
    count = int(random.integers(3, 10))
    quadratic = random.random() < 0.5 if quadratic is None else quadratic

    bus = np.tile([0, 1, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9], (count, 1))
    bus[:, 0] = 10 * np.arange(1, count + 1)
    bus[:, 2] = pick([0, 0, 20, 40, 40, 75], count)
    bus[0, 2] += 40
    bus[:, 4] = pick([0, 2], count, p=[0.9, 0.1])
    bus[random.integers(count), 1] = 3

    ends = [(random.integers(at), at) for at in range(1, count) if at < 2 or random.random() > 0.08]
    ends += [pick(count, 2, replace=False) for _ in range(random.integers(0, count))]
    branch = np.tile([0, 0, 0.01, 0, 0, 0, 0, 0, 0, 0, 1, -360, 360], (len(ends), 1))
    branch[:, :2] = bus[np.array(ends), 0]
    branch[:, 3] = pick([0.05, 0.1, 0.1, 0.2], len(ends))
    branch[:, 5] = pick([0, 30, 50, 50, 100], len(ends))
    branch[:, 7] = branch[:, 5] * pick([1, 1.5], len(ends))
    branch[:, 9] = pick([0, 2], len(ends), p=[0.93, 0.07])
    branch[:, 12] = pick([360, 3], len(ends), p=[0.93, 0.07])
    branch = np.vstack([branch, branch[random.random(len(ends)) < 0.2]])

    units = int(random.integers(2, count + 3))
    gen = np.tile([0, 0, 0, 99, -99, 1, 100, 1, 0, 0.0], (units, 1))
    gen[:, 0] = pick(bus[:, 0], units)
    gen[0, 0] = bus[0, 0]
    gen[:, 8] = pick([50, 100, 100, 200], units)
    gen[:, 9] = pick([0, 10], units, p=[0.8, 0.2])
    cost = np.zeros((units, 10))
    for unit in range(units):
        price, kind = pick([-5, 10, 20, 20, 30, 30, 45]), random.random()
        if kind < 0.25:
            cost[unit] = [1, 0, 0, 3, 0, 0, 30, 30 * price, 60, 60 * price + 300]
        else:
            curve = pick([0.01, 0.05]) if quadratic and kind < 0.7 else 0
            cost[unit, :7] = [2, 0, 0, 3, curve, price, 5]
        if unit and random.random() < 0.08:
            gen[unit, 8:10] = 0, -30

    tables = {"version": "2", "baseMVA": 100.0, "bus": bus, "gen": gen, "branch": branch}
    if random.random() < 0.2:
        first, second = pick(bus[:, 0], 2, replace=False)
        line = [first, second, 1, 0, 0, 0, 0, 1, 1, pick([0, -20]), 30, -9, 9, -9, 9, 0, 0]
        line[15:] = [1, 0.03] if line[9] == 0 else [0, 0]
        tables["dcline"] = np.array([line], dtype=float)
    return pricing.load_case(tables | {"gencost": cost})


def random_changes(case, seed):
    """Keywords for a scenario: outages, participation, edits and penalty prices."""
    random = np.random.default_rng([seed, 1])
    buses = case.buses.number.tolist()

    def bus():
        return int(random.choice(buses))

    def unit():
        return int(random.integers(len(case.units))) + 1

    def branch():
        return int(random.integers(len(case.branches))) + 1

    choices = {
        "participation": lambda: {buses[0]: 1, bus(): 2, bus(): 1},
        "branch_outages": lambda: [branch()],
        "unit_outages": lambda: [unit()],
        "loads": lambda: {bus(): float(random.choice([-10, 0, 60]))},
        "fixed_loads": lambda: {bus(): float(random.choice([-15, 25]))},
        "new_units": lambda: [(bus(), 40, 20)],
        "new_branches": lambda: [(*random.choice(buses, 2, replace=False).tolist(), 0.1, 50)],
        "ratings": lambda: {branch(): 25},
        "offers": lambda: {unit(): [(25, 10), (50, 30)]},
        "shortage_price": lambda: 500,
        "overload_price": lambda: 200,
        "interfaces": lambda: {"cut": ({branch(): 1, branch(): -0.5}, -30, 40)},
    }
    return {name: make() for name, make in choices.items() if random.random() < 0.3}
