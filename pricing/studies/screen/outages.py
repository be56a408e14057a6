"""Which outages to screen."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.labels import branch_label, unit_label
from pricing.scenarios import values
from pricing.scenarios.scenario import Scenario

BRANCH, UNIT = "branch", "unit"
ALL = "all"

Rows = Iterable[int] | str | None


class Outage(NamedTuple):
    kind: str
    row: int

    def name(self, case: Case) -> str:
        return (branch_label if self.kind == BRANCH else unit_label)(case, self.row - 1)

    def added_to(self, scenario: Scenario) -> Scenario:
        if self.kind == BRANCH:
            return replace(scenario, branch_outages=[*scenario.branch_outages, self.row])
        return replace(scenario, unit_outages=[*scenario.unit_outages, self.row])


def chosen_outages(case: Case, branches: Rows, units: Rows) -> list[Outage]:
    """A kind that is not given is screened in full."""
    given = {BRANCH: branches, UNIT: units}
    return [Outage(kind, row) for kind in given for row in _checked(case, kind, given[kind])]


def _in_service(case: Case, kind: str) -> list[int]:
    table = case.branches if kind == BRANCH else case.units
    return (np.flatnonzero(table.in_service) + 1).tolist()


def _checked(case: Case, kind: str, given: Rows) -> list[int]:
    if given is None or (isinstance(given, str) and given == ALL):
        return _in_service(case, kind)
    count = len(case.branches if kind == BRANCH else case.units)
    listed = values.items(given, f"The {kind} rows to screen", f"[1, 4], or '{ALL}'")
    rows = [values.whole(row, f"A {kind} row to screen") for row in listed]
    for row in rows:
        if not 1 <= row <= count:
            raise InputError(
                f"{case.name} has no {kind} {row} to screen. Use a {kind} row from 1 to {count}."
            )
    return list(dict.fromkeys(rows))
