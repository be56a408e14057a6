"""Load files as operators publish them and spreadsheets save them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.tables import hourly
from pricing.tables.cells import Kind, quoted, quoted_list
from pricing.tables.clocks import TimeColumns
from pricing.tables.demand import ALTERNATIVES, Choice, unclear
from pricing.tables.headers import as_label, folded, mentions, vocabulary, words
from pricing.tables.hourly import HourlyTable
from pricing.tables.measures import GENERATION, Measure, measure_of, place_name
from pricing.tables.numbers import read_numbers
from pricing.tables.reshape import is_key
from pricing.tables.source import TableSource
from pricing.tables.stamps import DateOrder
from pricing.tables.table import Table
from pricing.tables.timeline import Series, by_hour
from pricing.tables.units import has_bare_factor

_MOST_KINDS = 40
_IDENTIFIERS = vocabulary(  # the last word of a heading such as "PTID" or "meter_no"
    "id ptid uid code key index idx number no nr # version revision flag status quality "
    "verified serial seq sequence pos group band runno"
)
_KINDS = vocabulary("type property variable measure parameter metric run status source category")
_SITES = vocabulary("substation station feeder city town site")
_CODES = [-1, -9, -99, -99.9, -99.99, -888, -998, -999, -999.9, -999.99, -7777, -8888, -9998]
_CODES += [-(2**15), 1 - 2**15, 2**15 - 1, 2**16 - 1, -(2**31), 2**31 - 1]
_CODES += [s * (10**n - last) for n in range(4, 11) for s in (-1, 1) for last in (1, 0.1, 0.01)]
_CODES += [s * n * 10**k for n in (999, 9999, 99999) for s in (-1, 1) for k in (2, 3)]
_CODES += [s * int("8" * n) for n in range(5, 9) for s in (-1, 1)]


def read_loads(
    source: TableSource,
    *,
    date_order: DateOrder | None = None,
    decimal: str | None = None,
    columns: Sequence[str] | None = None,
) -> HourlyTable:
    """Read actual load in MW by hour, for the system or for each zone, area or bus.

    Prices, forecasts, identifiers and totals are left out of `.values`, and `.total` is the
    system's load. `date_order` and `decimal` settle files that are otherwise refused as
    ambiguous. `columns` names the headings, or a long table's series, to read and add up.
    """
    table, times = hourly.open_hourly(source, date_order, decimal)
    candidates = hourly.value_columns(table, times)
    table, named, picked = _named(table, times, candidates, columns)
    measures = {j: _measure(table, j, candidates) for j in named or candidates}
    across = Choice(table.name, measures, list(measures))
    if not named:
        across.by_name()
    table = _actual_rows(table, times, picked, settled=bool(named))
    numbers = read_numbers(table, across.parts)
    coded = _blank_codes(table, numbers)
    series = by_hour(table, times, across.parts, numbers, date_order)
    cube, position = series.values, {j: at for at, j in enumerate(across.parts)}
    if not named:
        frame = pd.DataFrame(_summed(cube, 1), columns=across.parts, copy=False)
        across.by_value(frame, False if len(series.names) > 1 else None)
    kept = [position[j] for j in across.parts]
    says_load = all(measures[j].says_load for j in across.parts)
    if not (named or picked or says_load):
        _check_subject(table, [*series.keys.values()], across.names(across.parts))
    down = Choice(table.name, {}, list(range(len(series.names))))
    if len(series.names) > 1 and not picked.issuperset(series.keys):
        down = _series_choice(table, series, kept, says_load)

    parts = cube[:, down.parts][:, :, kept] if len(kept) * len(down.parts) < cube[0].size else cube
    names = hourly.labels(table, across.parts, [series.names[k] for k in down.parts], place_name)
    values = pd.DataFrame(parts.reshape(-1, len(names)), series.index, names, copy=False)
    total = values.sum(axis=1, skipna=False).rename("total")
    notes = [*across.notes, *down.notes, *coded]
    if scaled := [*filter(has_bare_factor, across.names(across.parts))]:
        notes.append(
            f"The number beside the unit in {quoted_list(scaled)} was not used as a factor."
        )
    if (across.total, down.total) != (None, None):
        rows = cube[:, down.parts if down.total is None else [down.total]]
        cells = rows[:, :, kept if across.total is None else [position[across.total]]]
        published = pd.Series(cells.sum(axis=(1, 2)), total.index, name="total")
        if (gap := (published / total - 1).abs().max()) > 0.005:
            notes.append(f"The published total differs from its parts by up to {gap:.1%}.")
        total = published.fillna(total)
    if total.isna().all():
        emptiest = values.count().idxmin()
        raise InputError(
            f"{table.name} has no hour with all its loads: {quoted(emptiest)} has values in only "
            f"{values[emptiest].count():,} of {len(values):,} hours. Fill it in, or choose others "
            "with columns= (--columns)."
        )
    loads = HourlyTable(values, total, series.clock, ())
    notes = [reading_summary(loads), *notes, *series.notes, *hourly.gap_notes(total)]
    return replace(loads, notes=tuple(notes))


def reading_summary(table: HourlyTable) -> str:
    """The columns taken, the first hour, the peak and the mean."""
    labels, total = list(table.values.columns), table.total
    return (
        f"Load is {'the sum of ' * (len(labels) > 1)}{quoted_list(labels)}. The first hour is "
        f"{hourly.when(total.index[0])}, the peak {total.max():,.2f} MW and the mean "
        f"{total.mean():,.2f} MW."
    )


def load_candidates(
    source: TableSource, *, date_order: DateOrder | None = None, decimal: str | None = None
) -> list[str]:
    """The names that `columns` accepts: the headings of numbers, then a long table's series."""
    table, times = hourly.open_hourly(source, date_order, decimal)
    return _candidates(table, times, hourly.value_columns(table, times))


