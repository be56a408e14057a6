"""A screen's rows as one table, ranked."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pricing.model.problem import LEFT_OUT
from pricing.studies.runner.job import FAILED, Row
from pricing.studies.runner.screening import ranks, typed_table
from pricing.studies.screen.outages import Outage
from pricing.studies.screen.screener import INFEASIBLE, Screener

_COLUMNS = {
    "kind": "str",
    "row": "int64",
    "name": "str",
    "status": "str",
    "cost": "float64",
    "cost_change": "float64",
    "price_change": "float64",
    "price_change_bus": "Int64",
    "open_prices": "Int64",
    "new_constraints": "str",
    "islands": "Int64",
    "dead_buses": "Int64",
    "unserved": "float64",
    "overload": "float64",
    "reason": "str",
}
_RANGE_COLUMNS = {"range_low": "float64", "range_high": "float64"}
_MW_DECIMALS = 4


def screen_table(screener: Screener, rows: Sequence[Row]) -> pd.DataFrame:
    case, before = screener.network.case, screener.before
    columns = _COLUMNS | (_RANGE_COLUMNS if screener.ranges else {})
    named = [
        {"name": Outage(row["kind"], row["row"]).name(case), "new_constraints": "", **row}
        for row in rows
    ]
    table = typed_table(named, columns)
    table.attrs = {
        "load": screener.load,
        "base_cost": before.cost,
        "base_unserved": before.unserved,
        "notes": (*screener.base.problem.notes, LEFT_OUT),
    }
    table.insert(3, "rank", _ranks(table))
    return table


def lost_load(table: pd.DataFrame) -> pd.Series:
    """MW that each outage leaves unserved, beyond what was unserved without it."""
    return (table.unserved - table.attrs["base_unserved"]).round(_MW_DECIMALS).clip(lower=0)


def _ranks(table: pd.DataFrame) -> np.ndarray:
    """Load that is cut off costs nothing, so cost alone would rank a blackout as a saving."""
    keys = [table.status == INFEASIBLE, table.status == FAILED]
    keys.append(keys[0] & table.unserved.isna())  # no shedding would be enough
    keys += [lost_load(table), table.cost_change.round(4), table.price_change.abs().round(4)]
    return ranks(*keys)
