"""The tables of units, branches, binding limits and DC lines."""

import numpy as np
import pandas as pd

from pricing.ac.controls import Kind
from pricing.ac.flows import magnitudes
from pricing.ac.reading import Reading
from pricing.grid.arrays import Bools, Floats
from pricing.grid.case import Case
from pricing.grid.labels import branch_ends, branch_label, unit_label

_AT_UNIT_LIMIT = 1e-5  # MW or MVAr


def total_cost(reading: Reading) -> float:
    """$/h, with reactive costs, DC lines' costs and penalties."""
    units, problem, values = reading.case.units, reading.problem, reading.point.controls
    active, reactive = (
        reading.amounts(kind, len(units), values) for kind in (Kind.OUTPUT, Kind.REACTIVE_OUTPUT)
    )
    offered = units.offers.cost(active) + units.reactive_offers.cost(reactive)
    others = (problem.controls.linear * values)[problem.controls.kind >= Kind.TRANSFER].sum()
    return float(
        offered[problem.network.live_units].sum()
        + others * reading.case.base_mva
        + reading.case.dc_lines.constant_cost[problem.network.live_dc_lines].sum()
    )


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


def branch_tables(reading: Reading, unique: Bools) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every branch, and the limits that bind. `unique` is by branch, of its shadow price."""
    table, base = reading.case.branches, reading.case.base_mva
    ends = reading.point.ends * base
    sent, reactive, taken_back, _ = (reading.by_branch(end) for end in ends.reshape(4, -1))
    apparent = reading.by_branch(magnitudes(ends).max(axis=0))
    ratings, angles = _ratings(reading, sent, apparent), _angle_limits(reading, sent)
    branches = pd.DataFrame(
        {
            "from_bus": table.from_number,
            "to_bus": table.to_number,
            "flow": sent,
            "limit": table.rating,
            **{name: ratings[name] + angles[name] for name in ("shadow_price", "overload")},
            "reactive_flow": reactive,
            "apparent_flow": apparent,
            "loss": sent + taken_back,
        },
        index=_rows(len(table), "branch"),
    )
    return branches, _constraint_table(reading.case, ratings, angles, unique)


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


def _ratings(reading: Reading, sent: Floats, apparent: Floats) -> dict[str, np.ndarray]:
    """In MVA at the fuller end, signed as the active flow."""
    table, direction = reading.case.branches, np.where(sent < 0, -1, 1)
    return {
        "direction": direction,
        "flow": direction * apparent,
        "limit": table.rating,
        "shadow_price": reading.by_branch(magnitudes(reading.tidy.flow_duals).sum(axis=0)),
        "overload": reading.amounts(Kind.OVERLOAD, len(table)),
    }


def _angle_limits(reading: Reading, sent: Floats) -> dict[str, np.ndarray]:
    """In MW, turning radians into MW as the DC model does."""
    problem, table = reading.problem, reading.case.branches
    limited = problem.grid.branches[problem.angle_limited]
    signed = np.zeros(len(table))
    signed[limited] = reading.tidy.row_duals[: len(limited)] * (table.x * table.tap)[limited]
    direction = np.where(signed < 0, -1, 1)
    overload = reading.amounts(Kind.ABOVE_ANGLE, len(table))
    overload += reading.amounts(Kind.BELOW_ANGLE, len(table))
    return {
        "direction": direction,
        "flow": sent,
        "limit": direction * sent - overload,
        "shadow_price": np.abs(signed),
        "overload": overload,
    }


def _constraint_table(
    case: Case, ratings: dict[str, np.ndarray], angles: dict[str, np.ndarray], unique: Bools
) -> pd.DataFrame:
    every = {name: np.append(ratings[name], angles[name]) for name in ratings}
    binding = np.flatnonzero(every["shadow_price"])
    rent = every["shadow_price"][binding] * every["limit"][binding]
    order = np.argsort(-rent, kind="stable")
    columns = {name: values[binding[order]] for name, values in every.items()}
    is_angle, branches = np.divmod(binding[order], len(case.branches))
    names, sides = [], []
    for branch, angle, direction in zip(branches, is_angle, columns["direction"], strict=True):
        first, second = branch_ends(case, branch)[::direction]
        names.append(branch_label(case, branch) + (" angle limit" if angle else ""))
        sides.append(f"from {first} to {second}")
    return pd.DataFrame(
        {
            "name": pd.array(names, dtype=str),
            "direction": columns["direction"],
            "side": pd.array(sides, dtype=str),
            **{name: columns[name] for name in ("flow", "limit", "shadow_price")},
            "rent": rent[order],
            "overload": columns["overload"],
            "branch": pd.array(branches + 1, dtype="Int64"),
            "contingency": pd.array([None] * len(names), dtype="Int64"),
            "unique": unique[branches],
        }
    )


def _limit_reached(values: Floats, low: Floats, high: Floats, neither: str = "") -> np.ndarray:
    reached = [values - low < _AT_UNIT_LIMIT, high - values < _AT_UNIT_LIMIT]
    return np.select(reached, ["minimum", "maximum"], neither)


def _rows(count: int, name: str) -> pd.Index:
    return pd.RangeIndex(1, count + 1, name=name)
