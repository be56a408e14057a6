"""Everything that a series is priced from, read, checked and laid on the loads' hours."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.case import Case
from pricing.grid.labels import listing, unit_label
from pricing.grid.network import Network
from pricing.parametric.hourly import Availability, Demand
from pricing.scenarios.names import by_unit_row
from pricing.scenarios.scenario import Scenario
from pricing.studies.arguments import network_of
from pricing.studies.series.columns import SYSTEM, ColumnMapping, match_columns, scaled
from pricing.studies.series.outages import Schedule, schedule
from pricing.studies.series.timetable import as_table, counted, is_file, lined_up
from pricing.tables import DateOrder, HourlyTable, read_hourly, read_loads

_LARGEST_MW = 1e12


@dataclass(frozen=True, eq=False)
class SeriesInputs:
    network: Network
    index: pd.Index
    clock: pd.DatetimeIndex | None  # the hours as the local clock showed them, if they have dates
    demand: Demand
    columns: pd.Index  # the labels of the demand's columns
    kind: str  # what those are: system, buses, areas, zones or mapped
    availability: Availability
    schedule: Schedule
    reading: tuple[str, ...]  # what was understood of the load file
    notes: tuple[str, ...]  # how loads, availability and outages were applied

    @cached_property
    def known(self) -> Bools:
        """The hours that are no gap."""
        return ~np.isnan(self.demand.total + self.availability.values.sum(axis=1))

    def take(self, hours: Ints) -> "SeriesInputs":
        """The hours at these positions."""
        return replace(
            self,
            index=self.index[hours],
            clock=None if self.clock is None else self.clock[hours],
            demand=replace(self.demand, values=self.demand.values[hours]),
            availability=replace(self.availability, values=self.availability.values[hours]),
            schedule=replace(self.schedule, of_hour=self.schedule.of_hour[hours]),
        )

    @property
    def follows_curve(self) -> bool:
        """Whether system load alone sets the prices."""
        changes = len(self.availability.units) or any(self.schedule.sets)
        return self.demand.follows_participation and not changes

    @property
    def loads(self) -> pd.DataFrame:
        return pd.DataFrame(self.demand.values, self.index, self.columns)


def series_inputs(
    scenario: Scenario,
    loads: Any,
    availability: Any = None,
    outages: Any = None,
    *,
    mapping: ColumnMapping | None = None,
    peak: float | None = None,
    date_order: DateOrder | None = None,
    decimal: str | None = None,
    beside: Case | None = None,
) -> SeriesInputs:
    """`beside` is the other case of a comparison. Elements that only it has are passed over."""
    network = network_of(scenario)
    reading: dict[str, Any] = {"date_order": date_order, "decimal": decimal}
    table = as_table(loads, "loads", partial(read_loads, **reading))
    is_frame = isinstance(loads, pd.DataFrame)
    if mapping is None and not (is_frame or is_file(loads) or isinstance(loads, HourlyTable)):
        mapping = SYSTEM  # a Series, whatever its name
    _refuse_endless(table)
    matched = match_columns(network, table, mapping, may_sum=not is_frame)
    if peak is not None:
        matched = scaled(matched, peak)
    case, other = network.case, beside or network.case
    available, on_availability = _availability(case, other, availability, table, reading)
    dated = schedule(case, other, outages, table, date_order)
    return SeriesInputs(
        network,
        table.values.index,
        table.clock,
        matched.demand,
        matched.columns,
        matched.kind,
        available,
        dated,
        table.notes,
        (*matched.notes, *on_availability, *dated.notes),
    )


def _refuse_endless(table: HourlyTable) -> None:
    values = table.values.to_numpy()
    if max(np.fmax.reduce(values, axis=None), -np.fmin.reduce(values, axis=None)) > _LARGEST_MW:
        hour, column = np.argwhere(np.abs(values) > _LARGEST_MW)[0]
        raise InputError(
            f"The load at {table.values.index[hour]} is {values[hour, column]:g} MW. Correct it, "
            "or leave it empty (NaN) if it is not known."
        )


def _availability(
    case: Case, other: Case, given: Any, loads: HourlyTable, reading: dict[str, Any]
) -> tuple[Availability, list[str]]:
    hours = len(loads.values)
    if given is None or (isinstance(given, pd.DataFrame) and not len(given.columns)):
        return Availability(np.zeros(0, dtype=np.int64), np.zeros((hours, 0))), []
    table = as_table(given, "availability", partial(read_hourly, **reading))
    labels = table.values.columns
    if not labels.is_unique or (isinstance(given, pd.Series) and given.name is None):
        raise InputError("The availability needs one column for each unit, named by its row.")
    larger = other if len(other.units) > len(case.units) else case
    try:
        units = np.array(list(by_unit_row(larger, dict.fromkeys(labels))), dtype=np.int64) - 1
    except InputError as error:
        raise InputError(f"Each column of the availability must name a unit. {error}") from None
    values, notes = lined_up(table, loads, "availability")
    notes += [f"Availability: {note}" for note in table.notes]

    own = units < len(case.units)
    units, values = units[own], values[:, own]
    on = case.units.in_service[units]
    if not on.all():
        notes.append(f"Out of service, whatever is available: {_names(case, units[~on])}.")
    units, values = units[on], values[:, on]
    _refuse_negative(case, units, values, loads.values.index)
    notes += _doubts(case, units, values)
    return Availability(units, np.minimum(values, case.units.p_max[units])), notes


def _refuse_negative(case: Case, units: Ints, values: Floats, index: pd.Index) -> None:
    if len(wrong := np.argwhere(values < case.units.p_min[units].clip(max=0))):
        hour, column = wrong[0]
        raise InputError(
            f"The availability of {unit_label(case, units[column])} at {index[hour]} is "
            f"{values[hour, column]:g} MW. Give 0 for an hour in which it can make nothing."
        )


def _doubts(case: Case, units: Ints, values: Floats) -> list[str]:
    low, high = case.units.p_min[units], case.units.p_max[units]
    most = np.fmax.reduce(values, initial=0.0)
    findings = {
        "Availability above capacity counts as capacity": most > high + 1e-6,
        "Where availability is below its minimum, a unit makes just what is available": (
            (values < low).any(axis=0)
        ),
        "Availability is in MW, not a share of capacity, yet it never passes 1": (
            (most > 0) & (most <= 1) & (high > 2)
        ),
    }
    notes = [f"{text}: {_names(case, units[of])}." for text, of in findings.items() if of.any()]
    if gaps := int(np.isnan(values).any(axis=1).sum()):
        notes.append(f"The availability has no value in {counted(gaps)}, which count as missing.")
    return notes


def _names(case: Case, units: Ints) -> str:
    return listing([unit_label(case, unit) for unit in units])
