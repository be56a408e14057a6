"""The Compare page over the hours: what a change does to a year's money and spreads."""

from collections.abc import Callable, Hashable

import pandas as pd
import streamlit as st

from pricing.dashboard import compute, messages, state, widgets
from pricing.dashboard.hours import answer, controls, follow, source
from pricing.dashboard.hours.tabs import spread_choices
from pricing.scenarios.scenario import Scenario
from pricing.studies.compare_hours import HourlyComparison, compare_series, congested_path
from pricing.studies.elements import paired_notes
from pricing.studies.series import PriceSeries, solved
from pricing.studies.series.result import emission_doubts
from pricing.studies.series.spreads import peak_note
from pricing.studies.timetable import counted, coverage
from pricing.views.comparison import emission_caveats, emissions_change
from pricing.views.hours import charts, words
from pricing.views.hours.words import TOTAL_HEADERS

_NAMES = ("Before", "After")


def show(before: Scenario, after: Scenario) -> None:
    if state.option(follow.HOUR):
        messages.say("One hour is open. Go back to the hours, to compare over many.")
        return
    controls.choose()
    in_both = _outages_are_in_both()
    pair = answer.priced(before, after, dated=in_both), answer.priced(after, before)
    if not solved(pair[1]).priced.any():
        for warning in words.warnings(pair[1]):
            messages.say(warning, "warning")
        answer.offer_remedy(pair[1])
    key = source.key(before, after), repr((before.hubs, after.hubs)), in_both
    found = compute.remember(
        "compared hours",
        key,
        lambda: compare_series((before, after), *pair, _NAMES),
    )
    emitted = emissions_change(*found._emissions, "t", 0)
    widgets.metrics(words.changes(found) | emitted, beneath=coverage(found.compared.to_numpy()))
    for warning in found._warnings:
        messages.say(warning, "warning")
    paired = paired_notes(
        _caveats(before, pair[0], bool(emitted)), _caveats(after, pair[1], bool(emitted)), _NAMES
    )
    messages.caveats([*solved(pair[1]).inputs.renumbered, *paired])
    extent = f"After minus before, over {counted(found.compared.sum())}."
    messages.notes([extent, *controls.caveats(solved(pair[1]).inputs)])
    contents: dict[str, Callable[[], object]] = {
        "Spread": lambda: _spread(found, key),
        "Totals": lambda: _table(words.totals(found), "totals", 0),
        "Prices": lambda: _table(_largest_first(found.buses, "lmp_change"), "prices", 2),
        "Units": lambda: _table(_largest_first(found.units, "profit_change"), "units", 0),
        "Constraints": lambda: _table(found.constraints, "constraints", 0),
    }
    if len(found._stores):
        contents = {"Storage": lambda: _storage(found)} | contents
    widgets.tabs("hourly_changes", contents)
    answer.all_notes(pair[1], lambda: found.notes)


def _caveats(scenario: Scenario, series: PriceSeries, with_emissions: bool) -> list[str]:
    has_ties = bool(emission_doubts(series))
    return solved(series).reverse_flows + emission_caveats(scenario, has_ties) * with_emissions


def _outages_are_in_both() -> bool:
    if not source.has_dated_outages():
        return True
    view, sides = state.view(), {"both": "Before and after", "after": "After only"}
    side = follow.dated_side(view.options, view.scenario, view.other)
    binding = state.bound(
        "option_dated_in", side, lambda new: state.set_options(**{follow.DATED_IN: new})
    )
    st.radio(
        "The dated outages apply",
        list(sides),
        format_func=sides.__getitem__,
        horizontal=True,
        **binding,
    )
    return side == "both"


def _storage(found: HourlyComparison) -> None:
    """The prices are at the bus of the store whose revenue changes most."""
    stores = _largest_first(found._stores, "revenue_change")
    bus, revenue = int(stores.bus.iloc[0]), found.totals.loc["storage_revenue"]
    widgets.text(
        f"Storage earns {words.money(revenue.before)} before and {words.money(revenue.after)} "
        f"after, net of what it pays to charge. {words.storage_effect(found, bus)}"
    )
    _table(stores, "stores", 0)
    sides = zip(_NAMES, (found.before, found.after), strict=True)
    prices = {name: each.lmp_at([bus])[bus] for name, each in sides if bus in each.buses.index}
    table = pd.DataFrame(prices)[found.compared.to_numpy()]
    st.markdown(f"**Duration curves at bus {bus}**")
    answer.draw(*charts.duration_curves(table), "storage_durations")


def _largest_first(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.sort_values(column, key=abs, ascending=False, kind="stable")


def _table(table: pd.DataFrame, name: str, decimals: int) -> None:
    if table.empty:
        st.caption("Nothing binds in either scenario.")
    else:
        widgets.table(table, f"{name}_change_over_hours", TOTAL_HEADERS, decimals)


def _spread(found: HourlyComparison, key: Hashable) -> None:
    start, end, holidays = choices = spread_choices(*congested_path(found))
    months = compute.remember(
        "compared spread", (key, choices), lambda: found.spread(start, end, holidays=holidays)
    )
    before, after, change = (months[side] for side in ("before", "after", "change"))
    if not change.hours.iloc[-1]:
        messages.say("There is no spread, because one end has no price.")
        return
    left_out = change.left_out.iloc[-1]
    widgets.text(
        f"Sink minus source averages {words.price(before['mean'].iloc[-1])} before and "
        f"{words.price(after['mean'].iloc[-1])} after. Over {counted(change.hours.iloc[-1])}, a "
        f"MW of transmission right goes from {before.value.iloc[-1]:z,.0f} to "
        f"{after.value.iloc[-1]:z,.0f} $ ({change.value.iloc[-1]:+z,.0f} $)."
        + (f" That leaves out {counted(left_out)}." if left_out else "")
    )
    if len(months) > 1:
        sides = {"Before": before["mean"].iloc[:-1], "After": after["mean"].iloc[:-1]}
        widgets.chart(charts.monthly_bars(sides), "compared_spread")
    table = change[["hours", "left_out"]].assign(
        **{
            "Before ($/MWh)": before["mean"],
            "After ($/MWh)": after["mean"],
            "Peak change ($/MWh)": change.peak,
            "Off-peak change ($/MWh)": change.off_peak,
            "Value change ($ per MW)": change.value,
        }
    )
    widgets.table(
        table, "spread_change", TOTAL_HEADERS, height="content" if len(table) < 15 else "auto"
    )
    messages.notes([peak_note(holidays) * (len(months) > 1)])
