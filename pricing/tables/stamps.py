"""Dates and times of day, however they are spelt."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from pricing.tables.headers import words
from pricing.tables.table import Table

DateOrder = Literal["day-first", "month-first"]

# Times are seconds since 1970 on the file's own clock.
HOUR = 3600
DAY = 24 * HOUR

AMERICAN_ZONES = {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6}
AMERICAN_ZONES |= {"pst": -8, "pdt": -7}
ZONES = AMERICAN_ZONES | {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "ast": -4, "adt": -3}
ZONES |= {"wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3}
ZONES |= {"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}

_MONTHS = (
    "jan ene gen|feb fev|mar mrz|apr avr abr|may mai mag mei|jun juin giu|jul juil lug|aug aou ago"
    "|sep set|oct okt ott out|nov|dec dez dic"
)
_MONTH_NUMBERS = {
    name: n for n, names in enumerate(_MONTHS.split("|"), 1) for name in names.split()
}
_DATE = re.compile(
    r"(?:[^\W\d]{2,10}[.,]* +)??(?P<date>"
    r"\d{1,4}(?:[-/]|\. ?)\d{1,2}(?:[-/]|\. ?)(?:\d{4}|\d{1,2})"
    r"|\d{1,4}(?:st|nd|rd|th)?[-/. ]*[^\W\d]{3,10}[-/., ]*(?:\d{4}|\d{1,2})"
    r"|[^\W\d]{3,10}[-/. ]+\d{1,2}(?:st|nd|rd|th)?[-/, ]+(?:\d{4}|\d\d)"
    r"|(?:19|20)\d\d[01]\d[0-3]\d(?!\d{5}$))[t_,: ]*(?P<rest>.*)"
)
_TIME = re.compile(
    r"(?P<hour>\d{1,2})(?:[:.h]?(?P<minute>[0-5]\d)(?::?(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)? ?(?:dst|[*xab])? ?"
    r"\(?(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?"
)
_RANGE = re.compile(r" +(?:-|–|to|bis) +|–|(?<=\d:\d\d)/(?=\d{4}-)")
EPOCH = dt.date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25569  # 1 January 1970 as a spreadsheet's serial number


class _Stamp(NamedTuple):
    date: str  # empty if there is only a time
    seconds: float  # into the day; NaN if there is only a date
    offset: float  # from UTC; NaN if it is not given
    is_range: bool = False
    end_date: str = ""


@dataclass(frozen=True)
class Stamps:
    """A column of dates and times by row, in seconds, with NaN for each part that it lacks."""

    days: np.ndarray
    seconds: np.ndarray
    offsets: np.ndarray
    is_range: bool
    order: DateOrder | None  # how dates such as 01/02/2024 were read, if there were any


def is_date(text: str) -> bool:
    found = _DATE.fullmatch(text[:100].lower())
    return bool(found and any(_days(found["date"])))


def is_time_of_day(text: str) -> bool:
    stamp = _parse(text)
    return bool(stamp and not stamp.date and re.search(r"\d:\d\d|[ap]m", text.lower()))


def read_stamps(
    table: Table,
    columns: Sequence[int],
    order: DateOrder | None,
    consecutive: bool = True,
    american: bool = False,
) -> list[Stamps]:
    """Parse columns that share one order of day and month. Ranges count from their start.

    `consecutive` says that days are expected to follow one another, and `american` that the file
    names a time zone of the United States. Either can settle the order.
    """
    parsed = [_parse_column(table, column) for column in columns]
    dates = {d for _, stamps in parsed for s in stamps for d in (s.date, s.end_date) if d}
    readings = {date: _days(date) for date in dates}
    differ = {date for date, (first, second) in readings.items() if first != second}
    if differ and order is None:
        order = _evident_order(readings, consecutive, american)
    results = []
    for column, (codes, stamps) in zip(columns, parsed, strict=True):
        days = np.full(len(stamps), np.nan)
        for code, stamp in enumerate(stamps):
            if not stamp.date:
                continue
            day = readings[stamp.date][order == "month-first"]
            if day is None or (order is None and stamp.date in differ):
                problem = _date_problem(readings[stamp.date], order)
                raise table.cell_error(int((codes == code).argmax()), column, problem)
            days[code] = (day - EPOCH) * DAY
        seconds, offsets = np.array([(stamp.seconds, stamp.offset) for stamp in stamps])[codes].T
        used = order if differ else None
        results.append(Stamps(days[codes], seconds, offsets, stamps[0].is_range, used))
    return results


def _date_problem(readings: tuple[int | None, int | None], order: DateOrder | None) -> str:
    if not any(readings):
        return "is not a date of the calendar. Correct it."
    if order:
        return f"is not a date when read {order}. Write all dates alike, or check date_order."
    days = " or ".join(f"{d.day} {d:%B}" for d in map(dt.date.fromordinal, filter(None, readings)))
    remedy = "Set date_order (--date-order) to day-first or month-first."
    return f"is ambiguous: it may be {days}. {remedy}"


def _evident_order(
    readings: dict[str, tuple[int | None, int | None]], consecutive: bool, american: bool
) -> DateOrder | None:
    """The only order that gives real dates, or else the only one that gives consecutive days."""
    by_order = [[pair[side] for pair in readings.values()] for side in (0, 1)]
    day_first, month_first = (days.count(None) for days in by_order)
    if day_first != month_first or any(pair.count(None) == 1 for pair in readings.values()):
        return "day-first" if day_first <= month_first else "month-first"
    day_first, month_first = (
        sum(b - a == 1 for a, b in pairwise(sorted(filter(None, days)))) for days in by_order
    )
    if consecutive and max(day_first, month_first) > 2 * min(day_first, month_first):
        return "day-first" if day_first > month_first else "month-first"
    if all("." in date for date in readings):  # nobody writes the month first with points
        return "day-first"
    return "month-first" if american else None


def _parse_column(table: Table, column: int) -> tuple[np.ndarray, list[_Stamp]]:
    codes, texts = table.distinct(column)
    # 04:00-05:00 may be a time with its offset, so it is a span only if every cell is one.
    if all(map(_ends_in_span, texts)):
        texts = [" - ".join(text.rsplit("-", 1)) for text in texts]
    stamps = list(map(_parse, texts))
    problem = "is not a date or a time. Write it like 2024-07-15 13:00."
    table.check(np.array([stamp is None for stamp in stamps])[codes], column, problem)
    return codes, list(filter(None, stamps))


def _ends_in_span(text: str) -> bool:
    if not (found := re.search(r" (\d\d?):(\d\d)-(\d\d?):(\d\d)$", text)):
        return False
    hour, minute, end_hour, end_minute = map(int, found.groups())
    return ((end_hour - hour) * 60 + end_minute - minute) % 1440 <= 120


def _range_parts(text: str) -> list[str]:
    if re.fullmatch(r"\d\d?:\d\d-\d\d?:\d\d", text):
        return text.split("-")
    parts = _RANGE.split(text, 1)
    # In "15.07.2024 - 13:00" the dash only parts the date from the time.
    return parts if ":" in parts[0] or len(parts) == 1 else [" ".join(parts)]


def _parse(text: str) -> _Stamp | None:
    if len(text) > 100:
        return None
    if not text:
        return _Stamp("", np.nan, np.nan)
    # Most columns repeat a few dates and times of day, whose readings are cached.
    date, _, rest = text.lower().replace("t", " ", text[10:11] == "T").partition(" ")
    if _is_bare_date(date) and (time := _time(rest)):
        return _Stamp(date, *time)
    start, *end = _range_parts(text.lower())
    stamp = _parse_one(start)
    if stamp and end and (last := _parse_one(end[0])):
        return stamp._replace(is_range=True, end_date=last.date)
    return stamp


@lru_cache(maxsize=4096)
def _is_bare_date(text: str) -> bool:
    found = _DATE.fullmatch(text)
    return bool(found and found["date"] == text)


def _parse_one(text: str) -> _Stamp | None:
    if found := _DATE.fullmatch(text):
        time = _time(found["rest"]) if found["rest"] else (np.nan, np.nan)
        return _Stamp(found["date"], *time) if time else None
    if re.fullmatch(r"\d{5}([.,]\d+)?|0[.,]\d{3,}|\d{9,10}(000)?(\.0)?", text):
        return _from_number(float(text.replace(",", ".")))
    return _Stamp("", *time) if (time := _time(text)) else None


def _from_number(number: float) -> _Stamp:
    """A spreadsheet's serial number, or Unix time in seconds or milliseconds."""
    if number < 1:
        return _Stamp("", round(number * 1440) * 60, np.nan)
    if is_unix := number > 1e6:
        seconds = int(number // 1000 if number > 1e11 else number)
    else:
        seconds = round((number - _SPREADSHEET_EPOCH) * 1440) * 60
    date = dt.date.fromordinal(EPOCH + seconds // DAY)
    return _Stamp(date.isoformat(), seconds % DAY, 0 if is_unix else np.nan)


@lru_cache(maxsize=4096)
def _time(text: str) -> tuple[float, float] | None:
    """Seconds into the day, and the offset from UTC."""
    if ending := re.fullmatch(r"he ?(0?[1-9]|1\d|2[0-4])[*x]?", text):
        return (int(ending[1]) - 1) * HOUR, np.nan
    found = _TIME.fullmatch(text)
    if not found or (found["zone"] and found["zone"] not in ZONES):
        return None
    hour = int(found["hour"])
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"] == "p")
    second = float((found["second"] or "0").replace(",", "."))
    seconds = hour * HOUR + int(found["minute"] or 0) * 60 + round(second)
    offset = ZONES[found["zone"]] * HOUR if found["zone"] else np.nan
    if found["sign"]:
        offset = int(found["hours"]) * HOUR + int(found["minutes"] or 0) * 60
        offset *= -1 if found["sign"] == "-" else 1
    return None if seconds > DAY + HOUR or abs(offset) > 14 * HOUR else (seconds, offset)


def month_number(text: str) -> int | None:
    name = "".join(words(text))
    return _MONTH_NUMBERS.get(name[:4]) or _MONTH_NUMBERS.get(name[:3])


@lru_cache(maxsize=4096)
def _days(date: str) -> tuple[int | None, int | None]:
    """The date's ordinal when read day first, and when read month first."""
    if date.isdecimal():
        date = f"{date[:4]}-{date[4:6]}-{date[6:]}"
    numbers = re.findall(r"\d+", date)
    if name := re.search(r"[^\W\d]{3,}", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", date)):
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return (day_number(year, month_number(name[0]) or 0, day),) * 2
    first, second, third = numbers
    if len(first) > 2:
        return (day_number(first, second, third),) * 2
    return day_number(third, second, first), day_number(third, first, second)


@lru_cache(maxsize=4096)
def day_number(year: int | str, month: int | str, day: int | str) -> int | None:
    """The ordinal of a date, if it is real and its year is plausible."""
    year = int(year) if int(year) > 99 else 1970 + (int(year) + 30) % 100
    try:
        return dt.date(year, int(month), int(day)).toordinal() if 1800 < year < 2250 else None
    except ValueError:
        return None
