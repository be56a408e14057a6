"""Tables of offers: a price for each unit, or its blocks."""

import numpy as np

from pricing.tables.headers import (
    Label,
    mentions,
    to_price_per_mwh,
    vocabulary,
)
from pricing.tables.numbers import read_numbers, required_numbers
from pricing.tables.roles import (
    MIN,
    PRICE,
    SIZE,
    UNIT,
    in_mw,
    key_column,
    named_columns,
    numeric_columns,
    role_columns,
    row_keys,
    unique_keys,
)
from pricing.tables.source import MAX_LIST_BYTES, TableSource
from pricing.tables.table import Table, read_table

Offer = float | list[tuple[float, float]]


def read_offers(source: TableSource, *, decimal: str | None = None) -> dict[Label, Offer]:
    """Each unit's price in $/MWh, or its blocks as (MW, price) in the order of the file.

    Blocks come a row each, or side by side under numbered headings (MW1, Price1, MW2, ...).
    """
    table = read_table(source, MAX_LIST_BYTES, decimal)
    key = key_column(table, UNIT)
    prices = named_columns(table, PRICE, [key])
    sizes = [j for j in named_columns(table, SIZE, [key, *prices]) if not _is_minimum(table, j)]
    if len(prices) == len(sizes) > 1:
        return dict(zip(unique_keys(table, key), _side_by_side(table, sizes, prices), strict=True))
    if not sizes and (prices or len(numeric_columns(table, [key])) < 2):
        (price,) = role_columns(table, key, {"price": PRICE})
        values = required_numbers(table, price) * to_price_per_mwh(table.header[price])
        return dict(zip(unique_keys(table, key), values.tolist(), strict=True))
    price, size = (
        role_columns(table, key, {"price": PRICE, "MW": SIZE})
        if prices or sizes
        else role_columns(table, key, {"MW": SIZE, "price": PRICE})[::-1]
    )
    return _row_by_row(table, key, size, price)


def _is_minimum(table: Table, column: int) -> bool:
    return mentions(table.header[column], vocabulary(MIN[0]))


def _block_sizes(table: Table, columns: list[int]) -> np.ndarray:
    sizes = read_numbers(table, columns)
    for place, column in enumerate(columns):
        if (negative := sizes[:, place] < 0).any():
            raise table.cell_error(int(negative.argmax()), column, "must not be negative.")
        sizes[:, place] = in_mw(table, column, sizes[:, place])
    return sizes


def _side_by_side(table: Table, size_columns: list[int], price_columns: list[int]) -> list[Offer]:
    sizes = _block_sizes(table, size_columns)
    scales = [to_price_per_mwh(table.header[column]) for column in price_columns]
    prices = read_numbers(table, price_columns) * scales
    offers: list[Offer] = []
    for row, given in enumerate(~np.isnan(sizes)):
        if not given.any() or (given == np.isnan(prices[row])).any():
            raise table.error(row, "each block needs both its MW and its price.")
        offers.append(
            list(zip(sizes[row, given].tolist(), prices[row, given].tolist(), strict=True))
        )
    return offers


def _row_by_row(table: Table, key: int, size: int, price: int) -> dict[Label, Offer]:
    keys = row_keys(table, key)
    sizes = _block_sizes(table, [size])[:, 0].tolist()
    prices = (required_numbers(table, price) * to_price_per_mwh(table.header[price])).tolist()
    rows_of: dict[Label, list[int]] = {}
    for row, unit in enumerate(keys):
        rows_of.setdefault(unit, []).append(row)
    offers: dict[Label, Offer] = {}
    for unit, rows in rows_of.items():
        unsized = [row for row in rows if np.isnan(sizes[row])]
        if unsized and len(rows) > 1:
            raise table.cell_error(unsized[0], size, "must give the size of this block.")
        offers[unit] = prices[rows[0]] if unsized else [(sizes[row], prices[row]) for row in rows]
    return offers
