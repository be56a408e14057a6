"""The options that hold the hours, and what becomes of them when the scenario changes.

Availability, schedules and outages name elements by row or name, and an upload cannot be rewritten.
So beside each such option, another records the labels that have since come to mean something else.
"""

import json
from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import Any

from pricing.scenarios.elements import NEW, RowMap, matching_rows, new_by_row
from pricing.scenarios.scenario import Scenario
from pricing.studies.elements import Aliases, alias_key, aliases_beside, counterparts

LOADS, AVAILABILITY, OUTAGE_FILE, OUTAGES = "hourly", "available", "dated", "out"
TAKE, PEAK, DATES, DECIMAL, APART = "take", "peak", "dates", "decimal", "apart"
COLUMNS, MAP, DATED_IN, HOLIDAYS = "columns", "map", "dated_in", "holidays"
ORIGIN, HISTORY, FUTURE, FUTURE_AVAILABILITY = "origin", "history", "future", "future_available"
SYNTHETIC, FROM, DAYS, PUBLISHED = "synthetic", "from", "days", "published"
COMMITMENT, SCHEDULE, RESERVE, GAP = "commitment", "schedule", "reserve", "gap"
OF_AN_HOUR = HOUR, HOUR_KEY, WAY_BACK = "hour", "hour_key", "hour_of"
MOVES = {option: f"{option}_for" for option in (AVAILABILITY, OUTAGE_FILE, OUTAGES, SCHEDULE)}

ANY_CASE = (LOADS, TAKE, DATES, DECIMAL, HOLIDAYS, ORIGIN, HISTORY, FUTURE, FUTURE_AVAILABILITY)
OF_ONE_CASE = {
    AVAILABILITY: "the availability file",
    OUTAGE_FILE: "the file of dated outages",
    OUTAGES: "the dated outages",
    MAP: "the places of the load columns",
    PEAK: "the peak load",
    SCHEDULE: "the file of commitment",
    PUBLISHED: "the published prices",
}

# By kind and label: the element's row now or, if it was removed, its name and data.
_Moves = dict[tuple[str, Hashable], Any]


def followed(
    options: Mapping[str, str],
    before: Scenario,
    after: Scenario,
    rows: RowMap,
    baseline: Scenario | None = None,
) -> dict[str, str]:
    """The options once `before` becomes `after`. `baseline` is what it was compared against."""
    changed = with_dated_side(options, before, baseline)
    for option, record in MOVES.items():
        if options.get(option):
            moves = _moved(_read(options.get(record, "")), before, after, rows)
            listed = [[*key, target] for key, target in moves.items()]
            changed[record] = json.dumps(listed, separators=(",", ":")) if moves else ""
    return {name: text for name, text in changed.items() if text}


def with_dated_side(
    options: Mapping[str, str], scenario: Scenario, baseline: Scenario | None
) -> dict[str, str]:
    """The options with `dated_side` written down, so that a change to either does not turn it."""
    is_needed = options.get(OUTAGES) or options.get(OUTAGE_FILE)
    return {**options, **({DATED_IN: dated_side(options, scenario, baseline)} if is_needed else {})}


def dated_side(options: Mapping[str, str], scenario: Scenario, baseline: Scenario | None) -> str:
    """Where the outages apply in a comparison. Between two scenarios alike, they are the change."""
    if options.get(DATED_IN) in ("both", "after"):
        return options[DATED_IN]
    return "after" if scenario == (baseline or Scenario(scenario.case)) else "both"


def aliases(record: str, current: Scenario, scenario: Scenario, beside: Scenario) -> Aliases:
    """How `scenario` reads labels that go by `current`, in a comparison with `beside`."""
    found = dict(aliases_beside(scenario, beside, () if scenario == current else NEW))
    rows, same = counterparts(current, scenario), matching_rows(current, scenario)
    for (kind, label), target in _read(record).items():
        if isinstance(target, int):
            found[kind, label] = rows[kind].get(target)
        else:
            found[kind, label] = _find(scenario, kind, target, same)
    return found


def _moved(moves: _Moves, before: Scenario, after: Scenario, rows: RowMap) -> _Moves:
    plain, moved = _labels(after), {}
    for (kind, label), target in (_labels(before) | moves).items():
        if not isinstance(target, int):  # it may have come back, as by Swap
            target = _find(after, kind, target, rows) or target
        elif target in rows[kind]:
            target = rows[kind][target]
        else:
            target = _described(before, kind).get(target, [])
        if target != plain.get((kind, label)):
            moved[kind, label] = target
    return moved


def _labels(scenario: Scenario) -> _Moves:
    """The rows of the new elements, and the names of all units."""
    names = enumerate(scenario.edited_case.units.name, start=1)
    by_name = {alias_key("unit", name): row for row, name in names if name}
    by_row: _Moves = {(kind, row): row for kind in NEW for row in new_by_row(scenario, kind)}
    return {key: row for key, row in by_name.items() if isinstance(key[1], str)} | by_row


def _described(scenario: Scenario, kind: str) -> dict[int, list[Any]]:
    names = getattr(scenario, f"{kind}_names")
    return {row: [names.get(row, ""), *new] for row, new in new_by_row(scenario, kind).items()}


def _find(scenario: Scenario, kind: str, removed: list[Any], taken: RowMap) -> int | None:
    """The row of an element just like a removed one, unless it is known to be another."""
    others = set(taken[kind].values())
    described = _described(scenario, kind).items()
    return next((row for row, each in described if each == removed and row not in others), None)


def _read(record: str) -> _Moves:
    with suppress(ValueError, TypeError, RecursionError):
        return {(kind, label): target for kind, label, target in json.loads(record) if kind in NEW}
    return {}
