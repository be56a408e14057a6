"""Where the case comes from, what was assumed of it, and its terms."""

import streamlit as st

from pricing.dashboard import compute, messages, state, widgets
from pricing.grid.summary import summarise
from pricing.views.escape import markdown


def show() -> None:
    case = state.scenario().case
    summary = compute.remember("summary", (case._full_digest, case.name), lambda: summarise(case))
    with st.expander(markdown(f"About {case.name}")):
        widgets.text(" · ".join(f"{label}: {value}" for label, value in summary.rows()))
        terms = (summary.notice or "").replace("**", "").splitlines()
        messages.notes([*summary.notes, *terms])
    messages.notes([summary.credit or ""])
