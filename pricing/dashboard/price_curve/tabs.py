"""The details under the chart, and the window of loads to trace."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import streamlit as st

from pricing.curve.curve import PriceCurve
from pricing.dashboard import compute, messages, pickers, state, widgets
from pricing.dashboard.price_curve import answer, places
from pricing.dashboard.price_curve.chart import draw
from pricing.grid.summary import summarise
from pricing.studies.continuous import swamp_warning
from pricing.studies.curve import checked_window
from pricing.views import curve_tables, curves, default_lines
from pricing.views.curve_tables import HEADERS
from pricing.views.curves import MOST_LINES
from pricing.views.escape import markdown
from pricing.views.position import Position, mw

_OFF_THE_CURVE = "Move the load on to the curve to read its prices."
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
        "Continuous LMP": lambda: _continuous(curve, at),
    }
    widgets.tabs("detail", contents)
    messages.notes(curve.notes)


def about_the_case() -> None:
    case = state.scenario().case
    summary = compute.remember("summary", (case.digest, case.name), lambda: summarise(case))
    with st.expander(markdown(f"About {case.name}")):
        widgets.text(" · ".join(f"{label}: {value}" for label, value in summary.rows()))
        messages.notes(summary.notes)
    messages.notes([summary.credit or ""])


def _prices(curve: PriceCurve, at: Position | None, buses: list[int]) -> None:
    if at is None:
        st.caption(_OFF_THE_CURVE)
        return
    result = curve.at(at.load)
    widgets.text(f"At {mw(at.load)} the dispatch costs {result.cost:,.2f} $/h.")
    widgets.table(curve_tables.price_table(curve, at, result, buses), "prices", HEADERS)
    messages.notes(note for note in result.notes if note not in curve.notes)


def _events(curve: PriceCurve) -> None:
    events = answer.of_curve("events", lambda: curve_tables.event_table(curve))
    if events.empty:
        st.caption("Nothing changes over this range: the same units are marginal throughout.")
    else:
        widgets.table(events, "events", HEADERS)


def _segments(curve: PriceCurve, buses: list[int]) -> None:
    st.caption("The whole curve of each bus drawn. A price is straight between a segment's ends.")
    lines = answer.of_curve("bus lines", lambda: curves.bus_lines(curve, buses), buses)
    widgets.table(curve_tables.segment_table(curve, lines), "price_curve", price_decimals=4)


def _dispatch(curve: PriceCurve, at: Position | None) -> None:
    default = answer.of_curve("default units", lambda: default_lines.default_units(curve))
    rows = pickers.in_option("unit", "Units", "lines_units", default)[:MOST_LINES]
    lines = answer.of_curve("unit lines", lambda: curves.unit_lines(curve, rows), rows)
    draw(curves.dispatch_figure(lines), "dispatch", at, _crossings(lines, at))
    if at:
        widgets.table(curve_tables.unit_table(curve, at.load), "dispatch", HEADERS)


def _flows(curve: PriceCurve, at: Position | None) -> None:
    default = answer.of_curve("default branches", lambda: default_lines.default_branches(curve))
    rows = pickers.in_option("branch", "Branches", "lines_branches", default)[:MOST_LINES]
    lines = answer.of_curve("branch lines", lambda: curves.branch_lines(curve, rows), rows)
    ratings = state.scenario().edited_case.branches.rating[np.array(rows, dtype=int) - 1]
    draw(curves.flow_figure(lines, ratings), "flows", at, _crossings(lines, at))
    st.caption("Dotted lines are ratings.")
    if at:
        widgets.table(curve_tables.branch_table(curve.at(at.load)), "flows", HEADERS)


def _continuous(curve: PriceCurve, at: Position | None) -> None:
    st.caption(markdown(_CONTINUOUS))
    if at is None:
        st.caption(_OFF_THE_CURVE)
        return
    neutral = state.option("clmp") == "neutral"
    charges = curve_tables.charge_table(curve, at.load, neutral)
    total = charges["Direct charge ($/h)"].sum()
    widgets.text(
        f"At {mw(at.load)} the {'revenue-neutral ' * neutral}FLR "
        f"{'refunds' if total < 0 else 'collects'} {abs(total):,.2f} $/h."
    )
    if warning := swamp_warning(curve, at.load):
        messages.say(warning, "warning")
    widgets.table(charges, "continuous_lmp", price_decimals=4)


def _crossings(lines: pd.DataFrame, at: Position | None) -> list[float]:
    return [np.interp(at.load, lines.index, line) for _, line in lines.items()] if at else []


def window_control() -> None:
    window = state.window()
    title = f"Load window: {mw(window[0])} to {mw(window[1])}" if window else "Load window"
    with st.expander(title), messages.section("window"):
        st.caption("Trace only some loads. On a large grid that is quicker than the whole curve.")
        load = state.load()
        start = window or sorted(float(round(share * load)) for share in (0.9, 1.1))
        with st.container(horizontal=True, vertical_alignment="bottom"):
            keys = [f"window_{end}_{start}" for end in ("from", "to")]
            for label, value, key in zip(("From (MW)", "To (MW)"), start, keys, strict=True):
                st.number_input(label, value=value, step=10.0, key=key, width=180)
            widgets.button("Trace this window", lambda: _set_window(keys), "set_window")
            if window:
                widgets.button("Whole curve", lambda: state.set_options(window=None), "no_window")


def _set_window(keys: list[str]) -> None:
    window = checked_window((st.session_state[keys[0]], st.session_state[keys[1]]))
    state.set_options(window=",".join(repr(end).removesuffix(".0") for end in window or ()))
