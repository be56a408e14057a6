"""Saving the current scenario to the library, and taking scenarios away as files."""

import streamlit as st

from pricing.dashboard import messages, state, widgets
from pricing.grid.export import to_matpower
from pricing.library.saved import LONGEST_NOTES, NameInUseError
from pricing.scenarios.document import to_export
from pricing.scenarios.scenario import Scenario

_CLASH = "_name_in_use"


def save_form() -> None:
    if problem := state.library().problem:
        messages.say(f"{problem} Links and exported files still work.", "warning")
    with messages.section("save"):
        with st.form("save", border=False):
            st.text_input("Name", key="save_name")
            st.text_area("Notes", key="save_notes", height=68, max_chars=LONGEST_NOTES)
            st.form_submit_button(
                "Save", key="save_submit", type="primary", on_click=messages.guarded(_save)
            )
        if name := st.session_state.pop(_CLASH, None):
            messages.say(
                f"A scenario named '{name}' already exists. Choose another name, or replace it, "
                "which moves the old one to the trash.",
                "warning",
            )
            widgets.button("Replace it", lambda: _save(replace=True), "save_replace")


def exports(scenario: Scenario, name: str, notes: str = "", load: float | None = None) -> None:
    """The .m file holds the scenario at `load`, by default its base load."""
    widgets.download("Export (.json)", f"{name}.json", lambda: to_export(scenario, name, notes))
    network = scenario.network
    widgets.download("Export for MATPOWER (.m)", f"{name}.m", lambda: to_matpower(network, load))


def _save(replace: bool = False) -> None:
    fields = st.session_state
    name = fields.save_name.strip()
    try:
        state.library().save(name, state.scenario(), fields.save_notes, replace)
    except NameInUseError:
        fields[_CLASH] = name
        return
    fields.save_name = fields.save_notes = ""
    messages.later(f"Saved as '{name}'.", "success")
