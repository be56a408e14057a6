"""Which outage hurts most?"""

import streamlit as st

from pricing.dashboard import messages, outages, widgets

widgets.heading("Outages", "Which outage hurts most? Each branch and unit is taken out in turn.")

branches, units = outages.choose()
body, footer = st.container(), st.container()
with footer:
    outages.more_options()

with body, messages.guard():
    outages.show(outages.screened(branches, units))
