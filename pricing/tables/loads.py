"""Load files as operators publish them and spreadsheets save them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.tables import measures
from pricing.tables.cells import Kind, quoted, quoted_list
from pricing.tables.headers import as_label, mentions, vocabulary
from pricing.tables.hourly import HourlyTable, by_hour, gap_notes, open_hourly, value_columns, when
from pricing.tables.reshape import is_key
from pricing.tables.source import TableSource
from pricing.tables.stamps import DateOrder
from pricing.tables.table import Table
from pricing.tables.time_columns import TimeColumns
from pricing.tables.totals import Split, split_totals

_MOST_KINDS = 12
_REMARKS = vocabulary("note notes comment comments remark remarks bemerkung unnamed")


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
    ambiguous. `columns` names the headings to read, in place of the reader's own choice.
    """
    table, times = open_hourly(source, date_order, decimal)
    table = _actual_rows(table, times)
    chosen, notes = (_named(table, columns), []) if columns else _load_columns(table, times)
    hourly = by_hour(table, times, chosen, date_order, measures.place_name)
    values = hourly.values
    # A long table may list a price or a forecast as one of its series.
    others = [] if columns else [c for c in values if measures.is_price_or_forecast(str(c))]
    if 0 < len(others) < len(values.columns):
        values = values.drop(columns=others)
        notes.append(f"Left out as a price or a forecast: {quoted_list(others)}.")
    if len(values.columns) == 1 or (columns and len(chosen) > 1):
        split = Split(list(values.columns), None, [])
    else:
        split = split_totals(values)
    if len(split.parts) < len(values.columns):
        values = values[split.parts]
    total = values.sum(axis=1, skipna=False).rename("total")
    if split.total is not None:
        published = hourly.values[split.total]
        if (gap := (published / total - 1).abs().max()) > 0.005:
            notes.append(f"The published total differs from its parts by up to {gap:.1%}.")
        total = published.fillna(total).rename("total")
    if total.isna().all():
        emptiest = values.count().idxmin()
        raise InputError(
            f"{table.name} has no hour with all its loads: {quoted(emptiest)} has values in only "
            f"{values[emptiest].count():,} of {len(values):,} hours. Fill it in, or remove it."
        )
    loads = HourlyTable(values, total, hourly.clock, ())
    notes = [reading_summary(loads), *split.notes, *notes, *hourly.notes, *gap_notes(total)]
    return replace(loads, notes=tuple(notes))


def reading_summary(table: HourlyTable) -> str:
    """The columns taken, the first hour, the peak and the mean."""
    labels, total = list(table.values.columns), table.total
    taken = f"Load is {'the sum of ' * (len(labels) > 1)}{quoted_list(labels)}."
    return (
        f"{taken} The first hour is {when(total.index[0])}, the peak {total.max():,.2f} MW and "
        f"the mean {total.mean():,.2f} MW."
    )


def load_candidates(
    source: TableSource, *, date_order: DateOrder | None = None, decimal: str | None = None
) -> list[str]:
    """The names that `columns` accepts for this file."""
    table, times = open_hourly(source, date_order, decimal)
    return [table.heading(column) for column in value_columns(table, times)]


def _named(table: Table, names: Sequence[str]) -> list[int]:
    headings = [table.heading(column) for column in range(len(table.columns))]
    folded = [heading.casefold() for heading in headings]
    wanted = [names] if isinstance(names, str) else [str(name) for name in names]
    for name in wanted:
        if name.casefold() not in folded:
            raise InputError(
                f"{table.name} has no column {quoted(name)}. It has {quoted_list(headings, 20)}."
            )
    return [folded.index(name.casefold()) for name in wanted]


def _actual_rows(table: Table, times: TimeColumns) -> Table:
    """Where a column says what each row measures, keep only the rows of actual load."""
    for column, name in enumerate(table.header):
        if column in times.all or is_key(name) or table.kind(column) is not Kind.WORD:
            continue
        codes, texts = table.distinct(column)
        others = [text for text in texts if measures.why_not_load(text) or text in ("DAM", "DF")]
        actual = [text for text in texts if text not in others and _is_actual(text)]
        if others and actual and len(texts) <= _MOST_KINDS:
            best = min(actual, key=lambda text: measures.system_rank(text) or 0)
            note = f"Only the rows with {quoted(best)} under {quoted(name)} were read."
            table = replace(table.rows(codes == texts.index(best)), notes=[*table.notes, note])
    return table


def _is_actual(text: str) -> bool:
    return text == "D" or measures.system_rank(text) is not None


def _load_columns(table: Table, times: TimeColumns) -> tuple[list[int], list[str]]:
    """The columns that hold actual load, and notes on those that do not."""
    candidates = value_columns(table, times)
    reasons = {j: reason for j in candidates if (reason := _why_not_load(table, j, candidates))}
    chosen = [j for j in candidates if j not in reasons]
    labelled = [j for j in chosen if measures.says_load(table.header[j])]
    # Beside "North load" and "South load", a column that does not say "load" is something else.
    if any(measures.system_rank(table.header[j]) is None for j in labelled):
        unlabelled = [j for j in chosen if j not in labelled and not _may_be_load(table.header[j])]
        if len(unlabelled) <= len(labelled):
            reasons |= dict.fromkeys(unlabelled, "not marked as load")
    chosen = [j for j in chosen if j not in reasons]
    if not chosen:
        found = "; ".join(f"{quoted(table.heading(j))} is {reasons[j]}" for j in candidates[:6])
        raise InputError(
            f'{table.name} has no column of actual load: {found}. To use one, rename it "load".'
        )
    notes = [
        f"Left out as {reason}: "
        f"{quoted_list([table.heading(j) for j in reasons if reasons[j] == reason])}."
        for reason in dict.fromkeys(reasons.values())
    ]
    return chosen, notes


def _may_be_load(name: str) -> bool:
    is_whole = measures.says_total(name) or measures.is_operator(name)
    return is_whole or mentions(name, measures.COMPASS) or isinstance(as_label(name), int)


def _why_not_load(table: Table, column: int, peers: list[int]) -> str | None:
    name = table.header[column]
    if name.isdecimal():
        return None
    if reason := measures.why_not_load(name):
        return reason
    if table.kind(column) is Kind.STAMP:
        return "a time"
    if pc.match_substring_regex(table.columns[column][:50], "[$€£%]").true_count:
        return "not power"
    if measures.is_identifier(name) and not _is_place_code(table, column, peers):
        return "an identifier"
    if table.kind(column) is Kind.MISSING and not measures.says_load(name):
        is_remark = not name or mentions(name, _REMARKS)
        if is_remark or any(measures.says_load(table.header[peer]) for peer in peers):
            return "empty"
    return None


def _is_place_code(table: Table, column: int, peers: list[int]) -> bool:
    """Whether ID is Idaho, or NO is Norway: among like codes, and rising and falling."""
    if not all(len(table.header[j]) <= 3 and table.header[j].isupper() for j in peers):
        return False
    cells = table.columns[column][:50].to_pylist()
    if not all(cell.isdecimal() for cell in cells):
        return True
    steps = np.diff([float(cell) for cell in cells])
    return bool((steps > 0).any() and (steps < 0).any())
