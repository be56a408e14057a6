"""The tables of units, branches, binding limits and DC lines."""

import numpy as np
import pandas as pd

from pricing.grid.arrays import Floats, Ints
from pricing.grid.labels import branch_label, unit_label
from pricing.opf.ac.controls import Kind
from pricing.opf.ac.flows import magnitudes
from pricing.opf.ac.reading import Reading, binds

_AT_UNIT_LIMIT = 1e-5  # MW or MVAr


def total_cost(reading: Reading) -> float:
    """$/h, with reactive costs and penalties."""
    units, problem, values = reading.case.units, reading.problem, reading.point.controls
    active, reactive = (
        reading.amounts(kind, len(units), values) for kind in (Kind.OUTPUT, Kind.REACTIVE_OUTPUT)
    )
    offered = units.offers.cost(active) + units.reactive_offers.cost(reactive)
    penalties = (problem.controls.linear * values)[problem.controls.kind >= Kind.SHED].sum()
    return float(offered[problem.network.live_units].sum() + penalties * reading.case.base_mva)


def unit_table(reading: Reading) -> pd.DataFrame:
    units, live = reading.case.units, reading.problem.network.live_units
    output = reading.amounts(Kind.OUTPUT, len(units))
    reactive = reading.amounts(Kind.REACTIVE_OUTPUT, len(units))
    status = _limit_reached(output, units.p_min, units.p_max, "marginal")
    return pd.DataFrame(
        {
            "name": [unit_label(reading.case, unit) for unit in range(len(units))],
            "bus": units.bus_number,
            "output": output,
            "status": np.where(live, status, "out"),
            "reactive_output": reactive,
            "reactive_limit": np.where(
                live, _limit_reached(reactive, units.q_min, units.q_max), ""
            ),
        },
        index=_rows(len(units), "unit"),
    )


def branch_tables(reading: Reading) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every branch, and the limits that bind."""
    table, base = reading.case.branches, reading.case.base_mva
    ends = reading.point.ends * base
    sent, reactive, taken_back, _ = (reading.by_branch(end) for end in ends.reshape(4, -1))
    apparent = reading.by_branch(magnitudes(ends).max(axis=0))
    limits = pd.concat([_ratings(reading, sent, apparent), _angle_limits(reading, sent)])
    totals = {
        name: np.bincount(limits.branch - 1, limits[name], len(table)).astype(float)
        for name in ("shadow_price", "overload")
    }
    branches = pd.DataFrame(
        {
            "from_bus": table.from_number,
            "to_bus": table.to_number,
            "flow": sent,
            "limit": table.rating,
            **totals,
            "reactive_flow": reactive,
            "apparent_flow": apparent,
            "loss": sent + taken_back,
        },
        index=_rows(len(table), "branch"),
    )
    limits = limits.sort_values("rent", ascending=False, kind="stable", ignore_index=True)
    return branches, limits


def dc_line_table(reading: Reading) -> pd.DataFrame:
    lines, live = reading.case.dc_lines, reading.problem.network.live_dc_lines
    sent = reading.amounts(Kind.TRANSFER, len(lines))
    return pd.DataFrame(
        {
            "from_bus": lines.from_number,
            "to_bus": lines.to_number,
            "sent": sent,
            "received": np.where(live, sent * (1 - lines.loss1) - lines.loss0, 0.0),
            "reactive_from": reading.amounts(Kind.REACTIVE_AT_FIRST, len(lines)),
            "reactive_to": reading.amounts(Kind.REACTIVE_AT_SECOND, len(lines)),
        },
        index=_rows(len(lines), "dc_line"),
    )


def _ratings(reading: Reading, sent: Floats, apparent: Floats) -> pd.DataFrame:
    """In MVA at the fuller end, signed as the active flow."""
    problem, point, table = reading.problem, reading.point, reading.case.branches
    slack = problem.rating + problem.overload @ point.controls - magnitudes(point.ends)
    duals = magnitudes(point.flow_duals)
    shadow = reading.by_branch((duals * binds(slack, duals)).sum(axis=0))
    direction = np.where(sent < 0, -1, 1)
    overload = reading.amounts(Kind.OVERLOAD, len(table))
    return _binding(reading, "", direction, direction * apparent, table.rating, shadow, overload)


def _angle_limits(reading: Reading, sent: Floats) -> pd.DataFrame:
    """In MW, turning radians into MW as the DC model does."""
    problem, point, table = reading.problem, reading.point, reading.case.branches
    values, duals = problem.rows @ point.variables, point.row_duals
    slack = np.where(duals > 0, problem.row_upper - values, values - problem.row_lower)
    limited = problem.grid.branches[problem.angle_limited]
    signed = np.zeros(len(table))
    signed[limited] = (duals * binds(slack, np.abs(duals)))[: len(limited)]
    signed *= table.x * table.tap
    direction = np.where(signed < 0, -1, 1)
    overload = reading.amounts(Kind.ABOVE_ANGLE, len(table))
    overload += reading.amounts(Kind.BELOW_ANGLE, len(table))
    limit = direction * sent - overload
    return _binding(reading, ", angle limit", direction, sent, limit, np.abs(signed), overload)


def _binding(
    reading: Reading,
    suffix: str,
    direction: np.ndarray,
    flow: Floats,
    limit: Floats,
    shadow_price: Floats,
    overload: Floats,
) -> pd.DataFrame:
    rows: Ints = np.flatnonzero(shadow_price)
    return pd.DataFrame(
        {
            "name": pd.array(
                [branch_label(reading.case, row) + suffix for row in rows.tolist()], dtype=str
            ),
            "direction": direction[rows],
            "flow": flow[rows],
            "limit": limit[rows],
            "shadow_price": shadow_price[rows],
            "rent": shadow_price[rows] * limit[rows],
            "overload": overload[rows],
            "branch": pd.array(rows + 1, dtype="Int64"),
            "contingency": pd.array([None] * len(rows), dtype="Int64"),
        }
    )


def _limit_reached(values: Floats, low: Floats, high: Floats, neither: str = "") -> np.ndarray:
    reached = [values - low < _AT_UNIT_LIMIT, high - values < _AT_UNIT_LIMIT]
    return np.select(reached, ["minimum", "maximum"], neither)


def _rows(count: int, name: str) -> pd.Index:
    return pd.RangeIndex(1, count + 1, name=name)
