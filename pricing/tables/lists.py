"""Tables with a row for each bus, unit or branch: weights, hubs, coordinates, limits and offers."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.tables.cells import Kind, quoted, quoted_list
from pricing.tables.headers import Label, as_label, mentions, vocabulary, words
from pricing.tables.layout import TOTALS, read_table
from pricing.tables.numbers import read_numbers
from pricing.tables.source import LIST, TableSource
from pricing.tables.table import Table
from pricing.tables.units import MW, power_unit, to_price_per_mwh

Offer = float | list[tuple[float, float]]

# Each role lists its headings from the most telling to the least.
_BUS = ("bus busbar node knoten", "id number no nr", "name station substation location")
_UNIT = ("unit gen generator genid", "row", "plant resource name", "id number no nr")
_ROW = ("row", "unit gen generator branch line", "id number no nr name")
_WEIGHT = (
    "weight weights factor factors participation share pf gewicht anteil",
    "percent percentage pct %",
    "load pd demand mw kw gw last",
    "value",
)
_PRICE = ("price preis prix", "$ € £ usd eur", "offer bid cost")
_SIZE = ("mw kw gw", "quantity size capacity qty volume")
_X = ("lon long lng longitude", "x easting")
_Y = ("lat latitude", "y northing")
_MIN = ("min minimum pmin lower low",)
_MAX = ("max maximum pmax upper high", "limit capacity rating rate")
_RATING = vocabulary("branch line limit rating")
_IDENTIFIERS = vocabulary("id number no nr area zone index #")
_DERIVED = vocabulary("normalised normalized")  # such a column yields to the one it was made from
_NO_NAME = re.compile(r"[-+.,\d]*|nan|#?n/a", re.IGNORECASE)
_HUB_HEADINGS = (("hub",), ("hub", "name"))


def read_weights(source: TableSource, *, decimal: str | None = None) -> dict[Label, float]:
    """A number for each bus: participation, hub or reference weights, or loads in MW.

    Keys are bus numbers, or names where the file has only names. Percentages become fractions,
    and kW or GW become MW. Nothing is normalised.
    """
    table, key = _keyed(read_table(source, LIST, decimal), _BUS)
    weights = _weights(table, key)
    return dict(zip(_unique_keys(table, key), weights.tolist(), strict=True))


def read_hubs(source: TableSource, *, decimal: str | None = None) -> dict[str, dict[Label, float]]:
    """Each hub's weights by bus. With no column "hub", there is one, named after the file."""
    table = read_table(source, LIST, decimal)
    headed = [j for j, name in enumerate(table.header) if words(name) in _HUB_HEADINGS]
    table, key = _keyed(table, _BUS, headed)
    weights = _weights(table, key)
    names = table.texts(headed[0]) if headed else [PurePath(table.name).stem] * len(table)
    table.check(np.array(names) == "", headed[0] if headed else key, "must name a hub.")
    hubs: dict[str, dict[Label, float]] = {}
    for name, bus, weight in zip(names, _unique_keys(table, key, names), weights, strict=True):
        hubs.setdefault(name, {})[bus] = float(weight)
    return hubs


def _weights(table: Table, key: int) -> np.ndarray:
    (column,) = _role_columns(table, key, {"weight": _WEIGHT})
    values = _required(table, column) * _to_mw(table, column)
    percent = np.array(["%" in cell for cell in table.texts(column)])
    percent |= mentions(table.header[column], vocabulary(_WEIGHT[1]))
    problem = "has no % sign, but other rows have. Write them all alike."
    table.check(percent.any() & ~percent & (np.abs(values) > 1), column, problem)
    return np.where(percent, values / 100, values)


def read_coordinates(
    source: TableSource, *, decimal: str | None = None
) -> dict[Label, tuple[float, float]]:
    """Each bus's (x, y) or (longitude, latitude). Without a header, x comes first."""
    table, key = _keyed(read_table(source, LIST, decimal), _BUS)
    x, y = _role_columns(table, key, {"x or longitude": _X, "y or latitude": _Y})
    across, up = _required(table, x), _required(table, y)
    is_past_pole = (np.abs(up) > 90) & mentions(table.header[y], vocabulary(_Y[0]))
    table.check(is_past_pole, y, "is not a latitude. Check that the columns are not swapped.")
    points = zip(across.tolist(), up.tolist(), strict=True)
    return dict(zip(_unique_keys(table, key), points, strict=True))


