"""Hourly tables that are not a row an hour and a column a series."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pricing.tables.cells import MISSING, Kind, kind_of
from pricing.tables.clocks import HOUR_NUMBER, TimeColumns, find_time_columns
from pricing.tables.headers import ELEMENT_WORDS, KEY_WORDS, vocabulary, words
from pricing.tables.layout import SUMMARY
from pricing.tables.numbers import read_numbers
from pricing.tables.stamps import is_date, is_time_of_day
from pricing.tables.table import Table
from pricing.tables.units import is_unit, without_unit

_ID_WORDS = vocabulary("id ptid pnode code number no nr num key")
_KEY_FILLERS = _ID_WORDS | vocabulary("name sub load weather tac local resource price bidding")
_PERIODS_IN_A_DAY = {24: 24, 25: 24, 48: 48, 50: 48, 96: 96, 100: 96, 288: 288}


def with_calendar_header(table: Table) -> Table:
    """Name the first columns of a table with no header, if they count years to hours."""
    patterns = {"year": r"(19|20)\d\d", "month": r"0?\d|1[012]", "day": r"\d\d?", "hour": r"\d\d?"}
    if any(table.header) or len(table.columns) <= len(patterns):
        return table
    for cells, pattern in zip(table.columns, patterns.values(), strict=False):
        if pc.match_substring_regex(cells, f"^({pattern})$").false_count:
            return table
    return replace(table, header=[*patterns, *table.header[len(patterns) :]])


def with_numbered_header(table: Table) -> Table:
    """Take a first row such as 2,3,4 as the header, if the rows below are plainly unlike it."""
    first = [table.cell(0, column) for column in range(len(table.columns))]
    if any(table.header) or len(table) < 2 or len(set(first)) < max(2, len(first)):
        return table
    if not all(cell.isdecimal() and len(cell) < 8 for cell in first):
        return table
    top = table.rows(np.arange(min(len(table), 200)))
    values = pd.DataFrame(read_numbers(top, list(range(len(first)))))
    names, below = values.iloc[0], values.iloc[1:]
    far = (names < below.min() / 2) | (names > 2 * below.max() + 1) | (below.max() == 0)
    fractional = (below % 1 > 0).mean() > 0.5
    counts_hours = (values[0].diff()[1:] == 1).all()
    if counts_hours or not (far.mean() > 0.5 or (fractional.all() and names.max() < 100)):
        return table
    table = table.noted("The first row was read as the columns' numbers.")
    return replace(table.rows(np.arange(1, len(table))), header=first)


def without_summaries(table: Table, times: TimeColumns) -> Table:
    """Drop rows such as a day's total, with a word in place of their time, and mere remarks."""
    summary = np.zeros(len(table), dtype=bool)
    timeless = np.full(len(table), bool(times.main.columns))
    for column in times.main.columns:
        found = pc.match_substring_regex(table.columns[column], f"(?i)^{SUMMARY.pattern}$")
        summary |= np.asarray(found)
        timeless &= np.asarray(pc.equal(table.columns[column], ""))
    for column, cells in enumerate(table.columns):
        if timeless.any() and table.kind(column) is Kind.NUMBER:
            timeless &= np.asarray(pc.equal(cells, ""))
    summary |= timeless
    return table.rows(~summary) if summary.any() and not summary.all() else table


def with_times_in_rows(table: Table) -> Table:
    """Unfold a table that has a column for each hour of the day, or for each date."""
    names = [without_unit(name) for name in table.header]
    stamps = [j for j, name in enumerate(names) if kind_of(name) is Kind.STAMP]
    dates = [j for j in stamps if is_date(names[j])]
    if len(dates) > 1:
        return _unfolded(table, dates, "date", extra=[])
    timed = {j for j in stamps if is_time_of_day(names[j])}
    hours = [j for j, name in enumerate(names) if j in timed or HOUR_NUMBER.fullmatch(name)]
    if len(hours) not in _PERIODS_IN_A_DAY or (times := find_time_columns(table)).has_hours:
        return table
    if all(names[j].isdecimal() for j in hours):
        numbers = [int(names[j]) for j in hours]
        has_rows = times.all or any(is_key(name) for name in names)
        if not has_rows or numbers[0] > 1 or max(numbers) > len(hours):
            return table
    usual = _PERIODS_IN_A_DAY[len(hours)]
    marked = [j for j in hours if re.search(r"\d ?([bxr*]|dst)$", names[j], re.IGNORECASE)]
    heading = "time" if hours[0] in timed else "hour" if usual == 24 else "period"
    return _unfolded(table, hours, heading, extra=marked or hours[usual:])


