"""The chart of prices along the axis, and its controls."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pricing.curve.curve import PriceCurve
from pricing.dashboard import compute, messages, navigation, pickers, state, widgets
from pricing.dashboard.price_curve import answer
from pricing.grid.labels import listing
from pricing.library.ac import ac_lmp_by_load
from pricing.scenarios.document import price_key
from pricing.studies.continuous import swamp_warning
from pricing.views import curves
from pricing.views.ac_detail import add_ac_dots, closeness_in_words
from pricing.views.axes import is_along_load
from pricing.views.clipping import clip_axis
from pricing.views.curves import MOST_LINES
from pricing.views.default_lines import default_buses
from pricing.views.position import Position, range_in_words

_OVERLAYS = {"off": "Off", "plain": "Plain", "neutral": "Revenue-neutral"}
_CLMP = (
    "Li's continuous LMP ramps each price towards its next step, so that it never jumps. "
    "The revenue-neutral variant averages to the LMP between steps."
)
_AC_DOTS, _LOSSLESS = "ac_dots", "lossless"
_DOTS_AT = np.linspace(0.25, 0.95, 6)  # shares of the range; AC often fails near its ends
_AC_DOTS_HELP = f"Solve the full AC model at {len(_DOTS_AT)} loads, and draw its prices as dots."


def show(curve: PriceCurve, at: Position | None) -> list[int]:
    """Returns the buses drawn."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        buses = pickers.buses(answer.of_curve("default buses", lambda: default_buses(curve)))
        overlay, is_load = "off", is_along_load(curve)
        if is_load:
            overlay = widgets.choice(
                "Continuous LMP (CLMP)", "clmp", _OVERLAYS, help=_CLMP, width=180
            )
            _toggle("AC dots", _AC_DOTS, _AC_DOTS_HELP)
        answer.steps(at)
    notes = [f"Only the first {MOST_LINES} buses are drawn."] * (len(buses) > MOST_LINES)
    buses = buses[:MOST_LINES]
    lines = answer.of_curve("bus lines", lambda: curves.bus_lines(curve, buses), buses)
    figure = answer.of_curve("figure", lambda: curves.price_figure(curve, lines), buses)
    prices = curve.lmp(at.value)[buses].tolist() if at else []
    with st.container(gap="xsmall"):
        with messages.guard():
            if overlay != "off":
                figure = _with_overlay(figure, curve, buses, overlay == "neutral")
                notes.append(answer.of_curve("swamp warning", lambda: swamp_warning(curve)) or "")
        if state.model() != "dc" and state.option(_LOSSLESS):
            with messages.guard():
                figure = _with_lossless(figure, buses)
        if is_load:
            figure = _with_ac_dots(figure, curve, buses, notes)
        draw(figure, "curve", at, prices, lines, curves.band_lines(curve))
        with st.container(horizontal=True, vertical_alignment="center"):
            with st.container():
                messages.notes([*notes, range_in_words(curve)])
            if is_load:
                navigation.link("scenario", "Choose whose load grows", edit="load-growth")
    return buses


def draw(
    figure: go.Figure,
    key: str,
    at: Position | None,
    values: Sequence[float] = (),
    prices: pd.DataFrame | None = None,
    band: pd.DataFrame | None = None,
    unit: str = "$/MWh",
    labelled: bool = True,
) -> None:
    """Draw a copy with the position marked at `values`. The axis is clipped to suit `prices`."""
    figure, notice = go.Figure(figure), ""
    if at:
        curves.mark_load(figure, at.value, values, labelled)
    if prices is not None:
        notice = clip_axis(figure, [line for _, line in prices.items()], values, band, unit)
    # The user's zoom outlives a move of the load or the value, and applying that value.
    scenario, along = state.scenario(), state.along()
    subject = price_key(scenario) if along == "load" else scenario.case.digest
    figure.update_layout(uirevision=str((subject, along, state.window())))
    widgets.chart(figure, key)
    messages.notes([notice])


def crossings(lines: pd.DataFrame, at: Position | None) -> list[float]:
    return [np.interp(at.value, lines.index, line) for _, line in lines.items()] if at else []


def _with_overlay(
    plain: go.Figure, curve: PriceCurve, buses: list[int], neutral: bool
) -> go.Figure:
    def overlaid() -> go.Figure:
        figure = go.Figure(plain)
        curves.add_continuous(figure, curve, buses, neutral)
        return figure

    return answer.of_curve("overlaid figure", overlaid, buses, neutral)


def lossless_control() -> None:
    if state.model() != "dc":
        _toggle("Show the lossless curve too", _LOSSLESS, "Each bus's lossless price is dotted.")


def _toggle(label: str, option: str, help_: str) -> None:
    def turn(on: bool) -> None:
        state.set_options(**{option: "on" if on else None})

    st.toggle(label, help=help_, **state.bound(option, bool(state.option(option)), turn))


def _with_lossless(plain: go.Figure, buses: list[int]) -> go.Figure:
    figure, lossless = go.Figure(plain), compute.curve(window=state.window())
    lines = answer.of_curve("lossless lines", lambda: curves.bus_lines(lossless, buses), buses)
    curves.add_overlay(figure, dict(lines.items()), "lossless", "Without losses", "dot")
    return figure


def _with_ac_dots(
    figure: go.Figure, curve: PriceCurve, buses: list[int], notes: list[str]
) -> go.Figure:
    """The figure, or if dots were asked for a copy with them, and a line more in `notes`."""
    if state.option(_AC_DOTS):
        figure = go.Figure(figure)
        with messages.guard():
            notes.append(_add_ac_dots(figure, curve, buses))
    return figure


def _add_ac_dots(figure: go.Figure, curve: PriceCurve, buses: list[int]) -> str:
    scenario, cache = state.scenario(), state.library().cache
    low, high = curve.breakpoints[[0, -1]]
    loads = tuple(np.unique(low + _DOTS_AT * (high - low)).tolist())
    lmp = compute.slow(
        "Solving the AC dots",
        (price_key(scenario, "ac"), loads),
        lambda progress: ac_lmp_by_load(cache, scenario, loads, progress),
    )
    add_ac_dots(figure, lmp, buses)
    note = "Dots are full AC prices, which include losses and voltage limits."
    if state.model() != "dc":
        both = compute.curve(window=state.window()), curve
        widgets.text(answer.of_curve("closeness", lambda: closeness_in_words(lmp, *both)))
    if failed := [f"{load:,.0f}" for load in lmp.index[lmp.isna().all(axis=1)]]:
        note += (
            f" No AC dispatch was found at {listing(failed, len(loads))} MW, which is not a proof "
            "that there is none."
        )
    return note
