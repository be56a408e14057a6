"""The full AC price split three ways, and the suppliers behind the third."""

import pandas as pd
import streamlit as st

from pricing.ac import next_mw
from pricing.dashboard import ac, browser, focus, messages, pickers, reference, state, widgets
from pricing.errors import SolverError
from pricing.model.prices import Reference
from pricing.views import ac_detail, components
from pricing.views.escape import markdown

_INDEPENDENT = "Reference-independent"
_MOST_BARS = 30


def three_ways() -> None:
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    with controls:
        ac.voltage_band()
        against = reference.choose()
    full = ac.prices("ac")
    with controls:
        bus = focus.bus(full.buses.lmp)
    single = against if isinstance(against, int) else None
    weighted = against if isinstance(against, dict) else "load"
    splits = {
        "One reference bus": ac.prices("ac", single).buses,
        "Weighted references": ac.prices("ac", weighted).buses,
    }
    notes = full.notes
    try:
        independent = ac.prices("ac", against, "independent")
        splits[_INDEPENDENT], notes = independent.buses, independent.notes
    except SolverError as error:
        messages.say(error, "warning")
    widgets.text(
        f"The same prices, split against {reference.in_words(single)}, against "
        f"{reference.in_words(weighted)}, and by which units serve the next MW, with energy "
        f"taken at {reference.in_words(against)}."
    )
    _side_by_side(splits, bus)
    _what_moves(against or "load", _INDEPENDENT in splits)
    with st.expander("The splits at every bus"):
        widgets.table(components.splits_by_bus(splits), "splits", decimals=3)
    messages.notes([ac.who_answered(full), *notes])


def _side_by_side(splits: dict[str, pd.DataFrame], bus: int) -> None:
    case, lmp = state.scenario().edited_case, next(iter(splits.values())).lmp
    drawn, sampled = components.buses_to_draw(lmp, _MOST_BARS, [bus])
    panels = {title: buses.loc[drawn] for title, buses in splits.items()}
    widgets.chart(components.splits_figure(case, panels, browser.is_narrow()), "splits")
    messages.notes([sampled])
    st.subheader(markdown(pickers.labels(case, "bus")[bus]), anchor=False)
    if pd.isna(lmp[bus]):
        widgets.text("This bus is dead, so it has no price to split.")
    else:
        widgets.table(components.splits_at_bus(splits, bus), "splits at a bus", decimals=3)


def _what_moves(against: Reference, with_independent: bool) -> None:
    kinds = {"Conventional": "conventional"}
    if with_independent:
        kinds["Independent"] = "independent"
    pairs = {
        title: (ac.prices("ac", None, kind).buses, ac.prices("ac", against, kind).buses)
        for title, kind in kinds.items()
    }
    st.subheader("What the reference moves", anchor=False)
    widgets.text(
        f"The most that each part changes when the reference goes from {reference.in_words(None)} "
        f"to {reference.in_words(against)}. Transmission rights are paid on differences between "
        "buses, and only the independent split leaves those alone."
    )
    table = components.what_moves(pairs, state.scenario().network.islands.of_bus)
    widgets.table(table, "what the reference moves", decimals=3)


def suppliers() -> None:
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    with controls:
        ac.voltage_band()
    scenario, full = state.scenario(), ac.prices("ac")
    with controls:
        bus = focus.bus(full.buses.lmp)
    table = next_mw(scenario.network, ac.solution("ac"), bus)
    independent = ac.prices("ac", None, "independent")
    here, title = independent.buses.loc[bus], pickers.labels(scenario.edited_case, "bus")[bus]
    widgets.text(
        f"{title} is priced at {here.lmp:z,.2f} $/MWh. One more MW there takes "
        f"{table.change.sum():z,.4f} MW more from the suppliers below, and the losses on the way "
        f"cost {here.loss:z,.3f} $/MWh."
    )
    widgets.table(table.drop(columns="unit"), "suppliers", ac_detail.SUPPLIER_HEADERS, decimals=4)
    meaning = (
        "A weight is a supplier's share of the MW delivered, and its loss factor the MW lost for "
        "each MW that it delivers. Weights sum to 1, and congestion can take them outside 0 to 1."
    )
    messages.notes([meaning, ac.who_answered(full), *independent.notes])
