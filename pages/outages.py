"""Which outage hurts most?"""

import streamlit as st

from pricing.dashboard import messages, widgets
from pricing.dashboard.outages import request, results

results.leave_if_opened()
widgets.heading("Outages", "Which outage hurts most? Each branch and unit is taken out in turn.")

branches, units = request.choose()
body, footer = st.container(), st.container()
with footer:
    request.more_options()

with body, messages.guard():
    results.show(request.screened(branches, units))
