"""Which rating is worth raising?"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from pricing.errors import InfeasibleError, InputError
from pricing.grid.case import Branches
from pricing.grid.fuels import emission_notes
from pricing.grid.labels import branch_label, listing
from pricing.model.problem import LEFT_OUT
from pricing.progress import Progress, checked
from pricing.scenarios import values
from pricing.scenarios.scenario import Scenario
from pricing.studies.arguments import load_or_base, network_of
from pricing.studies.runner import Stores, Work
from pricing.studies.runner.job import OK
from pricing.studies.runner.places import chosen_runner
from pricing.studies.runner.screening import Screening, ranks, typed_table
from pricing.studies.series import PriceSeries, price_series, solved
from pricing.studies.siting.raising import AtOneLoad, OverHours, Upgrade
from pricing.studies.siting.security import penalty_notes, security_note, security_of

ADD = 100.0  # MW

_COLUMNS = {
    "saving": "float64",
    "useful_mw": "float64",
    "next_limit": "str",
    "emissions_change": "float64",
}
_AT_ONE_LOAD = {"shadow_price": "float64"}
_OVER_HOURS = {"hours": "Int64", "hours_restored": "Int64"}
_OUTCOME = {"raised_with": "str", "status": "str", "reason": "str"}


def screen_upgrades(
    scenario: Scenario,
    *,
    add: float = ADD,
    load: float | None = None,
    workers: int | str | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    **hourly: Any,
) -> pd.DataFrame:
    """A row for each branch that binds, best first: what `add` MW more of rating would save.

    It is at one system load, by default the base load, or else over the hours that keywords of
    `price_series` give, such as `loads` or `period`. docs/sites.md describes the columns.
    """
    return run_upgrades(scenario, add, load, hourly, (workers, scheduler), progress, price_series)


def run_upgrades(
    scenario: Scenario,
    add: float,
    load: float | None,
    hourly: Mapping[str, Any],
    where: tuple[int | str | None, Any],
    progress: Progress | None,
    price: Callable[..., PriceSeries],
    stores: Stores | None = None,
) -> pd.DataFrame:
    hourly = {name: value for name, value in hourly.items() if value is not None}
    if hourly.pop("model", "dc") != "dc":
        raise InputError("Upgrades are valued without losses. Leave out the model.")
    if not hourly:
        return UpgradeScreen(scenario, add, load, stores).run(*where, progress)
    if load is not None:
        raise InputError(f"Give one load or hours ({listing(list(hourly))}), not both.")
    _checked_add(add), chosen_runner(*where)  # before the hours, which may take long
    report = checked(progress)

    def half(start: float, done: float, phrase: str) -> None:
        report(start + done / 2, phrase)

    series = price(scenario, **hourly, progress=partial(half, 0.0))
    return UpgradeScreen(scenario, add, series, stores).run(*where, partial(half, 0.5))


def _checked_add(add: float) -> float:
    if (add := values.positive(add, "The MW to add")) < 0.01:
        raise InputError(f"The MW to add must be at least 0.01, not {add:g}.")
    return add


def with_upgrade(scenario: Scenario, branches: Iterable[int], add: float) -> Scenario:
    ratings = scenario.edited_case.branches.rating
    raised = {row: float(ratings[row - 1]) + add for row in branches}
    return replace(scenario, ratings={**scenario.ratings, **raised})


def raised_together(table: pd.DataFrame, branch: int) -> list[int]:
    return [branch, *map(int, table.raised_with[branch].replace(",", " ").split())]


class UpgradeScreen(Screening):
    lacking = "There is nothing to compare upgrades with."

    def __init__(
        self,
        scenario: Scenario,
        add: float,
        at: float | PriceSeries | None,
        stores: Stores | None = None,
    ) -> None:
        """`at` is a system load, or the scenario's hours."""
        network, add = network_of(scenario), _checked_add(add)
        self.job: AtOneLoad | OverHours
        if isinstance(at, PriceSeries):
            self.job = job = OverHours(solved(at), add)
            self._store = stores and stores("upgrades", scenario, add=add, hours=job.inputs)
            self._about = partial(_about_hours, at)
        else:
            self.job = one = AtOneLoad(network, load_or_base(network, at), add)
            self._store = stores and stores("upgrades", scenario, add=add, load=one.load)
            self._about = partial(_about_one_load, one)

    def solve_base(self) -> object:
        if isinstance(self.job, OverHours) and not (hours := self.job.base).priced.any():
            reason = hours.verdicts[1][0]
            raise InfeasibleError(f"No hour has prices. In the first, {reason}.", None, (reason,))
        return self.job.base

    @cached_property
    def work(self) -> Work:  # type: ignore[override]
        rows = sorted(set(self.job.binding().branch.dropna()))
        upgrades = _with_parallel_lines_together(self.job.network.case.branches, rows)
        return Work(self.job, upgrades, "upgrades", self._store)

    def table(self) -> pd.DataFrame:
        network, case = self.job.network, self.job.network.case
        rows = [
            {**row, "branch": own, "raised_with": ", ".join(str(b) for b in group if b != own)}
            for row in self.work.results
            for group in [row["branches"]]
            for own in group
        ]
        more = _OVER_HOURS if isinstance(self.job, OverHours) else _AT_ONE_LOAD
        table = typed_table(rows, {"branch": "int64"} | _COLUMNS | more | _OUTCOME)
        at = table.branch.to_numpy() - 1
        table.insert(0, "name", pd.array([branch_label(case, each) for each in at], dtype="str"))
        table.insert(1, "rating", case.branches.rating[at])
        table.insert(2, "rank", ranks(table.status == OK, table.saving.round(4)))
        table["security"] = pd.Series(security_of(network), table.index, "str")
        table = table.set_index("branch").sort_values("rank")

        about, limits = self._about(), self.job.binding()
        caveats = [security_note(network), *about.pop("caveats", ())]
        if others := list(dict.fromkeys(limits.name[limits.branch.isna()])):
            caveats.append(f"Also binding, but with no rating to raise: {listing(others)}.")
        notes = tuple(dict.fromkeys([*caveats, *about.pop("notes")]))
        table.attrs = {"add": self.job.add, "security": security_of(network), **about}
        table.attrs |= {"caveats": tuple(caveats), "notes": notes}
        return table


