"""Rows of readings, laid on an unbroken run of hours."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.tables.daylight import clock_shifts, in_local_zone
from pricing.tables.readings import Readings, step_of
from pricing.tables.source import MAX_CELLS, MAX_HOURS, check_limit
from pricing.tables.stamps import DAY, HOUR
from pricing.tables.table import Table


@dataclass(frozen=True)
class Timeline:
    values: np.ndarray  # hours by series; in a long table, each key has a run of columns
    index: pd.Index
    clock: pd.DatetimeIndex | None
    step: int  # seconds between readings
    notes: list[str]


def lay_out(table: Table, readings: Readings, keys: np.ndarray, values: np.ndarray) -> Timeline:
    """Average each key's readings by hour. `values` has a row for each row of the table."""
    blank = np.isnan(values).all(axis=1)
    step = step_of(readings.wall)
    times, shifts = _steady_times(readings, keys, blank, step)
    kept = _first_of_each(table, times, keys, values, blank)
    hours = (times[kept] - readings.ends) // HOUR
    first, count, series = int(hours.min()), int(np.ptp(hours)) + 1, int(keys.max()) + 1
    if count > MAX_HOURS:
        early, late = (table.line(int(row)) for row in (times.argmin(), times.argmax()))
        raise InputError(
            f"{table.name} spans {count:,} hours from {early} to {late}, and the limit is "
            f"{MAX_HOURS:,}. Check those two times, or split the file."
        )
    check_limit(table.name, count * series * values.shape[1], MAX_CELLS, "cells")
    places = (hours - first) * series + keys[kept]
    hourly = _averaged(values if kept.all() else values[kept], places, count * series)
    notes = list(readings.notes)
    if step < HOUR:
        notes.append(f"Readings every {step / 60:g} minutes were averaged by hour.")
        counts = np.bincount(places[~blank[kept]])
        if partial := int(((counts > 0) & (counts < HOUR // step)).sum()):
            notes.append(f"Averages that lack some of their hour's readings: {partial:,}.")
    if repeats := int((~kept & ~blank).sum()):
        notes.append(f"Rows that only repeat another were left out: {repeats:,}.")
    if not readings.dated:
        index = pd.RangeIndex(first, first + count, name="hour")
        return Timeline(hourly.reshape(count, -1), index, None, step, notes)
    start = pd.Timestamp(first * HOUR, unit="s")
    stamps = pd.date_range(start, periods=count, freq="h", unit="us", name="time")
    clock = _wall_clock(stamps, hours - first, shifts[kept])
    if readings.offsets is not None:
        offset = dt.timedelta(seconds=int(readings.offsets[readings.wall.argmin()]))
        stamps = in_local_zone(stamps.tz_localize(dt.timezone(offset)), clock)
    return Timeline(hourly.reshape(count, -1), stamps, clock, step, notes + _clock_notes(clock))


def _steady_times(
    readings: Readings, keys: np.ndarray, blank: np.ndarray, step: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's time on a clock that never changes, and how far the file's clock is ahead."""
    wall = readings.wall
    if not readings.dated:
        return _day_after_day(wall, keys), np.zeros_like(wall)
    if readings.offsets is None:
        shifts = clock_shifts(wall, keys, blank, step)
    else:
        shifts = readings.offsets - readings.offsets[wall.argmin()]
    return wall - shifts, shifts


def _day_after_day(wall: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Without dates, hours that start again from the top belong to the next day."""
    if wall.max() >= DAY + HOUR or not pd.DataFrame({"a": wall, "b": keys}).duplicated().any():
        return wall
    restarts = pd.Series(wall).groupby(keys).diff() < -DAY / 2
    return wall + DAY * restarts.groupby(keys).cumsum().to_numpy()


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
    kept = np.ones(len(times), dtype=bool)
    kept[later] = False
    return kept


def _averaged(values: np.ndarray, places: np.ndarray, size: int) -> np.ndarray:
    if len(places) == size and (np.diff(places) == 1).all():
        return values
    hourly = np.full((size, values.shape[1]), np.nan)
    if np.bincount(places).max() == 1:
        hourly[places] = values
    else:
        means = pd.DataFrame(values).groupby(places).mean()
        hourly[means.index] = means.to_numpy()
    return hourly


def _wall_clock(
    stamps: pd.DatetimeIndex, hours: np.ndarray, shifts: np.ndarray
) -> pd.DatetimeIndex:
    ahead = np.full(len(stamps), np.nan)
    ahead[hours] = shifts
    seconds = pd.Series(ahead).ffill().to_numpy().astype("timedelta64[s]")
    return pd.DatetimeIndex(stamps + seconds, name="time")


def _clock_notes(clock: pd.DatetimeIndex) -> list[str]:
    jumps = np.diff(clock.to_numpy()) / np.timedelta64(1, "h")
    notes = []
    for changed, text in (
        (jumps < 1, "Clocks went back on {}: the repeated hour counts twice."),
        (jumps > 1, "Clocks went forward on {}: the skipped hour is not a gap."),
    ):
        if changed.any():
            notes.append(text.format(", ".join(clock[1:][changed].strftime("%Y-%m-%d")[:30])))
    return notes
