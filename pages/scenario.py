"""Which case, whose load grows, and what is out?"""

import streamlit as st

from pricing.dashboard import messages, navigation, saving, state, widgets
from pricing.dashboard.scenario import (
    about,
    equipment,
    fuels,
    growth,
    hourly,
    hubs,
    loads,
    offers,
    outages,
    security,
    settings,
)
from pricing.scenarios.apply import other_notes
from pricing.scenarios.scenario import Scenario

with messages.guard():  # a scenario that gives no network must stay editable
    widgets.heading("Scenario", "Which case, whose load grows, and what is out?")
scenario = state.scenario()

with st.container(horizontal=True, vertical_alignment="center"):
    navigation.link("curve", "See its price curve")
    navigation.link("compare", "See what the edits did")
    st.space("stretch")
    with st.popover("Save", icon=":material/bookmark_add:"), st.container(width=360):
        saving.save_form()
    widgets.button(
        "Clear all edits",
        lambda: state.update(scenario=Scenario(scenario.case)),
        "clear_edits",
        disabled=not scenario.changes,
        help="The browser's back button brings them back",
    )

with st.container():
    if unpriced := offers.unpriced_units():
        need = f"This case has no cost for {len(unpriced):,} of its units. Give them under Offers."
        messages.say(need, "warning")
    messages.caveats(other_notes(scenario, scenario.edited_case))

outages.show()
editors = {
    "Load growth": growth.show,
    "Loads": loads.show,
    "Units": equipment.units,
    "Offers": offers.show,
    "Fuels": fuels.show,
    "Commitment": hourly.commitment,
    "Storage": hourly.storage,
    "Branches": equipment.branches,
    "Hubs": hubs.show,
    "Security": security.show,
    "Penalties": settings.penalties,
    "AC models": settings.ac_models,
}
widgets.tabs("edit", editors)
about.show()
