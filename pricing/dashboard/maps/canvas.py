"""Drawing a map: where its buses go, and what a click on one does."""

from typing import Any

import pandas as pd
import streamlit as st

from pricing.dashboard import browser, compute, focus, messages, navigation, state, widgets
from pricing.errors import InputError
from pricing.opf.result import Prices
from pricing.tables import read_coordinates
from pricing.views import maps
from pricing.views.escape import markdown
from pricing.views.layout import Points, computed_layout, given_layout
from pricing.views.map_style import Colouring
from pricing.views.network_map import NetworkMap

_FILE = "coordinates"  # the option that holds the hash of a stored file


def draw(
    key: str, result: Prices, colouring: Colouring, details: list[Colouring], half: bool = False
) -> list[str]:
    """Draw a map, on `half` of the page or all of it. Returns the notes that go with it."""
    scenario = state.scenario()
    with st.spinner("Laying out the map"):
        points, notes = _layout()
    drawn = NetworkMap(scenario, points, result, colouring, details, half or browser.is_narrow())
    if (bus := focus.chosen_bus()) is not None:
        drawn.select(bus)
    # The user's zoom outlives a change of load or colour.
    drawn.figure.update_layout(uirevision=scenario.case.digest + state.option(_FILE))

    def clicked() -> None:
        for point in st.session_state[key]["selection"]["points"][-1:]:
            if (bus := drawn.bus_at(point)) is not None:
                focus.choose_bus(bus)

    widgets.chart(drawn.figure, key, on_select=messages.guarded(clicked), selection_mode="points")
    return [*drawn.notes, *notes]


def summary(result: Prices) -> None:
    """The prices in words, beside the search for a bus."""
    bus = focus.chosen_bus()
    words, search = st.columns([3, 1], vertical_alignment="center")
    with words, st.container(horizontal=True, vertical_alignment="center"):
        sentence = maps.in_words(state.scenario().edited_case, result, bus)
        st.markdown(markdown(sentence), width="stretch")
        if bus is not None and result.model == "dc":
            navigation.link("congestion", "Why this price?", explain="why-this-price")
    with search:
        focus.search("Find a bus", placeholder="Find a bus", label_visibility="collapsed")


def bus_table(table: pd.DataFrame, name: str, **keywords: Any) -> None:
    """A table by bus, in which a click on a row selects its bus."""

    def clicked() -> None:
        for row, _ in st.session_state[name]["selection"]["cells"]:
            focus.choose_bus(int(table.index[row]))

    selection = {"on_select": messages.guarded(clicked), "selection_mode": "single-cell"}
    with st.expander("Prices by bus"):
        st.caption("Click a row to select its bus.")
        widgets.table(table, name, key=name, **selection | keywords)


def coordinates_control() -> None:
    with st.expander("Bus coordinates"), messages.section(_FILE):
        st.caption(
            "The layout is computed from the branches, so it is not geography. To place the buses "
            "yourself, give a table of bus, x and y, or of bus, longitude and latitude."
        )
        widgets.upload_list("A CSV or Excel table of coordinates", "coordinates_file", _keep)
        if state.option(_FILE):
            widgets.button("Use the computed layout", _forget, "computed_layout")


def _keep(name: str, content: bytes) -> None:
    given_layout(state.scenario().case, read_coordinates((name, content)))
    state.set_options(**{_FILE: state.library().files.put(name, content)})


def _forget() -> None:
    state.set_options(**{_FILE: None})


def _layout() -> tuple[Points, list[str]]:
    case, file_hash = state.scenario().case, state.option(_FILE)

    def given() -> tuple[Points, list[str]]:
        return given_layout(case, read_coordinates(state.library().files.get(file_hash)))

    if not file_hash:
        return computed_layout(case), []
    try:
        return compute.remember("layout", (case.digest, file_hash), given)
    except InputError:
        return computed_layout(case), [
            "This link's coordinates are not on this server, or are for another case, so the "
            "layout is computed. Upload them under Bus coordinates."
        ]
