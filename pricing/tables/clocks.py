"""Which columns of an hourly table tell the time, and each row's time on the file's own clock."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.tables import stamps
from pricing.tables.cells import Kind, quoted, quoted_list
from pricing.tables.daylight import Rows, on_the_clock
from pricing.tables.headers import mentions, vocabulary, words
from pricing.tables.stamps import DAY, EPOCH, HOUR, ZONES, DateOrder, Stamps, read_stamps
from pricing.tables.table import Table

HOUR_NUMBER = re.compile(
    r"(?:(?:he|hb|hr|h|hour|sp|p|period)[ _]*(?:ending[ _]*)?)?(\d{1,6})(?:[.,]0+)?"
    r" ?(?:[abxr*]|dst)?(?: ?- ?\d\d?)?",
    re.IGNORECASE,
)

_TIME_WORDS = vocabulary(
    "time timestamp datetime date datum zeit uhrzeit zeitstempel day hour start end utc gmt epoch"
)
_HOUR_WORDS = vocabulary(
    "hour hours hourending stunde heure hora ora uur time he hb hr h t snapshot"
)
_PERIOD_WORDS = vocabulary("period interval periodid settlementperiod sp step timestep")
_FILLERS = frozenset(ZONES) | vocabulary(
    "ending end ended beginning begin start starting number no num of the day year opr delivery "
    "trading trade settlement market operating local index id ept cpt ppt"
)
# Each part's headings, and what its cells look like.
_PARTS = {
    "year": (vocabulary("year yr yyyy jahr annee"), r"(19|20)?\d\d"),
    "month": (vocabulary("month mon mo mm monat mois"), r"0?\d|1[012]"),
    "day": (vocabulary("day dd tag jour"), r"[012]?\d|3[01]"),
    "minute": (vocabulary("minute minutes min"), r"[0-5]?\d|60"),
}
_DATE_PARTS = ("year", "month", "day")
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?|\d{9,10}(000)?")  # a spreadsheet's, or Unix time
_DAY_FRACTION = re.compile(r"0[.,]\d{3,}")
_CALENDAR = vocabulary("week weekday weekend dow doy quarter season holiday dst dstflag daytype")
_ALL_WORDS = _TIME_WORDS.union(
    _HOUR_WORDS, _PERIOD_WORDS, _CALENDAR, *(k for k, _ in _PARTS.values())
)
_STARTS = vocabulary("hb from von anfang")
_ENDS = vocabulary("end ended he to until bis ende fin")
_IN_UTC = r"(Z|UTC|[-+]00:?00)$"
_BOOKKEEPING = re.compile(r"publish|creat|updat|issu|modif|chang|export|as.?of|revis|evaluat")
_NO_HOURS = "has dates but no hours. Add a column for the hour, or give each date its time of day."
_AMERICAN = frozenset(stamps.AMERICAN_ZONES) | vocabulary("ept cpt ppt")
_OTHER_CLOCKS = (_AMERICAN | ZONES.keys() | {"local"}) - {"utc", "gmt", "z", "west"}
# Not "Exported at 12:00 UTC", nor "UTC+1".
_TITLED_UTC = re.compile(
    r"(?:\b(?:times|timestamps|hours|(?:time ?)?zone|in)(?: +(?:are|is))?[ :=]+|(?<![\d ]) ?[(\[])"
    r"(?:utc|gmt)\b(?! ?[-+−] ?0?[1-9]|/)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Clock:
    """The columns that together give one time for each row."""

    stamp: int | None = None  # a date, with or without a time of day
    time: int | None = None
    year: int | None = None
    month: int | None = None
    day: int | None = None
    hour: int | None = None  # numbered hours, or shorter periods
    interval: int | None = None  # numbered within the hour
    minute: int | None = None
    zone: int | None = None

    @property
    def columns(self) -> list[int]:
        return [column for column in vars(self).values() if column is not None]

    @property
    def is_dated(self) -> bool:
        return self.stamp is not None or None not in (self.year, self.month, self.day)


@dataclass(frozen=True)
class TimeColumns:
    main: Clock
    utc: int | None  # a second stamp in UTC, if the main clock is local
    all: frozenset[int]  # with those that only repeat the time, and so hold no values
    has_hours: bool


def marks_start(name: str) -> bool:
    return bool(re.search("start|begin", name.lower())) or mentions(name, _STARTS)


def marks_end(name: str) -> bool:
    joined = re.search("ending|end(date)?time|intervalend|periodend|sluttid", name.lower())
    return not marks_start(name) and (bool(joined) or mentions(name, _ENDS))


def marks_utc(name: str) -> bool:
    return bool(re.search(r"(utc|gmt)(?! ?[-+] ?0?[1-9]|/)", name.lower()))


def with_zone_of_title(table: Table, times: TimeColumns) -> Table:
    """A title such as "All times in UTC" speaks for a clock that says nothing of its own zone."""
    clock = times.main
    said = " ".join([table.title, *(table.header[j] for j in clock.columns)])
    is_in_doubt = mentions(said, _OTHER_CLOCKS) or (clock.zone, times.utc) != (None, None)
    if is_in_doubt or not (clock.is_dated and _TITLED_UTC.search(table.title)):
        return table
    header, first = [*table.header], clock.columns[0]
    if not marks_utc(header[first]):
        header[first] = f"{header[first]} (UTC)".strip()
    return replace(table, header=header)


def is_period(name: str) -> bool:
    return mentions(name, _PERIOD_WORDS) and not mentions(name, _HOUR_WORDS - {"time"})


def find_time_columns(table: Table) -> TimeColumns:
    roles: dict[str, list[int]] = {}
    for column in range(len(table.columns)):
        if role := _role(table, column):
            roles.setdefault(role, []).append(column)
    used = frozenset(column for columns in roles.values() for column in columns)
    for role in ("stamp", "date", "time"):
        roles.get(role, []).sort(key=lambda j: _rank(table.header[j]))
    local = [j for j in roles.get("stamp", []) if not marks_utc(table.header[j])]
    local = [j for j in local if pc.match_substring_regex(table.columns[j], _IN_UTC).false_count]
    utc = [j for j in roles.get("stamp", []) if j not in local]
    first = {role: columns[0] for role, columns in roles.items()}
    in_parts = _clock_in_parts(table, first, used)
    timed = (in_parts.time, in_parts.hour) != (None, None)
    has_hours = in_parts.is_dated and timed
    if local and not (has_hours and _rank(table.header[local[0]])[0]):
        main = Clock(stamp=local[0], zone=first.get("zone"))
    elif utc and not has_hours:
        main = Clock(stamp=utc[0])
    else:
        main = in_parts
    second = next((j for j in utc if j != main.stamp and not _rank(table.header[j])[0]), None)
    return TimeColumns(main, second, used | set(main.columns), bool(local or utc) or timed)


def _rank(name: str) -> tuple[bool, bool]:
    """Starts come before ends, and the time of publication comes last."""
    return bool(_BOOKKEEPING.search(name.lower())), marks_end(name)


def _clock_in_parts(table: Table, first: dict[str, int], used: frozenset[int]) -> Clock:
    date, time, zone = first.get("date"), first.get("time"), first.get("zone")
    parts = {} if date is not None else {p: first.get(p) for p in _DATE_PARTS}
    if time is not None:
        return Clock(stamp=date, time=time, zone=zone, **parts)
    hour = first.get("hour", first.get("period", _unnamed_hours(table, date, used)))
    interval = first.get("period") if "hour" in first else None
    minute = first.get("minute")
    return Clock(stamp=date, hour=hour, interval=interval, minute=minute, zone=zone, **parts)


def _unnamed_hours(table: Table, date: int | None, used: frozenset[int]) -> int | None:
    """A column with no name that counts, beside the date or in front of the values."""
    column = 0 if date is None else date + 1
    if column in used or column >= len(table.columns) - 1 or table.header[column]:
        return None
    cells = table.columns[column][:200].to_pylist()
    if not all(cell.isdecimal() and len(cell) < 7 for cell in cells):
        return None
    return column if 2 * np.sum(np.diff([int(cell) for cell in cells]) == 1) >= len(cells) else None


def _role(table: Table, column: int) -> str | None:
    name, kind = table.header[column], table.kind(column)
    named = set(words(name))
    if kind is Kind.NUMBER and name and not named & _ALL_WORDS:
        return None
    cells = [cell for cell in pc.unique(table.columns[column][:5000])[:30].to_pylist() if cell]
    if not cells:
        return None
    says_time = bool(named & _TIME_WORDS)
    is_serial = says_time and _most(cells, _SERIAL.fullmatch)
    may_be_date = kind is not Kind.NUMBER or says_time or not name
    if is_serial or (may_be_date and _most(cells, stamps.is_date)):
        return "stamp" if _has_times(table, column, is_serial) else "date"
    if _most(cells, stamps.is_time_of_day) or (says_time and _most(cells, _DAY_FRACTION.fullmatch)):
        return "time"
    if kind is Kind.WORD and {cell.lower() for cell in cells} <= ZONES.keys() - {"west", "z"}:
        return "zone"
    return _calendar_role(named, cells, kind) or _numbered_role(named, name, cells)


def _most(cells: list[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)


def _calendar_role(named: set[str], cells: list[str], kind: Kind) -> str | None:
    """The cells must fit the heading, since DAY is also a zone: Dayton."""
    if named & _CALENDAR and named <= _CALENDAR | _FILLERS | {"flag", "is", "type"}:
        return "calendar"
    for part, (known, pattern) in _PARTS.items():
        if named & known and named - known <= _FILLERS - {"day", "year"} | {"month"}:
            if kind is Kind.WORD:
                return part if part == "month" and _most(cells, stamps.month_number) else "calendar"
            if _most(cells, re.compile(pattern).fullmatch):
                return part
    return "calendar" if named == {"day", "of", "year"} else None


def _numbered_role(named: set[str], name: str, cells: list[str]) -> str | None:
    named = {word for word in named if not word.isdecimal()}
    if not named & (_HOUR_WORDS | _PERIOD_WORDS) or named - _HOUR_WORDS - _PERIOD_WORDS - _FILLERS:
        return None
    # HE, HR and SP are also the codes of places.
    numbers = [int(found[1]) for cell in cells if (found := HOUR_NUMBER.fullmatch(cell))]
    if 2 * len(numbers) < len(cells) or (len(name) <= 2 and min(numbers) > 25):
        return None
    return "period" if is_period(name) else "hour"


def _has_times(table: Table, column: int, is_serial: bool) -> bool:
    """Whether any row is not at midnight: workbooks store a bare date with a time of 00:00."""
    cells = pc.unique(table.columns[column])
    if is_serial:
        return pc.match_substring_regex(cells, r"[.,]\d*[1-9]|\d{9}").true_count > 0
    zoneless = pc.replace_substring_regex(cells, r"(:\d\d(\.\d+)?)[-+]\d\d:?\d\d$", r"\1")
    midnight = r"(?i)\b12:00(:00)? ?am|[ T]0?0:00(:00)?"
    rest = pc.replace_substring_regex(zoneless, midnight, "")
    timed = r"(?i)\d:\d\d|\d ?[ap]m|\dT\d|^\d{10}|[-/.]\d+ +(he ?)?\d{1,4}(\.\d\d)?$"
    return pc.match_substring_regex(rest, timed).true_count > 0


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
    parsed = dict(zip(texts, read_stamps(table, texts, order, american=american), strict=True))
    at = columns.utc
    utc = None if at is None else _from_stamps(table, at, parsed[at], None)
    local = _local(table, clock, parsed, Rows(blank, table.lines if utc is None else utc.wall))
    notes = [f"Time was read from {quoted_list([table.heading(j) for j in clock.columns])}."]
    notes += [f"Dates were read {s.order}." for s in list(parsed.values())[:1] if s.order]
    offsets = _stated_offsets(table, clock) if local.offsets is None else local.offsets
    local = replace(local, offsets=offsets, notes=notes + local.notes)
    return local if utc is None or offsets is not None else _with_utc(local, utc)


def _local(table: Table, clock: Clock, parsed: dict[int, Stamps], rows: Rows) -> Readings:
    if clock.stamp is not None and clock.time is None and clock.hour is None:
        return _from_stamps(table, clock.stamp, parsed[clock.stamp], None)
    days = _days(table, clock) if clock.stamp is None else parsed[clock.stamp].days
    days = pd.Series(days).ffill().to_numpy()  # a sheet may give each date once, above its hours
    if clock.time is not None:
        return _from_stamps(table, clock.time, parsed[clock.time], days)
    return _from_numbers(table, clock, days, rows)


def _stated_offsets(table: Table, clock: Clock) -> np.ndarray | None:
    """Each row's offset from UTC, where a column of zones or a heading gives it."""
    if clock.zone is not None:
        codes, zones = table.distinct(clock.zone)
        if all(zone.lower() in ZONES for zone in zones):
            return np.array([ZONES[zone.lower()] * HOUR for zone in zones])[codes]
    is_utc = any(marks_utc(table.header[j]) for j in clock.columns)
    return np.zeros(len(table), dtype=np.int64) if is_utc else None


