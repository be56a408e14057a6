"""The hourly loads and availability that a case brings along."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    import pandas as pd


class HourlyData(NamedTuple):
    """MW by hour. The tables may be shared between callers, so copy one before editing it."""

    loads: "pd.DataFrame"  # by area or bus number
    availability: "pd.DataFrame"  # by unit row, perhaps with no column


@dataclass(frozen=True, eq=False)
class CaseHours:
    """`read` raises InputError if the file's hours hold something that cannot be modelled."""

    index: "pd.Index"  # the start of each hour
    mapping: Literal["areas", "zones", "buses"]  # what the columns of the loads are
    read: Callable[[], HourlyData]  # picklable
    digest: str  # differs where the data does
    notes: tuple[str, ...] = ()  # what a result over these hours must say
