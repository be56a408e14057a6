"""Prices at buses and hubs by the hour, and what the spread between two of them is worth."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pricing.errors import InputError, one_of
from pricing.scenarios import values
from pricing.scenarios.scenario import Scenario
from pricing.studies.hubs import Place, all_hubs, average_over_hubs
from pricing.studies.series.result import PriceSeries

ALL_HOURS = "All hours"
HOLIDAYS = (None, "nerc")
_FIRST_PEAK_HOUR, _LAST_PEAK_HOUR = 7, 22


def place_prices(scenario: Scenario, series: PriceSeries, places: Sequence[Place]) -> pd.DataFrame:
    """$/MWh, hours by these places."""
    places = [
        place if isinstance(place, str) else values.whole(place, "A place that is not a hub's name")
        for place in places
    ]
    names = [place for place in places if isinstance(place, str)]
    known = all_hubs(scenario) if names else {}
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"There is no hub named {unknown[0]!r}. Add it to the scenario's hubs.")
    members = [known[place] if isinstance(place, str) else {place: 1.0} for place in places]
    hubs = {str(at): weights for at, weights in enumerate(members)}
    buses = sorted({bus for weights in hubs.values() for bus in weights})
    return average_over_hubs(hubs, series.lmp_at(buses)).set_axis(list(places), axis=1)


def spread(scenario: Scenario, series: PriceSeries, source: Place, sink: Place) -> pd.Series:
    """Sink minus source by hour: what a MW of transmission right pays."""
    prices = place_prices(scenario, series, [source, sink])
    return (prices.iloc[:, 1] - prices.iloc[:, 0]).rename("spread")


def peak_note(holidays: str | None) -> str:
    days = "NERC holidays are off-peak" if holidays else "Holidays count as working days"
    return f"Peak is 07:00 to 23:00, Monday to Friday, on the loads' local clock. {days}."


def is_peak(clock: pd.DatetimeIndex, holidays: str | None = None) -> np.ndarray:
    working = (clock.day_of_week < 5) & ~(_is_nerc_holiday(clock) & bool(holidays))
    return working & (clock.hour >= _FIRST_PEAK_HOUR) & (clock.hour <= _LAST_PEAK_HOUR)


def _is_nerc_holiday(clock: pd.DatetimeIndex) -> np.ndarray:
    """One that falls on a Sunday is kept on the Monday. One on a Saturday is not moved."""
    date = 100 * clock.month + clock.day
    monday, thursday = clock.day_of_week == 0, clock.day_of_week == 3
    fixed = np.array([101, 704, 1225])
    return (
        date.isin(fixed)
        | (monday & date.isin(fixed + 1))
        | (monday & date.isin(range(525, 532)))  # Memorial Day
        | (monday & date.isin(range(901, 908)))  # Labor Day
        | (thursday & date.isin(range(1122, 1129)))  # Thanksgiving
    )


def by_month(
    prices: pd.Series, clock: pd.DatetimeIndex | None, holidays: str | None = None
) -> pd.DataFrame:
    """A row for each month, then one for all hours, which is all that undated hours have.

    The columns are hours, left_out, the peak, off_peak and mean $/MWh, and the value in $ per MW.
    """
    holidays = one_of(holidays, HOLIDAYS, "holidays")
    hourly = pd.DataFrame({"all": prices.to_numpy(), "peak": np.nan, "off_peak": np.nan})
    groups = [hourly.groupby(np.full(len(hourly), ALL_HOURS))]
    if clock is not None:
        peak = is_peak(clock, holidays)
        hourly = hourly.assign(peak=hourly["all"].where(peak), off_peak=hourly["all"].mask(peak))
        months = clock.to_numpy().astype("datetime64[M]").astype(str)
        groups = [hourly.groupby(months), hourly.groupby(np.full(len(hourly), ALL_HOURS))]
    parts = [
        pd.DataFrame(
            {
                "hours": each["all"].count(),
                "left_out": each.size() - each["all"].count(),
                "peak": each["peak"].mean(),
                "off_peak": each["off_peak"].mean(),
                "mean": each["all"].mean(),
                "value": each["all"].sum(min_count=1),
            }
        )
        for each in groups
    ]
    return pd.concat(parts).rename_axis("month")