def _unfolded(table: Table, folded: list[int], heading: str, extra: list[int]) -> Table:
    """`extra` columns are for the long day in autumn, and are empty or 0 on other days."""
    times = find_time_columns(table)
    table = without_summaries(table, times)
    kept = [
        j
        for j, name in enumerate(table.header)
        if j not in folded and (j in times.all or table.kind(j) is Kind.WORD or is_key(name))
    ]
    rows, places = np.divmod(np.arange(len(table) * len(folded)), len(folded))
    cells = pa.concat_arrays([table.columns[j] for j in folded]).take(places * len(table) + rows)
    names = pa.array([without_unit(table.header[j]) for j in folded]).take(places)
    unused = np.asarray(pc.is_in(pc.utf8_lower(cells), pa.array([*MISSING, "0", "0.0"])))
    unfolded = replace(
        table,
        header=[*(table.header[j] for j in kept), heading, "value"],
        columns=[*(table.columns[j].take(rows) for j in kept), names, cells],
        lines=table.lines[rows],
        title=f"{table.title} {table.header[folded[0]]}",
        notes=[*table.notes, f"The table has a column for each {heading}."],
    )
    return unfolded.rows(~(unused & np.isin(np.array(folded)[places], extra)))


def is_key(name: str) -> bool:
    """Whether a heading such as "Bus" or "zone_id" says that its cells name a series."""
    named = {word.replace("regionid", "region") for word in words(name) + words(name.lower())}
    places = KEY_WORDS | {"ptid", "pnode", "scenario", "sample"}
    simple = set(words(name)) - {"regionid"}
    # "Zone load" holds loads, but "Load zone" names them.
    is_load = words(name)[-1:] in (("load",), ("price",))
    return bool(named & places) and simple <= places | _KEY_FILLERS and not is_load


def find_keys(table: Table, times: TimeColumns, wall: np.ndarray, values: list[int]) -> list[int]:
    """The columns that name each row's series in a long table; none for a wide one."""
    taken = times.all | set(values)
    coded = [is_key(name) or set(words(name)) & (_ID_WORDS | {"name"}) for name in table.header]
    others = [j for j in range(len(table.columns)) if j not in taken]
    candidates = [j for j in others if coded[j] or table.kind(j) is Kind.WORD]
    candidates.sort(key=lambda j: _key_rank(table, j))
    codes = {j: table.distinct(j)[0] for j in candidates}
    groups = pd.factorize(wall)[0]
    keys: list[int] = []
    # An hour that repeats when clocks go back needs no key, and nor does a stray duplicate.
    while codes and groups.max() + 1 < 0.75 * len(table):
        splits = {j: pd.factorize(groups * len(table) + code)[0] for j, code in codes.items()}
        # A column that differs on every row numbers the rows, and names nothing.
        sizes = {
            j: split.max()
            for j, split in splits.items()
            if codes[j].max() + 1 < len(table) or not groups.max()
        }
        best = next((j for j, size in sizes.items() if size >= 0.98 * max(sizes.values())), None)
        if best is None or sizes[best] + 1 < 1.2 * (groups.max() + 1):
            break
        keys.append(best)
        groups = splits[best]
        del codes[best]
    if keys or len(values) > 1:
        return keys
    # An empty cell counts as a unit, and neither names a series.
    named = [j for j in candidates if is_key(table.header[j])]
    return [j for j in named if not any(map(is_unit, table.distinct(j)[1]))][:1]


def _key_rank(table: Table, column: int) -> int:
    """An element's number is the best key, then a name, and an operator's own code the worst."""
    name = table.header[column]
    is_text = table.kind(column) is Kind.WORD
    if set(words(name)) & ELEMENT_WORDS and is_key(name):
        return int(is_text)
    if is_text:
        return 2 if is_key(name) or "name" in words(name) else 3
    return 4
