"""What binds, over which loads, at what cost, and why is this bus's price what it is?"""

import streamlit as st

from pricing.dashboard import focus, messages, widgets
from pricing.dashboard.congestion import limits, why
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
    limits.show(curve, at, found, focus.bus_to_explain(curve.lmp(at.load, side)))
widgets.tabs(
    "explain",
    {
        "Why this price": lambda: why.price(curve.solution(at.load, side)),
        "Timeline over load": lambda: limits.timeline(curve, at, side, found),
        "Next to bind": lambda: limits.upcoming(found),
        "Settlement": lambda: why.settlement(curve.solution(at.load, side)),
    },
)
messages.notes(curve.at(at.load, side).notes)
