"""Every bus's price as a stack of its parts, in any model."""

import streamlit as st

from pricing.dashboard import ac, focus, messages, reference, state, widgets
from pricing.model.prices import Prices, Reference
from pricing.views import components

MOST_BARS = 150

_QUICK_IN_AC = 1000  # buses; a larger grid opens on the DC model
_SCOPES = {"all": "All parts", "rest": "Without energy"}
_POWERS = {"active": "Active (ALMP)", "reactive": "Reactive (RLMP)"}


def show() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        model = widgets.choice("Model", "model", _models(), width=130)
        reactive = (
            model != "dc" and widgets.choice("Price", "power", _POWERS, width=170) != "active"
        )
        if model != "dc":
            ac.voltage_band()
        against = reference.choose()
    result = _dc_prices(against) if model == "dc" else ac.prices(model, against)
    buses, prefix = result.buses, "rlmp_" if reactive else ""
    widgets.metrics(components.part_ranges(buses, prefix))

    price = buses.rlmp if reactive else buses.lmp
    drawn, sampled = components.buses_to_draw(price, MOST_BARS, focus.buses_of_interest())
    case = state.scenario().edited_case
    chart = st.container()
    with st.container(horizontal=True, vertical_alignment="center"):
        messages.notes([f"The reference is {reference.in_words(against)}. {sampled}"])
        scope = widgets.choice(
            "Draw", "draw", _SCOPES, st.segmented_control, label_visibility="collapsed"
        )
    with chart:
        figure = components.stack_figure(case, buses.loc[drawn], prefix, scope == "all")
        widgets.chart(figure, "stack")
    decimals = 2 if model == "dc" else 3
    widgets.table(
        components.part_table(case, buses, [prefix]), "components", components.HEADERS, decimals
    )
    messages.notes(["" if model == "dc" else ac.who_answered(result), *result.notes])


def show_dc() -> None:
    state.set_options(view=None, model="dc")


def _models() -> dict[str, str]:
    """The default comes first."""
    network, dc = state.scenario().network, {"dc": "DC"}
    dc_only = len(network.contingencies) or network.interfaces
    return dc | ac.MODELS if dc_only or len(network.case.buses) > _QUICK_IN_AC else ac.MODELS | dc


def _dc_prices(against: Reference) -> Prices:
    curve, at = focus.on_curve()
    return curve.at(at.load, focus.side(curve, at), against)
