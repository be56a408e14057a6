"""Small grids for the AC models, and what one more MW or MVAr costs on them."""

from dataclasses import replace

import numpy as np

import pricing
from pricing.ac import solve_ac
from pricing.ac.element_tables import total_cost
from pricing.ac.reading import read_answer

PARTS = ["energy", "congestion", "voltage", "loss", "shortage"]
REACTIVE_PARTS = ["rlmp_energy", "rlmp_congestion", "rlmp_voltage", "rlmp_loss"]


def bus(number, load=0.0, reactive=0.0, kind=1, gs=0.0, bs=0.0):
    return [number, kind, load, reactive, gs, bs, 1, 1, 0, 230, 1, 1.06, 0.94]


def unit(at, p_max, q=(-80, 80), p_min=0.0):
    return [at, 0, 0, q[1], q[0], 1, 100, 1, p_max, p_min] + [0] * 11


def line(first, second, x, rating=0.0, r=None, tap=0.0, shift=0.0, angle=360.0):
    r = x / 8 if r is None else r
    return [first, second, r, x, 0.02, rating, rating, rating, tap, shift, 1, -angle, angle]


def offer(price, quadratic=0.0):
    return [2, 0, 0, 3, quadratic, price, 0, 0, 0, 0]


def steps(*points):
    return [1, 0, 0, 3, *np.ravel(points)]


def dc_line(first, second, most):
    return [first, second, 1, 0, 0, 0, 0, 1, 1, 0, most, -20, 20, -20, 20, 1, 0.03]


def ring_tables(**changes):
    """Four buses with a tap, a shifter, shunts and one congested branch. Lists add rows."""
    tables = {
        "bus": [bus(10, kind=3), bus(20, 40, 10, gs=2), bus(30, 170, 50, bs=8), bus(40, 90, 25)],
        "gen": [unit(10, 400), unit(20, 60, (-10, 25)), unit(40, 250)],
        "branch": [
            line(10, 20, 0.1, 300, tap=1.02),
            line(10, 30, 0.08, 110),
            line(20, 30, 0.12),
            line(30, 40, 0.1, 300, shift=1.0),
            line(10, 40, 0.2, 300),
        ],
        "gencost": [offer(14), offer(27, 0.02), offer(43)],
    }
    for name, rows in changes.items():
        tables[name] = rows(tables[name]) if callable(rows) else tables.get(name, []) + rows
    arrays = {name: np.array(rows, dtype=float) for name, rows in tables.items()}
    return {"version": "2", "baseMVA": 100.0, **arrays}


def ring(**changes):
    return pricing.load_case(ring_tables(**changes))


def with_backward_line():
    """A scenario whose lossy DC line carries power against its direction."""
    backwards = dc_line(30, 10, 50)
    backwards[9] = -50
    return pricing.Scenario(ring(dcline=[backwards]))


def network_of(case, **keywords):
    return pricing.Scenario(
        pricing.load_case(case) if isinstance(case, str) else case, **keywords
    ).network


def with_more(network, number, mw=0.0, mvar=0.0):
    """The network with more load at one bus, when solved at its base load."""
    case = network.case
    here = case.buses.number == number
    buses = replace(case.buses, reactive_load=case.buses.reactive_load + mvar * here)
    return replace(
        network, case=replace(case, buses=buses), fixed_load=network.fixed_load + mw * here
    )


def cost_of_more(network, number, model="ac", mw=0.0, mvar=0.0):
    """By central difference at base load, for each MW or MVAr."""
    moved = (with_more(network, number, sign * mw, sign * mvar) for sign in (1, -1))
    up, down = (
        total_cost(read_answer(each, solve_ac(each, each.base_load, model))) for each in moved
    )
    return (up - down) / (2 * (mw + mvar))
