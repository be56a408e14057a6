"""Emissions over the hours. Nothing here holds every bus for every hour at once."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pricing.grid.fuels import emission_notes
from pricing.model.prices import bus_index
from pricing.studies.series import PriceSeries, solved
from pricing.studies.series.result import emission_doubts
from pricing.studies.timetable import counted, coverage

COLUMNS = ["emissions", "average_emissions"]  # of `PriceSeries.hours`


def marginal_at(series: PriceSeries, buses: Sequence[int]) -> pd.DataFrame:
    """t/MWh, hours by these buses."""
    found, case = solved(series), solved(series).inputs.network.case
    if not buses:
        return pd.DataFrame(index=found.inputs.index)
    at = [case.bus_index(bus) for bus in buses]
    table = found.by_hour(len(at), lambda part: part.marginal_emissions[:, at])
    return pd.DataFrame(table, found.inputs.index, buses)


def mean_marginal(series: PriceSeries) -> pd.DataFrame:
    """By bus: mean_marginal_emissions, and the hours_known that the mean is over."""
    case = solved(series).inputs.network.case
    total, hours = np.zeros(len(case.buses)), np.zeros(len(case.buses), dtype=np.int64)
    for period in solved(series).periods:
        for part in period.solutions.parts():
            total += np.nansum(part.marginal_emissions, axis=0)
            hours += np.isfinite(part.marginal_emissions).sum(axis=0)
    means = total / np.where(hours, hours, np.nan)
    return pd.DataFrame({"mean_marginal_emissions": means, "hours_known": hours}, bus_index(case))


def caveats(series: PriceSeries, means: pd.DataFrame) -> list[str]:
    """What to say beside these rows of `mean_marginal`."""
    notes = emission_notes(solved(series).inputs.network)
    if means.hours_known.between(1, series.buses.hours[means.index] - 1).any():
        stores = ", or a store," * bool(solved(series).inputs.network.storage)
        notes.append(f"Means leave out the hours in which a unit with no rate{stores} would move.")
    return notes + emission_doubts(series)


def in_words(series: PriceSeries) -> str:
    """The total and the average, unless a unit with no rate runs in some hour."""
    hours = solved(series).accounts.hours[solved(series).priced]
    if unknown := hours.emissions.isna().sum():
        return f"Total emissions are not known: a unit with no rate runs in {counted(unknown)}."
    total, served = hours.emissions.sum(), hours.served.sum()
    average = f", an average of {total / served:z,.3f} t/MWh served" if served > 0 else ""
    over = f" {coverage(solved(series).priced)}".rstrip()
    return f"Emissions are {total:z,.0f} t of CO₂{over}{average}."
