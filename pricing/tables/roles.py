"""Which column of a list names the elements, and which hold their values."""

import re

import numpy as np

from pricing.errors import InputError
from pricing.tables.cells import Kind, quoted, quoted_list
from pricing.tables.headers import (
    Label,
    as_label,
    mentions,
    power_unit,
    to_mw,
    vocabulary,
    words,
)
from pricing.tables.table import Table

# Each role lists its headings from the most telling to the least.
BUS = ("bus busbar node knoten", "id number no nr", "name station substation location")
UNIT = ("unit gen generator genid", "row", "plant resource name", "id number no nr")
ROW = ("row", "unit gen generator branch line", "id number no nr name")
WEIGHT = (
    "weight weights factor factors participation share pf gewicht anteil",
    "percent percentage pct %",
    "load pd demand mw kw gw last",
    "value",
)
PRICE = ("price preis prix", "$ € £ usd eur", "offer bid cost")
SIZE = ("mw kw gw", "quantity size capacity qty volume")
X = ("lon long lng longitude", "x easting")
Y = ("lat latitude", "y northing")
MIN = ("min minimum pmin lower low",)
MAX = ("max maximum pmax upper high", "limit capacity rating rate")
_IDENTIFIERS = vocabulary("id number no nr area zone index #")
_DERIVED = vocabulary("normalised normalized")  # such a column yields to the one it was made from


def in_mw(table: Table, column: int, values: np.ndarray) -> np.ndarray:
    return values * to_mw(power_unit(table.header[column]))


def named_columns(table: Table, role: tuple[str, ...], taken: list[int]) -> list[int]:
    """The columns that bear the most telling of a role's headings."""
    free = [j for j in range(len(table.columns)) if j not in taken]
    for headings in role:
        if found := [j for j in free if mentions(table.header[j], vocabulary(headings))]:
            return found
    return []


def numeric_columns(table: Table, taken: list[int]) -> list[int]:
    """The columns of numbers, less identifiers and an unnamed index."""
    return [
        j
        for j, name in enumerate(table.header)
        if j not in taken
        and table.kind(j) in (Kind.NUMBER, Kind.MISSING)
        and (name or not any(table.header))
        and not mentions(name, _IDENTIFIERS)
    ]


def key_column(table: Table, role: tuple[str, ...], taken: list[int] | None = None) -> int:
    """The column that names the elements. Numbers win over names, since names can repeat."""
    measures = vocabulary(" ".join(WEIGHT + PRICE + SIZE + X + Y)) - {"load", "offer"}
    values = [j for j, name in enumerate(table.header) if mentions(name, measures)]
    values += taken or []
    found = named_columns(table, role, values)
    if found:
        return min(found, key=lambda j: (table.kind(j) is Kind.WORD, len(words(table.header[j]))))
    column = next((j for j in range(len(table.columns)) if j not in values), None)
    element = role[0].split()[0]
    if column is None or len(table.columns) < 2:
        raise InputError(
            f"{table.name} needs a column {quoted(element)} and a column of values beside it. "
            f"It has {_headings(table)}."
        )
    if role is UNIT and mentions(table.header[column], vocabulary(BUS[0])):
        raise InputError(
            f"{table.name} lists buses, but offers go by unit. Add a column {quoted(element)} "
            "with each unit's row in the case."
        )
    return column


def role_columns(table: Table, key: int | None, roles: dict[str, tuple[str, ...]]) -> list[int]:
    """A column for each role: by heading, or else by position if no other reading is possible."""
    taken = [] if key is None else [key]
    found: dict[str, int] = {}
    for what, role in roles.items():
        named = named_columns(table, role, [*taken, *found.values()])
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
    others = numeric_columns(table, [*taken, *found.values()])
    if missing and len(table.columns) == len(taken) + len(roles) and not any(table.header):
        others = [j for j in range(len(table.columns)) if j not in taken]
    if missing and len(others) != len(missing):
        raise InputError(
            f"{table.name} has no column that is clearly the {missing[0]}. "
            f"It has {_headings(table)}. Name one {quoted(missing[0].split()[0])}."
        )
    found |= dict(zip(missing, others, strict=False))
    return [found[what] for what in roles]


def _headings(table: Table) -> str:
    return quoted_list([table.heading(j) for j in range(len(table.columns))])


def row_keys(table: Table, column: int) -> list[Label]:
    keys = [as_label(text) for text in table.texts(column)]
    for row, key in enumerate(keys):
        if isinstance(key, str) and re.fullmatch(r"[-+.,\d]*|nan|#?n/a", key, re.IGNORECASE):
            raise table.cell_error(row, column, "must be a whole number or a name.")
    return keys


def unique_keys(table: Table, column: int) -> list[Label]:
    keys = row_keys(table, column)
    first_rows: dict[Label, int] = {}
    for row, key in enumerate(keys):
        if (first := first_rows.setdefault(key, row)) != row:
            problem = f"is a duplicate of {table.line(first)}. List each only once."
            raise table.cell_error(row, column, problem)
    return keys
