"""One hour of a series, solved on its own by the independent model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pricing.grid.lodf import splitting_branches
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
    found = oracle.solve(hour, case.base_load, lost[network.live_branches[lost]])
    for row, mw in dict(available).items():
        if found and mw == 0 and low[row - 1] == 0 and network.live_units[row - 1]:
            found.cost -= case.units.offers.cost(np.zeros(len(low)))[row - 1]
    return found


def edited(case, **columns):
    """A case with some of its bus columns replaced, such as area=[1, 1, 2, 2, 2]."""
    arrays = {name: np.array(column) for name, column in columns.items()}
    return replace(case, buses=replace(case.buses, **arrays))


def hours(count, start="2025-01-01"):
    return pd.date_range(start, periods=count, freq="h")


def load_file(frame, name="loads.csv"):
    """A table by the hour, as an upload."""
    return name, frame.rename_axis("time").to_csv().encode()
