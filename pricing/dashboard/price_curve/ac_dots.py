"""Full AC prices at a few loads, as dots over the exact DC curve."""

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from pricing.dashboard import compute, messages, state
from pricing.grid.labels import listing
from pricing.library.ac import ac_lmp_by_load
from pricing.parametric.curve import PriceCurve
from pricing.scenarios.document import price_key
from pricing.views.ac_detail import add_ac_dots

_OPTION = "ac_dots"
_SHARES = np.linspace(0.25, 0.95, 6)  # of the curve's range; AC often has no dispatch near its ends


def control() -> None:
    st.toggle(
        "AC dots",
        help=f"Solve the full AC model at {len(_SHARES)} loads, and draw its prices as dots.",
        **state.bound(
            _OPTION,
            bool(state.option(_OPTION)),
            lambda on: state.set_options(**{_OPTION: "on" if on else None}),
        ),
    )


def added(figure: go.Figure, curve: PriceCurve, buses: list[int], notes: list[str]) -> go.Figure:
    """The figure, or if dots were asked for a copy with them, and a line more in `notes`."""
    if state.option(_OPTION):
        figure = go.Figure(figure)
        with messages.guard():
            notes.append(_add(figure, curve, buses))
    return figure


def _add(figure: go.Figure, curve: PriceCurve, buses: list[int]) -> str:
    scenario, cache = state.scenario(), state.library().cache
    low, high = curve.breakpoints[[0, -1]]
    loads = tuple(np.unique(low + _SHARES * (high - low)).tolist())
    lmp = compute.slow(
        "Solving the AC dots",
        (price_key(scenario, "ac"), loads),
        lambda progress: ac_lmp_by_load(cache, scenario, loads, progress),
    )
    add_ac_dots(figure, lmp, buses)
    note = "Dots are full AC prices, which include losses and voltage limits."
    if failed := [f"{load:,.0f}" for load in lmp.index[lmp.isna().all(axis=1)]]:
        note += (
            f" No AC dispatch was found at {listing(failed, len(loads))} MW, which is not a proof "
            "that there is none."
        )
    return note
