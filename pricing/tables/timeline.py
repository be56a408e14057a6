"""Rows of readings, laid on an unbroken run of hours."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.tables.cells import quoted_list
from pricing.tables.clocks import Readings, TimeColumns, read_times, step_of
from pricing.tables.daylight import clock_shifts, in_local_zone
from pricing.tables.headers import folded
from pricing.tables.reshape import find_keys
from pricing.tables.source import HOURLY, MAX_HOURS, check_limit
from pricing.tables.stamps import DAY, HOUR, DateOrder
from pricing.tables.table import Table
from pricing.tables.units import MW, is_unit, power_unit, to_price_per_mwh


@dataclass(frozen=True)
class Series:
    """Columns of a table by the hour, for each series that its rows name."""

    values: np.ndarray  # hours by names by columns
    names: list[str]  # one empty name for a wide table
    keys: dict[int, str]  # the columns that hold the names, with their headings
    index: pd.Index
    clock: pd.DatetimeIndex | None
    notes: list[str]


def by_hour(
    table: Table,
    times: TimeColumns,
    columns: list[int],
    values: np.ndarray,
    order: DateOrder | None,
) -> Series:
    """Average by hour, in MW, the `values` that were read from `columns`."""
    if (blank := np.isnan(values).all(axis=1)).all():
        headings = quoted_list([table.heading(j) for j in columns])
        raise InputError(f"{table.name} has no values under {headings}.")
    readings = read_times(table, times, order, blank)
    key_columns = {j: table.heading(j) for j in find_keys(table, times, readings.wall, columns)}
    keys, names = _series_names(table, [*key_columns])
    notes = [*table.notes, *readings.notes]
    headings = quoted_list([*key_columns.values()])
    if len(names) == 1:
        names = names if times.main.columns else [""]
    elif times.main.columns:
        notes.append(f"Rows were sorted into {len(names):,} series by {headings}.")
    else:
        raise InputError(f'{table.name} has rows by {headings}, but no times. Add a column "time".')
    hourly, index, clock = _lay_out(table, readings, keys, values, notes)
    hourly = hourly.reshape(-1, len(names), len(columns))
    hourly *= _factors(table, columns, step_of(readings.wall), notes)
    return Series(hourly, names, key_columns, index, clock, notes)


def _lay_out(
    table: Table, readings: Readings, keys: np.ndarray, values: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, pd.Index, pd.DatetimeIndex | None]:
    """The means by hour and key, with their index and clock. Adds to `notes`."""
    blank = np.isnan(values).all(axis=1)
    step = step_of(readings.wall)
    # Times are put on a clock that never changes, and `shifts` says how far the file's is ahead.
    if not readings.dated:
        shifts = -_days_passed(readings.wall, keys)
    elif readings.offsets is None:
        shifts = clock_shifts(readings.wall, keys, blank, step)
    else:
        shifts = readings.offsets - readings.offsets[readings.wall.argmin()]
    times = readings.wall - shifts
    kept = _first_of_each(table, times, keys, values, blank)
    hours = (times[kept] - readings.ends) // HOUR
    first, count, series = int(hours.min()), int(np.ptp(hours)) + 1, int(keys.max()) + 1
    if count > MAX_HOURS:
        early, late = (table.line(int(row)) for row in (times.argmin(), times.argmax()))
        raise InputError(
            f"{table.name} spans {count:,} hours from {early} to {late}, and the limit is "
            f"{MAX_HOURS:,}. Check those two times, or split the file."
        )
    check_limit(table.name, count * series * values.shape[1], HOURLY.cells, "cells")
    places = (hours - first) * series + keys[kept]
    hourly = values if kept.all() else values[kept]
    if not np.array_equal(places, every := np.arange(count * series)):
        hourly = pd.DataFrame(hourly).groupby(places).mean().reindex(every).to_numpy(copy=True)
    if step < HOUR:
        notes.append(f"Readings every {step / 60:g} minutes were averaged by hour.")
        counts = np.bincount(places[~blank[kept]])
        if partial := int(((counts > 0) & (counts < HOUR // step)).sum()):
            notes.append(f"Averages that lack some of their hour's readings: {partial:,}.")
    if repeats := int((~kept & ~blank).sum()):
        notes.append(f"Rows that only repeat another were left out: {repeats:,}.")
    if not readings.dated:
        return hourly, pd.RangeIndex(first, first + count, name="hour"), None
    start = pd.Timestamp(first * HOUR, unit="s")
    stamps = pd.date_range(start, periods=count, freq="h", unit="us", name="time")
    ahead = np.full(count, np.nan)
    ahead[hours - first] = shifts[kept]
    clock = stamps + pd.Series(ahead).ffill().to_numpy().astype("timedelta64[s]")
    if readings.offsets is not None:
        offset = dt.timedelta(seconds=int(readings.offsets[readings.wall.argmin()]))
        stamps = in_local_zone(stamps.tz_localize(dt.timezone(offset)), clock)
    jumps = np.diff(clock.to_numpy()) / np.timedelta64(1, "h")
    if back := ", ".join(clock[1:][jumps < 1].strftime("%Y-%m-%d")[:30]):
        notes.append(f"Clocks went back on {back}: the repeated hour counts twice.")
    if forward := ", ".join(clock[1:][jumps > 1].strftime("%Y-%m-%d")[:30]):
        notes.append(f"Clocks went forward on {forward}: the skipped hour is not a gap.")
    return hourly, stamps, clock


def _days_passed(wall: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Without dates, hours that start again from the top belong to the next day."""
    if wall.max() >= DAY + HOUR or not pd.DataFrame({"a": wall, "b": keys}).duplicated().any():
        return np.zeros_like(wall)
    restarts = pd.Series(wall).groupby(keys).diff() < -DAY / 2
    return DAY * restarts.groupby(keys).cumsum().to_numpy()


