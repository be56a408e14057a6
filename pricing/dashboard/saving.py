"""Saving the current scenario to the library, and taking scenarios away as files."""

from functools import partial

import streamlit as st

from pricing.dashboard import messages, state, widgets
from pricing.grid.export import to_matpower
from pricing.grid.m_text import function_name
from pricing.library.saved import LONGEST_NOTES, Entry, NameInUseError
from pricing.scenarios.document import to_export
from pricing.scenarios.links import View

_CLASH = "_name_in_use"


def save_form() -> None:
    if problem := state.library().problem:
        messages.say(f"{problem} Links and exported files still work.", "warning")
    if "save_name" not in st.session_state:
        st.session_state[_CLASH] = None  # the warning goes with the name that it was about
    with messages.section("save"):
        name = st.text_input("Name", key="save_name").strip()
        notes = st.text_area("Notes", key="save_notes", height=68, max_chars=LONGEST_NOTES)
        with st.container(horizontal=True):
            widgets.button("Save", _save, "save_submit", type="primary")
            # Opening the menu sends what is being typed, which a click on a download would not.
            menu = st.popover("Export", key="export", on_change="rerun")
        if menu.open:
            with menu, st.container(gap=None):
                exports(state.view(), name or state.scenario().case.name, notes)
        with st.container():
            if holder := st.session_state.get(_CLASH):
                messages.say(
                    f"A scenario named '{holder.name}' already exists. Choose another name, or "
                    "replace it, which moves the old one to the trash.",
                    "warning",
                )
                widgets.button("Replace it", partial(_save, holder), "save_replace")


def exports(view: View, name: str, notes: str) -> None:
    """The .m file holds the scenario at the view's load, under a name that MATPOWER can run."""
    widgets.download(
        "Export (.json)",
        f"{name}.json",
        lambda: to_export(view.scenario, name, notes, view.load, _own_buses(view)),
    )
    network, runnable = view.scenario.network, function_name(name)
    widgets.download(
        "Export for MATPOWER (.m)",
        f"{runnable}.m",
        lambda: to_matpower(network, view.load, name=runnable),
    )


def _save(holder: Entry | None = None) -> None:
    """`holder` is the scenario that the user agreed to replace. No other is replaced."""
    fields, library, view = st.session_state, state.library(), state.view()
    name, fields[_CLASH] = fields.save_name.strip(), None
    try:
        library.save(
            name,
            view.scenario,
            fields.save_notes,
            holder or False,
            load=view.load,
            buses=_own_buses(view),
        )
    except NameInUseError:
        fields[_CLASH] = next((each for each in library.search(name) if each.name == name), None)
        return
    spared = f" '{holder.name}' was left as it is." if holder and holder.name != name else ""
    messages.later(f"Saved as '{name}'.{spared}", "success")


def _own_buses(view: View) -> list[int]:
    """A comparison's chosen buses may be those of its other case."""
    known = set(view.scenario.case.buses.number.tolist())
    return [bus for bus in view.buses if bus in known]
