"""What have I saved, and how do I send it?"""

import streamlit as st

from pricing.dashboard import library_lists, messages, saving, widgets

with messages.guard():
    widgets.heading("Library", "What have I saved, and how do I send it?")

shelf, current = st.columns([2.2, 1], gap="medium")
with current, st.container(border=True), messages.guard():
    st.subheader("Current scenario", anchor=False)
    saving.save_form()
with shelf:
    widgets.tabs(
        "shelf",
        {
            "Saved": library_lists.saved,
            "Trash": library_lists.trash,
            "Import": library_lists.bring_in,
        },
    )
