"""Lists of dated outages."""

from typing import get_args

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.tables.cells import MISSING, quoted_list
from pricing.tables.headers import Label, as_label, mentions, vocabulary, words
from pricing.tables.layout import read_table
from pricing.tables.source import LIST, TableSource, check_option
from pricing.tables.stamps import DateOrder, Stamps, read_stamps
from pricing.tables.table import Table

Outage = tuple[str, Label, pd.Timestamp | int, pd.Timestamp | int | None]

_KINDS = {
    "branch": vocabulary("branch line transformer circuit"),
    "unit": vocabulary("unit gen generator plant"),
}
_MOST_HOUR_NUMBERS = 36_526  # from here on, a number is a spreadsheet's date in this century
_KIND = vocabulary("kind type element equipment")
_SERIAL = vocabulary("number no nr id index #")  # may merely count the outages
_KIND_WORDS = _KIND.union(*_KINDS.values())
_NAMING = _KIND_WORDS | _SERIAL | vocabulary("row name")
_BUS = vocabulary("bus node")
_START = vocabulary("start begin beginning from out von")
_END = vocabulary("end until to finish stop back return bis")


def read_outages(source: TableSource, *, date_order: DateOrder | None = None) -> list[Outage]:
    """Outages as (kind, row, start, end), where kind is "branch" or "unit".

    The file has those four columns, or a column "branch" or "unit" in place of the first two.
    Start and end are timestamps as written (a bare date is its midnight), or whole hour numbers.
    A unit may go by its name, and an empty end is None.
    """
    check_option("date_order", date_order, get_args(DateOrder))
    table = read_table(source, LIST, None)
    start, end = _time_columns(table)
    elements = [_element(table, row, [*start, *end]) for row in range(len(table))]
    starts, ends = _times(table, start, end, date_order)
    for row, (first, last) in enumerate(zip(starts, ends, strict=True)):
        if last is None:
            continue
        if (getattr(first, "tz", None) is None) != (getattr(last, "tz", None) is None):
            raise table.error(row, "give a time zone for both start and end, or for neither.")
        if last < first:
            raise table.error(row, f"the outage ends ({last}) before it starts ({first}).")
    return [(*element, a, b) for element, a, b in zip(elements, starts, ends, strict=True)]


def _time_columns(table: Table) -> tuple[list[int], list[int]]:
    """The start's and the end's columns: a stamp, or a date and a time of day."""
    if not any(table.header) and len(table.columns) >= 3:
        return [len(table.columns) - 2], [len(table.columns) - 1]
    timed = {j: name for j, name in enumerate(table.header) if not mentions(name, _BUS)}
    start, end = ([j for j in timed if mentions(timed[j], known)] for known in (_START, _END))
    if not 1 <= len(start) == len(end) <= 2:
        raise InputError(
            f'{table.name} needs the columns "kind", "row", "start" and "end". '
            f"It has {table.headings()}."
        )
    return start, end


def _element(table: Table, row: int, taken: list[int]) -> tuple[str, Label]:
    cells = {j: table.cell(row, j) for j in range(len(table.columns)) if j not in taken}
    cells = {j: cell for j, cell in cells.items() if cell.lower() not in MISSING}
    headed = {j: set(words(table.header[j])) for j in cells}
    stated = [j for j in cells if headed[j] & _KIND or not headed[j]]
    kinds = {kind for j in stated if (kind := _kind(cells[j]))}

    # Each is a rank, a kind and a row or a name. A bus or a size in MW is never a candidate.
    found: set[tuple[int, str, Label]] = set()
    for j, cell in cells.items():
        label, own = as_label(cell), _kind(table.header[j])
        is_row = isinstance(label, int)
        if is_row and (kind := _kind(cell)):
            found.add((0, kind, label))
        elif headed[j] <= _NAMING and (is_row or j not in stated or set(words(cell)) - _KIND_WORDS):
            rank = 3 if not own and headed[j] & _SERIAL else 1 if is_row else 2
            found |= {(rank, kind, label) for kind in ([own] if own else kinds)}
    best = [each[1:] for each in found if each[0] == min(rank for rank, *_ in found)]
    if len(best) != 1 or not (best[0][0] == "unit" or isinstance(best[0][1], int)):
        raise table.error(
            row,
            f"{quoted_list(list(cells.values())) or 'this row'} does not name one element. "
            'Give its kind, "branch" or "unit", and its row in the case under "row".',
        )
    return best[0]


def _kind(text: str) -> str | None:
    return next((kind for kind, known in _KINDS.items() if known & set(words(text))), None)


def _times(
    table: Table, start: list[int], end: list[int], order: DateOrder | None
) -> tuple[list, list]:
    ended = np.array([any(table.cell(row, j) for j in end) for row in range(len(table))])
    cells = table.texts(start[0]) + [cell for cell in table.texts(end[0]) if cell]
    is_whole = len(start) == 1 and all(cell.isdecimal() and len(cell) < 7 for cell in cells)
    if is_whole and max(map(int, cells)) < _MOST_HOUR_NUMBERS:
        first, last = ([int(c) if c else None for c in table.texts(j)] for j in start + end)
        return first, last
    # A one-day outage is no evidence of the order, so consecutive days are not trusted here.
    stamps = read_stamps(table, start + end, order, consecutive=False)
    first = _timestamps(table, start[0], stamps[: len(start)], np.ones_like(ended))
    return first, _timestamps(table, end[0], stamps[len(start) :], ended)


def _timestamps(
    table: Table, column: int, parts: list[Stamps], given: np.ndarray
) -> list[pd.Timestamp | None]:
    days = np.fmax.reduce([part.days for part in parts])
    table.check(np.isnan(days) & given, column, "has no date.")
    walls = pd.to_datetime(days + np.nansum([part.seconds for part in parts], axis=0), unit="s")
    offsets = np.fmax.reduce([part.offsets for part in parts])
    return [
        None if wall is pd.NaT else wall if np.isnan(offset) else wall.tz_localize(int(offset))
        for wall, offset in zip(walls, offsets, strict=True)
    ]