def _about_one_load(job: AtOneLoad) -> dict[str, Any]:
    on_rates = emission_notes(job.network) if np.isfinite(job.base.emissions) else ()
    notes = [*job.base.problem.notes, *on_rates, LEFT_OUT]
    about: dict[str, Any] = {"load": job.load, "base_cost": float(job.base.cost)}
    return about | {"caveats": penalty_notes(job.base), "notes": notes}


def _about_hours(series: PriceSeries) -> dict[str, Any]:
    hours = solved(series)
    caveats = [*hours.caveats, *hours.shortfalls, *[hours.left_out] * (not hours.priced.all())]
    if hours.inputs.commitment is not None:
        caveats.append("The commitment is held, so a saving leaves out any cheaper schedule.")
    return {
        "hours": len(series),
        "priced_hours": int(hours.priced.sum()),
        "base_cost": float(series.cost.sum()),
        "caveats": caveats,
        "notes": series.notes,
    }


def _with_parallel_lines_together(branches: Branches, rows: list[int]) -> list[Upgrade]:
    """Lines between the same buses that reach their ratings at the same angle."""
    groups = defaultdict(list)
    for row in map(int, rows):
        at = row - 1
        ends = frozenset((branches.from_bus[at], branches.to_bus[at]))
        groups[ends, f"{branches.rating[at] * branches.x[at] * branches.tap[at]:.9g}"].append(row)
    return [tuple(group) for group in groups.values()]
