"""What binds, over which loads, at what cost, and why is this bus's price what it is?"""

import streamlit as st

from pricing.dashboard import congestion, focus, messages, widgets
from pricing.studies.congestion import congestion_at

widgets.heading(
    "Congestion",
    "What binds, over which loads, at what cost, and why is this bus's price what it is?",
)
curve, at = focus.on_curve()
top = st.container()
side = focus.side(curve, at)
found = congestion_at(curve, at.load, side)
with top:
    congestion.binding_limits(curve, at, found, focus.bus_to_explain(curve.lmp(at.load, side)))
widgets.tabs(
    "explain",
    {
        "Why this price": lambda: congestion.why_this_price(curve.solution(at.load, side)),
        "Timeline over load": lambda: congestion.timeline(curve, at, side, found),
        "Next to bind": lambda: congestion.upcoming(found),
        "Settlement": lambda: congestion.settlement(curve.solution(at.load, side)),
    },
)
messages.notes(curve.at(at.load, side).notes)
