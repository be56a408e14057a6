"""The maps of active and reactive prices, and of voltage."""

from dataclasses import replace

import streamlit as st

from pricing.dashboard import ac, messages, reference, state, widgets
from pricing.dashboard.maps import canvas
from pricing.errors import InputError
from pricing.views import components, maps
from pricing.views.escape import markdown

_SCALE = "ac_scale"  # the option
_CHOICES = {"lmp": "Price"} | {part: f"{part.capitalize()} part" for part in maps.AC_PARTS}
_CHOICES["vm"] = maps.VOLTAGE.title


def show() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        part = widgets.choice("Colour by", "colour", _CHOICES, width=180)
        held = _scale_control()
        ac.voltage_band()
        model = widgets.choice("Model", "ac_model", ac.MODELS, width=130)
        against = reference.choose() if part in maps.AC_PARTS else None
    with ac.offering_dc(lambda: state.set_options(map=None)):
        result = ac.prices(model, against)
        canvas.summary(result)
        colourings = [maps.VOLTAGE] if part == "vm" else maps.ac_colourings(part)
        details = list(dict.fromkeys([*maps.ac_colourings("lmp"), *colourings, maps.VOLTAGE]))
        notes = []
        if held:
            try:
                basis = ac.prices(model, against, at=held)
                colourings = [maps.on_the_scale_of(basis, each) for each in colourings]
                notes.append(maps.scale_in_words(basis.load, held[0].voltage_band))
            except ac.NoAnswer:
                notes.append("The scale was fixed where there is no AC answer, so it is fitted.")
        for column, each in zip(st.columns(len(colourings)), colourings, strict=True):
            with column:
                st.subheader(markdown(each.title), anchor=False)
                key = "reactive_map" if each.column.startswith("rlmp") else "active_map"
                notes += canvas.draw(key, result, each, details, half=len(colourings) > 1)
        messages.notes([*notes, ac.who_answered(result), *result.notes])
        table = components.part_table(state.scenario().edited_case, result.buses, ("", "rlmp_"))
        canvas.bus_table(table, "AC prices by bus", headers=components.HEADERS, decimals=3)


def _scale_control() -> ac.Point | None:
    """The scenario and load whose scale is kept: the load and band at which it was fixed."""
    scenario, kept = state.scenario(), state.option(_SCALE)
    try:
        load, *band = map(float, kept.split(","))
        held = replace(scenario, voltage_band=tuple(band) or None), load
    except (ValueError, InputError):
        held, kept = None, ",".join(map(str, [state.load(), *(scenario.voltage_band or ())]))
    scales = {"fit": "Fit to this load", kept: "Same at every load and band"}
    widgets.choice("Colour scale", _SCALE, scales, width=240)
    return held
