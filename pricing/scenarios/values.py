"""Checks on single values and containers. Each returns plain Python data or raises InputError."""

import math
import reprlib
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from itertools import islice
from numbers import Real
from typing import Any

from pricing.errors import InputError

LARGEST = 1e12  # far beyond any grid, and small enough that no product overflows
LONGEST_NAME = 200
MOST_ITEMS = 500_000  # in a list, or in a whole stored scenario


def shown(value: object) -> str:
    """A value as a message quotes it: short, and without numpy's wrapping."""
    if isinstance(value, int) and abs(value) > 10**30:
        return "a huge number"
    return str(value) if isinstance(value, Real) else reprlib.repr(value)


def number(value: Any, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{what} must be a number, not {shown(value)}.")
    if value != value:
        raise InputError(f"{what} is NaN (not a number). Give a finite number.")
    if not -LARGEST <= float(min(max(value, -2 * LARGEST), 2 * LARGEST)) <= LARGEST:
        raise InputError(f"{what} must be finite and within ±{LARGEST:g}, not {shown(value)}.")
    return float(value) + 0.0  # adding zero turns -0.0 into 0.0


def positive(value: Any, what: str) -> float:
    if (checked := number(value, what)) <= 0:
        raise InputError(f"{what} must be above zero, not {checked:g}.")
    return checked


def not_negative(value: Any, what: str) -> float:
    if (checked := number(value, what)) < 0:
        raise InputError(f"{what} cannot be negative, and is {checked:g}.")
    return checked


def limit(value: Any, what: str, absent: float = math.inf) -> float:
    """A number, or the infinity `absent` where there is no limit, which None also means."""
    if value is None or (isinstance(value, Real) and value == absent):
        return absent
    return number(value, what)


def whole(value: Any, what: str) -> int:
    if not (checked := number(value, what)).is_integer():
        raise InputError(f"{what} must be a whole number, not {checked:g}.")
    return int(checked)


def name(value: Any, what: str) -> str:
    """One line of text, kept as typed."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be some text, not {shown(value)}.")
    if len(value) > LONGEST_NAME:
        raise InputError(f"{what} has {len(value):,} characters. Keep it to {LONGEST_NAME}.")
    if any(c < " " or "\x7f" <= c <= "\x9f" or "\ud800" <= c <= "\udfff" for c in value):
        raise InputError(f"{what} {shown(value)} holds a control character. Use plain text.")
    return str(value)


def pairs(value: Any, what: str, shape: str, most: int = MOST_ITEMS) -> list[tuple[Any, Any]]:
    """The items of a mapping or a pandas Series."""
    if value is None:
        return []
    if not callable(getattr(value, "items", None)) or isinstance(value, type):
        raise InputError(f"{what} must be a mapping such as {shape}, not {shown(value)}.")
    return _at_most(value.items(), most, what)


def items(value: Any, what: str, shape: str, most: int = MOST_ITEMS) -> list[Any]:
    """The items of a list, tuple, set, array or Series, or the rows of a DataFrame."""
    if value is None:
        return []
    if hasattr(value, "tolist"):
        value = value.tolist()
    elif hasattr(value, "itertuples"):
        value = value.itertuples(index=False)
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{what} must be a list such as {shape}, not {shown(value)}.")
    return _at_most(value, most, what)


def record(value: Any, what: str, *parts: str) -> list[Any]:
    """A tuple with exactly these parts."""
    shape = f"({', '.join(parts)})"
    found = items(value, what, shape)
    if len(found) != len(parts) or isinstance(value, Set):
        raise InputError(f"{what} must be {shape}, not {shown(value)}.")
    return found


def _at_most(given: Iterable[Any], most: int, what: str) -> list[Any]:
    if len(found := list(islice(given, most + 1))) > most:
        raise InputError(f"{what} has more than the limit of {most:,} entries. Give fewer.")
    return found