def read_limits(source: TableSource, *, decimal: str | None = None) -> pd.DataFrame:
    """The columns `min` and `max` in MW, by unit or branch. An empty cell means no limit.

    With a single column, `min` is 0 for a "capacity", and minus `max` for a "limit" or "rating",
    where 0 means no limit, as it does in case files.
    """
    table = read_table(source, LIST, decimal)
    named = _named_columns(table, _MIN, []) + _named_columns(table, _MAX, [])
    table, key = (table, None) if len(named) == len(table.columns) else _keyed(table, _ROW, named)
    single = len(named) == 1 and not _named_columns(table, _MIN, [])
    columns = named if single else _role_columns(table, key, {"min": _MIN, "max": _MAX})
    values = read_numbers(table, columns, infinite=True) * [_to_mw(table, j) for j in columns]
    low, high = np.zeros(len(table)) if single else values[:, 0], values[:, -1]
    element = "" if key is None else table.header[key]
    is_rating = mentions(f"{element} {table.header[columns[0]]}", _RATING)
    if single and is_rating and not mentions(element, vocabulary(_UNIT[0])):
        high = np.where(high == 0, np.inf, high)
        low = -high
    low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    if (low > high).any():
        raise table.error(int((low > high).argmax()), "the minimum is above the maximum.")
    rows = range(1, len(table) + 1) if key is None else _unique_keys(table, key)
    return pd.DataFrame({"min": low, "max": high}, index=pd.Index(rows, name="row"))


def read_offers(source: TableSource, *, decimal: str | None = None) -> dict[Label, Offer]:
    """Each unit's price in $/MWh, or its blocks as (MW, price) in the order of the file.

    Blocks come a row each, or side by side under numbered headings (MW1, Price1, MW2, ...).
    """
    table, key = _keyed(read_table(source, LIST, decimal), _UNIT)
    prices = _named_columns(table, _PRICE, [key])
    minimums = _named_columns(table, _MIN, [])
    sizes = [j for j in _named_columns(table, _SIZE, [key, *prices]) if j not in minimums]
    if len(prices) == len(sizes) > 1:
        return dict(zip(_unique_keys(table, key), _side_by_side(table, sizes, prices), strict=True))
    if not sizes and (prices or len(_numeric_columns(table, [key])) < 2):
        (price,) = _role_columns(table, key, {"price": _PRICE})
        return dict(zip(_unique_keys(table, key), _prices(table, price), strict=True))
    price, size = (
        _role_columns(table, key, {"price": _PRICE, "MW": _SIZE})
        if prices or sizes
        else _role_columns(table, key, {"MW": _SIZE, "price": _PRICE})[::-1]
    )
    units, widths = _row_keys(table, key), _block_sizes(table, [size])[:, 0]
    blocks: dict[Label, list[tuple[float, float]]] = {}
    for unit, width, offer in zip(units, widths.tolist(), _prices(table, price), strict=True):
        blocks.setdefault(unit, []).append((width, offer))
    has_several = [len(blocks[unit]) > 1 for unit in units]
    table.check(np.isnan(widths) & has_several, size, "must give the size of this block.")
    return {unit: own[0][1] if np.isnan(own[0][0]) else own for unit, own in blocks.items()}


def _block_sizes(table: Table, columns: list[int]) -> np.ndarray:
    sizes = read_numbers(table, columns)
    for place, column in enumerate(columns):
        table.check(sizes[:, place] < 0, column, "must not be negative.")
    return sizes * [_to_mw(table, column) for column in columns]


def _side_by_side(table: Table, size_columns: list[int], price_columns: list[int]) -> list[Offer]:
    sizes = _block_sizes(table, size_columns)
    scales = [to_price_per_mwh(table.header[column]) for column in price_columns]
    blocks = np.dstack([sizes, read_numbers(table, price_columns) * scales])
    offers: list[Offer] = []
    for row, given in enumerate(~np.isnan(blocks)):
        if not given.any() or (given[:, 0] != given[:, 1]).any():
            raise table.error(row, "each block needs both its MW and its price.")
        offers.append([(size, price) for size, price in blocks[row, given[:, 0]].tolist()])
    return offers


def _required(table: Table, column: int) -> np.ndarray:
    values = read_numbers(table, [column])[:, 0]
    table.check(np.isnan(values), column, "is not a number. Fill it in, or remove the row.")
    return values


def _prices(table: Table, column: int) -> list[float]:
    return (_required(table, column) * to_price_per_mwh(table.header[column])).tolist()


def _to_mw(table: Table, column: int) -> float:
    return (power_unit(table.header[column]) or MW).mw


def _named_columns(table: Table, role: tuple[str, ...], taken: list[int]) -> list[int]:
    """The columns that bear the most telling of a role's headings."""
    free = [j for j in range(len(table.columns)) if j not in taken]
    for headings in role:
        if found := [j for j in free if mentions(table.header[j], vocabulary(headings))]:
            return found
    return []


