"""Taking a new unit or branch out of a scenario, which renumbers those after it."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from pricing.scenarios.scenario import Scenario

_BY_ROW = {
    "new_units": ("unit_outages", "unit_limits", "offers", "reactive_cost"),
    "new_branches": ("branch_outages", "ratings", "contingencies"),
}


def without_new(scenario: Scenario, keyword: str, places: Collection[int]) -> Scenario:
    """Drop these places (from 0) of "new_units" or "new_branches", and every edit made to them."""
    added = getattr(scenario, keyword)
    own = len(scenario.case.units if keyword == "new_units" else scenario.case.branches)
    staying = [place for place in range(len(added)) if place not in places]
    old_rows = [*range(1, own + 1), *(own + 1 + place for place in staying)]
    new_row = {old: new for new, old in enumerate(old_rows, start=1)}

    def renumbered(given: Any) -> Any:
        if isinstance(given, Mapping):
            return {new_row[row]: value for row, value in given.items() if row in new_row}
        return given if isinstance(given, str) else [new_row[r] for r in given if r in new_row]

    changes = {name: renumbered(getattr(scenario, name)) for name in _BY_ROW[keyword]}
    if keyword == "new_branches":
        changes["interfaces"] = {
            name: (terms, low, high)
            for name, (old_terms, low, high) in scenario.interfaces.items()
            if any((terms := renumbered(old_terms)).values())
        }
    changes[keyword] = [added[place] for place in staying]
    return replace(scenario, **changes)
