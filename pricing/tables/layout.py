"""Finding the header and the data among titles, comments, blank rows and footers."""

import re
from collections import Counter
from itertools import zip_longest

import numpy as np
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.tables.cells import Kind, kind_of
from pricing.tables.headers import KEY_WORDS, as_label, is_common_heading, words
from pricing.tables.measures import measure_of
from pricing.tables.operators import operator_of
from pricing.tables.records import Records, read_records
from pricing.tables.source import Limits, TableSource, check_limit, check_option
from pricing.tables.table import Table, as_name
from pricing.tables.units import is_unit

SUMMARY = re.compile(
    r"(?:(?:grand|daily|monthly|sub)[ -]?)?"
    r"(?:totals?|sum|summe|gesamt|average|avg|mean|mittelwert|max|maximum|min|minimum|peak)"
    r"(?: *[:(].*)?",
    re.IGNORECASE,
)
TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt")
_FOOTER = re.compile(
    r"(?:sources?|notes?|quelle) ?(?::|$)|(?:end of|generated|exported|created|copyright|ftr)\b"
    r"|©|\*|\(?\d+ (?:rows|records)",
    re.IGNORECASE,
)
_COMMENT = r"^((?i:sep=)|#|//|```|\\\\|[-=:_]{4,}$)"
# A name such as "#1 Main", or a spreadsheet's error such as #N/A.
_NOT_A_COMMENT = r"^#(\d+ +\pL|N/A$|NV$|[A-Z/0]+!$)"
_MISTYPED_NUMBER = re.compile(r"[-+~<>≈]? ?\d|[^\W\d]+ \d+[.,]\d+$")
_ROW_HEADINGS = KEY_WORDS | {"name", "date", "time", "hour"}
_TOP_ROWS = 120
_LEFT_COLUMNS = 60


def read_table(source: TableSource, limits: Limits, decimal: str | None) -> Table:
    """The one way from a user's file to named columns of text."""
    check_option("decimal", decimal, (".", ","))
    records = read_records(source, limits, decimal)
    name, flags = records.name, np.asarray(pc.not_equal(records.cells, ""))
    filled = np.add.reduceat(flags, records.starts[:-1], dtype=np.int32)
    first_cells = records.column(0, np.arange(len(filled)))
    comment = np.asarray(pc.match_substring_regex(first_cells, _COMMENT))
    comment = comment & ~np.asarray(pc.match_substring_regex(first_cells, _NOT_A_COMMENT))
    rows = np.flatnonzero((filled > 0) & ~comment)
    top = [records.row(row)[:_LEFT_COLUMNS] for row in rows[:_TOP_ROWS]]
    kinds = _column_kinds(top)
    # A table of words alone, such as units and their fuels, is known by its headings.
    headed = (i for i, cells in enumerate(top[:-1]) if sum(map(is_common_heading, cells)) > 1)
    at = _header_position(top, kinds) if kinds else next(headed, None)
    if not kinds and at is None:
        raise InputError(f"{name} has no rows of data. Check that it was saved whole.")
    if at is None:
        start = next((i for i, cells in enumerate(top) if not _is_remark(cells, kinds)), 0)
        header = _commented_header(records, np.flatnonzero(comment[: rows[start]]), top[start])
    else:
        header, start = _full_header(records, rows, at)
    body = rows[start:]
    if at is not None:  # the header comes again in files that were joined end to end
        first = records.row(rows[at])
        alike = body[np.asarray(pc.equal(first_cells, first[0]))[body]][:5000]
        body = body[~np.isin(body, [row for row in alike if records.row(row) == first])]
    fewest = max(1, len(body) - 50)
    while len(body) > fewest and _ends_in_footer(records, body, kinds):
        body = body[:-1]
    if not len(body):
        raise InputError(f"{name} has no rows of data below its header.")
    title_end = rows[start if at is None else at]
    title = " ".join(cell for row in range(min(title_end, 50)) for cell in records.row(row)[:9])
    blank_rows = title_end + np.flatnonzero(filled[title_end : body[-1]] == 0)
    width = _width(records, flags, body, len(header))
    check_limit(name, width * len(body), limits.cells, "cells")
    names = [as_name(" ".join(cell.split())) for cell in header] + [""] * width
    columns = [records.column(column, body) for column in range(width)]
    used = [j for j in range(width) if names[j] or pc.not_equal(columns[j], "").true_count]
    return Table(
        name,
        [names[j] for j in used],
        [columns[j] for j in used],
        records.lines[body],
        records.lines[blank_rows],
        records.separator,
        decimal,
        title,
        [*records.notes],
        operator_of(names),
    )


