"""One hour of a series, solved on its own by the independent model."""

from dataclasses import replace

import numpy as np

from pricing.grid.outage_factors import splitting_branches
from tests.support import oracle


def solve_hour(network, bus_loads, available=(), out=()):
    """`available` is {unit row: MW}, and `out` is [(kind, row), ...]. None if infeasible."""
    for kind, row in out:
        network = network.without(**{kind: row - 1})
    if not network.live_buses.any():
        return None
    case = network.case
    low, high = case.units.p_min.copy(), case.units.p_max.copy()
    for row, mw in dict(available).items():
        low[row - 1], high[row - 1] = min(low[row - 1], mw), min(high[row - 1], mw)
    buses = replace(case.buses, load=np.array(bus_loads, dtype=float))
    case = replace(case, buses=buses, units=replace(case.units, p_min=low, p_max=high))
    hour = replace(network, case=case)
    # Which islands are live is judged once, at base load.
    vars(hour)["islands"] = network.islands
    lost = network.contingencies[~splitting_branches(network)[network.contingencies]]
    return oracle.solve(hour, case.base_load, lost[network.live_branches[lost]])
