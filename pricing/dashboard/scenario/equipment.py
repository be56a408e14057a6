"""New plants and lines, and the limits of those that exist."""

from dataclasses import replace
from typing import Any

from pricing.dashboard import messages, state
from pricing.dashboard.scenario import keyed
from pricing.dashboard.scenario.rows import Element, Number, Row, RowList
from pricing.scenarios.elements import new_by_row, without_new

_NEW_UNITS = RowList(
    "new_units",
    [Element("Bus", "bus")],
    [Number("Capacity (MW)", 100.0), Number("Offer ($/MWh)", 20.0)],
)
_NEW_BRANCHES = RowList(
    "new_branches",
    [Element("From bus", "bus"), Element("To bus", "bus")],
    [Number("Reactance x (pu)", 0.03), Number("Rating (MW)", blank="No limit")],
)
_LIMITS = RowList(
    "unit_limits", [Element("Unit", "unit")], [Number("Minimum (MW)"), Number("Maximum (MW)")]
)
_RATINGS = RowList(
    "ratings", [Element("Branch", "branch")], [Number("Rating (MW)", blank="No limit")]
)


def units() -> None:
    table = state.scenario().edited_case.units
    with messages.section("new_units"):
        keyed.title("New plants", "Each is numbered after the case's last unit.")
        _additions(_NEW_UNITS)
    with messages.section("unit_limits"):
        keyed.title("Unit limits", "Derate a unit, or make it run.")
        keyed.editor(_LIMITS, lambda row: (table.p_min[row - 1], table.p_max[row - 1]))


def branches() -> None:
    table = state.scenario().edited_case.branches
    with messages.section("ratings"):
        keyed.title("Ratings", "Upgrade or derate a branch. Its emergency rating moves with it.")
        keyed.editor(_RATINGS, lambda row: (table.rating[row - 1],))
    with messages.section("new_branches"):
        keyed.title("New lines", "Each is numbered after the case's last branch.")
        _additions(_NEW_BRANCHES)


def _additions(rows: RowList) -> None:
    now: list[Row] = list(getattr(state.scenario(), rows.key))

    def store(new: list[Row | None]) -> None:
        altered: dict[str, Any] = {rows.key: [a or b for a, b in zip(new, now, strict=True)]}
        kind = "unit" if rows is _NEW_UNITS else "branch"
        numbered = zip(new_by_row(state.scenario(), kind), new, strict=True)
        removed = [number for number, row in numbered if row is None]
        state.update(scenario=without_new(replace(state.scenario(), **altered), kind, removed)[0])

    rows.adder(lambda row: state.edit(**{rows.key: [*now, row]}))
    rows.table(now, store)