def _candidates(table: Table, times: TimeColumns, values: list[int]) -> list[str]:
    names = [table.heading(j) for j in values]
    cells = pd.DataFrame({j: table.distinct(j)[0] for j in times.main.columns})
    moments = len(cells.drop_duplicates())
    for j in _naming(table, times):
        codes, texts = table.distinct(j)
        if len(cells.assign(name=codes).drop_duplicates()) > 1.2 * moments > 0:
            names += texts
    return list(dict.fromkeys(filter(None, names)))


def _naming(table: Table, times: TimeColumns) -> list[int]:
    """The columns whose cells may say what a row measures, or where."""
    others = [j for j in range(len(table.columns)) if j not in times.all]
    return [j for j in others if is_key(table.header[j]) or table.kind(j) is Kind.WORD]


def _spelling(name: object) -> object:
    return as_label(folded(str(name)))


def _named(
    table: Table, times: TimeColumns, values: list[int], given: Any
) -> tuple[Table, list[int], set[int]]:
    """The rows and the columns that the user names, and the columns that picked the rows."""
    is_list = pd.api.types.is_list_like(given) and getattr(given, "ndim", 1) == 1
    names = [] if given is None else list(given) if is_list else [given]
    if not all(isinstance(name, str | int | np.integer) for name in names):
        raise InputError(f'columns must list names, such as ["North"], not {quoted(given)}.')
    if not names:
        return table, [], set()
    headings = {_spelling(place_name(table.heading(j))): j for j in values}
    if len(headings) < len(values):  # a short name must stand for one heading
        headings = {}
    headings |= {_spelling(table.heading(j)): j for j in reversed(values)}
    wanted = {_spelling(name): name for name in names}
    named = [headings[name] for name in wanted if name in headings]
    missing, keep, picked = wanted.keys() - headings, np.ones(len(table), dtype=bool), set()
    cells = {j: list(map(_spelling, table.distinct(j)[1])) for j in _naming(table, times)}
    for j in sorted(cells, key=lambda j: (-len(missing & set(cells[j])), -len(cells[j]))):
        if found := missing & set(cells[j]):
            keep &= np.array([text in found for text in cells[j]])[table.distinct(j)[0]]
            table = _noted(table, j, [str(wanted[key]) for key in wanted if key in found])
            missing -= found
            picked.add(j)
    if missing or not keep.any():
        lacks = [name for key, name in wanted.items() if key in missing] or list(names)
        raise InputError(
            f"{table.name} has no column or series {quoted_list(lacks)}. "
            f"It has {quoted_list(_candidates(table, times, values), 20)}."
        )
    return table.rows(keep) if picked else table, list(dict.fromkeys(named)), picked


def _noted(table: Table, column: int, texts: list[str]) -> Table:
    heading = quoted(table.heading(column))
    return table.noted(f"Only rows with {quoted_list(texts)} under {heading} were read.")


