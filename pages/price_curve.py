"""How do prices move with load or along another axis, and where is the next step?"""

import streamlit as st

from pricing.dashboard import messages, widgets
from pricing.dashboard.price_curve import answer, axis, chart, lead, tabs
from pricing.dashboard.scenario import about
from pricing.views.axes import is_along_load

widgets.heading(
    "Price curve",
    "How do prices move with load, a plant, a line, an offer, fuel or carbon, and where is the "
    "next step?",
)

# The axis, window and case stay within reach when there is no curve: they may be the remedy.
controls = st.container(horizontal=True, vertical_alignment="bottom")
body, footer = st.container(), st.container()
with controls:
    axis.choose()
    chart.lossless_control()
with footer:
    axis.window_control()
    about.show()

with body, messages.guard():
    curve = answer.traced()
    if is_along_load(curve):
        at = answer.show(curve)
    else:
        with controls:
            axis.value_control(curve)
        at = lead.show(curve)
    buses = chart.show(curve, at)
    tabs.show(curve, at, buses)
