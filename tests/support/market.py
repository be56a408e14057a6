"""Market histories from a plain hour-by-hour HiGHS model that shares no solver with the product."""

import highspy
import numpy as np
import pandas as pd
from scipy import sparse

from pricing import History


def varying_loads(case, days, zones=None, level=0.75, noise=0.06, seed=0):
    """A daily and a seasonal swing, times noise that is independent for each bus or zone."""
    hours = np.arange(24 * days)
    swing = 1 - 0.2 * np.cos(2 * np.pi * (hours - 3) / 24) + 0.08 * np.cos(2 * np.pi * hours / 4380)
    loaded = np.flatnonzero(case.buses.load)
    zones = zones or len(loaded)
    factors = np.random.default_rng(seed).normal(1, noise, (len(hours), zones))
    by_bus = factors[:, np.arange(len(loaded)) * zones // len(loaded)]
    values = level * swing[:, None] * by_bus * case.buses.load[loaded]
    index = pd.date_range("2025-01-01", periods=len(hours), freq="h")
    return pd.DataFrame(values, index, case.buses.number[loaded])


def _shift_factors(case, out):
    branches, buses = case.branches, np.eye(len(case.buses))
    incidence = buses[branches.from_bus] - buses[branches.to_bus]
    to_flows = incidence / (branches.x * branches.tap)[:, None]
    to_flows[[row - 1 for row in out]] = 0
    return to_flows @ np.linalg.pinv(incidence.T @ to_flows)


def simulate(case, loads, blocks=None, out=()):
    """`blocks` replaces all offers by {unit row: [(MW, price), ...]}. `out` lists branch rows."""
    units, rating, factors = case.units, case.branches.rating, _shift_factors(case, out)
    if blocks:
        flat = [(unit - 1, *block) for unit, offer in blocks.items() for block in offer]
        owner, high, price = (np.array(column) for column in zip(*flat, strict=True))
        low, curvature = np.zeros(len(flat)), np.zeros(len(flat))
    else:
        owner, low, high = np.arange(len(units)), units.p_min, units.p_max
        price, curvature = units.offers.linear, 2 * units.offers.quadratic
    rows = np.vstack([np.ones(len(case.buses)), factors])
    highs = _model(rows[:, units.bus[owner]], low, high, price, curvature)
    demand = loads.reindex(columns=case.buses.number, fill_value=0.0).to_numpy()
    room, each = np.append(0, rating), np.arange(len(rows), dtype=np.int32)
    output = np.full((len(loads), len(owner)), np.nan)
    duals = np.full((len(loads), len(rows)), np.nan)
    for hour, drawn in enumerate(demand @ rows.T):
        highs.changeRowsBounds(len(rows), each, drawn - room, drawn + room)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            solution = highs.getSolution()
            output[hour], duals[hour] = solution.col_value, solution.row_dual
    owned = np.eye(len(units))[owner]
    unit_rows, branch_rows = np.arange(len(units)) + 1, np.arange(len(rating)) + 1
    flows = output @ factors[:, units.bus[owner]].T - demand @ factors.T
    return History(
        loads,
        pd.DataFrame(output @ owned, loads.index, unit_rows),
        pd.DataFrame(flows, loads.index, branch_rows),
        pd.DataFrame(duals @ rows, loads.index, case.buses.number),
        pd.DataFrame({"min": low @ owned, "max": high @ owned}, unit_rows),
        pd.DataFrame({"min": -rating, "max": rating}, branch_rows),
    )


def _model(matrix, low, high, price, curvature):
    highs, count = highspy.Highs(), len(price)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("qp_regularization_value", 0.0)
    highs.addVars(count, low, high)
    highs.changeColsCost(count, np.arange(count), price)
    rows, zeros = sparse.csr_array(matrix), np.zeros(len(matrix))
    highs.addRows(len(matrix), zeros, zeros, rows.nnz, rows.indptr, rows.indices, rows.data)
    if curvature.any():
        diagonal = np.arange(count)
        highs.passHessian(count, count, 1, diagonal, diagonal, curvature)
    return highs


def rounded(history, decimals=2):
    return History(*(table.round(decimals) for table in vars(history).values()))
