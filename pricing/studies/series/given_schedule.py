"""What a caller asks of commitment: none, the rules for deciding it, or a schedule."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.grid.arrays import Bools
from pricing.grid.case import Case
from pricing.grid.labels import listing, unit_label
from pricing.hours.commitment import Rules
from pricing.scenarios import values
from pricing.scenarios.names import unit_rows
from pricing.studies.timetable import as_table, counted, is_file
from pricing.tables import HourlyTable, TableSource, read_hourly
from pricing.tables.cells import quoted, quoted_list
from pricing.tables.headers import as_label
from pricing.tables.hourly import columns_of_words
from pricing.tables.units import without_unit

AUTO = "auto"
RESERVE, GAP, TIME_LIMIT = 0.03, 0.005, 120.0


def is_auto(commitment: Any) -> bool:
    return isinstance(commitment, str) and commitment.strip().casefold() == AUTO


def checked_rules(reserve: Any, gap: Any, time_limit: Any) -> Rules:
    shares = []
    for what, given in (("The reserve", reserve), ("The gap", gap)):
        if (share := values.not_negative(given, what)) > 1:
            raise InputError(f"{what} is a share from 0 to 1, not {share:g}. For 3%, give 0.03.")
        shares.append(share)
    return Rules(shares[0], shares[1], values.positive(time_limit, "The time limit"))


def schedule_table(case: Case, given: Any, reading: dict[str, Any]) -> HourlyTable:
    if is_file(given):
        return _read(case, given, reading)
    if isinstance(given, pd.DataFrame):
        if words := [name for name, column in given.items() if not _has_numbers(column)]:
            raise InputError(_not_numbers(words[0]))
        given = given.astype({name: float for name, of in given.dtypes.items() if of.kind == "b"})
    elif not isinstance(given, HourlyTable):
        raise InputError(
            'commitment must be None, "auto", or a DataFrame or file of hours by units, not '
            f"{values.shown(given)}."
        )
    return as_table(given, "commitment", read_hourly)


def _read(case: Case, file: TableSource, reading: dict[str, Any]) -> HourlyTable:
    """The reader passes over columns of words. For a unit's column, that would leave it on."""
    try:
        words = columns_of_words(file, **reading)
    except InputError as error:
        raise InputError(f'{error} A commitment is "auto" or a schedule.') from None
    if of_units := [heading for heading in words if _names_a_unit(case, heading)]:
        raise InputError(_not_numbers(of_units[0]))
    table = read_hourly(file, **reading)
    left_out = [f"Columns of words were left out: {quoted_list(words)}."] if words else []
    return replace(table, notes=(*table.notes, *left_out))


def _names_a_unit(case: Case, heading: str) -> bool:
    try:
        return bool(unit_rows(case, [as_label(without_unit(heading))]))
    except InputError:
        return False


def _has_numbers(column: pd.Series) -> bool:
    return bool((pd.to_numeric(column, errors="coerce").notna() == column.notna()).all())


def _not_numbers(column: Any) -> str:
    return f"The commitment's column {quoted(column)} holds words. Give 1 for on and 0 for off."


def units_on(
    case: Case, rows: list[int | None], given: pd.DataFrame, known: Bools
) -> tuple[Bools, list[str]]:
    """Hours by all units, and notes. `given` has a column for each row, and must fill the hours
    that are `known`. Through any other, a unit stays as it was.
    """
    used = [at for at, row in enumerate(rows) if row]
    units, given = np.array([row - 1 for row in rows if row], dtype=np.int64), given.iloc[:, used]
    numbers, names = given.to_numpy(), [unit_label(case, unit) for unit in units.tolist()]
    if len(wrong := np.argwhere(~np.isin(numbers, (0, 1)) & ~np.isnan(numbers))):
        hour, column = wrong[0]
        raise InputError(
            f"The commitment of {names[column]} at {given.index[hour]} is "
            f"{numbers[hour, column]:.10g}. Give 1 for on and 0 for off."
        )
    if len(empty := np.argwhere(np.isnan(numbers) & known[:, None])):
        hour, column = empty[0]
        what = "it" if np.isnan(numbers[hour]).all() else names[column]
        raise InputError(
            f"The commitment is missing in {counted(len(set(empty[:, 0])))}. The first is "
            f"{given.index[hour]}, where {what} has no value. Give 0 or 1 for every hour, or "
            "choose a period that the schedule covers."
        )
    on = np.ones((len(given), len(case.units)), dtype=bool)
    on[:, units] = given.ffill().bfill().to_numpy() != 0
    in_service, notes = case.units.in_service, []
    if len(out := np.flatnonzero(~in_service[units] & on[:, units].any(axis=0))):
        listed = listing([names[at] for at in out])
        notes.append(f"Out of service, whatever the commitment says: {listed}.")
    if len(omitted := np.setdiff1d(np.flatnonzero(in_service), units)):
        listed = listing([unit_label(case, unit) for unit in omitted.tolist()])
        notes.append(f"Not in the commitment, and so always on: {listed}.")
    return on, notes
