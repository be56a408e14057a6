"""The map of DC prices."""

import streamlit as st

from pricing.dashboard import focus, messages, reference, widgets
from pricing.dashboard.maps import canvas
from pricing.dashboard.price_curve import answer
from pricing.studies.congestion import congestion_at
from pricing.views import components, congestion, maps

_SCALES = {"fit": "Fit to this load", "fixed": "Same at every load"}


def show() -> None:
    curve, at = focus.on_curve()
    network, parts = curve.problem.network, dict(maps.DC_COLOURINGS)
    if network.shortage_price is None:
        del parts["shortage"]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        titles = {part: each.title for part, each in parts.items()}
        part = widgets.choice("Colour by", "colour", titles, width=160)
        colouring, against = parts[part], None
        if part != "lmp":
            against = reference.choose()
        elif widgets.choice("Colour scale", "scale", _SCALES, width=190) == "fixed":
            colouring = answer.of_curve("one scale", lambda: maps.lmp_on_one_scale(curve))
        st.space("stretch")
        focus.steps(at)
    picture = st.container()  # above what comes and goes, so that it holds still between steps
    side = focus.side(curve, at)
    result = curve.at(at.load, side, against)

    with picture:
        canvas.summary(result)
        notes = canvas.draw("dc_map", result, colouring, list(parts.values()))
        if result.constraints.empty:
            widgets.text(congestion.in_words(curve, congestion_at(curve, at.load, side), at.load))
    messages.notes([*notes, *result.notes])
    canvas.bus_table(components.part_table(network.case, result.buses), "prices by bus")
