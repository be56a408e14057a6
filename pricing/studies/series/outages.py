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
from pricing.studies.elements import Aliases, rows_of
from pricing.studies.timetable import HOUR, counted, is_file, several, span
from pricing.tables import DateOrder, HourlyTable, read_outages

Element = tuple[str, int]  # "branch" or "unit", and its index
Outage = tuple[str, Any, Any, Any]  # the kind, a row or a name, the start and the end


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each hour's set of elements that are out, beyond the scenario's own."""

    sets: tuple[tuple[Element, ...], ...]
    of_hour: Ints
    notes: tuple[str, ...] = ()


def element_label(case: Case, element: Element) -> str:
    kind, index = element
    return (branch_label if kind == "branch" else unit_label)(case, index)


def schedule(case: Case, given: Any, loads: HourlyTable, date_order: DateOrder | None) -> Schedule:
    """An outage covers every hour that it touches, from its start up to but not at its end."""
    out: dict[Element, Bools] = {}
    idle: list[str] = []
    for kind, row, start, end in by_row(case, {}, given, date_order):
        element, table = (kind, row - 1), case.branches if kind == "branch" else case.units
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


def listed_outages(given: Any, date_order: DateOrder | None) -> list[Outage]:
    """The checked records of a list, a DataFrame or a file, or of several of them."""
    entries: list[Any] = []
    for source in several(given):
        if is_file(source):
            entries += read_outages(source, date_order=date_order)
        else:
            entries += values.items(source, "outages", '[("branch", 6, start, end)]')
    return [_record(entry) for entry in entries]


def _record(entry: Any) -> Outage:
    kind, label, start, end = values.record(entry, "An outage", "kind", "row", "start", "end")
    if not (isinstance(kind, str) and (kind := kind.strip().lower()) in ("branch", "unit")):
        raise InputError(f'An outage\'s kind is "branch" or "unit", not {values.shown(kind)}.')
    if kind == "branch" or not isinstance(label, str):
        label = values.whole(label, f"The row of a {kind} outage")
    return kind, label, start, end


def by_row(case: Case, aliases: Aliases, given: Any, date_order: DateOrder | None) -> list[Outage]:
    """Outages by the case's own rows, less those of elements that it lacks."""
    return [
        (kind, row, start, end)
        for kind, label, start, end in listed_outages(given, date_order)
        if (row := rows_of(case, aliases, kind, [label])[0])
    ]


def hours_of_period(loads: HourlyTable, period: Any) -> tuple[Ints, list[str]]:
    """The hours that start from its first time up to its second, and a note if it has more."""
    start, end = values.record(period, "The period", "from", "to")
    index, inside, is_cut = loads.values.index, np.ones(len(loads.values), dtype=bool), False
    for given, is_start in ((start, True), (end, False)):
        if given is not None:
            moment, begins, length = _on_axis(loads, "The period", given)
            inside &= begins >= moment if is_start else begins < moment
            is_cut |= bool(moment < begins.min() if is_start else moment > begins.max() + length)
    if not inside.any():
        raise InputError(
            f"The period from {start or 'the start'} up to {end or 'the end'} holds none of the "
            f"{span(index)}. Its second time is not included, so a whole day runs to the next "
            "midnight."
        )
    note = f"The period reaches beyond the loads, so it has only {span(index[inside])}."
    return np.flatnonzero(inside), [note] * is_cut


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
    except (TypeError, ValueError, OverflowError):
        moment = pd.NaT
    if moment is pd.NaT:
        raise InputError(
            f"{what} has the time {values.shown(given)}. Write it as 2025-07-31 17:00."
        )
    return moment
