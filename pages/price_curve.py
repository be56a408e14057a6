"""How do prices move with load, and where is the next step?"""

import streamlit as st

from pricing.dashboard import messages, widgets
from pricing.dashboard.price_curve import answer, chart, tabs

widgets.heading("Price curve", "How do prices move with load, and where is the next step?")

# The window and the case stay within reach when there is no curve: they may be the remedy.
body, footer = st.container(), st.container()
with footer:
    tabs.window_control()
    tabs.about_the_case()

with body, messages.guard():
    curve = answer.traced()
    at = answer.show(curve)
    buses = chart.show(curve, at)
    tabs.show(curve, at, buses)
