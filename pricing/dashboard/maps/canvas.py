"""Drawing a map: where its buses go, and what a click on one does."""

import streamlit as st

from pricing.dashboard import compute, focus, messages, state, widgets
from pricing.errors import InputError
from pricing.opf.result import Prices
from pricing.tables import read_coordinates
from pricing.views.layout import Points, computed_layout, given_layout
from pricing.views.map_style import Colouring
from pricing.views.network_map import NetworkMap

_FILE = "coordinates"  # the option that holds the hash of a stored file


def draw(
    key: str, result: Prices, colouring: Colouring, details: list[Colouring], narrow: bool = False
) -> list[str]:
    """Returns the notes that go with the map."""
    scenario = state.scenario()
    with st.spinner("Laying out the map"):
        points, notes = _layout()
    drawn = NetworkMap(scenario, points, result, colouring, details, narrow)
    if (bus := focus.chosen_bus()) is not None:
        drawn.select(bus)
    # The user's zoom outlives a change of load or colour.
    drawn.figure.update_layout(uirevision=scenario.case.digest + state.option(_FILE))

    def clicked() -> None:
        for point in st.session_state[key]["selection"]["points"][-1:]:
            focus.choose_bus(drawn.bus_at(point))

    widgets.chart(drawn.figure, key, on_select=messages.guarded(clicked), selection_mode="points")
    return [*drawn.notes, *notes]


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
