"""Tables by the hour: availability, dispatch, flows, prices, and the groundwork for loads."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.tables import reshape
from pricing.tables.cells import Kind, is_value, quoted
from pricing.tables.clocks import TimeColumns, find_time_columns, with_zone_of_title
from pricing.tables.headers import Label, as_label, words
from pricing.tables.layout import read_table
from pricing.tables.numbers import read_numbers
from pricing.tables.source import HOURLY, MAX_HOURS, TableSource, check_limit, check_option
from pricing.tables.stamps import DateOrder
from pricing.tables.table import Table
from pricing.tables.timeline import by_hour
from pricing.tables.units import power_unit, without_unit


@dataclass(frozen=True, eq=False)
class HourlyTable:
    """Series in MW or $/MWh, with a row for every hour from the first to the last.

    `values` has NaN in gaps, and labels such as 4 for "Bus 4". Its index holds each hour's start,
    and always steps by one hour. `clock` holds the same hours as the local clock showed them, or
    is None without dates. `total` is the published total, or else the sum of the columns. `notes`
    says in sentences what was understood. docs/tables.md has the details.
    """

    values: pd.DataFrame
    total: pd.Series
    clock: pd.DatetimeIndex | None
    notes: tuple[str, ...]


def read_hourly(
    source: TableSource, *, date_order: DateOrder | None = None, decimal: str | None = None
) -> HourlyTable:
    """Read a wide or long table by the hour, keeping every column of numbers but a total."""
    table, times = open_hourly(source, date_order, decimal)
    columns = value_columns(table, times)
    parts = [j for j in columns if without_unit(table.header[j]).lower() not in ("total", "sum")]
    notes = ["The total was left out."] if 0 < len(parts) < len(columns) else []
    for j in parts:
        table.check(np.asarray(pc.ends_with(table.columns[j], "%")), j, "is a percentage. Give MW.")
    parts = parts or columns
    series = by_hour(table, times, parts, read_numbers(table, parts), date_order)
    names = labels(table, parts, series.names, without_unit)
    frame = pd.DataFrame(series.values.reshape(-1, len(names)), series.index, names, copy=False)
    total = frame.sum(axis=1, skipna=False).rename("total")
    return HourlyTable(frame, total, series.clock, (*series.notes, *notes, *gap_notes(total)))


def columns_of_words(
    source: TableSource, *, date_order: DateOrder | None = None, decimal: str | None = None
) -> list[str]:
    """The headings of the columns that hold words, and neither tell the time nor name a series."""
    table, times = open_hourly(source, date_order, decimal)
    others = [j for j in range(len(table.columns)) if j not in times.all]
    worded = [table.heading(j) for j in others if table.kind(j) is Kind.WORD]
    return [heading for heading in worded if not reshape.is_key(heading)]


def open_hourly(
    source: TableSource, date_order: DateOrder | None, decimal: str | None
) -> tuple[Table, TimeColumns]:
    """The table with a time in each row, and the columns that hold it."""
    check_option("date_order", date_order, get_args(DateOrder))
    table = read_table(source, HOURLY, decimal)
    table = reshape.with_numbered_header(reshape.with_calendar_header(table))
    table = reshape.with_times_in_rows(table)
    times = find_time_columns(table)
    if not times.main.columns:
        check_limit(table.name, len(table), MAX_HOURS, "hours")
    elif clock := table.operator.clock or "end" * ("hour ending" in " ".join(words(table.title))):
        stamps = {times.main.stamp, times.utc} if times.main.hour is times.main.time is None else ()
        header = [f"{h} ({clock})" if j in stamps else h for j, h in enumerate(table.header)]
        table = replace(table, header=header)
    return reshape.without_summaries(with_zone_of_title(table, times), times), times


def value_columns(table: Table, times: TimeColumns) -> list[int]:
    """The columns of numbers, less those that tell the time, name a series or count the rows."""
    others = [j for j in range(len(table.columns)) if j not in times.all]
    columns = [j for j in others if table.kind(j) is not Kind.WORD or _is_mistyped(table, j)]
    named = [j for j in columns if not reshape.is_key(table.header[j])]
    columns = [j for j in named or columns if not _counts_rows(table, j)]
    if not columns:
        raise InputError(f"{table.name} has no column of values. It has {table.headings()}.")
    return columns


def _is_mistyped(table: Table, column: int) -> bool:
    """Whether a column of mostly words is meant to hold numbers, and so must not be passed over."""
    name = table.header[column]
    if reshape.is_key(name) or not name:
        return False
    has_unit = power_unit(name) is not None or name.isdecimal()
    return has_unit and any(map(is_value, table.columns[column][:1000].to_pylist()))


def _counts_rows(table: Table, column: int) -> bool:
    if table.header[column].lower() not in ("", "#", "index", "unnamed: 0") or column:
        return False
    cells = table.columns[column][:3].to_pylist()
    return len(table.columns) > 1 and all(cell.isdecimal() for cell in cells) and any(table.header)


def labels(
    table: Table, columns: list[int], key_names: list[str], shorten: Callable[[str], str]
) -> list[Label]:
    names = [shorten(table.heading(column)) for column in columns]
    if len(set(map(as_label, names))) < len(names):
        names = [table.heading(column) for column in columns]
    if key_names != [""]:
        names = [f"{key} {name}" if len(names) > 1 else key for key in key_names for name in names]
    found = [as_label(name) for name in names]
    if twice := [label for label, count in Counter(found).items() if count > 1]:
        raise InputError(f"{table.name} has two series named {quoted(twice[0])}. Rename one.")
    return found


def gap_notes(total: pd.Series) -> list[str]:
    hours, gaps = total.index, total.index[total.isna()]
    notes = [f"{len(hours):,} hours were read, from {when(hours[0])} to {when(hours[-1])}."]
    for first in gaps[:1]:
        notes += [f"Hours with a gap: {len(gaps):,}, the first at {when(first)}. None was filled."]
    return notes


def when(hour: pd.Timestamp | int) -> str:
    return f"{hour:%Y-%m-%d %H:%M}" if isinstance(hour, pd.Timestamp) else f"hour {hour}"