def _from_stamps(table: Table, column: int, parsed: Stamps, days: np.ndarray | None) -> Readings:
    one_midnight = (parsed.seconds == 0).all() and np.ptp(parsed.days) == 0
    if days is None and not (parsed.seconds > 0).any() and not one_midnight:
        raise InputError(f"{table.name} {_NO_HOURS}")
    # Spreadsheets leave the time out at midnight.
    seconds = np.nan_to_num(parsed.seconds) if days is None else parsed.seconds
    wall = (parsed.days if days is None else days) + seconds
    table.check(np.isnan(wall), column, "needs a date and a time.")
    wall = np.round(wall / 5).astype(np.int64) * 5  # 00:59:59 is meant as 01:00
    if _midnight_ends_its_date(wall):
        wall, seconds = (np.where(seconds == 0, each + DAY, each) for each in (wall, seconds))
    ends = not parsed.is_range and _marks_ends(table.header[column], wall, seconds)
    known = ~np.isnan(parsed.offsets)
    if known.any() and not parsed.is_range:
        problem = "has no offset from UTC, but other rows have. Write all times alike."
        table.check(~known, column, problem)
    notes = ["Each time marks the end of its interval."] if ends else []
    offsets = parsed.offsets.astype(np.int64) if known.all() else None
    return Readings(wall, True, ends, offsets, notes)