def _measure(table: Table, column: int, peers: list[int]) -> Measure:
    name = table.header[column]
    # Among many other towns, "PRICE 1" is a bus too.
    among_towns = len({table.header[j][:3] for j in peers[:200]}) > 40
    is_bus = among_towns and bool(re.fullmatch(r"[A-Z ]+ \d+", name))
    measure = measure_of(table.heading(column), table.operator, is_bus)
    if name.isdecimal() or measure.other:
        return measure
    if table.kind(column) is Kind.STAMP:
        return replace(measure, other="a time")
    if pc.match_substring_regex(table.columns[column][:50], "[$€£%]").true_count:
        return replace(measure, other="not power")
    # Among other codes in capitals, ID is Idaho and NO is Norway, unless it counts the rows.
    if _IDENTIFIERS.intersection(words(name)[-1:]) and not (
        all(re.fullmatch("[A-Z]{2,3}", table.header[j]) for j in peers)
        and len(set(np.diff(read_numbers(table, [column])[:, 0]))) > 1
    ):
        return replace(measure, other="an identifier")
    return measure


def _actual_rows(table: Table, times: TimeColumns, picked: set[int], settled: bool) -> Table:
    """Where a column says what each row measures, keep only the rows of actual load."""
    for column in _naming(table, times):
        name = table.heading(column)
        codes, texts = table.distinct(column)
        if column in picked or is_key(name) or len(texts) > _MOST_KINDS:
            continue
        kinds = [measure_of(text, table.operator) for text in texts]
        wholes = [m for m in kinds if not (m.other or m.place) and (m.says_load or m.rank < -1)]
        wholes.sort(key=lambda m: (not m.says_load, m.rank))
        is_other = [bool(m.other) for m in kinds]
        if wholes and any(is_other):
            table = _noted(table.rows(codes == kinds.index(wholes[0])), column, [wholes[0].name])
        elif mentions(name, _KINDS) and all(is_other) and not (settled or picked):
            raise unclear(table.name, f"{quoted(texts[0])} is {kinds[0].other}", texts)
    return table


def _blank_codes(table: Table, numbers: np.ndarray) -> list[str]:
    """Turn codes such as -999 into gaps, where they lie far outside their series' other values."""
    found: set[float] = set()
    keys = [table.distinct(j)[0] for j, name in enumerate(table.header) if is_key(name)]
    for column in numbers.T:
        if (is_code := np.isin(column, _CODES) | (np.abs(column) > 1e15)).any():
            rest = pd.Series(column).mask(is_code).groupby(keys or np.zeros(len(column)))
            low, high = (rest.transform(end).to_numpy() for end in ("min", "max"))
            is_low = column < np.fmin(0, np.fmin(2 * low, low - 10))
            is_code &= is_low | (column > 1.5 * np.abs(high))
            found.update(column[is_code])
            column[is_code] = np.nan
    codes = ", ".join(f"{code:.12g}" for code in sorted(found))
    return [f"{codes} marks a missing value, and was not read as a load."] if found else []


def _summed(cube: np.ndarray, axis: int) -> np.ndarray:
    if cube.shape[axis] == 1:
        return cube.squeeze(axis)
    return np.where(np.isnan(cube).all(axis), np.nan, np.nansum(cube, axis))


def _check_subject(table: Table, keys: list[str], names: list[str]) -> None:
    """Refuse numbers that do not say that they are load, under a title or a key that says not."""
    for text in [table.title, *keys]:
        subject = measure_of(text, table.operator)
        is_other = subject.other == GENERATION or "prices" in words(text)
        if is_other and not subject.says_load and not mentions(text, vocabulary("export")):
            why = f"{quoted(text.strip())} suggests {subject.other}"
            raise unclear(table.name, why, names)


def _series_choice(table: Table, series: Series, kept: list[int], says_load: bool) -> Choice:
    """Which of a long table's series are added."""
    headings = list(map(table.operator.meaning, series.keys.values()))
    vary = any(mentions(heading, ALTERNATIVES) for heading in headings)
    placed = [
        is_key(name) or mentions(name, _SITES) or (says_load and not mentions(name, _KINDS))
        for name in headings
    ]
    measures = [measure_of(name, table.operator, all(placed) and not vary) for name in series.names]
    choice = Choice(table.name, dict(enumerate(measures)), list(range(len(measures))))
    choice.by_name()
    frame = pd.DataFrame(_summed(series.values[:, :, kept], 2), copy=False)
    choice.by_value(frame, False if vary else all(placed) or None)
    return choice