def _width(records: Records, flags: np.ndarray, rows: np.ndarray, named: int) -> int:
    """The number of columns. A row of text with more is refused: its cells may have shifted."""
    widths = np.diff(records.starts)[rows]
    if not records.separator:
        return max(named, int(widths.max()))
    width = named or int(np.bincount(widths).argmax())
    for row in rows[widths > width]:
        if flags[records.starts[row] + width : records.starts[row + 1]].any():
            raise InputError(
                f"{records.name}, line {records.lines[row]}: this row has {len(records.row(row))} "
                f"cells, but the table has {width} columns. Put quotes around numbers and names "
                "that hold the separator, or name every column."
            )
    return width


def _column_kinds(top: list[list[str]]) -> dict[int, Kind]:
    """The columns that hold numbers or times."""
    seen = [[kind_of(cell) for cell in cells] for cells in top]
    valued = [row for row in seen if Kind.NUMBER in row or Kind.STAMP in row]
    widest = max(map(len, valued), default=0)
    valued = [row for row in valued if 2 * len(row) > widest] or valued
    kinds: dict[int, Kind] = {}
    for column, cells in enumerate(zip_longest(*reversed(valued), fillvalue=Kind.MISSING)):
        counts = Counter(kind for kind in cells if kind is not Kind.MISSING)
        if counts and counts[Kind.WORD] <= counts.total() / 2:
            del counts[Kind.WORD]
            kinds[column] = counts.most_common(1)[0][0]
    return kinds


def _misfits(cells: list[str], kinds: dict[int, Kind]) -> int:
    """How many cells are not of their column's kind."""
    return sum(
        kind_of(cells[column]) not in (kind, Kind.MISSING)
        for column, kind in kinds.items()
        if column < len(cells)
    )


def _is_data(cells: list[str], kinds: dict[int, Kind]) -> bool:
    fits = any(kind_of(cell) is kinds.get(column) for column, cell in enumerate(cells))
    return fits and not _misfits(cells, kinds)


def _is_remark(cells: list[str], kinds: dict[int, Kind]) -> bool:
    values = [cell for column, cell in _texts(cells) if column in kinds]
    return all(kind_of(c) is Kind.WORD and not _MISTYPED_NUMBER.match(c) for c in values)


def _texts(cells: list[str]) -> list[tuple[int, str]]:
    return [(column, cell) for column, cell in enumerate(cells) if cell]


def _header_position(top: list[list[str]], kinds: dict[int, Kind]) -> int | None:
    """The row that best names the columns. A data row with a typing error must not win."""
    data = [i for i, cells in enumerate(top) if _is_data(cells, kinds)]
    width = len(_texts(top[data[-1]])) if data else len(kinds)
    best, best_score = None, 0
    for i, cells in enumerate(top[: data[-1] + 1] if data else top[:1]):
        earlier = [row for row in data if row < i]
        data_since_best = sum(best is not None and row > best for row in earlier)
        if data_since_best > 5:
            break
        if best == i - 1 and all(map(is_unit, cells)):
            continue
        if not earlier and _numbers_the_columns(cells, top[i + 1 : i + 4], kinds):
            return i
        score = _header_score(cells, kinds, width, follows_data=bool(earlier))
        # Of two rows of names, the lower one names the columns and the upper one their groups.
        allowance = 0 if data_since_best else 3 if _misfits(cells, kinds) > 1 else 1
        is_second_line = best == i - 1 and not cells[0] and _misfits(cells, kinds) > 1
        if is_second_line or score > max(0, best_score - allowance):
            best, best_score = i, score
    return best


def _header_score(cells: list[str], kinds: dict[int, Kind], width: int, follows_data: bool) -> int:
    """How much a row looks like the header of `width` columns; 0 if it cannot be."""
    names = [cell for _, cell in _texts(cells)]
    misfits, common = _misfits(cells, kinds), sum(map(is_common_heading, names))
    too_short = width > 1 and len(names) + (not cells[0]) < max(2, width / 2)
    starts_as_data = kind_of(cells[0]) is kinds.get(0) and misfits < 2
    mistyped = all(_MISTYPED_NUMBER.match(c) for column, c in _texts(cells) if column in kinds)
    mistyped &= not any(kind_of(name) is Kind.STAMP for name in names[1:])
    if not misfits or too_short or (not common and (follows_data or starts_as_data or mistyped)):
        return 0
    return 2 * min(len(names), width) + misfits + min(common, 2)