def _midnight_ends_its_date(wall: np.ndarray) -> bool:
    """Whether each 0:00 stands for 24:00: it follows 23:00 of its date, and a new day follows."""
    times = wall[np.diff(wall, prepend=-1) != 0]
    at = np.flatnonzero(times % DAY == 0)
    before, after = times[at - 1] - times[at], np.append(times, 0)[at + 1] % DAY
    fits = (before >= DAY - HOUR) & (before < DAY) & (after <= HOUR)
    return bool(len(at) and at[0] and fits.all())


def _marks_ends(name: str, wall: np.ndarray, seconds: np.ndarray) -> bool:
    if marks_start(name) or marks_end(name):
        return marks_end(name)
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
    found = [int(m[1]) if (m := HOUR_NUMBER.fullmatch(text)) else None for text in texts]
    if what == "a month":
        found = [stamps.month_number(t) or number for t, number in zip(texts, found, strict=True)]
    numbers = np.array(found, dtype=float)[codes]
    table.check(np.isnan(numbers), column, f"is not {what}.")
    return numbers.astype(np.int64)


def _days(table: Table, clock: Clock) -> np.ndarray:
    year, month, day = (_whole_numbers(table, getattr(clock, p), f"a {p}") for p in _DATE_PARTS)
    days = np.array(list(map(stamps.day_number, year, month, day)), dtype=float)
    if np.isnan(days[row := int(np.isnan(days).argmax())]):
        raise table.error(row, f"{year[row]}-{month[row]:02}-{day[row]:02} is not a date.")
    return (days - EPOCH) * DAY


def _from_numbers(table: Table, clock: Clock, days: np.ndarray, rows: Rows) -> Readings:
    """Hours, or shorter periods, numbered within their day."""
    if clock.hour is None:
        raise InputError(f"{table.name} {_NO_HOURS}")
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
    table.check(elapsed >= DAY + HOUR, clock.hour, "is past the end of its day.")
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
        how = "skipped" if only_spacing else "read as gaps"
        notes.append(f"Empty lines were {how}: {blanks:,}.")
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
        (parsed,) = read_stamps(table, [column], None)
        readings = _from_stamps(table, column, parsed, np.zeros(len(table)))
    wall = readings.wall
    if clock.day is not None and clock.month is None and wall.max() < DAY + HOUR:
        days = _whole_numbers(table, clock.day, "a day")
        wall = wall + (days - days.min()) * DAY
    return Readings(wall, False, readings.ends, notes=[note])
