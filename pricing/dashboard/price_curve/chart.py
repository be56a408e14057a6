"""The chart of prices against load, and its controls."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pricing.dashboard import compute, messages, navigation, pickers, state, widgets
from pricing.dashboard.price_curve import ac_dots, answer
from pricing.parametric.curve import PriceCurve
from pricing.studies.continuous import swamp_warning
from pricing.views import curves
from pricing.views.clipping import clip_axis
from pricing.views.continuous import add_continuous
from pricing.views.curves import MOST_LINES
from pricing.views.default_lines import default_buses
from pricing.views.position import Position, range_in_words

_OVERLAYS = {"off": "Off", "plain": "Plain", "neutral": "Revenue-neutral"}
_CLMP = (
    "Li's continuous LMP ramps each price towards its next step, so that it never jumps. "
    "The revenue-neutral variant averages to the LMP between steps."
)


def show(curve: PriceCurve, at: Position | None) -> list[int]:
    """Returns the buses drawn."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        buses = pickers.buses(answer.of_curve("default buses", lambda: default_buses(curve)))
        overlay = widgets.choice("Continuous LMP (CLMP)", "clmp", _OVERLAYS, help=_CLMP, width=180)
        ac_dots.control()
        answer.steps(at)
    notes = [f"Only the first {MOST_LINES} buses are drawn."] * (len(buses) > MOST_LINES)
    buses = buses[:MOST_LINES]
    lines = answer.of_curve("bus lines", lambda: curves.bus_lines(curve, buses), buses)
    figure = answer.of_curve("figure", lambda: curves.price_figure(curve, lines), buses)
    prices = curve.lmp(at.load)[buses].tolist() if at else []
    with st.container(gap="xsmall"):
        with messages.guard():
            if overlay != "off":
                figure = _with_overlay(figure, curve, buses, overlay == "neutral")
                notes.append(answer.of_curve("swamp warning", lambda: swamp_warning(curve)) or "")
        figure = ac_dots.added(figure, curve, buses, notes)
        draw(figure, "curve", at, prices, lines, curves.band_lines(curve))
        with st.container(horizontal=True, vertical_alignment="center"):
            with st.container():
                messages.notes([*notes, range_in_words(curve)])
            navigation.link("scenario", "Choose whose load grows", edit="load-growth")
    return buses


def draw(
    figure: go.Figure,
    key: str,
    at: Position | None,
    values: Sequence[float] = (),
    prices: pd.DataFrame | None = None,
    band: pd.DataFrame | None = None,
) -> None:
    """Draw a copy with the load marked at `values`. The axis is clipped to suit `prices`."""
    figure, notice = go.Figure(figure), ""
    if at:
        curves.mark_load(figure, at.load, values)
    if prices is not None:
        notice = clip_axis(figure, [line for _, line in prices.items()], values, band)
    # The user's zoom outlives a move of the load, but not a change of curve.
    figure.update_layout(uirevision=str(compute.curve_key(state.scenario(), state.window())))
    widgets.chart(figure, key)
    messages.notes([notice])


def _with_overlay(
    plain: go.Figure, curve: PriceCurve, buses: list[int], neutral: bool
) -> go.Figure:
    def overlaid() -> go.Figure:
        figure = go.Figure(plain)
        add_continuous(figure, curve, buses, neutral)
        return figure

    return answer.of_curve("overlaid figure", overlaid, buses, neutral)
