"""Everything that a series is priced from, read, checked and laid on the loads' hours."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Integral
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from pricing.errors import InputError, one_of
from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.case import Case
from pricing.grid.labels import listing, unit_label
from pricing.grid.network import Network
from pricing.grid.notes import without_standing_note
from pricing.hours.commitment import Plan, Rules, decided_units
from pricing.hours.conditions import Availability, Commitment, Demand, HourlyProblem
from pricing.hours.window import unscheduled
from pricing.model.losses import DC_MODELS
from pricing.scenarios.own_hours import over_own_hours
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
from pricing.studies.series.given_schedule import (
    GAP,
    RESERVE,
    TIME_LIMIT,
    checked_rules,
    is_auto,
    schedule_table,
    units_on,
)
from pricing.studies.series.outages import Element, Schedule, hours_of_period, schedule
from pricing.studies.timetable import as_table, counted, is_file, lined_up, several
from pricing.tables import DateOrder, HourlyTable, TableSource, read_hourly, read_loads
from pricing.tables.cells import quoted
from pricing.tables.loads import reading_summary
from pricing.tolerances import ZERO_MW

_LARGEST_MW = 1e12


@dataclass(frozen=True, eq=False)
class SeriesInputs:
    scenario: Scenario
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
    renumbered: tuple[str, ...]  # those of the notes on elements that moved or are left out
    commitment: Rules | Bools | None = None  # for deciding it, or hours by units, or all on
    model: str = "dc"

    @cached_property
    def known(self) -> Bools:
        """The hours that are no gap."""
        return ~np.isnan(self.demand.total + self.availability.values.sum(axis=1))

    def take(self, hours: Ints) -> "SeriesInputs":
        """The hours at these positions, each alone: stores are idle, and nothing is decided."""
        on = self.commitment
        return replace(
            self,
            network=replace(self.network, storage=()),
            commitment=on[hours] if isinstance(on, np.ndarray) else None,
            index=self.index[hours],
            clock=None if self.clock is None else self.clock[hours],
            demand=replace(self.demand, values=self.demand.values[hours]),
            availability=replace(self.availability, values=self.availability.values[hours]),
            schedule=replace(self.schedule, of_hour=self.schedule.of_hour[hours]),
        )

    @cached_property
    def decided(self) -> Ints:
        """The units that "auto" switches."""
        return decided_units(self.network, self.availability.units)

    def held(self, days: Sequence[Plan]) -> "SeriesInputs":
        """With the commitment that was decided, if any was, as a given one."""
        if not days:
            return self
        on = np.ones((len(self.index), len(self.network.case.units)), dtype=bool)
        on[:, self.decided] = np.vstack([day.on for day in days])
        return replace(self, commitment=on)

    @property
    def switching(self) -> Commitment | None:
        """A given commitment, as the engine takes it."""
        on, in_service = self.commitment, self.network.case.units.in_service
        return Commitment.of(on | ~in_service) if isinstance(on, np.ndarray) else None

    def hourly_problem(self, out: tuple[Element, ...], on: Commitment | None) -> HourlyProblem:
        network, stores = self.network, self.network.storage
        for kind, index in out:
            network = network.without(**{kind: index})
        terms = unscheduled(stores, len(self.index)) if stores else None
        return HourlyProblem(network, self.demand, self.availability, on, terms)

    @property
    def follows_curve(self) -> bool:
        """Whether system load alone sets the prices."""
        changes = len(self.availability.units) or any(self.schedule.sets)
        is_alone = self.commitment is None and not self.network.storage and self.model == "dc"
        return self.demand.follows_participation and is_alone and not changes

    @property
    def loads(self) -> pd.DataFrame:
        return pd.DataFrame(self.demand.values, self.index, self.columns)

    @property
    def availability_table(self) -> pd.DataFrame | None:
        """MW by hour and unit row, as a History takes it. A unit that is off has none."""
        table, of = pd.DataFrame(self.availability.values, self.index), self.network.case.units
        table.columns = self.availability.units + 1
        if switching := self.switching:
            for unit, on in zip(switching.units.tolist(), switching.on.T, strict=True):
                table[unit + 1] = np.where(on, table.get(unit + 1, of.p_max[unit]), 0.0)
        units, names = (table.columns - 1).tolist(), of.name
        table.attrs["names"] = {unit + 1: names[unit] for unit in units if names[unit]}
        return table if units else None


def series_inputs(
    scenario: Scenario,
    loads: Any = None,
    availability: Any = None,
    outages: Any = None,
    *,
    period: tuple[Any, Any] | None = None,
    commitment: Any = None,
    reserve: float = RESERVE,
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
    model: str = "dc",
    columns: Sequence[str] | None = None,
    mapping: ColumnMapping | None = None,
    peak: float | None = None,
    date_order: DateOrder | None = None,
    decimal: str | None = None,
    aliases: Aliases | None = None,
) -> SeriesInputs:
    """`aliases` are for availability or a commitment that was written for another scenario."""
    network, aliases = network_of(scenario), aliases or {}
    rules, own_availability, notes = checked_rules(reserve, gap, time_limit), None, []
    if loads is None:
        if (own := scenario.case._hours) is None:
            raise InputError(
                f"{scenario.case.name} has no hours of its own. Give the loads as a file, a Series "
                "or a DataFrame by hour."
            )
        (loads, own_availability), scenario = own.read(), over_own_hours(scenario)
        network = replace(scenario.network, case=without_standing_note(scenario.network.case))
        mapping = own.mapping if mapping is None else mapping
        notes += [f"The hours are those of {scenario.case.name}.", *own.notes]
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
    hours, demand = _Hours(table, table, slice(None)), matched.demand
    if period is not None:
        chosen, on_period = hours_of_period(table, period)
        hours, demand = _Hours.of(table, chosen), replace(demand, values=demand.values[chosen])
        table, notes = hours.part, notes + on_period
    by_unit = _by_unit(network.case, {}, own_availability, hours, reading)[0]
    given, on_match, renumbered = _by_unit(network.case, aliases, availability, hours, reading)
    network, available, doubts = _availability(network, by_unit | given, table.values.index)
    dated = schedule(network.case, outages, table, date_order)
    inputs = SeriesInputs(
        scenario,
        network,
        table.values.index,
        table.clock,
        demand,
        matched.columns,
        matched.kind,
        available,
        dated,
        reading_summary(table),
        table.notes,
        (*notes, *matched.notes, *on_match, *doubts, *renumbered, *dated.notes),
        tuple(renumbered),
        model=one_of(model, DC_MODELS, "The model"),
    )
    if network.storage and inputs.model != "dc":
        raise InputError(
            "Stores cannot be scheduled with losses. Use the model 'dc', or remove the storage."
        )
    if commitment is not None or network.storage:
        _require_order(inputs.index)
    if commitment is None or is_auto(commitment):
        return inputs if commitment is None else replace(inputs, commitment=rules)
    return _with_schedule(inputs, schedule_table(network.case, commitment, reading), hours, aliases)


class _Hours(NamedTuple):
    """The loads, and the part of them that is priced."""

    whole: HourlyTable
    part: HourlyTable
    chosen: Ints | slice

    @classmethod
    def of(cls, whole: HourlyTable, chosen: Ints) -> "_Hours":
        clock = None if whole.clock is None else whole.clock[chosen]
        part = HourlyTable(whole.values.iloc[chosen], whole.total.iloc[chosen], clock, ())
        return cls(whole, _with_notes_of(whole, part), chosen)

    def lined_up(self, table: HourlyTable, what: str) -> tuple[Floats, list[str]]:
        """A table without dates may go row by row with the whole or with the part."""
        if table.clock is not None or len(table.values) != len(self.whole.values):
            return lined_up(table, self.part, what)
        values, notes = lined_up(table, self.whole, what)
        return values[self.chosen], notes


def _require_order(index: pd.Index) -> None:
    if index.dtype.kind in "iufM" and not index.is_monotonic_increasing:
        raise InputError(
            "Commitment and storage carry over from each hour to the next, so the loads must be "
            "in order of time. Sort them, with .sort_index()."
        )


def _with_schedule(
    inputs: SeriesInputs, table: HourlyTable, hours: _Hours, aliases: Aliases
) -> SeriesInputs:
    case, labels = inputs.network.case, table.values.columns
    rows = _unit_rows(case, aliases, labels, "commitment")
    values, on_match = hours.lined_up(table, "commitment")
    on, unsaid = units_on(case, rows, pd.DataFrame(values, inputs.index), inputs.known)
    moved = _alias_notes(case, aliases, labels, rows, "commitment")
    notes = [*inputs.notes, *on_match, *(f"Commitment: {n}" for n in table.notes), *unsaid, *moved]
    return replace(
        inputs, commitment=on, notes=tuple(notes), renumbered=(*inputs.renumbered, *unsaid, *moved)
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
    values = table.values[columns]
    return _with_notes_of(
        table, replace(table, values=values, total=values.sum(axis=1, skipna=False))
    )


def _with_notes_of(whole: HourlyTable, part: HourlyTable) -> HourlyTable:
    """The part with the whole's notes, and the summary among them brought into line."""
    summary = reading_summary(whole)
    return replace(
        part, notes=tuple(reading_summary(part) if n == summary else n for n in whole.notes)
    )


