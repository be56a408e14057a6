"""New plants and lines, and the limits of those that exist."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pricing.dashboard import messages, pickers, state, widgets
from pricing.dashboard.scenario import keyed
from pricing.dashboard.scenario.rows import Element, Number, Row, RowList, Text
from pricing.errors import InputError
from pricing.grid.arrays import Bools
from pricing.scenarios.elements import new_by_row, without_new

_NEW_UNITS = RowList(
    "new_units",
    [Element("Bus", "bus")],
    [Number("Capacity (MW)", 100.0), Number("Offer ($/MWh)", 20.0), Text("Plant name", "Optional")],
)
_NEW_BRANCHES = RowList(
    "new_branches",
    [Element("From bus", "bus"), Element("To bus", "bus")],
    [
        Number("Reactance x (pu)", 0.03),
        Number("Rating (MW)", blank="No limit"),
        Text("Line name", "Optional"),
    ],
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
        _additions("unit", _NEW_UNITS)
    with messages.section("unit_limits"):
        keyed.title("Unit limits", "Derate a unit, or make it run.")
        keyed.editor(_LIMITS, lambda row: (table.p_min[row - 1], table.p_max[row - 1]))
    _in_service("unit", "units_in_service", state.scenario().case.units.in_service)
    _names("unit", table.name)


def branches() -> None:
    table = state.scenario().edited_case.branches
    with messages.section("ratings"):
        keyed.title("Ratings", "Upgrade or derate a branch. Its emergency rating moves with it.")
        keyed.editor(_RATINGS, lambda row: (table.rating[row - 1],))
    with messages.section("new_branches"):
        keyed.title("New lines", "Each is numbered after the case's last branch.")
        _additions("branch", _NEW_BRANCHES)
    _in_service("branch", "branches_in_service", state.scenario().case.branches.in_service)
    _names("branch", table.name)


def _in_service(kind: pickers.Kind, keyword: str, in_case: Bools) -> None:
    chosen = getattr(state.scenario(), keyword)
    rows = sorted({*chosen, *((~in_case).nonzero()[0] + 1).tolist()})
    if not rows:
        return
    labels = pickers.labels(state.scenario().edited_case, kind)
    with messages.section(keyword):
        keyed.title("Put in service", "The case has these out of service. An outage still wins.")
        widgets.several(
            keyword.replace("_in", " to put in").replace("_", " ").capitalize(),
            {row: labels[row] for row in rows},
            chosen,
            lambda new: state.edit(**{keyword: new}),
            keyword,
        )


def _names(kind: pickers.Kind, present: Sequence[str]) -> None:
    rows = RowList(f"{kind}_names", [Element(kind.title(), kind)], [Text(f"{kind.title()} name")])
    with messages.section(rows.key):
        keyed.title(f"{kind.title()} names", "A name shows in every result, and files may use it.")
        keyed.editor(rows, lambda row: (present[row - 1],))


def _additions(kind: pickers.Kind, fields: RowList) -> None:
    def now() -> dict[int, Row]:
        names = getattr(state.scenario(), f"{kind}_names")
        new = new_by_row(state.scenario(), kind)
        return {row: (*data, names.get(row, "")) for row, data in new.items()}

    def keywords(by_row: dict[int, Row]) -> dict[str, Any]:
        names = {**getattr(state.scenario(), f"{kind}_names")}
        names |= {row: (each[-1] or "").strip() for row, each in by_row.items()}
        return {
            fields.key: [each[:-1] for each in by_row.values()],
            f"{kind}_names": {row: name for row, name in names.items() if name},
        }

    def add(new: Row) -> None:
        last = len(pickers.labels(state.scenario().edited_case, kind))
        state.edit(**keywords(now() | {last + 1: new}))

    def store(rows: list[Row]) -> None:
        if now().keys() != drawn.keys():  # an edit in quick succession to a removal
            raise InputError("The rows have just been renumbered.")
        left = {row[0]: row[1:] for row in rows}
        altered = replace(state.scenario(), **keywords(now() | left))
        scenario, moved = without_new(altered, kind, now().keys() - left.keys())
        state.update(moved, scenario=scenario)

    drawn = now()
    fields.adder(add)
    numbered = replace(fields, elements=[Element(kind.title()), *fields.elements])
    numbered.table([(row, *each) for row, each in drawn.items()], store)
