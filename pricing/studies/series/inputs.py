"""Everything that a series is priced from, read, checked and laid on the loads' hours."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Integral
from typing import Any, get_args

import numpy as np
import pandas as pd

from pricing.errors import InputError, one_of
from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.case import Case
from pricing.grid.labels import listing, unit_label
from pricing.grid.network import Network
from pricing.hours.conditions import Availability, Demand
from pricing.scenarios.scenario import Scenario
from pricing.scenarios.values import items, shown
from pricing.studies.arguments import network_of
from pricing.studies.elements import Aliases, alias_key, rows_of
from pricing.studies.series.columns import (
    MAPPED,
    SYSTEM,
    ColumnMapping,
    match_columns,
    position_of,
    scaled,
)
from pricing.studies.series.outages import Schedule, schedule
from pricing.studies.timetable import as_table, counted, is_file, lined_up, several
from pricing.tables import DateOrder, HourlyTable, TableSource, read_hourly, read_loads
from pricing.tables.cells import quoted
from pricing.tables.loads import reading_summary
from pricing.tolerances import ZERO_MW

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
    summary: str  # the columns taken, the first hour, the peak and the mean
    reading: tuple[str, ...]  # what was understood of the load file
    notes: tuple[str, ...]  # how loads, availability and outages were applied
    renumbered: tuple[str, ...]  # those of the notes on elements that moved or are not there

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

    @property
    def availability_table(self) -> pd.DataFrame | None:
        """MW by hour and unit row, as a History takes it."""
        units, names = self.availability.units.tolist(), self.network.case.units.name
        table = pd.DataFrame(self.availability.values, self.index, [unit + 1 for unit in units])
        table.attrs["names"] = {unit + 1: names[unit] for unit in units if names[unit]}
        return table if units else None


def series_inputs(
    scenario: Scenario,
    loads: Any,
    availability: Any = None,
    outages: Any = None,
    *,
    columns: Sequence[str] | None = None,
    mapping: ColumnMapping | None = None,
    peak: float | None = None,
    date_order: DateOrder | None = None,
    decimal: str | None = None,
    aliases: Aliases | None = None,
) -> SeriesInputs:
    """`aliases` are for availability that was written for another scenario."""
    network, aliases = network_of(scenario), aliases or {}
    reading: dict[str, Any] = {
        "date_order": one_of(date_order, (None, *get_args(DateOrder)), "date_order"),
        "decimal": one_of(decimal, (None, ".", ","), "decimal"),
    }
    if isinstance(mapping, Mapping) and is_file(loads) and not _column_names(columns):
        table = _mapped_file(loads, list(mapping), reading)
    else:
        table = _load_table(loads, _column_names(columns), reading)
    is_frame = isinstance(loads, pd.DataFrame)
    if mapping is None and not (is_frame or is_file(loads) or isinstance(loads, HourlyTable)):
        mapping = SYSTEM  # a Series, whatever its name
    _refuse_endless(table)
    may_sum = not is_frame or columns is not None
    matched = match_columns(network, table, mapping, may_sum=may_sum, must_cover=not is_frame)
    if matched.kind == MAPPED:
        table = _only(table, matched.columns)
    if peak is not None:
        matched = scaled(matched, peak)
    available, on_availability, renumbered = _availability(
        network.case, aliases, availability, table, reading
    )
    dated = schedule(network.case, outages, table, date_order)
    return SeriesInputs(
        network,
        table.values.index,
        table.clock,
        matched.demand,
        matched.columns,
        matched.kind,
        available,
        dated,
        reading_summary(table),
        table.notes,
        (*matched.notes, *on_availability, *renumbered, *dated.notes),
        tuple(renumbered),
    )


def _column_names(columns: Any) -> list[str]:
    listed = [columns] if isinstance(columns, str) else items(columns, "columns", '["North"]')
    if not all(isinstance(name, str | Integral) for name in listed):
        raise InputError(f'columns must list headings such as ["North"], not {shown(columns)}.')
    return [name if isinstance(name, str) else shown(name) for name in listed]


def _mapped_file(file: TableSource, keys: list[Any], reading: dict[str, Any]) -> HourlyTable:
    """A column that is given a place is load, even where the reader would not take it."""
    with suppress(InputError):
        table = read_loads(file, **reading)
        for key in keys:
            position_of(key, table.values.columns)
        return table
    return read_loads(file, columns=_column_names(keys), **reading)


def _load_table(loads: Any, names: list[str], reading: dict[str, Any]) -> HourlyTable:
    if is_file(loads):
        return read_loads(loads, columns=names, **reading)
    if not names:
        return as_table(loads, "loads", read_loads)
    if not isinstance(loads, pd.DataFrame):
        raise InputError("columns chooses among those of a load file or a DataFrame. Omit it.")
    chosen = loads.iloc[:, sorted({position_of(name, loads.columns) for name in names})]
    table = as_table(chosen, "loads", read_loads)
    return replace(table, notes=(reading_summary(table), *table.notes))


def _only(table: HourlyTable, columns: pd.Index) -> HourlyTable:
    """Some of the columns, with the summary among the notes brought into line."""
    values, whole = table.values[columns], reading_summary(table)
    part = replace(table, values=values, total=values.sum(axis=1, skipna=False))
    return replace(
        part, notes=tuple(reading_summary(part) if n == whole else n for n in table.notes)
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
    case: Case, aliases: Aliases, given: Any, loads: HourlyTable, reading: dict[str, Any]
) -> tuple[Availability, list[str], list[str]]:
    by_unit: dict[int, Floats] = {}
    notes: list[str] = []
    renumbered: list[str] = []
    for source in several(given):
        if isinstance(source, pd.DataFrame) and not len(source.columns):
            continue
        table = as_table(source, "availability", partial(read_hourly, **reading))
        if isinstance(source, pd.Series) and source.name is None:
            raise InputError("The availability needs one column for each unit, named by its row.")
        rows = _unit_rows(case, aliases, table.values.columns)
        values, on_match = lined_up(table, loads, "availability")
        notes += [*on_match, *(f"Availability: {note}" for note in table.notes)]
        renumbered += _alias_notes(case, aliases, table.values.columns, rows)
        for row, column in zip(rows, values.T, strict=True):
            if row is None:
                continue
            earlier = by_unit.get(row - 1, column)
            if (clashes := np.abs(earlier - column) > 0).any():
                raise InputError(
                    f"Two tables give {unit_label(case, row - 1)} different availability at "
                    f"{loads.values.index[clashes][0]}. Keep that hour in one of them."
                )
            by_unit[row - 1] = np.fmax(earlier, column)

    units = np.array(list(by_unit), dtype=np.int64)
    values = np.column_stack([np.zeros((len(loads.values), 0)), *by_unit.values()])
    on = case.units.in_service[units]
    if not on.all():
        notes.append(f"Out of service, whatever is available: {_names(case, units[~on])}.")
    units, values = units[on], values[:, on]
    _refuse_negative(case, units, values, loads.values.index)
    notes += _doubts(case, units, values)
    return Availability(units, np.minimum(values, case.units.p_max[units])), notes, renumbered


def _unit_rows(case: Case, aliases: Aliases, labels: pd.Index) -> list[int | None]:
    try:
        rows = rows_of(case, aliases, "unit", list(labels))
    except InputError as error:
        raise InputError(f"Each column of the availability must name a unit. {error}") from None
    if twice := [row for row, count in Counter(rows).items() if row and count > 1]:
        raise InputError(
            f"The availability needs one column for each unit, and unit {twice[0]} is given twice."
        )
    return rows


def _alias_notes(
    case: Case, aliases: Aliases, labels: pd.Index, rows: list[int | None]
) -> list[str]:
    return [
        f"The availability under {quoted(label)} "
        + (
            f"applies to {unit_label(case, row - 1)}."
            if row
            else "is not used: its unit is not in this scenario."
        )
        for label, row in zip(labels, rows, strict=True)
        if alias_key("unit", label) in aliases
    ]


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
        "Availability above capacity counts as capacity": most > high + ZERO_MW,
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