def _numbers_the_columns(cells: list[str], below: list[list[str]], kinds: dict[int, Kind]) -> bool:
    """Whether this is a header such as "Zone,1,2,3", or ",1,2,3" as pandas writes it."""
    numbers = [cell for cell in cells[1:] if cell]
    if len(cells) < 2 or not below or any(isinstance(as_label(cell), str) for cell in numbers):
        return False
    if not cells[0]:
        is_full = len(cells) > 2 and all(cells[1:])
        return all(row[0] for row in below[: 1 if is_full else None])
    distinct = len(set(numbers)) == len(numbers) > 1
    return distinct and len(words(cells[0])) == 1 and words(cells[0])[0] in _ROW_HEADINGS


def _full_header(records: Records, rows: np.ndarray, at: int) -> tuple[list[str], int]:
    """The names, joined with the groups above and the units below, and where the data start."""
    header = records.row(rows[at])
    above = records.row(rows[at - 1]) if at and rows[at - 1] == rows[at] - 1 else []
    names = [cell for cell in header if cell]
    groups = [cell for cell in above[1:] if cell]
    tell_apart = len(set(names)) < len(names) or (
        len(groups) > 1 and any(measure_of(group, operator_of([])).other for group in groups)
    )
    if groups and tell_apart and Kind.STAMP not in map(kind_of, groups):
        group = ""
        for column, cell in enumerate(header):
            group = (above[column] if column < len(above) else "") or group
            header[column] = f"{group} {cell}".strip() if cell else "".join(above[column:][:1])
    elif len(_texts(above)) > 1 or (above and not header[0] and len(above) > 1):
        header = [cell or upper for cell, upper in zip_longest(header, above, fillvalue="")]
    below = records.row(rows[at + 1]) if at + 1 < len(rows) else []
    if any(cell.strip("-") for cell in below) and all(map(is_unit, below)):
        pairs = zip_longest(header, below, fillvalue="")
        return [f"{a} ({b.strip('()[]')})" if b.strip("-") else a for a, b in pairs], at + 2
    if len(header) > 1 and below and is_common_heading(below[0]) and not any(below[1:]):
        return [below[0], *header[1:]], at + 2  # pandas names an index on a line of its own
    return header, at + 1 + (bool(below) and not "".join(below).strip("-:"))


def _commented_header(records: Records, comments: np.ndarray, first: list[str]) -> list[str]:
    """A header behind a comment mark, as NumPy writes it, or one that starts with "#"."""
    cells = records.row(comments[-1]) if len(comments) else []
    if cells[:1] == ["#"] and len(cells) == len(first) + 1:
        return cells[1:]
    if cells and len(cells[:_LEFT_COLUMNS]) == len(first) and any(map(is_common_heading, cells)):
        return [cells[0].lstrip("#/ ") or "#", *cells[1:]]
    return []


def _ends_in_footer(records: Records, rows: np.ndarray, kinds: dict[int, Kind]) -> bool:
    """Whether the last row is a total or a remark. A faulty row of data is neither."""
    cells = records.row(rows[-1])
    width, texts = len(records.row(rows[0])), _texts(cells)
    column, first = texts[0]
    above = records.row(rows[-2])
    if _is_data(cells, kinds) and len(texts) >= len(_texts(above)):
        return False  # "Total" may be a name
    totals = [(j, text) for j, text in texts[:5] if text.lower() in TOTALS]
    # Among names, Peak may be a name too.
    if _FOOTER.match(first) or (
        SUMMARY.fullmatch(first) and (column in kinds or "tot" in first.lower())
    ):
        totals = [(column, first)]
    # "Total" in a column of zone names is a zone, if it has come before.
    if any(pc.equal(records.column(j, rows[-5000:]), t).true_count == 1 for j, t in totals):
        return True
    if kind_of(first) is not Kind.WORD:
        return False
    stands_apart = column in kinds or len(cells) < width or rows[-1] > rows[-2] + 1
    is_prose = len(first.split()) > (2 if stands_apart else 4) and _is_remark(cells, kinds)
    return is_prose or (2 * len(texts) <= width > 2 and _misfits(cells, kinds) > 0)
