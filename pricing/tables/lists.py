"""Tables with a row for each bus, unit or branch: weights, hubs, coordinates and limits."""

from pathlib import PurePath

import numpy as np
import pandas as pd

from pricing.tables.headers import Label, mentions, vocabulary, words
from pricing.tables.numbers import read_numbers, required_numbers
from pricing.tables.roles import (
    BUS,
    MAX,
    MIN,
    ROW,
    UNIT,
    WEIGHT,
    X,
    Y,
    in_mw,
    key_column,
    named_columns,
    role_columns,
    unique_keys,
)
from pricing.tables.source import MAX_LIST_BYTES, TableSource
from pricing.tables.table import Table, read_table

_HUB_HEADINGS = (("hub",), ("hub", "name"))


def read_weights(source: TableSource, *, decimal: str | None = None) -> dict[Label, float]:
    """A number for each bus: participation, hub or reference weights, or loads in MW.

    Keys are bus numbers, or names where the file has only names. Percentages become fractions,
    and kW or GW become MW. Nothing is normalised.
    """
    table = read_table(source, MAX_LIST_BYTES, decimal)
    key = key_column(table, BUS)
    weights = _weights(table, key)
    return dict(zip(unique_keys(table, key), weights.tolist(), strict=True))


def read_hubs(source: TableSource, *, decimal: str | None = None) -> dict[str, dict[Label, float]]:
    """Each hub's weights by bus. With no column "hub", there is one, named after the file."""
    table = read_table(source, MAX_LIST_BYTES, decimal)
    headed = [j for j, name in enumerate(table.header) if words(name) in _HUB_HEADINGS]
    key = key_column(table, BUS, headed)
    weights = _weights(table, key)
    names = table.texts(headed[0]) if headed else [PurePath(table.name).stem] * len(table)
    if "" in names:
        raise table.cell_error(names.index(""), headed[0], "must name a hub.")
    hubs = {}
    for name in dict.fromkeys(names):
        rows = np.array([each == name for each in names])
        buses = unique_keys(table.rows(rows), key)
        hubs[name] = dict(zip(buses, weights[rows].tolist(), strict=True))
    return hubs


def _weights(table: Table, key: int) -> np.ndarray:
    (column,) = role_columns(table, key, {"weight": WEIGHT})
    values = in_mw(table, column, required_numbers(table, column))
    percent = np.array(["%" in cell for cell in table.texts(column)])
    if mentions(table.header[column], vocabulary(WEIGHT[1])):
        percent[:] = True
    elif percent.any() and (bare := ~percent & (np.abs(values) > 1)).any():
        problem = "has no % sign, but other rows have. Write them all alike."
        raise table.cell_error(int(bare.argmax()), column, problem)
    return np.where(percent, values / 100, values)


def read_coordinates(
    source: TableSource, *, decimal: str | None = None
) -> dict[Label, tuple[float, float]]:
    """Each bus's (x, y) or (longitude, latitude). Without a header, x comes first."""
    table = read_table(source, MAX_LIST_BYTES, decimal)
    key = key_column(table, BUS)
    x, y = role_columns(table, key, {"x or longitude": X, "y or latitude": Y})
    across, up = required_numbers(table, x), required_numbers(table, y)
    if mentions(table.header[y], vocabulary(Y[0])) and (beyond := np.abs(up) > 90).any():
        problem = "is not a latitude. Check that the columns are not swapped."
        raise table.cell_error(int(beyond.argmax()), y, problem)
    points = zip(across.tolist(), up.tolist(), strict=True)
    return dict(zip(unique_keys(table, key), points, strict=True))


def read_limits(source: TableSource, *, decimal: str | None = None) -> pd.DataFrame:
    """The columns `min` and `max` in MW, by unit or branch. An empty cell means no limit.

    With a single column, `min` is 0 for a "capacity", and minus `max` for a "limit" or "rating",
    where 0 means no limit, as it does in case files.
    """
    table = read_table(source, MAX_LIST_BYTES, decimal)
    named = named_columns(table, MIN, []) + named_columns(table, MAX, [])
    key = None if len(named) == len(table.columns) else key_column(table, ROW, named)
    single = len(named) == 1 and not named_columns(table, MIN, [])
    columns = named if single else role_columns(table, key, {"min": MIN, "max": MAX})
    values = read_numbers(table, columns, infinite=True)
    low, high = (in_mw(table, columns[place], values[:, place]) for place in (0, -1))
    if single:
        low, high = _implied_range(table, key, columns[0], high)
    low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    if (low > high).any():
        raise table.error(int((low > high).argmax()), "the minimum is above the maximum.")
    rows = range(1, len(table) + 1) if key is None else unique_keys(table, key)
    return pd.DataFrame({"min": low, "max": high}, index=pd.Index(rows, name="row"))


def _implied_range(
    table: Table, key: int | None, column: int, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    element = "" if key is None else table.header[key]
    is_unit = mentions(element, vocabulary(UNIT[0]))
    is_branch = mentions(
        f"{element} {table.header[column]}", vocabulary("branch line limit rating")
    )
    if is_unit or not is_branch:
        return np.zeros_like(high), high
    high = np.where(high == 0, np.inf, high)
    return -high, high
