"""Units and branches across two scenarios, in which one row may be two different new elements."""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.labels import branch_label
from pricing.scenarios import values
from pricing.scenarios.elements import RowMap, matching_rows, unchanged_rows
from pricing.scenarios.names import unit_rows
from pricing.scenarios.scenario import Scenario
from pricing.tables.headers import as_label

# From a kind and a row or a name, to this scenario's row, or to None if it lacks that element.
Aliases = Mapping[tuple[str, Hashable], int | None]

_FIRST_ONLY = ", before only"


def alias_key(kind: str, label: Any) -> tuple[str, Hashable]:
    return kind, as_label(" ".join(label.split()).casefold()) if isinstance(label, str) else label


def rows_of(case: Case, aliases: Aliases, kind: str, labels: Sequence[Any]) -> list[int | None]:
    """The row that each label stands for. One without an alias is the case's own."""
    keys = [alias_key(kind, label) for label in labels]
    plain = [label for label, key in zip(labels, keys, strict=True) if key not in aliases]
    rows = iter(unit_rows(case, plain) if kind == "unit" else [_branch(case, p) for p in plain])
    return [aliases[key] if key in aliases else next(rows) for key in keys]


def _branch(case: Case, label: Any) -> int:
    row, count = values.whole(label, "The row of a branch"), len(case.branches)
    if not 1 <= row <= count:
        raise InputError(f"{case.name} has no branch {row}. Use a row from 1 to {count:,}.")
    return row


def counterparts(scenario: Scenario, other: Scenario) -> RowMap:
    """`matching_rows`, and also two unmatched elements in one row, unless their names differ.

    Those are most often one plant at two sites, which share their availability.
    """
    rows, ours, theirs = matching_rows(scenario, other), *map(unchanged_rows, (scenario, other))
    for kind, found in rows.items():
        names = [getattr(each, f"{kind}_names") for each in (scenario, other)]
        free = (ours[kind].keys() - found) & (theirs[kind].keys() - found.values())
        found |= {row: row for row in free if names[0].get(row) == names[1].get(row)}
    return rows


def aliases_beside(scenario: Scenario, other: Scenario, by_other: Collection[str] = ()) -> Aliases:
    """Labels as `scenario` reads them: its own, then any that only `other` has.

    For the kinds in `by_other`, every row is a row of `other`.
    """
    rows, ours, theirs = counterparts(other, scenario), *map(unchanged_rows, (scenario, other))
    aliases: dict[tuple[str, Hashable], int | None] = {
        (kind, row): rows[kind].get(row)
        for kind in rows
        for row in theirs[kind]
        if rows[kind].get(row) != row and (kind in by_other or row not in ours[kind])
    }
    own = {alias_key("unit", name) for name in scenario.edited_case.units.name}
    for row, name in enumerate(other.edited_case.units.name, start=1):
        if name and (key := alias_key("unit", name)) not in own and isinstance(key[1], str):
            aliases[key] = rows["unit"].get(row)
    return aliases


def paired_notes(before: Sequence[str], after: Sequence[str], names: tuple[str, str]) -> list[str]:
    """Two sides' notes: those of one alone under its name, then those that they share."""
    shared = [note for note in before if note in after]
    sides = zip(names, (before, after), strict=True)
    own = [f"{name}: {note}" for name, notes in sides for note in notes if note not in shared]
    return [*own, *shared]


def in_rows_of(other: Scenario, scenario: Scenario, units: pd.DataFrame) -> pd.DataFrame:
    """A table of `scenario`'s units, by their rows in `other`.

    A unit that `other` lacks keeps its row if that is free, and else follows the last.
    """
    rows, taken = matching_rows(scenario, other)["unit"], len(other.edited_case.units)
    displaced = [row for row in units.index if row not in rows and row <= taken]
    kept = [row for row in units.index if row not in rows and row > taken]
    rows |= {row: at for at, row in enumerate(displaced, start=max([taken, *kept]) + 1)}
    names = units["name"].mask(units.index.isin(displaced), units["name"] + _FIRST_ONLY)
    return units.assign(name=names).rename(index=rows)


def in_names_of(other: Scenario, scenario: Scenario, constraints: pd.DataFrame) -> pd.DataFrame:
    """A table of `scenario`'s constraints, with each branch labelled as `other` labels it."""
    rows = matching_rows(scenario, other)["branch"]
    ours, theirs = scenario.edited_case, other.edited_case
    labels = {}
    for row in pd.concat([constraints.branch, constraints.contingency]).dropna().unique():
        label = branch_label(ours, row - 1)
        if row in rows and scenario.case == other.case:
            labels[label] = branch_label(theirs, rows[row] - 1)
        elif row not in rows and row <= len(theirs.branches):
            labels[label] = label + _FIRST_ONLY
    if not labels:
        return constraints
    anywhere = re.compile("|".join(map(re.escape, labels)))
    names = [anywhere.sub(lambda found: labels[found[0]], name) for name in constraints["name"]]
    return constraints.assign(name=pd.array(names, dtype=str))
