"""Limiting the trace to a window of loads."""

import streamlit as st

from pricing.dashboard import messages, state, widgets
from pricing.studies.curve import checked_window
from pricing.views.position import mw


def control() -> None:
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
            widgets.button("Trace this window", lambda: _limit(keys), "set_window")
            if window:
                widgets.button("Whole curve", lambda: state.set_options(window=None), "no_window")


def _limit(keys: list[str]) -> None:
    window = checked_window((st.session_state[keys[0]], st.session_state[keys[1]]))
    state.set_options(window=",".join(repr(end).removesuffix(".0") for end in window or ()))