def _numeric_columns(table: Table, taken: list[int]) -> list[int]:
    """The columns of numbers, less identifiers and an unnamed index."""
    return [
        j
        for j, name in enumerate(table.header)
        if j not in taken
        and table.kind(j) in (Kind.NUMBER, Kind.MISSING)
        and (name or not any(table.header))
        and not mentions(name, _IDENTIFIERS)
    ]


def _keyed(table: Table, role: tuple[str, ...], taken: Sequence[int] = ()) -> tuple[Table, int]:
    """The elements' rows, and the column that names them. Numbers win, since names can repeat."""
    measures = vocabulary(" ".join(_WEIGHT + _PRICE + _SIZE + _X + _Y)) - {"load", "offer"}
    values = [j for j, name in enumerate(table.header) if mentions(name, measures)]
    values += taken
    found = _named_columns(table, role, values)
    found.sort(key=lambda j: (table.kind(j) is Kind.WORD, len(words(table.header[j]))))
    column = next(iter(found or [j for j in range(len(table.columns)) if j not in values]), None)
    element = role[0].split()[0]
    if column is None or len(table.columns) < 2:
        raise InputError(
            f"{table.name} needs a column {quoted(element)} and a column of values beside it. "
            f"It has {table.headings()}."
        )
    if role is _UNIT and not found and mentions(table.header[column], vocabulary(_BUS[0])):
        raise InputError(
            f"{table.name} lists buses, but offers go by unit. Add a column {quoted(element)} "
            "with each unit's row in the case."
        )
    return _without_total(table, column, taken if role is _BUS else []), column


def _without_total(table: Table, key: int, hubs: Sequence[int]) -> Table:
    """Drop a last row such as "Total" if it adds up the others. Otherwise that is a name."""
    *keys, last = map(as_label, table.texts(key))
    buses = [bus for bus in keys if isinstance(bus, int)]
    # A sum filled across the row adds the bus numbers too. But 3 after 1 and 2 is the next bus.
    label = hubs[0] if hubs and last == sum(buses) > max(buses, default=0) + 1 else key
    if not keys or table.cell(-1, label).lower().strip(":") not in TOTALS:
        return table
    numeric = [j for j in _numeric_columns(table, [key]) if table.kind(j) is Kind.NUMBER]
    numbers = np.nan_to_num(read_numbers(table, numeric, infinite=True), posinf=0, neginf=0)
    is_sum = np.isclose(numbers[-1], numbers[:-1].sum(axis=0), rtol=0.005) & (numbers[-1] != 0)
    return table.rows(np.arange(len(table) - 1)) if is_sum.any() else table


def _role_columns(table: Table, key: int | None, roles: dict[str, tuple[str, ...]]) -> list[int]:
    """A column for each role: by heading, or else by position if no other reading is possible."""
    taken = [] if key is None else [key]
    found: dict[str, int] = {}
    for what, role in roles.items():
        named = _named_columns(table, role, [*taken, *found.values()])
        named = [j for j in named if table.kind(j) is not Kind.WORD] or named
        named = [j for j in named if not mentions(table.header[j], _DERIVED)] or named
        if len(named) > 1:
            raise InputError(
                f"{table.name} is ambiguous: {quoted_list([table.header[j] for j in named])} "
                f"could each be the {what}. Keep one of them."
            )
        if named:
            found[what] = named[0]
    missing = [what for what in roles if what not in found]
    others = _numeric_columns(table, [*taken, *found.values()])
    if missing and len(table.columns) == len(taken) + len(roles) and not any(table.header):
        others = [j for j in range(len(table.columns)) if j not in taken]
    if missing and len(others) != len(missing):
        raise InputError(
            f"{table.name} has no column that is clearly the {missing[0]}. "
            f"It has {table.headings()}. Name one {quoted(missing[0].split()[0])}."
        )
    found |= dict(zip(missing, others, strict=False))
    return [found[what] for what in roles]


def _row_keys(table: Table, column: int) -> list[Label]:
    keys = [as_label(text) for text in table.texts(column)]
    wrong = [isinstance(key, str) and bool(_NO_NAME.fullmatch(key)) for key in keys]
    table.check(np.array(wrong), column, "must be a whole number or a name.")
    return keys


def _unique_keys(table: Table, column: int, groups: list[str] | None = None) -> list[Label]:
    keys = _row_keys(table, column)
    first_rows: dict[object, int] = {}
    for row, key in enumerate(zip(groups, keys, strict=True) if groups else keys):
        if (first := first_rows.setdefault(key, row)) != row:
            problem = f"is a duplicate of {table.line(first)}. List each only once."
            raise table.cell_error(row, column, problem)
    return keys
