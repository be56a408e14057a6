"""What is priced first of a case's own hours, so that a result comes within a minute."""

from typing import Any

import pandas as pd

from pricing.grid.case import Case

DAYS = 3
_PRICED_WHOLE = 168  # hours
_MOST_DECIDED = 200  # units


def opening_options(case: Case) -> dict[str, Any]:
    """`period` and `commitment` for `price_series`."""
    return {"period": opening_period(case), "commitment": opening_commitment(case)}


def opening_period(case: Case) -> tuple[pd.Timestamp, pd.Timestamp] | None:
    """The days around the highest load, or None for all the hours."""
    own = case._hours
    if own is None or not isinstance(own.index, pd.DatetimeIndex):
        return None
    if len(own.index) <= _PRICED_WHOLE:
        return None
    days = own.index.tz_localize(None).normalize()
    peak = days[own.read().loads.sum(axis=1).argmax()]
    length = pd.Timedelta(days=DAYS)
    first = max(
        min(peak - pd.Timedelta(days=1), days[-24] - length + pd.Timedelta(days=1)), days[0]
    )
    return first, first + length


def opening_commitment(case: Case) -> str | None:
    """Units are decided where the case's own hours come with minimum times, and they are few."""
    units = case.units
    has_times = (units.min_up > 1).any() or (units.min_down > 1).any()
    return "auto" if case._hours and has_times and len(units) <= _MOST_DECIDED else None
