"""The hourly loads and availability that a case brings along."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import pandas as pd


class HourlyData(NamedTuple):
    """MW by hour. The tables may be shared between callers, so copy one before editing it."""

    loads: pd.DataFrame  # by area, zone or bus number
    availability: pd.DataFrame  # by unit row, perhaps with no column


class HourlyChanges(NamedTuple):
    """How the units differ over the hours from the one at which the case stands. They go by row."""

    units_in_service: list[int]
    unit_limits: dict[int, tuple[float, float]]
    # Each store as a scenario gives it, after the unit that stands for it in one hour, if any does.
    storage: list[tuple[int | None, tuple[int, float, float, float]]]


@dataclass(frozen=True, eq=False)
class CaseHours:
    """`read` raises InputError if the file's hours hold something that cannot be modelled."""

    index: pd.Index  # the start of each hour
    mapping: Literal["areas", "zones", "buses"]  # what the columns of the loads are
    read: Callable[[], HourlyData]  # picklable
    digest: str  # differs where the data does
    notes: tuple[str, ...] = ()  # what a result over these hours must say
    changes: Callable[[], HourlyChanges] | None = None