def _refuse_endless(table: HourlyTable) -> None:
    values = table.values.to_numpy()
    if max(np.fmax.reduce(values, axis=None), -np.fmin.reduce(values, axis=None)) > _LARGEST_MW:
        hour, column = np.argwhere(np.abs(values) > _LARGEST_MW)[0]
        raise InputError(
            f"The load at {table.values.index[hour]} is {values[hour, column]:g} MW. Correct it, "
            "or leave it empty (NaN) if it is not known."
        )


def _by_unit(
    case: Case, aliases: Aliases, given: Any, hours: _Hours, reading: dict[str, Any]
) -> tuple[dict[int, Floats], list[str], list[str]]:
    """The availability by unit index, with notes on its hours and on its units."""
    by_unit: dict[int, Floats] = {}
    notes: list[str] = []
    renumbered: list[str] = []
    for source in several(given):
        if isinstance(source, pd.DataFrame) and not len(source.columns):
            continue
        table = as_table(source, "availability", partial(read_hourly, **reading))
        if isinstance(source, pd.Series) and source.name is None:
            raise InputError("The availability needs one column for each unit, named by its row.")
        rows = _unit_rows(case, aliases, table.values.columns, "availability")
        values, on_match = hours.lined_up(table, "availability")
        notes += [*on_match, *(f"Availability: {note}" for note in table.notes)]
        renumbered += _alias_notes(case, aliases, table.values.columns, rows, "availability")
        for row, column in zip(rows, values.T, strict=True):
            if row is None:
                continue
            earlier = by_unit.get(row - 1, column)
            if (clashes := np.abs(earlier - column) > 0).any():
                raise InputError(
                    f"Two tables give {unit_label(case, row - 1)} different availability at "
                    f"{hours.part.values.index[clashes][0]}. Keep that hour in one of them."
                )
            by_unit[row - 1] = np.fmax(earlier, column)
    return by_unit, notes, renumbered


