"""The details under the chart."""

import math
from collections.abc import Callable

import streamlit as st

from pricing.curve.curve import PriceCurve
from pricing.dashboard import messages, navigation, pickers, state, widgets
from pricing.dashboard.price_curve import answer, lead, places
from pricing.dashboard.price_curve.chart import crossings, draw
from pricing.grid.fuels import emission_notes
from pricing.studies.continuous import swamp_warning
from pricing.views import curve_tables, curves, default_lines
from pricing.views.axes import axis_unit, decimals, is_along_load, on_axis
from pricing.views.curve_tables import HEADERS
from pricing.views.curves import MOST_LINES
from pricing.views.escape import markdown
from pricing.views.position import Position

_OFF_THE_CURVE = "Move on to the curve to read its prices."
_STRAIGHT = "The whole curve. Between a segment's ends, prices and MW are straight."
_NEARLY_STRAIGHT = markdown(
    "The whole curve. With losses it bends between breakpoints, so it is cut into pieces over "
    "which a straight line is within 0.01 $/MWh."
)
_MARGINAL_EMISSIONS = (
    "The change in CO₂ for one more MW at a bus. Behind a binding limit it can be negative, or "
    "above every unit's rate."
)
_CONTINUOUS = (
    "Continuous LMP (CLMP) adds a future limit risk price (FLR) to the LMP. Who pays it: directly, "
    "each bus on its own load; redistributed, the same total by participation factor."
)


def show(curve: PriceCurve, at: Position | None, buses: list[int]) -> None:
    contents: dict[str, Callable[[], object]] = {
        "Prices": lambda: _prices(curve, at, buses),
        "Events": lambda: _events(curve),
        "Segments": lambda: _segments(curve, buses),
        "Dispatch": lambda: _dispatch(curve, at),
        "Flows": lambda: _flows(curve, at),
        "Hubs": lambda: places.hubs(curve, at),
        "Spread": lambda: places.spread(curve, at, buses),
        "Emissions": lambda: _emissions(curve, at, buses),
    }
    if is_along_load(curve):
        contents["Continuous LMP"] = lambda: _continuous(curve, at)
    widgets.tabs("detail", contents)
    messages.notes(curve.notes)


def _prices(curve: PriceCurve, at: Position | None, buses: list[int]) -> None:
    if at is None:
        st.caption(_OFF_THE_CURVE)
        return
    result = curve.at(at.value)
    widgets.text(f"At {on_axis(curve, at.value)} the dispatch costs {result.cost:,.2f} $/h.")
    widgets.table(curve_tables.price_table(curve, at, result, buses), "prices", HEADERS)
    messages.notes(note for note in result.notes if note not in curve.notes)


def _events(curve: PriceCurve) -> None:
    events = answer.of_curve("events", lambda: curve_tables.event_table(curve))
    if events.empty:
        st.caption("Nothing changes over this range: the same units are marginal throughout.")
    else:
        widgets.table(events, "events", HEADERS, decimals(axis_unit(curve)))


def _segments(curve: PriceCurve, buses: list[int]) -> None:
    st.caption(_STRAIGHT if state.model() == "dc" else _NEARLY_STRAIGHT)
    lines = answer.of_curve("bus lines", lambda: curves.bus_lines(curve, buses), buses)
    measures = lead.answer_along(curve).measures
    groups = answer.of_curve("measures", lambda: [(m.ends(curve), m.unit) for m in measures])
    table = curve_tables.segment_table(curve, [*groups, (lines, "$/MWh")])
    widgets.table(table, "price_curve", None, decimals(axis_unit(curve)), price_decimals=4)


def _dispatch(curve: PriceCurve, at: Position | None) -> None:
    default = answer.of_curve("default units", lambda: default_lines.default_units(curve))
    rows = pickers.in_option("unit", "Units", "lines_units", default)[:MOST_LINES]
    lines = answer.of_curve("unit lines", lambda: curves.unit_lines(curve, rows), rows)
    draw(curves.line_figure(curve, lines, "Output", "MW"), "dispatch", at, crossings(lines, at))
    if at:
        widgets.table(curve_tables.unit_table(curve, at.value), "dispatch", HEADERS)


def _flows(curve: PriceCurve, at: Position | None) -> None:
    default = answer.of_curve("default branches", lambda: default_lines.default_branches(curve))
    rows = pickers.in_option("branch", "Branches", "lines_branches", default)[:MOST_LINES]
    lines = answer.of_curve("branch lines", lambda: curves.branch_lines(curve, rows), rows)
    draw(curves.flow_figure(curve, lines, rows), "flows", at, crossings(lines, at))
    st.caption("Dotted lines are ratings.")
    if at:
        widgets.table(curve_tables.branch_table(curve.at(at.value)), "flows", HEADERS)


def _emissions(curve: PriceCurve, at: Position | None, buses: list[int]) -> None:
    messages.caveats(emission_notes(state.scenario().network))
    lines = answer.of_curve("emission lines", lambda: curves.emission_lines(curve, buses), buses)
    if lines.isna().all(axis=None):
        st.caption("Marginal emissions are not known at these buses.")
        navigation.link("scenario", "Give the units fuels or emission rates", edit="fuels")
        return
    figure = curves.line_figure(curve, lines, "Marginal emissions", "t/MWh")
    draw(figure, "emissions", at, crossings(lines, at), lines, unit="t/MWh")
    st.caption(_MARGINAL_EMISSIONS)
    if at:
        result = curve.at(at.value)
        if math.isfinite(result.emissions):
            widgets.text(f"At {on_axis(curve, at.value)} units emit {result.emissions:z,.2f} t/h.")
        table = curve_tables.emission_table(result, buses)
        widgets.table(table, "marginal_emissions", decimals=3, price_decimals=2)


def _continuous(curve: PriceCurve, at: Position | None) -> None:
    st.caption(markdown(_CONTINUOUS))
    if at is None:
        st.caption(_OFF_THE_CURVE)
        return
    neutral = state.option("clmp") == "neutral"
    charges = curve_tables.charge_table(curve, at.value, neutral)
    total = charges["Direct charge ($/h)"].sum()
    widgets.text(
        f"At {on_axis(curve, at.value)} the {'revenue-neutral ' * neutral}FLR "
        f"{'refunds' if total < 0 else 'collects'} {abs(total):,.2f} $/h."
    )
    if warning := swamp_warning(curve, at.value):
        messages.say(warning, "warning")
    widgets.table(charges, "continuous_lmp", price_decimals=4)
