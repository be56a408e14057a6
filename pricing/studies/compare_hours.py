"""What does my change do over the same hours?"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pricing.errors import InfeasibleError, InputError
from pricing.grid.arrays import Bools
from pricing.grid.labels import listing
from pricing.progress import Progress
from pricing.scenarios.elements import matching_rows
from pricing.scenarios.scenario import Scenario
from pricing.studies.arguments import network_of
from pricing.studies.elements import aliases_beside, in_names_of, in_rows_of, paired_notes
from pricing.studies.hubs import Place
from pricing.studies.series import PriceSeries, series_inputs, solve_series, solved
from pricing.studies.series.outages import by_row, element_label
from pricing.studies.series.periods import Accounts, Solved
from pricing.studies.series.spreads import by_month, spread
from pricing.studies.timetable import counted
from pricing.tolerances import ZERO_MW

_NAMES = ("The first scenario", "The second scenario")
_OF_STORES = ["revenue", "mw", "discharged_mwh"]
HELD = (
    "The hourly total is held, so a change to base load at most moves load between buses. To add "
    "load in every hour, use a fixed load."
)


@dataclass(frozen=True, eq=False, repr=False)
class HourlyComparison:
    """Two series side by side, over the hours that both price. A change is after minus before.

    - `totals`: cost, load_payments, unit_revenue, unit_profit and rent in $, then curtailed_mwh and
      unserved_mwh. With commitment it adds start_cost, which is part of cost, and uplift, and with
      storage, storage_revenue. Its columns are before, after and change.
    - `buses`, by bus: the mean lmp_before, lmp_after and lmp_change.
    - `units`, by row in the second: name, then mwh, revenue and profit in the same way,
      and with commitment, starts and uplift.
    - `constraints`: name, side, then hours and rent likewise.
    """

    before: PriceSeries
    after: PriceSeries
    _scenarios: tuple[Scenario, Scenario]
    compared: pd.Series  # by hour, whether both have prices
    totals: pd.DataFrame
    buses: pd.DataFrame
    units: pd.DataFrame
    constraints: pd.DataFrame
    notes: tuple[str, ...]
    _warnings: tuple[str, ...]  # the notes that change what the totals mean
    _emissions: tuple[float, float]  # t before and after; NaN if a unit with no rate runs
    _stores: pd.DataFrame  # by bus: revenue, mw and discharged_mwh, as in `units`

    @property
    def cost_change(self) -> float:
        """$ over the compared hours."""
        return float(self.totals.change["cost"])

    def spread(self, source: Place, sink: Place, *, holidays: str | None = None) -> pd.DataFrame:
        """Sink minus source by month, peak and off-peak, under before, after and change.

        With `holidays="nerc"`, the six NERC holidays are off-peak.
        """
        # A hub that only one of the two defines is the same buses in the other.
        hubs = {**self._scenarios[0].hubs, **self._scenarios[1].hubs}
        scenarios = (replace(each, hubs=hubs | dict(each.hubs)) for each in self._scenarios)
        pairs = zip(scenarios, (self.before, self.after), strict=True)
        first, second = (spread(*each, source, sink).to_numpy() for each in pairs)
        both = np.where(np.isnan(first + second), np.nan, [first, second])
        hourly = {"before": both[0], "after": both[1], "change": both[1] - both[0]}
        clock = solved(self.before).inputs.clock
        tables = {name: by_month(pd.Series(each), clock, holidays) for name, each in hourly.items()}
        return pd.concat(tables, axis=1)

    def __repr__(self) -> str:
        return f"<HourlyComparison over {counted(self.compared.sum())}: {self.cost_change:+,.2f} $>"


def compare_hours(
    scenario: Scenario,
    other: Scenario,
    loads: Any,
    *,
    other_outages: Any = None,
    progress: Progress | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    **options: Any,
) -> HourlyComparison:
    """`options` are those of `price_series`. `other_outages` replaces `outages` for `other`.

    Rows in availability and `outages` are those of the scenario with more elements of that kind,
    or else of the first. Each follows its element to the other scenario, if it is there.
    """
    first, second = (network_of(each).case for each in (scenario, other))
    grown = {
        "unit": len(second.units) > len(first.units),
        "branch": len(second.branches) > len(first.branches),
    }
    ours = aliases_beside(scenario, other, [kind for kind in grown if grown[kind]])
    theirs = aliases_beside(other, scenario, [kind for kind in grown if not grown[kind]])
    outages, order = options.pop("outages", None), options.get("date_order")
    earlier = by_row(first, ours, outages, order)
    if other_outages is None:
        later = by_row(second, theirs, outages, order)
    else:
        later = by_row(second, aliases_beside(other, scenario), other_outages, order)
    inputs = (
        series_inputs(scenario, loads, outages=earlier, **options, aliases=ours),
        series_inputs(other, loads, outages=later, **options, aliases=theirs),
    )
    before, after = (
        solve_series(each, progress, workers=workers, scheduler=scheduler) for each in inputs
    )
    return compare_series((scenario, other), before, after)


def compare_series(
    scenarios: tuple[Scenario, Scenario],
    before: PriceSeries,
    after: PriceSeries,
    names: tuple[str, str] = _NAMES,
) -> HourlyComparison:
    pair = solved(before), solved(after)
    both = pair[0].priced & pair[1].priced
    if not both.any():
        is_given = (pair[0].inputs.known & pair[1].inputs.known).any()
        raise (InfeasibleError if is_given else InputError)(
            f"None of the {counted(len(before))} has prices in both scenarios: the first prices "
            f"{pair[0].priced.sum():,}, and the second {pair[1].priced.sum():,}. Scale the loads "
            "to another peak, or set a shortage price."
        )
    first, second = (_accounts(each, both) for each in pair)
    earlier = in_rows_of(scenarios[1], scenarios[0], first.units)
    commits = any(each.inputs.commitment is not None for each in pair)
    columns = ["mwh", "revenue", "profit", *["starts", "uplift"] * commits]
    units = _changes(earlier, second.units, columns, 0.0)
    by_bus = (each.stores.groupby("bus")[_OF_STORES].sum() for each in (first, second))
    stores = _changes(next(by_bus), next(by_bus), _OF_STORES, 0.0)
    units.insert(0, "name", second.units["name"].combine_first(earlier["name"]))
    prices = (each.buses.rename(columns={"mean_price": "lmp"}) for each in (first, second))
    binding = [each.congestion.table(both) for each in pair]
    binding[0] = in_names_of(scenarios[1], scenarios[0], binding[0])
    limits = (each.groupby(["name", "side"])[["hours", "rent"]].sum() for each in binding)
    constraints = _changes(next(limits), next(limits), ["hours", "rent"], 0)
    totals = pd.DataFrame(
        {"before": _totals(pair[0], first, both), "after": _totals(pair[1], second, both)}
    )
    totals = totals.drop(
        ["start_cost", "uplift"] * (not commits) + ["storage_revenue"] * stores.empty
    )
    warnings = _warnings(scenarios, pair, both) + _schedule_warnings(pair, totals, names)
    whole = [f"The comparison covers all {counted(len(both))}."] if both.all() else []
    return HourlyComparison(
        before,
        after,
        scenarios,
        pd.Series(both, pair[0].inputs.index, name="compared"),
        totals.assign(change=totals.after - totals.before),
        _changes(next(prices), next(prices), ["lmp"], np.nan),
        units,
        constraints.sort_values("rent_change", key=abs, ascending=False).reset_index(),
        (*whole, *warnings, *_notes(before, after, names)),
        tuple(warnings),
        (
            first.hours.emissions.to_numpy()[both].sum(),
            second.hours.emissions.to_numpy()[both].sum(),
        ),
        stores.reset_index(),
    )


def congested_path(found: HourlyComparison) -> tuple[int, int]:
    """The sending and receiving bus of the branch that the change is most likely about.

    That is one whose rating changed, or else one that lost most of its rent, or else the one with
    most rent before, or else after.
    """
    first, second = (each.edited_case.branches for each in found._scenarios)
    rows = matching_rows(*found._scenarios)["branch"]
    rerated = [row for row, to in rows.items() if first.rating[row - 1] != second.rating[to - 1]]
    before, after = (
        each.constraints.dropna(subset="branch") for each in (found.before, found.after)
    )
    left = before.branch.map(rows).map(after.groupby("branch").rent.sum()).fillna(0)
    likeliest = pd.concat(
        [before[before.branch.isin(rerated)], before[left < before.rent / 2], before]
    )
    buses = found.buses.lmp_change.dropna().index
    for limits, branches in ((likeliest, first), (after, second)):
        for row, direction in zip(limits.branch, limits.direction, strict=True):
            ends = int(branches.from_number[row - 1]), int(branches.to_number[row - 1])
            if all(bus in buses for bus in ends):
                return ends if direction > 0 else (ends[1], ends[0])
    prices = found.buses.lmp_after.dropna().sort_values(kind="stable")
    return prices.index[0], prices.index[-1]


def _accounts(series: Solved, hours: Bools) -> Accounts:
    if (hours == series.priced).all():
        return series.accounts
    return Accounts(series, hours)


def _totals(series: Solved, accounts: Accounts, hours: Bools) -> dict[str, float]:
    return {
        "cost": series.costs[0, hours].sum(),
        "load_payments": accounts.hours.payments[hours].sum(),
        "unit_revenue": accounts.units.revenue.sum(),
        "unit_profit": accounts.units.profit.sum(),
        "rent": series.congestion.rent[hours].sum(),
        "curtailed_mwh": accounts.units.curtailed_mwh.sum(),
        "unserved_mwh": series.costs[1, hours].sum(),
        "start_cost": series.start_costs[hours].sum(),
        "uplift": accounts.units.uplift.sum(),
        "storage_revenue": accounts.stores.revenue.sum(),
    }


def _changes(
    first: pd.DataFrame, second: pd.DataFrame, columns: list[str], absent: float
) -> pd.DataFrame:
    before, after = first[columns].align(second[columns], axis=0, fill_value=absent)
    sides = {"before": before, "after": after, "change": after - before}
    return pd.DataFrame({f"{name}_{side}": sides[side][name] for name in columns for side in sides})


def _warnings(
    scenarios: tuple[Scenario, Scenario], pair: tuple[Solved, Solved], both: Bools
) -> list[str]:
    notes = []
    if not both.all():
        notes.append(
            f"The comparison leaves out {np.count_nonzero(~both):,} of {counted(len(both))}, in "
            "which one scenario or both have no prices."
            + " Infeasible hours are often the dearest: set a shortage price to count them."
            * any((each.inputs.known & ~each.priced).any() for each in pair)
        )
    if scenarios[0].case == scenarios[1].case:
        first, second = (each.inputs for each in pair)
        edited = second.network.case.buses.load - first.network.case.buses.load
        if not second.demand.follows_participation:
            edited -= second.demand.constant - first.demand.constant  # buses without a column
        if (np.abs(edited) > ZERO_MW).any():
            notes.append(HELD)
    if (np.abs(pair[0].inputs.demand.total - pair[1].inputs.demand.total) > ZERO_MW).any():
        notes.append("System load differs between the two, at buses that have no column of load.")
    unserved = [each.costs[1, both].sum() for each in pair]
    if abs(unserved[1] - unserved[0]) > ZERO_MW:
        notes.append(
            f"Unserved load goes from {unserved[0]:,.2f} to {unserved[1]:,.2f} MWh, so the two "
            "costs do not buy the same energy."
        )
    rows = matching_rows(*scenarios)
    shared = sorted(_limited(pair[0]) & _limited(pair[1]))
    if unlike := [
        (kind, at)
        for kind, at in shared
        if at + 1 not in rows[kind] and at + 1 not in rows[kind].values()
    ]:
        labels = [element_label(scenarios[1].edited_case, each) for each in unlike]
        notes.append(
            f"{listing(labels)} took the place of a different one, and the same availability or "
            "outage applies to both. Give them different names to keep them apart."
        )
    return notes


def _schedule_warnings(
    pair: tuple[Solved, Solved], totals: pd.DataFrame, names: tuple[str, str]
) -> list[str]:
    notes = paired_notes(pair[0].caveats, pair[1].caveats, names)
    gaps = [each.days.gap.max() for each in pair if len(each.days)]
    costs = totals.loc["cost"]
    doubt = max(gaps, default=0.0) * costs.abs().max()
    if 0 < abs(costs.after - costs.before) < doubt:
        notes.append(
            f"The change in cost is less than the schedules' gap, which allows about {doubt:,.0f} "
            "$. So the changes may come from another near-optimal schedule. Use a smaller gap, or "
            "give both one schedule."
        )
    return notes


def _limited(series: Solved) -> set[tuple[str, int]]:
    """The elements that have availability or a dated outage."""
    capped = {("unit", unit) for unit in series.inputs.availability.units.tolist()}
    return capped.union(*series.inputs.schedule.sets)


def _notes(before: PriceSeries, after: PriceSeries, names: tuple[str, str]) -> list[str]:
    pair, notes = (solved(before), solved(after)), []
    if not before.buses.index.equals(after.buses.index):
        notes.append("The cases differ. Buses are matched by number, and the rest by row.")
    shared = [note for note in before.notes if note in after.notes and note != pair[0].left_out]
    for name, series in zip(names, (before, after), strict=True):
        told = [*shared, *solved(series).caveats]
        told += [solved(series).left_out] if solved(series).priced.all() else []
        notes += [f"{name}: {note}" for note in series.notes if note not in told]
    return [*notes, *(note for note in shared if note not in pair[0].caveats)]
