"""Tables by the hour as callers give them, and how one is lined up with another's hours."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeGuard

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.grid.arrays import Floats, Ints
from pricing.scenarios import values
from pricing.tables import MAX_HOURS, HourlyTable, TableSource
from pricing.tables.daylight import clock_shifts

HOUR = pd.Timedelta(hours=1)
_Table = pd.DataFrame | pd.Series | HourlyTable
_LABELS_READ = 200  # enough to see the step, and dates in any spelling are slow to read


def is_file(given: object) -> TypeGuard[TableSource]:
    """Whether this is a path, or an upload as (name, bytes)."""
    is_upload = isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], bytes)
    return is_upload or isinstance(given, str | os.PathLike)


def several(given: Any) -> list[Any]:
    """Each of a list of files or tables. Anything else is one."""
    is_list = isinstance(given, list | tuple) and not is_file(given)
    if is_list and all(is_file(e) or isinstance(e, _Table) for e in given):
        return list(given)
    return [] if given is None else [given]


def as_table(given: Any, what: str, read: Callable[[Any], HourlyTable]) -> HourlyTable:
    """A file, a Series, a DataFrame or a list of MW. The table does not share their memory."""
    if isinstance(given, HourlyTable):
        return given
    if is_file(given):
        return read(given)
    is_list = isinstance(given, list | tuple | range) or getattr(given, "ndim", 0) == 1
    if is_list and not isinstance(given, pd.Series) and all(map(np.isscalar, given)):
        with suppress(OverflowError):
            given = pd.Series(given)
    if not isinstance(given, pd.Series | pd.DataFrame):
        raise InputError(
            f"Give the {what} as a file, a Series or a DataFrame by hour, not "
            f"{values.shown(given)}."
        )
    frame = given.to_frame() if isinstance(given, pd.Series) else given
    numbers, index = _numbers(frame, what), _hours(frame.index.copy(), what)
    notes = _checked_steps(_moments(index), what)
    clock = index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else None
    frame = pd.DataFrame(numbers, index, frame.columns.copy(), copy=False)
    return HourlyTable(frame, pd.Series(numbers.sum(axis=1), index), clock, notes)


def _numbers(frame: pd.DataFrame, what: str) -> Floats:
    if frame.empty:
        raise InputError(f"The table of {what} is empty. Give at least one hour.")
    if len(frame) > MAX_HOURS:
        raise InputError(f"The table of {what} is past the limit of {MAX_HOURS:,} hours. Split it.")
    for name, kind in frame.dtypes.items():
        if kind.kind in "bcmM":
            raise InputError(
                f"The column {name!r} of the {what} holds {kind}, not MW. Times go in the index."
            )
    try:
        return np.array(frame.to_numpy(dtype=float, na_value=np.nan), order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"The {what} must hold only numbers, in MW: {error}.") from None


def _hours(index: pd.Index, what: str) -> pd.Index:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type == "string" and index.str.match(r"\d{4}-\d\d-\d\d[ T]\d").all():
        with suppress(ValueError):  # as pandas reads a CSV
            index = pd.to_datetime(index, format="ISO8601")
    if isinstance(index, pd.DatetimeIndex) and index.hasnans:
        raise InputError(f"A row of the {what} has no time. Give it one, or leave it out.")
    return index


def _moments(index: pd.Index) -> pd.Index:
    """The times that labels of any type stand for, as far as they can be told."""
    if index.dtype.kind in "mM":
        return index
    first = index[:_LABELS_READ]
    is_time = first.inferred_type == "string" and first.str.contains(r"\d:\d\d").all()
    if is_time or first.inferred_type == "datetime":
        return pd.to_datetime(first, format="mixed", utc=True, errors="coerce").dropna()
    return pd.DatetimeIndex([])


def _checked_steps(moments: pd.Index, what: str) -> tuple[str, ...]:
    """Each row counts as one hour, so refuse or point out rows that are not an hour each."""
    step, notes = moments.unique().sort_values().to_series().diff().min(), []
    if step < HOUR:
        raise InputError(
            f"The {what} have rows less than an hour apart, and each row counts as an hour. "
            'Index them by time and average them first, with .resample("h").mean().'
        )
    if step > HOUR:
        notes.append("The rows are more than an hour apart, but each counts as one hour.")
    if len(again := moments[moments.duplicated()]):
        notes.append(
            f"Rows that repeat an earlier time: {len(again):,}, the first at {again[0]}. Each "
            "counts as an hour of its own."
        )
    return tuple(notes)


def span(index: pd.Index) -> str:
    first, last = (index.min(), index.max()) if index.dtype.kind in "iuM" else index[[0, -1]]
    return f"{counted(len(index))} from {first} to {last}"


def counted(hours: int) -> str:
    return f"{hours:,} {'hour' if hours == 1 else 'hours'}"


def coverage(counted_hours: np.ndarray) -> str:
    """Words to put beside a total over these hours, which is a mask. Empty if it has them all."""
    some, every = np.count_nonzero(counted_hours), len(counted_hours)
    return f"over {some:,} of {counted(every)}" if some < every else ""


def lined_up(table: HourlyTable, loads: HourlyTable, what: str) -> tuple[Floats, list[str]]:
    """The table's values in the loads' hours, NaN where it has none, and notes on the match."""
    own, wanted = table.values.index, loads.values.index
    numbers, notes = table.values.to_numpy(), []
    if table.clock is None and own.equals(wanted):
        return numbers, []
    zoned = [getattr(index, "tz", None) is not None for index in (own, wanted)]
    moments = own if zoned[0] or table.clock is None else _without_clock_changes(table.clock)
    _refuse_clashes(table, moments, what)
    if _pairs_by_position(own, wanted):
        return numbers, [
            f"The {what} and the loads label their hours differently, "
            "so their rows were paired in order."
        ]
    once = ~moments.duplicated()
    if table.clock is None or loads.clock is None or all(zoned):
        found = own[once].get_indexer(wanted)
    else:
        # A file's index stays on its first hour's clock, which another file's need not share.
        found = _by_the_clock(table.clock[once], loads.clock)
        if any(zoned):
            notes.append(
                f"Only one of the {what} and the loads has a time zone, so they were matched by "
                "the local clock."
            )
    if (found < 0).all():
        raise InputError(
            f"The {what} has {span(own)}, but the loads have {span(wanted)}. "
            "Give both the same hours."
        )
    return np.where(found[:, None] < 0, np.nan, numbers[once][found]), notes


def _without_clock_changes(clock: pd.DatetimeIndex) -> pd.Index:
    """Seconds in which autumn's repeated hour is two different moments."""
    wall = clock.as_unit("s").asi8
    if clock.is_unique:
        return pd.Index(wall)
    series = np.zeros_like(wall)
    return pd.Index(wall - clock_shifts(wall, series, series > 0, HOUR.seconds))