def _availability(
    network: Network, by_unit: dict[int, Floats], index: pd.Index
) -> tuple[Network, Availability, list[str]]:
    units = np.array(list(by_unit), dtype=np.int64)
    values = np.column_stack([np.zeros((len(index), 0)), *by_unit.values()])
    network = network.at_capacity(units) if len(units) else network
    case, notes = network.case, []
    on = case.units.in_service[units]
    if not on.all():
        notes.append(f"Out of service, whatever is available: {_names(case, units[~on])}.")
    units, values = units[on], values[:, on]
    _refuse_negative(case, units, values, index)
    notes += _doubts(case, units, values)
    return network, Availability(units, np.minimum(values, case.units.p_max[units])), notes


def _unit_rows(case: Case, aliases: Aliases, labels: pd.Index, what: str) -> list[int | None]:
    try:
        rows = rows_of(case, aliases, "unit", list(labels))
    except InputError as error:
        raise InputError(f"Each column of the {what} must name a unit. {error}") from None
    if twice := [row for row, count in Counter(rows).items() if row and count > 1]:
        raise InputError(
            f"The {what} needs one column for each unit, and unit {twice[0]} is given twice."
        )
    return rows


def _alias_notes(
    case: Case, aliases: Aliases, labels: pd.Index, rows: list[int | None], what: str
) -> list[str]:
    return [
        f"The {what} under {quoted(label)} "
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
            (values < low).any(axis=0) & ~case.units.must_take[units]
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