def _first_of_each(
    table: Table, times: np.ndarray, keys: np.ndarray, values: np.ndarray, blank: np.ndarray
) -> np.ndarray:
    """Which rows to keep. A time may come again only with the same values, or with none."""
    order = np.lexsort((blank, times, keys))
    again = np.flatnonzero((np.diff(times[order]) == 0) & (np.diff(keys[order]) == 0))
    earlier, later = order[again], order[again + 1]
    same = (values[earlier] == values[later]) | np.isnan(values[later])
    if not same.all():
        clash = int(same.all(axis=1).argmin())
        raise table.error(
            later[clash],
            f"this is a duplicate of the time on {table.line(earlier[clash])}, with other values. "
            "Remove one of them, or add a column that names each row's zone or its UTC offset.",
        )
    return np.bincount(later, minlength=len(times)) == 0


def _series_names(table: Table, key_columns: list[int]) -> tuple[np.ndarray, list[str]]:
    keys, names = np.zeros(len(table), dtype=np.int64), [""]
    for column in key_columns:
        codes, texts = table.distinct(column)
        table.check((np.array(texts) == "")[codes], column, "must name this row's series.")
        # "North" and "NORTH" are one series, under its first spelling.
        alike, _ = pd.factorize(np.array([folded(text) for text in texts], dtype=object))
        texts = [texts[first] for first in np.unique(alike, return_index=True)[1]]
        keys, pairs = pd.factorize(keys * len(texts) + alike[codes])
        names = [f"{names[p // len(texts)]} {texts[p % len(texts)]}".strip() for p in pairs]
    return keys, names


def _factors(table: Table, columns: list[int], step: int, notes: list[str]) -> list[float]:
    """To MW or $/MWh. A unit is in its heading, or else a column of units, or else the title."""
    shared = power_unit(table.title)
    for column in sorted(set(range(len(table.columns))) - set(columns)):
        if is_unit(first := table.cell(0, column)) and power_unit(first):
            codes, texts = table.distinct(column)
            shared = power_unit(first)
            differs = np.array([power_unit(text) not in (None, shared) for text in texts])
            table.check(differs[codes], column, f"differs from {first}. Use one unit.")
    units = [power_unit(table.header[column]) or shared or MW for column in columns]
    scales = {unit: unit.mw * (HOUR / step if unit.is_energy else 1) for unit in units}
    for unit in (unit for unit, scale in scales.items() if scale != 1):
        period = f" for each {step / 60:g} minutes" * unit.is_energy
        notes.append(f"Values in {unit}{period} were converted to MW.")
    prices = (to_price_per_mwh(table.header[column]) for column in columns)
    return [scales[unit] * price for unit, price in zip(units, prices, strict=True)]
