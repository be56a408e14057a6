"""The map of DC prices."""

import streamlit as st

from pricing.dashboard import focus, messages, navigation, reference, widgets
from pricing.dashboard.maps import canvas
from pricing.views import components, maps
from pricing.views.escape import markdown


def show() -> None:
    curve, at = focus.on_curve()
    choices = {part: each.title for part, each in maps.DC_COLOURINGS.items()}
    if curve.problem.network.shortage_price is None:
        del choices["shortage"]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        part = widgets.choice("Colour by", "colour", choices, width=160)
        against = None if part == "lmp" else reference.choose()
        st.space("stretch")
        focus.steps(at)
    result = curve.at(at.load, focus.side(curve, at), against)

    case, bus = curve.problem.network.case, focus.chosen_bus()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(markdown(maps.in_words(case, result, bus)), width="stretch")
        if bus is not None:
            navigation.link("congestion", "Why this price?")
    details = [maps.DC_COLOURINGS[part] for part in choices]
    notes = canvas.draw("dc_map", result, maps.DC_COLOURINGS[part], details)
    messages.notes([*notes, *result.notes])
    with st.expander("Prices by bus"):
        widgets.table(components.part_table(case, result.buses), "prices by bus")
