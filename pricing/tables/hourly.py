"""Tables by the hour: availability, dispatch, flows, prices, and the groundwork for loads."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.tables import reshape
from pricing.tables.cells import Kind, is_value, quoted, quoted_list
from pricing.tables.headers import (
    Label,
    as_label,
    folded,
    is_unit,
    power_unit,
    to_mw,
    to_price_per_mwh,
    without_unit,
)
from pricing.tables.numbers import read_numbers
from pricing.tables.operators import operator_of
from pricing.tables.readings import read_times
from pricing.tables.source import HOURLY, TableSource, check_option
from pricing.tables.stamps import HOUR, DateOrder
from pricing.tables.table import Table, read_table
from pricing.tables.time_columns import TimeColumns, find_time_columns
from pricing.tables.timeline import lay_out


@dataclass(frozen=True, eq=False)
class HourlyTable:
    """Series in MW or $/MWh, with a row for every hour from the first to the last.

    `values` has NaN in gaps. A column's label is an int where the file gives a number ("4",
    "Bus 4", "unit_4"), and else its name without the unit. The index is unique and steps by one
    hour. It holds each hour's start: with a time zone if the file gives offsets or UTC, else on
    the clock of the first hour, as if that never changed. Without dates it holds hour numbers.

    `clock` holds the same hours as the local clock showed them, with no time zone, so it skips
    and repeats an hour when clocks change. It is None if the file has no dates.

    `total` is the published total where there is one, and else the sum of the columns, which is
    NaN if any of them is. `notes` says in sentences what was understood.
    """

    values: pd.DataFrame
    total: pd.Series
    clock: pd.DatetimeIndex | None
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Series:
    """Columns of a table by the hour, for each series that its rows name."""

    values: np.ndarray  # hours by names by columns
    names: list[str]  # one empty name for a wide table
    keys: list[int]  # the columns that hold the names
    index: pd.Index
    clock: pd.DatetimeIndex | None
    notes: list[str]


def read_hourly(
    source: TableSource, *, date_order: DateOrder | None = None, decimal: str | None = None
) -> HourlyTable:
    """Read a wide or long table by the hour, keeping every column of numbers but a total."""
    table, times = open_hourly(source, date_order, decimal)
    columns = value_columns(table, times)
    parts = [j for j in columns if without_unit(table.header[j]).lower() not in ("total", "sum")]
    notes = ["The total was left out."] if 0 < len(parts) < len(columns) else []
    for column in parts:
        if (row := pc.index(pc.ends_with(table.columns[column], "%"), True).as_py()) >= 0:
            raise table.cell_error(row, column, "is a percentage. Give it in MW.")
    parts = parts or columns
    series = by_hour(table, times, parts, read_numbers(table, parts), date_order)
    names = labels(table, parts, series.names, without_unit)
    frame = pd.DataFrame(series.values.reshape(-1, len(names)), series.index, names, copy=False)
    total = frame.sum(axis=1, skipna=False).rename("total")
    return HourlyTable(frame, total, series.clock, (*series.notes, *notes, *gap_notes(total)))


def open_hourly(
    source: TableSource, date_order: DateOrder | None, decimal: str | None
) -> tuple[Table, TimeColumns]:
    """The table with a time in each row, and the columns that hold it."""
    check_option("date_order", date_order, get_args(DateOrder))
    table = read_table(source, HOURLY, decimal)
    table = reshape.with_numbered_header(reshape.with_calendar_header(table))
    table = reshape.with_times_in_rows(table)
    times = find_time_columns(table)
    if (clock := operator_of(table.header).clock) and times.main.columns:
        stamps = {times.main.stamp, times.utc} if times.main.hour is times.main.time is None else ()
        header = [f"{h} ({clock})" if j in stamps else h for j, h in enumerate(table.header)]
        table = replace(table, header=header)
    return reshape.without_summaries(table, times), times


def value_columns(table: Table, times: TimeColumns) -> list[int]:
    """The columns of numbers, less those that tell the time, name a series or count the rows."""
    others = [j for j in range(len(table.columns)) if j not in times.all]
    columns = [j for j in others if table.kind(j) is not Kind.WORD or _is_mistyped(table, j)]
    named = [j for j in columns if not reshape.is_key(table.header[j])]
    columns = [j for j in named or columns if not _counts_rows(table, j)]
    if not columns:
        raise InputError(
            f"{table.name} has no column of values. It has "
            f"{quoted_list([table.heading(j) for j in range(len(table.columns))])}."
        )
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


def by_hour(
    table: Table,
    times: TimeColumns,
    columns: list[int],
    numbers: np.ndarray,
    date_order: DateOrder | None,
) -> Series:
    """Lay out the `numbers` that were read from `columns`."""
    blank = np.isnan(numbers).all(axis=1)
    if blank.all():
        headings = quoted_list([table.heading(j) for j in columns])
        raise InputError(f"{table.name} has no values under {headings}.")
    readings = read_times(table, times, date_order, blank)
    key_columns = reshape.find_keys(table, times, readings.wall, columns)
    if not times.main.columns:
        _refuse_long_without_times(table, key_columns)
        key_columns = []
    keys, key_names = _series_names(table, key_columns)
    units = _units(table, columns)
    timeline = lay_out(table, readings, keys, numbers)
    factors = [
        to_mw(unit) * (HOUR / timeline.step if unit and unit.endswith("h") else 1)
        * to_price_per_mwh(table.header[column])
        for column, unit in zip(columns, units, strict=True)
    ]  # fmt: skip
    values = timeline.values.reshape(-1, len(key_names), len(columns))
    values *= factors
    notes = [*table.notes, *timeline.notes, *_unit_notes(units, timeline.step)]
    if len(key_names) > 1:
        headings = quoted_list([table.heading(j) for j in key_columns])
        notes.append(f"Rows were sorted into {len(key_names):,} series by {headings}.")
    return Series(values, key_names, key_columns, timeline.index, timeline.clock, notes)


def _refuse_long_without_times(table: Table, key_columns: list[int]) -> None:
    if key_columns and len(table.distinct(key_columns[0])[1]) > 1:
        raise InputError(
            f"{table.name} has a row for each {quoted(table.heading(key_columns[0]))}, but no "
            'times. Add a column "time" or "hour".'
        )


def _series_names(table: Table, key_columns: list[int]) -> tuple[np.ndarray, list[str]]:
    keys, names = np.zeros(len(table), dtype=np.int64), [""]
    for column in key_columns:
        codes, texts = table.distinct(column)
        if "" in texts:
            row = int((codes == texts.index("")).argmax())
            raise table.cell_error(row, column, "must name this row's series.")
        # "North" and "NORTH" are one series, under its first spelling.
        alike, _ = pd.factorize(np.array([folded(text) for text in texts], dtype=object))
        texts = [texts[first] for first in np.unique(alike, return_index=True)[1]]
        keys, pairs = pd.factorize(keys * len(texts) + alike[codes])
        names = [
            f"{names[a]} {texts[b]}".strip() for a, b in (divmod(p, len(texts)) for p in pairs)
        ]
    return keys, names


def _units(table: Table, columns: list[int]) -> list[str | None]:
    """Each column's unit: from its heading, or else from a column of units, or from the title."""
    shared = power_unit(table.title)
    for column in range(len(table.columns)):
        if column not in columns and is_unit(first := table.cell(0, column)) and power_unit(first):
            codes, texts = table.distinct(column)
            if other := [
                text for text in texts if power_unit(text) not in (None, power_unit(first))
            ]:
                row = int((codes == texts.index(other[0])).argmax())
                raise table.cell_error(row, column, f"differs from {first}. Use one unit.")
            shared = power_unit(first)
    return [power_unit(table.header[column]) or shared for column in columns]


def _unit_notes(units: Sequence[str | None], step: int) -> list[str]:
    notes = []
    for unit in dict.fromkeys(filter(None, units)):
        spelt = unit.replace("w", "W").replace("m", "M").replace("g", "G")
        if unit.endswith("h") and step < HOUR:
            notes.append(f"Energy in {spelt} for each {step / 60:g} minutes was converted to MW.")
        elif to_mw(unit) != 1:
            notes.append(f"Values in {spelt} were converted to MW.")
    return notes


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
    gaps = total.index[total.isna()]
    span = (
        f"{len(total):,} hours were read, from {when(total.index[0])} to {when(total.index[-1])}."
    )
    if not len(gaps):
        return [span]
    return [
        span,
        f"Hours with a gap: {len(gaps):,}, the first at {when(gaps[0])}. None was filled.",
    ]


def when(hour: pd.Timestamp | int) -> str:
    return f"{hour:%Y-%m-%d %H:%M}" if isinstance(hour, pd.Timestamp) else f"hour {hour}"
