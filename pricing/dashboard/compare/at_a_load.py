"""Two scenarios' curves, and what changed at the chosen load."""

import plotly.graph_objects as go
import streamlit as st

from pricing.curve.curve import PriceCurve
from pricing.dashboard import compute, losses, messages, pickers, state, widgets
from pricing.errors import InfeasibleError, InputError
from pricing.model.prices import Prices
from pricing.scenarios.scenario import Scenario
from pricing.studies.compare import Comparison, compare_by, unlike_service
from pricing.studies.elements import paired_notes
from pricing.views import comparison as shown
from pricing.views import curves
from pricing.views.clipping import clip_axis
from pricing.views.maps import emission_doubts
from pricing.views.position import mw


def show(before: Scenario, after: Scenario) -> None:
    first, second = _curve(before, shown.NAMES[0]), _curve(after, shown.NAMES[1])

    def solve(scenario: Scenario) -> Prices:
        curve, load = first if scenario is before else second, state.view().load
        return curve.at(scenario.network.base_load if load is None else load)

    found = None
    with st.container(), messages.guard():
        found = compare_by(solve, before, after, shown.NAMES)
        widgets.metrics(shown.headline(found))
        widgets.text(shown.in_words(found))
        if warnings := unlike_service(found.before, found.after):
            messages.say(" ".join(warnings), "warning")
        messages.caveats(shown.caveats(before, after, found))
    key = compute.curve_key(before), compute.curve_key(after), state.model()
    # The first choice of buses stands while the load moves, so that the chart holds still.
    default = compute.remember("compared buses", key, lambda: shown.first_buses(found, second))
    buses = pickers.buses(default)[: curves.MOST_LINES]
    _chart(first, second, buses, key, found)
    if found:
        _tables(found)


def _curve(scenario: Scenario, name: str) -> PriceCurve:
    try:
        return compute.curve(scenario, model=state.model())
    except (InputError, InfeasibleError) as error:
        messages.say(f"{name}: {error}", "warning")
        losses.offer_lossless()
        raise messages.Paused from None


def _chart(
    first: PriceCurve, second: PriceCurve, buses: list[int], key: object, found: Comparison | None
) -> None:
    plain, lines = compute.remember(
        "compared figure", (key, *buses), lambda: shown.overlaid_figure(first, second, buses)
    )
    figure = go.Figure(plain).update_layout(uirevision=str(key))
    prices = found.buses.loc[buses] if found else None
    curves.mark_load(figure, state.load(), [] if prices is None else prices.lmp_after.tolist())
    keep = [] if prices is None else [*prices.lmp_before, *prices.lmp_after]
    notice = clip_axis(figure, lines, keep)
    ranges = [" to ".join(map(mw, curve.breakpoints[[0, -1]])) for curve in (first, second)]
    with st.container(gap="xsmall"):
        widgets.chart(figure, "compared")
        messages.notes([notice, f"Feasible range: {ranges[0]} before, and {ranges[1]} after."])


def _tables(found: Comparison) -> None:
    buses = shown.price_changes(found, state.scenario().case)
    units = shown.largest_first(found.units, "output_change")
    marginal = shown.marginal_emissions(found)

    def constraints() -> None:
        if found.constraints.empty:
            st.caption("Nothing binds in either scenario at this load.")
        else:
            widgets.table(found.constraints, "constraint_changes", shown.HEADERS)

    def emissions() -> None:
        doubts = emission_doubts(found.before), emission_doubts(found.after)
        messages.caveats(paired_notes(*doubts, shown.NAMES))
        widgets.table(marginal, "marginal_emission_changes", shown.HEADERS, decimals=3)

    contents = {
        "Prices": lambda: widgets.table(buses, "price_changes", shown.HEADERS),
        "Constraints": constraints,
        "Dispatch": lambda: widgets.table(units, "dispatch_changes", shown.HEADERS),
    }
    if marginal.notna().any(axis=None):
        contents["Marginal emissions"] = emissions
    widgets.tabs("changes", contents)
    warned = unlike_service(found.before, found.after)
    messages.notes(note for note in found.notes if note not in warned)
