"""Dated outages, which split the hours among a few networks."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.grid.arrays import Bools, Ints
from pricing.grid.case import Case
from pricing.grid.labels import branch_label, listing, unit_label
from pricing.scenarios import values
from pricing.scenarios.names import unit_rows
from pricing.studies.series.timetable import HOUR, counted, is_file, span
from pricing.tables import DateOrder, HourlyTable, read_outages

Element = tuple[str, int]  # "branch" or "unit", and its index


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each hour's set of elements that are out, beyond the scenario's own."""

    sets: tuple[tuple[Element, ...], ...]
    of_hour: Ints
    notes: tuple[str, ...] = ()


def element_label(case: Case, element: Element) -> str:
    kind, index = element
    return (branch_label if kind == "branch" else unit_label)(case, index)


def schedule(
    case: Case, other: Case, given: Any, loads: HourlyTable, date_order: DateOrder | None
) -> Schedule:
    """An outage covers every hour that it touches, from its start up to but not at its end.

    One that only `other` has the element for is passed over.
    """
    if is_file(given):
        given = read_outages(given, date_order=date_order)
    elif isinstance(given, pd.DataFrame):
        given = list(given.itertuples(index=False, name=None))
    out: dict[Element, Bools] = {}
    idle: list[str] = []
    for entry in values.items(given, "outages", '[("branch", 6, start, end)]'):
        kind, row, start, end = values.record(entry, "An outage", "kind", "row", "start", "end")
        element = _element(case, other, kind, row)
        table = case.branches if element[0] == "branch" else case.units
        if element[1] >= len(table):
            continue
        name = element_label(case, element)
        hours = _hours_out(loads, f"The outage of {name}", start, end)
        if hours.any() and table.in_service[element[1]]:
            out[element] = out.get(element, False) | hours
        else:
            idle.append(f"{name} ({'out already' if hours.any() else f'{start} to {end}'})")

    notes = [_summary(case, out)] if out else []
    if idle:
        notes.append(
            f"These outages change none of the {span(loads.values.index)}: {listing(idle)}."
        )
    elements, of_hour = sorted(out), np.zeros(len(loads.values), dtype=np.int64)
    for element in elements:
        of_hour = np.unique(2 * of_hour + out[element], return_inverse=True)[1]
    firsts = np.unique(of_hour, return_index=True)[1]
    sets = tuple(tuple(each for each in elements if out[each][hour]) for hour in firsts)
    return Schedule(sets, of_hour, tuple(notes))


def _summary(case: Case, out: dict[Element, Bools]) -> str:
    names = [f"{element_label(case, each)} for {counted(out[each].sum())}" for each in out]
    return f"Wholly out, each from its start until just before its end: {listing(names)}."


def _element(case: Case, other: Case, kind: Any, row: Any) -> Element:
    name = str(kind).strip().lower()
    if name not in ("branch", "unit"):
        raise InputError(f'An outage\'s kind is "branch" or "unit", not {values.shown(kind)}.')
    if name == "unit" and isinstance(row, str):
        (row,) = unit_rows(max(case, other, key=lambda each: len(each.units)), [row])
    number = values.whole(row, f"The row of a {name} outage")
    count = max(len(each.branches if name == "branch" else each.units) for each in (case, other))
    if not 1 <= number <= count:
        raise InputError(f"{case.name} has no {name} {number}. Use a row from 1 to {count:,}.")
    return name, number - 1


def _hours_out(loads: HourlyTable, what: str, start: Any, end: Any) -> Bools:
    """A start or an end of None leaves that side open."""
    out, moments = np.ones(len(loads.values), dtype=bool), []
    for given, is_start in ((start, True), (end, False)):
        if given is not None:
            moment, begins, length = _on_axis(loads, what, given)
            out &= begins + length > moment if is_start else begins < moment
            moments.append(moment)
    comparable = len({getattr(each, "tz", None) is None for each in moments}) == 1
    if len(moments) == 2 and comparable and moments[1] <= moments[0]:
        raise InputError(
            f"{what} ends ({end}) no later than it starts ({start}). Its end is when the element "
            "is back, so a whole day runs to the next midnight."
        )
    return out


def _on_axis(loads: HourlyTable, what: str, given: Any) -> tuple[Any, Any, Any]:
    """A moment, the starts of the hours in the same terms, and an hour's length in them."""
    index = loads.values.index
    is_number = isinstance(given, Real)
    if loads.clock is None or is_number:
        if not (is_number and loads.clock is None and index.dtype.kind in "iuf"):
            terms = "hour numbers" if index.dtype.kind in "iuf" else "dates and times"
            raise InputError(
                f"{what} has the time {values.shown(given)}, but the loads have {span(index)}. "
                f"Give both as {terms}."
            )
        return values.number(given, f"{what}: an hour"), index.to_numpy(dtype=float), 1
    moment = _timestamp(what, given)
    if moment.tz is None:
        return moment, loads.clock, HOUR
    if index.tz is None:
        raise InputError(
            f"{what} has a time zone in {moment}, but the loads have none. Give its local time."
        )
    return moment, index, HOUR


def _timestamp(what: str, given: Any) -> pd.Timestamp:
    try:
        # Text such as 03/04/2024 could be either of two days.
        moment = pd.to_datetime(given, format="ISO8601") if isinstance(given, str) else given
        moment = pd.Timestamp(moment)
    except (TypeError, ValueError):
        moment = pd.NaT
    if moment is pd.NaT:
        raise InputError(
            f"{what} has the time {values.shown(given)}. Write it as 2025-07-31 17:00."
        )
    return moment
