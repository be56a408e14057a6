"""The Congestion page: what binds and when, why a bus's price is what it is, and who is paid."""

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pricing.curve.curve import PriceCurve, Side
from pricing.dashboard import focus, messages, navigation, pickers, reference, state, widgets
from pricing.dashboard.price_curve import answer, chart
from pricing.grid.labels import branch_label
from pricing.solver.optimum import Solution
from pricing.studies.congestion import Congestion, binding_ranges
from pricing.studies.next_mw import next_mw
from pricing.studies.settlement import settle
from pricing.studies.waterfall import price_waterfall
from pricing.views import congestion, curves, explanation
from pricing.views.default_lines import default_buses
from pricing.views.position import Position

_HELPS = {
    "Congestion rent": "Each binding limit times its shadow price, which is the cost that one more "
    "MW of the limit would save.",
    "Next to bind": "How far system load can rise before another limit binds.",
    "Next to clear": "How far system load must rise before a limit that binds now stops.",
}
_ROWS_IN_SIGHT = 6


def binding_limits(curve: PriceCurve, at: Position, found: Congestion, bus: int) -> None:
    widgets.metrics(congestion.headlines(found), _HELPS)
    words, steps = st.columns([5, 2.4])
    with words:
        widgets.text(congestion.in_words(curve, found, at.load))
    with steps, st.container(horizontal_alignment="right"):
        focus.steps(at, bus)
    with st.container(gap=None):
        if len(table := congestion.binding_table(found)):
            height = "auto" if len(table) <= _ROWS_IN_SIGHT else 35 * (_ROWS_IN_SIGHT + 1) + 2
            widgets.table(table, "congestion", height=height, price_decimals=4)
        messages.notes(_caveats(curve, found))
    _rating_links(found)


def _rating_links(found: Congestion) -> None:
    case, rows = state.scenario().edited_case, found.binding.branch.dropna().unique()
    with st.popover("What would an upgrade save?") if len(rows) > 1 else st.container():
        for row in rows:
            label = f"What upgrading {branch_label(case, row - 1)} would save"
            navigation.curve_link(f"rating:{row}", label)


def _caveats(curve: PriceCurve, found: Congestion) -> list[str]:
    notes = []
    if not found.binding["unique"].all():
        notes.append(
            "Some shadow prices are not unique: other values would support the same dispatch. "
            "Limits that always bind together, such as parallel lines, share theirs equally."
        )
    if curve.problem.network.live_dc_lines.any():
        notes.append(
            "DC lines are not listed, although one at its limit holds prices apart. The "
            "settlement shows what they earn."
        )
    return notes


def timeline(curve: PriceCurve, at: Position, side: Side, found: Congestion) -> None:
    default = answer.of_curve("default buses", lambda: default_buses(curve))
    buses = list(state.view().buses or default)[: curves.MOST_LINES]
    lines = answer.of_curve("bus lines", lambda: curves.bus_lines(curve, buses), buses)
    figure = go.Figure(answer.of_curve("figure", lambda: curves.price_figure(curve, lines), buses))
    ever = len(binding_ranges(curve))
    notice = congestion.add_timeline(figure, curve, found) if ever else ""
    prices = curve.lmp(at.load, side)[buses].tolist()
    chart.draw(figure, "timeline", at, prices, lines, curves.band_lines(curve))
    messages.notes([notice])
    if ever:
        with st.expander("Every binding range"):
            widgets.table(congestion.range_table(curve), "binding ranges")


def upcoming(found: Congestion) -> None:
    if found.upcoming.empty:
        widgets.text("No other limit binds at any higher load.")
    else:
        widgets.text("The limits that bind as load rises from here, nearest first.")
        widgets.table(congestion.upcoming_table(found), "next to bind")


def why_this_price(solution: Solution) -> None:
    case = state.scenario().edited_case
    with st.container(horizontal=True):
        bus = focus.bus(pd.Series(solution.lmp, case.buses.number))
        against = reference.choose()
    found, step = price_waterfall(solution, bus, against), next_mw(solution, bus)
    if not found.unique and (doubt := explanation.ambiguity_in_words(step)):
        messages.say(doubt, "warning")

    parts, moves = st.columns([6, 5], gap="medium")
    with parts:
        widgets.text(explanation.price_in_words(pickers.labels(case, "bus")[bus], found))
        widgets.chart(explanation.waterfall_figure(found), "waterfall")
        messages.notes([f"Energy is the price at the reference: {reference.in_words(against)}."])
    with moves:
        widgets.text(explanation.next_mw_in_words(step))
        if len(step.moves):
            table = step.moves.drop(columns="unit")
            widgets.table(table, "next MW", explanation.MOVE_HEADERS, decimals=3)
    if len(found.limits):
        with st.expander("Each constraint's shift factor and part"):
            table = found.limits.drop(columns="direction")
            table["shift_factor"] *= found.limits.direction
            widgets.table(table, "parts of the price", explanation.LIMIT_HEADERS, decimals=4)
            st.caption(
                "A shift factor is the flow, in the direction shown, of one MW sent from this bus "
                "to the reference, with any losses on the way. The part is minus the shift factor "
                "times the shadow price."
            )


def settlement(solution: Solution) -> None:
    found = settle(solution)
    figures = {
        "All loads pay": found.payments.drop("Unit revenue").sum(),
        "Units earn": found.units.revenue.sum(),
        "Units' profit": found.units.profit.sum(),
        "Surplus": found.surplus,
    }
    widgets.metrics({label: f"{amount:z,.2f} $/h" for label, amount in figures.items()})
    for lines, heading in ((found.payments, "Payment"), (found.sources, "Source of the surplus")):
        table = explanation.settlement_table(lines, heading)
        aligned = {heading: {"width": 200}, "Meaning": {"width": 520}}
        widgets.table(table, f"settlement by {heading.lower()}", column_config=aligned)
    if not solution.unique.all():
        st.caption("Some prices are not unique, and other right ones would settle differently.")
    st.subheader("By unit", anchor=False)
    widgets.table(found.units, "unit profit", explanation.ACCOUNT_HEADERS)
