"""Lists of dated outages."""

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.tables.cells import MISSING, quoted_list
from pricing.tables.headers import as_label, mentions, vocabulary, words
from pricing.tables.source import MAX_LIST_BYTES, TableSource
from pricing.tables.stamps import DateOrder, Stamps, check_date_order, read_stamps
from pricing.tables.table import Table, read_table

Outage = tuple[str, int, pd.Timestamp | int, pd.Timestamp | int]

_KINDS = {
    "branch": vocabulary("branch line transformer circuit"),
    "unit": vocabulary("unit gen generator plant"),
}
_MOST_HOUR_NUMBERS = 36_526  # from here on, a number is a spreadsheet's date in this century
_KIND = vocabulary("kind type element equipment")
_ROW = vocabulary("row number no nr id index")
_START = vocabulary("start begin beginning from out von")
_END = vocabulary("end until to finish stop back return bis")


def read_outages(source: TableSource, *, date_order: DateOrder | None = None) -> list[Outage]:
    """Outages as (kind, row, start, end), where kind is "branch" or "unit".

    The file has those four columns, or a column "branch" or "unit" in place of the first two.
    Start and end are timestamps as written (a bare date is its midnight), or whole hour numbers.
    """
    check_date_order(date_order)
    table = read_table(source, MAX_LIST_BYTES, None)
    start, end = _time_columns(table)
    elements = [_element(table, row, [*start, *end]) for row in range(len(table))]
    starts, ends = _times(table, start, end, date_order)
    for row, (first, last) in enumerate(zip(starts, ends, strict=True)):
        if (getattr(first, "tz", None) is None) != (getattr(last, "tz", None) is None):
            raise table.error(row, "give a time zone for both start and end, or for neither.")
        if last < first:
            raise table.error(row, f"the outage ends ({last}) before it starts ({first}).")
    return [(*element, a, b) for element, a, b in zip(elements, starts, ends, strict=True)]


def _time_columns(table: Table) -> tuple[list[int], list[int]]:
    """The start's and the end's columns: a stamp, or a date and a time of day."""
    if not any(table.header) and len(table.columns) >= 3:
        return [len(table.columns) - 2], [len(table.columns) - 1]
    start, end = (
        [j for j, name in enumerate(table.header) if mentions(name, known) and _is_time(name)]
        for known in (_START, _END)
    )
    if not 1 <= len(start) == len(end) <= 2:
        raise InputError(
            f'{table.name} needs the columns "kind", "row", "start" and "end". '
            f"It has {quoted_list(table.header)}."
        )
    return start, end


def _is_time(name: str) -> bool:
    return not mentions(name, vocabulary("bus node"))


def _element(table: Table, row: int, taken: list[int]) -> tuple[str, int]:
    cells = {j: table.cell(row, j) for j in range(len(table.columns)) if j not in taken}
    cells = {j: cell for j, cell in cells.items() if cell.lower() not in MISSING}
    whole = {j: n for j, cell in cells.items() if isinstance(n := as_label(cell), int)}
    found = {(kind, n) for j, n in whole.items() if (kind := _kind(table.header[j]))}
    found |= {(kind, n) for j, n in whole.items() if (kind := _kind(cells[j]))}
    if not found:
        stated = [j for j in cells if mentions(table.header[j], _KIND) or not table.header[j]]
        kinds = {kind for j in stated if (kind := _kind(cells[j]))}
        rows = [n for j, n in whole.items() if mentions(table.header[j], _ROW | _KIND)]
        found = {(kind, n) for kind in kinds for n in rows or whole.values()}
    if len(found) != 1:
        raise table.error(
            row,
            f"{quoted_list(list(cells.values())) or 'this row'} does not name one element. "
            'Give its kind, "branch" or "unit", and its row in the case.',
        )
    return found.pop()


def _kind(text: str) -> str | None:
    return next((kind for kind, known in _KINDS.items() if known & set(words(text))), None)


def _times(
    table: Table, start: list[int], end: list[int], order: DateOrder | None
) -> tuple[list, list]:
    cells = [cell for column in start + end for cell in table.texts(column)]
    if len(start) == 1 and all(cell.isdecimal() and len(cell) < 7 for cell in cells):
        first, last = ([int(cell) for cell in table.texts(column)] for column in start + end)
        if max(last) < _MOST_HOUR_NUMBERS:
            return first, last
    # A one-day outage is no evidence of the order, so consecutive days are not trusted here.
    stamps = read_stamps(table, start + end, order, consecutive=False)
    return (
        _timestamps(table, start[0], stamps[: len(start)]),
        _timestamps(table, end[0], stamps[len(start) :]),
    )


def _timestamps(table: Table, column: int, parts: list[Stamps]) -> list[pd.Timestamp]:
    days = np.fmax.reduce([part.days for part in parts])
    if np.isnan(days).any():
        raise table.cell_error(int(np.isnan(days).argmax()), column, "has no date.")
    walls = pd.to_datetime(days + np.nansum([part.seconds for part in parts], axis=0), unit="s")
    offsets = np.fmax.reduce([part.offsets for part in parts])
    return [
        wall if np.isnan(offset) else wall.tz_localize(int(offset))
        for wall, offset in zip(walls, offsets, strict=True)
    ]
