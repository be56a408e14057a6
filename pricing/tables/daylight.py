"""Daylight saving in files that give local time and no time zone."""

import datetime as dt
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pricing.tables.stamps import DAY, HOUR

# Between them, these change their clocks on the days on which the world's power markets do.
_ZONES = ("America/New_York", "Europe/Berlin", "Australia/Sydney", "Pacific/Auckland")
_MORE_ZONES = (
    *("America/Chicago", "America/Denver", "America/Los_Angeles", "America/Halifax"),
    *("Europe/London", "Europe/Helsinki", "Australia/Adelaide"),
)


def _clocks_change(day: int, forward: bool) -> bool:
    """Whether clocks somewhere go forward, or else back, on this day in seconds since 1970."""
    midnight = dt.datetime(1970, 1, 1) + dt.timedelta(days=int(day) // DAY)
    return any(
        [bool(midnight.replace(hour=hour, tzinfo=zone).dst()) for hour in (12, 0)]
        == [forward, not forward]
        for zone in map(ZoneInfo, _ZONES)
    )


def in_local_zone(hours: pd.DatetimeIndex, clock: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The same instants in a time zone whose clocks show `clock`, if one is known."""
    if not hours.tz_localize(None).equals(clock):
        for zone in _ZONES + _MORE_ZONES:
            if (local := hours.tz_convert(zone)).tz_localize(None).equals(clock):
                return local
    return hours


class Rows(NamedTuple):
    blank: np.ndarray  # whether each row has no value
    order: np.ndarray  # the best guide to which row comes before which


def on_the_clock(days: np.ndarray, elapsed: np.ndarray, length: int, rows: Rows) -> np.ndarray:
    """Turn numbered periods of `length` seconds into times on the clock, on long and short days."""
    seconds = elapsed.copy()
    totals = pd.Series(elapsed[~rows.blank] + length).groupby(days[~rows.blank]).max()
    for day, total in totals[totals != DAY].items():
        today = np.flatnonzero(days == day)
        passed = elapsed[today]
        later = today[passed >= 2 * HOUR]
        if total > DAY:
            sequence = pd.unique(passed[np.argsort(rows.order[today], kind="stable")]) // HOUR
            if sequence[1:4].tolist() == [1, 24, 2]:  # hour 25 after hour 2 is its repeat
                seconds[today[passed >= DAY]] = HOUR
            else:
                seconds[later] -= HOUR
        elif total == DAY - HOUR and _clocks_change(day, True):
            numbered_through = {HOUR, 2 * HOUR} <= set(passed[~rows.blank[today]])
            seconds[later] += HOUR * numbered_through
    return seconds


def clock_shifts(wall: np.ndarray, keys: np.ndarray, blank: np.ndarray, step: int) -> np.ndarray:
    """The seconds by which each row's clock is ahead of where it stood at the start.

    `keys` tells apart the series of a long table, and `blank` marks rows without a value.
    """
    backwards = np.sign(np.diff(wall)).sum() < 0
    passes = pd.Series(wall).groupby([wall, keys], sort=False).cumcount(ascending=not backwards)
    again = passes.to_numpy() > 0
    changes = []  # the last time before each change, and its size
    repeats = pd.Series(np.unique(wall[again]))
    for first, last in repeats.groupby(repeats // DAY).agg(["min", "max"]).to_numpy().tolist():
        if last - first <= HOUR - step and last % DAY <= 4 * HOUR and _clocks_change(last, False):
            changes.append((last, -HOUR))
    times = np.unique(wall[~blank])
    for last in times[:-1][np.diff(times) == HOUR + step].tolist():  # the next hour is missing
        if last % DAY <= 3 * HOUR and last % DAY + step < 4 * HOUR and _clocks_change(last, True):
            changes.append((last, HOUR))
    shifts = np.zeros(len(wall), dtype=np.int64)
    previous = 0
    for last, change in sorted(changes):
        if change == previous == HOUR:  # clocks never go forward twice, so this is a gap
            continue
        second_pass = again & (wall > last - HOUR) if change < 0 else False
        shifts[(wall > last) | second_pass] += change
        previous = change
    return shifts
