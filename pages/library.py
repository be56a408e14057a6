"""What have I saved, and how do I send it?"""

import streamlit as st

from pricing.dashboard import messages, saving, shelves, state, widgets

widgets.heading("Library", "What have I saved, and how do I send it?")

shelf, current = st.columns([2.2, 1], gap="medium")
with current, st.container(border=True), messages.guard():
    st.subheader("Current scenario", anchor=False)
    saving.save_form()
    scenario = state.scenario()
    with st.container(gap=None):
        saving.exports(scenario, scenario.case.name, load=state.view().load)
with shelf:
    widgets.tabs(
        "shelf", {"Saved": shelves.saved, "Trash": shelves.trash, "Import": shelves.bring_in}
    )
