"""Which unit or branch is which, when the rows of the new ones differ between two scenarios."""

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from pricing.scenarios.scenario import Scenario

# For "unit" and "branch": from an element's row to its row in another scenario, if it is there.
RowMap = dict[str, dict[int, int]]

NEW = {"unit": "new_units", "branch": "new_branches"}
_BY_ROW = {
    "unit": (
        "unit_outages",
        "unit_limits",
        "offers",
        "reactive_cost",
        "unit_names",
        "units_in_service",
        "fuels",
        "emission_rates",
        "start_costs",
        "stop_costs",
        "minimum_times",
    ),
    "branch": ("branch_outages", "ratings", "contingencies", "branch_names", "branches_in_service"),
}


class _NewElement(NamedTuple):
    name: str
    buses: tuple[int, ...]
    numbers: tuple[float, float]  # MW and price, or x and MW


# Tried in order. Each gives what two elements must share, or None if it does not apply.
_LIKENESSES: tuple[Callable[[_NewElement], Hashable], ...] = (
    lambda new: new,
    lambda new: new.name or None,
    lambda new: (new.buses, new.numbers),
    lambda new: None if new.name else (new.buses, new.numbers[1]),
    lambda new: None if new.name else (new.buses, new.numbers[0]),
)


def matching_rows(scenario: Scenario, other: Scenario) -> RowMap:
    """The row in `other` of each element of `scenario` that is there too.

    The cases' own elements match by row. New ones match by name, else by all their data, else, if
    neither has a name, by their buses and one of their two numbers.
    """
    return {kind: _matching(scenario, other, kind) for kind in NEW}


def unchanged_rows(scenario: Scenario) -> RowMap:
    return {kind: {row: row for row in _rows(scenario, kind)} for kind in NEW}


def without_new(scenario: Scenario, kind: str, rows: Collection[int]) -> tuple[Scenario, RowMap]:
    """Drop these new units or branches with every edit made to them, and renumber the rest."""
    staying = [row for row in _rows(scenario, kind) if row not in rows]
    new_row = {old: new for new, old in enumerate(staying, start=1)}

    def renumbered(given: Any) -> Any:
        if isinstance(given, Mapping):
            return {new_row.get(key, key): given[key] for key in given if key not in rows}
        return given if isinstance(given, str) else [new_row[r] for r in given if r in new_row]

    changes = {name: renumbered(getattr(scenario, name)) for name in _BY_ROW[kind]}
    if kind == "branch":
        changes["interfaces"] = {
            name: (terms, low, high)
            for name, (old_terms, low, high) in scenario.interfaces.items()
            if any((terms := renumbered(old_terms)).values())
        }
    else:
        left = {scenario.edited_case.units.fuel[row - 1] for row in staying}
        changes["fuel_factors"] = {f: k for f, k in scenario.fuel_factors.items() if f in left}
    changes[NEW[kind]] = [new for row, new in new_by_row(scenario, kind).items() if row in new_row]
    return replace(scenario, **changes), unchanged_rows(scenario) | {kind: new_row}


def new_by_row(scenario: Scenario, kind: str) -> dict[int, Any]:
    return dict(enumerate(getattr(scenario, NEW[kind]), start=_own(scenario, kind) + 1))


def _own(scenario: Scenario, kind: str) -> int:
    return len(scenario.case.units if kind == "unit" else scenario.case.branches)


def _rows(scenario: Scenario, kind: str) -> range:
    return range(1, _own(scenario, kind) + len(getattr(scenario, NEW[kind])) + 1)


def _new_elements(scenario: Scenario, kind: str) -> dict[int, _NewElement]:
    names = getattr(scenario, f"{kind}_names")
    return {
        row: _NewElement(names.get(row, ""), new[:-2], new[-2:])
        for row, new in new_by_row(scenario, kind).items()
    }


def _matching(scenario: Scenario, other: Scenario, kind: str) -> dict[int, int]:
    found = {row: row for row in range(1, min(_own(scenario, kind), _own(other, kind)) + 1)}
    ours, theirs = _new_elements(scenario, kind), _new_elements(other, kind)
    for likeness in _LIKENESSES:
        alike: dict[Hashable, deque[int]] = defaultdict(deque)
        for row, new in theirs.items():
            alike[likeness(new)].append(row)
        for row, new in list(ours.items()):
            if (key := likeness(new)) is not None and alike[key]:
                found[row] = alike[key].popleft()
                del ours[row], theirs[found[row]]
    return found
