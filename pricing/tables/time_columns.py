"""Which columns of an hourly table tell the time."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from pricing.tables.cells import Kind
from pricing.tables.headers import mentions, vocabulary, words
from pricing.tables.stamps import ZONES, is_date, is_time_of_day, month_number
from pricing.tables.table import Table

HOUR_NUMBER = re.compile(
    r"(?:(?:he|hb|hr|h|hour|sp|p|period)[ _]*(?:ending[ _]*)?)?(\d{1,6})(?:[.,]0+)?"
    r" ?(?:[abxr*]|dst)?(?: ?- ?\d\d?)?",
    re.IGNORECASE,
)

_TIME_WORDS = vocabulary(
    "time timestamp datetime date datum zeit uhrzeit zeitstempel day hour start end utc gmt epoch"
)
_HOUR_WORDS = vocabulary("hour hours hourending stunde heure hora time he hb hr h t snapshot")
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
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?|\d{9,10}(000)?")  # a spreadsheet's, or Unix time
_DAY_FRACTION = re.compile(r"0[.,]\d{3,}")
_CALENDAR = vocabulary("week weekday weekend dow doy quarter season holiday dst dstflag daytype")
_ALL_WORDS = _TIME_WORDS.union(
    _HOUR_WORDS, _PERIOD_WORDS, _CALENDAR, *(k for k, _ in _PARTS.values())
)
_BOOKKEEPING = re.compile(r"publish|creat|updat|issu|modif|chang|export|as.?of|revis|evaluat")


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
    return bool(re.search("start|begin", name.lower())) or mentions(
        name, vocabulary("hb from von anfang")
    )


def marks_end(name: str) -> bool:
    joined = re.search("ending|endtime|intervalend|periodend", name.lower())
    return not marks_start(name) and (
        bool(joined) or mentions(name, vocabulary("end ended he to until bis ende"))
    )


def marks_utc(name: str) -> bool:
    return bool(re.search(r"(utc|gmt)(?! ?[-+] ?0?[1-9]|/)", name.lower()))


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
    utc = [j for j in roles.get("stamp", []) if _is_utc(table, j)]
    local = [j for j in roles.get("stamp", []) if j not in utc]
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


def _is_utc(table: Table, column: int) -> bool:
    in_cells = pc.match_substring_regex(table.columns[column], r"(Z|UTC|[-+]00:?00)$")
    return marks_utc(table.header[column]) or in_cells.false_count == 0


def _clock_in_parts(table: Table, first: dict[str, int], used: frozenset[int]) -> Clock:
    date, time, zone = first.get("date"), first.get("time"), first.get("zone")
    parts = {} if date is not None else {p: first.get(p) for p in ("year", "month", "day")}
    if time is not None:
        return Clock(stamp=date, time=time, zone=zone, **parts)
    hour = first.get("hour", first.get("period"))
    if hour is None:
        hour = _unnamed_hours(table, date, used)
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
    if is_serial or (_most(cells, is_date) and (kind is not Kind.NUMBER or says_time or not name)):
        return "stamp" if _has_times(table, column, is_serial) else "date"
    if _most(cells, is_time_of_day) or (says_time and _most(cells, _DAY_FRACTION.fullmatch)):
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
                return "month" if part == "month" and _most(cells, month_number) else "calendar"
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
