"""What does my change do over the same hours?"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pricing.errors import InfeasibleError, InputError
from pricing.grid.arrays import Bools
from pricing.progress import Progress
from pricing.scenarios.scenario import Scenario
from pricing.studies.arguments import network_of
from pricing.studies.hubs import Place
from pricing.studies.series import PriceSeries, series_inputs, solve_series, solved
from pricing.studies.series.accounts import Accounts, keep_accounts
from pricing.studies.series.spreads import by_month, spread
from pricing.studies.series.timetable import counted
from pricing.studies.series.workings import Solved

UNSERVED = "Unserved load goes from"
_NAMES = ("The first scenario", "The second scenario")
_SOME_MW = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class HourlyComparison:
    """Two series side by side, over the hours that both price. A change is after minus before.

    - `totals`: cost, load_payments, unit_revenue, unit_profit and rent in $, then curtailed_mwh and
      unserved_mwh. Its columns are before, after and change.
    - `buses`, by bus: the mean lmp_before, lmp_after and lmp_change.
    - `units`, by row: name, then mwh, revenue and profit, each before, after and change.
    - `constraints`: name, side, then hours and rent in the same way.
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

    @property
    def cost_change(self) -> float:
        """$ over the compared hours."""
        return float(self.totals.change["cost"])

    def spread(self, source: Place, sink: Place) -> pd.DataFrame:
        """Sink minus source by month, peak and off-peak, under before, after and change."""
        # A hub that only one of the two defines is the same buses in the other.
        hubs = {**self._scenarios[0].hubs, **self._scenarios[1].hubs}
        scenarios = (replace(each, hubs=hubs | dict(each.hubs)) for each in self._scenarios)
        pairs = zip(scenarios, (self.before, self.after), strict=True)
        first, second = (spread(*each, source, sink).to_numpy() for each in pairs)
        both = np.where(np.isnan(first + second), np.nan, [first, second])
        hourly = {"before": both[0], "after": both[1], "change": both[1] - both[0]}
        clock = solved(self.before).inputs.clock
        tables = {name: by_month(pd.Series(each), clock) for name, each in hourly.items()}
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
    **options: Any,
) -> HourlyComparison:
    """`options` are those of `price_series`. `other_outages` replaces `outages` for `other`.

    Availability and outages may name an element that only one of the two scenarios has.
    """
    cases = [network_of(each).case for each in (scenario, other)]
    others = options if other_outages is None else options | {"outages": other_outages}
    inputs = (
        series_inputs(scenario, loads, **options, beside=cases[1]),
        series_inputs(other, loads, **others, beside=cases[0]),
    )
    before, after = (solve_series(each, progress) for each in inputs)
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
    units = _changes(first.units, second.units, ["mwh", "revenue", "profit"], 0.0)
    units.insert(0, "name", second.units["name"].combine_first(first.units["name"]))
    prices = (each.buses.rename(columns={"mean_price": "lmp"}) for each in (first, second))
    limits = (
        each.congestion.table(both).groupby(["name", "side"])[["hours", "rent"]].sum()
        for each in pair
    )
    constraints = _changes(next(limits), next(limits), ["hours", "rent"], 0)
    totals = pd.DataFrame(
        {"before": _totals(pair[0], first, both), "after": _totals(pair[1], second, both)}
    )
    return HourlyComparison(
        before,
        after,
        scenarios,
        pd.Series(both, pair[0].inputs.index, name="compared"),
        totals.assign(change=totals.after - totals.before),
        _changes(next(prices), next(prices), ["lmp"], np.nan),
        units,
        constraints.sort_values("rent_change", key=abs, ascending=False).reset_index(),
        tuple(_notes(before, after, both, names)),
    )


def _accounts(series: Solved, hours: Bools) -> Accounts:
    if (hours == series.priced).all():
        return series.accounts
    return keep_accounts(series.inputs, series.periods, hours)


def _totals(series: Solved, accounts: Accounts, hours: Bools) -> dict[str, float]:
    return {
        "cost": series.costs[0, hours].sum(),
        "load_payments": accounts.hours.payments[hours].sum(),
        "unit_revenue": accounts.units.revenue.sum(),
        "unit_profit": accounts.units.profit.sum(),
        "rent": series.congestion.rent()[hours].sum(),
        "curtailed_mwh": accounts.units.curtailed_mwh.sum(),
        "unserved_mwh": series.costs[1, hours].sum(),
    }


def _changes(
    first: pd.DataFrame, second: pd.DataFrame, columns: list[str], absent: float
) -> pd.DataFrame:
    before, after = first[columns].align(second[columns], axis=0, fill_value=absent)
    sides = {"before": before, "after": after, "change": after - before}
    return pd.DataFrame({f"{name}_{side}": sides[side][name] for name in columns for side in sides})


def _notes(
    before: PriceSeries, after: PriceSeries, both: Bools, names: tuple[str, str]
) -> list[str]:
    pair = solved(before), solved(after)
    notes = [f"The comparison covers all {counted(len(both))}."]
    if not both.all():
        notes = [
            f"The comparison leaves out {np.count_nonzero(~both):,} of {counted(len(both))}, in "
            "which one scenario or both have no prices. Those are often the dearest hours: set a "
            "shortage price to count them."
        ]
    if (np.abs(pair[0].inputs.demand.total - pair[1].inputs.demand.total) > _SOME_MW).any():
        notes.append("System load differs between the two, at buses that have no column of load.")
    unserved = [each.costs[1, both].sum() for each in pair]
    if abs(unserved[1] - unserved[0]) > _SOME_MW:
        notes.append(
            f"{UNSERVED} {unserved[0]:,.2f} to {unserved[1]:,.2f} MWh, so the two "
            "costs do not buy the same energy."
        )
    if not before.buses.index.equals(after.buses.index):
        notes.append("The cases differ. Buses are matched by number, and the rest by row.")
    shared = [note for note in before.notes if note in after.notes and note != pair[0].left_out]
    for name, series in zip(names, (before, after), strict=True):
        told = [*shared, solved(series).left_out] if solved(series).priced.all() else shared
        notes += [f"{name}: {note}" for note in series.notes if note not in told]
    return [*notes, *shared]
