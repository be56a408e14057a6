"""The maps of active and reactive prices, and of voltage."""

import streamlit as st

from pricing.dashboard import ac, focus, messages, reference, state, widgets
from pricing.dashboard.maps import canvas
from pricing.views import components, maps
from pricing.views.escape import markdown

_CHOICES = {"lmp": "Price"} | {part: f"{part.capitalize()} part" for part in maps.AC_PARTS}
_CHOICES["vm"] = maps.VOLTAGE.title


def show() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        part = widgets.choice("Colour by", "colour", _CHOICES, width=180)
        ac.voltage_band()
        model = widgets.choice("Model", "ac_model", ac.MODELS, width=130)
        against = reference.choose() if part in maps.AC_PARTS else None
    with ac.offering_dc(lambda: state.set_options(map=None)):
        result = ac.prices(model, against)
        case = state.scenario().edited_case
        widgets.text(maps.in_words(case, result, focus.chosen_bus()))
        colourings = [maps.VOLTAGE] if part == "vm" else maps.ac_colourings(part)
        details = list(dict.fromkeys([*maps.ac_colourings("lmp"), *colourings, maps.VOLTAGE]))
        notes = []
        for column, each in zip(st.columns(len(colourings)), colourings, strict=True):
            with column:
                st.subheader(markdown(each.title), anchor=False)
                key = "reactive_map" if each.column.startswith("rlmp") else "active_map"
                notes += canvas.draw(key, result, each, details, narrow=len(colourings) > 1)
        messages.notes([*notes, ac.who_answered(result), *result.notes])
        with st.expander("Prices by bus"):
            table = components.part_table(case, result.buses, ("", "rlmp_"))
            widgets.table(table, "AC prices by bus", components.HEADERS, decimals=3)
