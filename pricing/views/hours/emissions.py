"""Emissions over the hours. Nothing here holds every bus for every hour at once."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pricing.grid.fuels import emission_notes
from pricing.model.prices import bus_index
from pricing.solver.optimum import Solution
from pricing.studies.series import PriceSeries, solved
from pricing.studies.timetable import counted, coverage

COLUMNS = ["emissions", "average_emissions"]  # of `PriceSeries.hours`
_PATTERNS_LOOKED_AT = 10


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
        notes.append("Means leave out the hours in which a unit with no rate would move.")
    if any(
        (~each.unique_emissions & np.isfinite(each.marginal_emissions)).any()
        for each in _typical(series)
    ):
        notes.append(
            "In some hours marginal emissions are not unique: other values are just as right "
            "where the price is not unique, or offers with different rates tie."
        )
    return notes


def has_ties(series: PriceSeries) -> bool:
    """Whether offers with different rates tie, so that the totals are not unique either."""
    return any((each.unique & ~each.unique_emissions).any() for each in _typical(series))


def _typical(series: PriceSeries) -> Iterator[Solution]:
    """One hour of each of the commonest patterns, since telling what is unique takes long."""
    patterns = series.hours.pattern.reset_index(drop=True).dropna()
    hours = patterns[patterns <= _PATTERNS_LOOKED_AT].drop_duplicates().index
    return filter(None, map(solved(series).solution, hours))


def in_words(series: PriceSeries) -> str:
    """The total and the average, unless a unit with no rate runs in some hour."""
    hours = solved(series).accounts.hours[solved(series).priced]
    if unknown := hours.emissions.isna().sum():
        return f"Total emissions are not known: a unit with no rate runs in {counted(unknown)}."
    total, served = hours.emissions.sum(), hours.served.sum()
    average = f", an average of {total / served:z,.3f} t/MWh served" if served > 0 else ""
    over = f" {coverage(solved(series).priced)}".rstrip()
    return f"Emissions are {total:z,.0f} t of CO₂{over}{average}."