def _refuse_clashes(table: HourlyTable, moments: pd.Index, what: str) -> None:
    if moments.is_unique:
        return
    codes = moments.factorize(use_na_sentinel=False)[0]
    numbers = table.values.to_numpy()
    firsts = numbers[np.unique(codes, return_index=True)[1][codes]]
    if (clashes := ~np.isclose(numbers, firsts, 0, 0, equal_nan=True).all(axis=1)).any():
        raise InputError(
            f"The {what} lists {table.values.index[clashes][0]} twice, with different values. "
            "Give each hour once."
        )


def _by_the_clock(own: pd.DatetimeIndex, wanted: pd.DatetimeIndex) -> Ints:
    """Each wanted time's position. Autumn's second 01:00 takes the first's if there is only one."""
    known = _with_repeats(own)
    found = known.get_indexer(_with_repeats(wanted))
    firsts = pd.MultiIndex.from_arrays([wanted.as_unit("s"), np.zeros_like(found)])
    return np.where(found < 0, known.get_indexer(firsts), found)


def _pairs_by_position(first: pd.Index, second: pd.Index) -> bool:
    """Whether they are equally long, and one counts rows while the other does too or has dates."""
    counts = [
        any(index.equals(pd.RangeIndex(start, start + len(index))) for start in (0, 1))
        for index in (first, second)
    ]
    dated = any(isinstance(index, pd.DatetimeIndex) for index in (first, second))
    return len(first) == len(second) and (all(counts) or (any(counts) and dated))


def _with_repeats(clock: pd.DatetimeIndex) -> pd.MultiIndex:
    """Each time with how often it came before, which tells autumn's two 01:00s apart."""
    times = clock.as_unit("s").to_series()
    return pd.MultiIndex.from_arrays([times, times.groupby(level=0).cumcount()])
