"""The time of each row, on the file's own clock."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.tables.cells import quoted, quoted_list
from pricing.tables.daylight import Rows, on_the_clock
from pricing.tables.headers import mentions, vocabulary
from pricing.tables.stamps import (
    AMERICAN_ZONES,
    DAY,
    EPOCH,
    HOUR,
    ZONES,
    DateOrder,
    Stamps,
    day_number,
    month_number,
    read_stamps,
)
from pricing.tables.table import Table
from pricing.tables.time_columns import (
    HOUR_NUMBER,
    Clock,
    TimeColumns,
    is_period,
    marks_end,
    marks_start,
    marks_utc,
)

_AMERICAN = frozenset(AMERICAN_ZONES) | vocabulary("ept cpt ppt")


@dataclass(frozen=True)
class Readings:
    wall: np.ndarray  # seconds since 1970, or since hour 0 if there are no dates
    dated: bool
    ends: bool = False  # whether a time marks the end of its interval
    offsets: np.ndarray | None = None  # seconds ahead of UTC, where the file tells
    notes: list[str] = field(default_factory=list)


def step_of(times: np.ndarray) -> int:
    """The usual seconds between readings, and at most an hour."""
    steps, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return int(min(steps[counts.argmax()], HOUR)) if len(steps) else HOUR


def read_times(
    table: Table, columns: TimeColumns, order: DateOrder | None, blank: np.ndarray
) -> Readings:
    """`blank` marks the rows that hold no value."""
    clock = columns.main
    if not clock.is_dated:
        return _undated(table, clock)
    texts = [j for j in (clock.stamp, clock.time, columns.utc) if j is not None]
    named = [table.header[j] for j in clock.columns]
    zones = [] if clock.zone is None else table.distinct(clock.zone)[1]
    american = any(mentions(text, _AMERICAN) for text in named + zones)
    stamps = dict(zip(texts, read_stamps(table, texts, order, american=american), strict=True))
    utc = (
        None if columns.utc is None else _from_stamps(table, columns.utc, stamps[columns.utc], None)
    )
    local = _local(table, clock, stamps, Rows(blank, table.lines if utc is None else utc.wall))
    notes = [f"Time was read from {quoted_list([table.heading(j) for j in clock.columns])}."]
    notes += [f"Dates were read {s.order}." for s in list(stamps.values())[:1] if s.order]
    local = replace(local, notes=notes + local.notes)
    return local if utc is None or local.offsets is not None else _with_utc(local, utc)


def _local(table: Table, clock: Clock, stamps: dict[int, Stamps], rows: Rows) -> Readings:
    if clock.stamp is not None and clock.time is None and clock.hour is None:
        readings = _from_stamps(table, clock.stamp, stamps[clock.stamp], None)
    else:
        days = _days(table, clock) if clock.stamp is None else stamps[clock.stamp].days
        # A spreadsheet may give each date only once, above its hours.
        days = pd.Series(days).ffill().to_numpy()
        if clock.time is not None:
            readings = _from_stamps(table, clock.time, stamps[clock.time], days)
        else:
            readings = _from_numbers(table, clock, days, rows)
    if readings.offsets is not None:
        return readings
    if clock.zone is not None:
        codes, zones = table.distinct(clock.zone)
        if all(zone.lower() in ZONES for zone in zones):
            offsets = np.array([ZONES[zone.lower()] * HOUR for zone in zones])
            return replace(readings, offsets=offsets[codes])
    if any(marks_utc(table.header[j]) for j in clock.columns):
        return replace(readings, offsets=np.zeros(len(table), dtype=np.int64))
    return readings


def _no_hours(table: Table) -> InputError:
    return InputError(
        f"{table.name} has dates but no hours. Add a column for the hour, or give each date "
        "its time of day."
    )


def _from_stamps(table: Table, column: int, stamps: Stamps, days: np.ndarray | None) -> Readings:
    one_midnight = (stamps.seconds == 0).all() and np.ptp(stamps.days) == 0
    if days is None and not (stamps.seconds > 0).any() and not one_midnight:
        raise _no_hours(table)
    # Spreadsheets leave the time out at midnight.
    seconds = np.nan_to_num(stamps.seconds) if days is None else stamps.seconds
    wall = (stamps.days if days is None else days) + seconds
    if np.isnan(wall).any():
        raise table.cell_error(int(np.isnan(wall).argmax()), column, "needs a date and a time.")
    wall = np.round(wall / 5).astype(np.int64) * 5  # 00:59:59 is meant as 01:00
    if _midnight_ends_its_date(wall):
        wall, seconds = (np.where(seconds == 0, each + DAY, each) for each in (wall, seconds))
    ends = not stamps.is_range and _marks_ends(table.header[column], wall, seconds)
    known = ~np.isnan(stamps.offsets)
    if known.any() and not known.all() and not stamps.is_range:
        problem = "has no offset from UTC, but other rows have. Write all times alike."
        raise table.cell_error(int(known.argmin()), column, problem)
    notes = ["Each time marks the end of its interval."] if ends else []
    return Readings(
        wall, True, ends, stamps.offsets.astype(np.int64) if known.all() else None, notes
    )


def _midnight_ends_its_date(wall: np.ndarray) -> bool:
    """Whether each 0:00 stands for 24:00: it follows 23:00 of its date, and a new day follows."""
    times = wall[np.diff(wall, prepend=-1) != 0]
    at = np.flatnonzero(times % DAY == 0)
    before, after = times[at - 1] - times[at], np.append(times, 0)[at + 1] % DAY
    return bool(
        len(at) and at[0] and ((before >= DAY - HOUR) & (before < DAY) & (after <= HOUR)).all()
    )


def _marks_ends(name: str, wall: np.ndarray, seconds: np.ndarray) -> bool:
    if marks_start(name):
        return False
    if marks_end(name):
        return True
    if (seconds >= DAY).any():
        return not (seconds == 0).any()
    first_step = step_of(np.unique(wall)[:5])
    return bool(wall.min() % DAY == first_step and wall.max() % DAY == 0)


def _with_utc(local: Readings, utc: Readings) -> Readings:
    """UTC orders the rows, and the local clock only says how far from it they are."""
    offsets = local.wall - utc.wall + (utc.ends - local.ends) * step_of(utc.wall)
    usual = int(np.sort(offsets)[len(offsets) // 2])
    if abs(usual) > 14 * HOUR:
        return local
    if pd.Series(offsets).groupby(utc.wall).nunique().gt(1).mean() > 0.5:
        notes = [*local.notes, "The rows are in several time zones, so hours are in UTC."]
        return replace(utc, ends=utc.ends or local.ends, offsets=0 * offsets, notes=notes)
    offsets = np.where(np.isin(offsets - usual, (-HOUR, 0, HOUR)), offsets, usual)
    ends = utc.ends or (local.ends and bool(usual % 900))
    return replace(local, wall=utc.wall + offsets, ends=ends, offsets=offsets)


def _whole_numbers(table: Table, column: int, what: str) -> np.ndarray:
    codes, texts = table.distinct(column)
    numbers = []
    for code, text in enumerate(texts):
        found = HOUR_NUMBER.fullmatch(text)
        number = int(found[1]) if found else month_number(text) if what == "a month" else None
        if number is None:
            raise table.cell_error(int((codes == code).argmax()), column, f"is not {what}.")
        numbers.append(number)
    return np.array(numbers, dtype=np.int64)[codes]


def _days(table: Table, clock: Clock) -> np.ndarray:
    assert clock.year is not None and clock.month is not None and clock.day is not None
    year = _whole_numbers(table, clock.year, "a year")
    month = _whole_numbers(table, clock.month, "a month")
    day = _whole_numbers(table, clock.day, "a day")
    dates, first_rows, codes = np.unique(
        np.stack([np.where(year < 100, year + 2000, year), month, day], axis=1),
        axis=0,
        return_index=True,
        return_inverse=True,
    )
    days = []
    for date, row in zip(dates.tolist(), first_rows, strict=True):
        if (number := day_number(*date)) is None:
            raise table.error(row, "{}-{:02}-{:02} is not a date.".format(*date))
        days.append((number - EPOCH) * DAY)
    return np.array(days, dtype=float)[codes.ravel()]


def _from_numbers(table: Table, clock: Clock, days: np.ndarray, rows: Rows) -> Readings:
    """Hours, or shorter periods, numbered within their day."""
    if clock.hour is None:
        raise _no_hours(table)
    if np.isnan(days).any():
        raise table.error(0, "this row has no date.")
    days = days.astype(np.int64)
    name = table.heading(clock.hour)
    numbers = _whole_numbers(table, clock.hour, "an hour")
    if numbers.max() >= 100 and not (numbers % 100).any():  # 0100 to 2400
        numbers = numbers // 100
    length = _period_length(name, numbers)
    from_one = _counts_from_one(table, clock.hour, numbers, length)
    elapsed = (numbers - from_one) * length
    if (beyond := elapsed >= DAY + HOUR).any():
        raise table.cell_error(int(beyond.argmax()), clock.hour, "is past the end of its day.")
    wall = days + on_the_clock(days, elapsed, length, rows) + _within_hour(table, clock)
    what = "hours" if length == HOUR else f"periods of {length // 60} minutes"
    note = f"{quoted(name)} counts {what}, and {int(from_one)} is the one that starts at midnight."
    return Readings(wall, True, notes=[note])


def _period_length(name: str, numbers: np.ndarray) -> int:
    highest = int(np.quantile(numbers, 0.9))  # one mistyped number does not decide
    if re.search(r"settlement.?period", name, re.IGNORECASE) and numbers.max() not in (23, 24, 25):
        highest = max(highest, 26)
    if not is_period(name) and len(np.unique(numbers)) < 46:
        return HOUR
    return next((s for s in (HOUR, 1800, 900) if highest <= (DAY + HOUR) // s), 300)


def _counts_from_one(table: Table, column: int, numbers: np.ndarray, length: int) -> bool:
    name = table.header[column]
    if numbers.min() == 0 and not marks_end(name):
        return False
    if marks_start(name) or "-" in table.cell(0, column):
        return bool(numbers.max() * length >= DAY)
    return True


def _within_hour(table: Table, clock: Clock) -> np.ndarray | int:
    if clock.minute is not None:
        minutes = _whole_numbers(table, clock.minute, "a minute")
        return 60 * (minutes - (minutes.min() if minutes.max() == 60 else 0))
    if clock.interval is None:
        return 0
    intervals = _whole_numbers(table, clock.interval, "an interval")
    intervals = intervals - intervals.min()
    return intervals * (HOUR // (intervals.max() + 1)) if intervals.max() < 60 else 0


def _row_by_row(table: Table) -> Readings:
    """Without times, an empty line is a gap, unless it only spaces out rows or whole days."""
    hours, blanks = np.arange(len(table)), len(table.blank_lines)
    notes = ["There are no times, so each row is one hour, counted from 0."]
    gaps_before = np.searchsorted(table.blank_lines, table.lines)
    only_spacing = len(table) % 24 == 0 != (len(table) + blanks) % 24
    only_spacing |= len(table) > 2 and bool((np.diff(gaps_before) > 0).all())
    if blanks:
        notes.append(
            f"Empty lines were {'skipped' if only_spacing else 'read as gaps'}: {blanks:,}."
        )
    return Readings((hours if only_spacing else hours + gaps_before) * HOUR, False, notes=notes)


def _undated(table: Table, clock: Clock) -> Readings:
    column = clock.hour if clock.time is None else clock.time
    if column is None:
        return _row_by_row(table)
    note = f"There are no dates, so hours are numbered by {quoted(table.heading(column))}."
    if clock.time is None:
        wall = _whole_numbers(table, column, "an hour") * HOUR + _within_hour(table, clock)
        readings = Readings(wall, False)
    else:
        (stamps,) = read_stamps(table, [column], None)
        readings = _from_stamps(table, column, stamps, np.zeros(len(table)))
    wall = readings.wall
    if clock.day is not None and clock.month is None and wall.max() < DAY + HOUR:
        days = _whole_numbers(table, clock.day, "a day")
        wall = wall + (days - days.min()) * DAY
    return Readings(wall, False, readings.ends, notes=[note])
