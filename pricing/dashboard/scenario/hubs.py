"""Hubs: named, weighted sets of buses."""

from collections.abc import Mapping

import streamlit as st

from pricing.dashboard import messages, pickers, state, widgets
from pricing.dashboard.scenario import keyed
from pricing.dashboard.scenario.rows import Element, Number, Row, RowList
from pricing.errors import InputError
from pricing.scenarios.names import by_bus_number
from pricing.studies.hubs import regional_hubs
from pricing.tables import TableSource, read_hubs

# The bus comes first: in a CSV, a row that starts with a name such as "#2" or "Notes" is a remark.
_MEMBERS = RowList("hubs", [Element("Bus", "bus"), Element("Hub")], [Number("Weight")])
_WEIGHTINGS = ("Equally", "By base load")


def show() -> None:
    with messages.section("hubs"):
        keyed.title(
            "Hubs",
            "A hub's price is the weighted average of its buses'. Under a name in use, buses join "
            "that hub. The Price curve page draws hubs, and spreads between them.",
        )
        _adder()
        with st.container(horizontal=True, vertical_alignment="bottom"):
            _ready_made()
            _remover()
            keyed.from_file(
                "hubs",
                "a bus, hub and weight in each row. With no hub column, it takes the file's name",
                _read,
            )
        hubs = state.scenario().hubs
        rows = [(bus, name, weight) for name, hub in hubs.items() for bus, weight in hub.items()]
        _MEMBERS.table(rows, _store)


def _adder() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.text_input("Hub name", key="hub_name", width=220)
        pickers.field("bus", "Buses", key="hub_buses")
        st.selectbox("Weighted", _WEIGHTINGS, key="hub_weighting", width=165)
        widgets.button("Add", _add, "add_hubs", icon=":material/add:")


def _add() -> None:
    fields, case = st.session_state, state.scenario().edited_case
    if not fields.hub_name.strip() or not fields.hub_buses:
        raise InputError("A hub needs a name and at least one bus.")
    by_load = fields.hub_weighting != _WEIGHTINGS[0]
    weights = {b: case.buses.load[case.bus_index(b)] if by_load else 1.0 for b in fields.hub_buses}
    _join(fields.hub_name.strip(), weights)
    fields.hub_name, fields.hub_buses = "", []


def _ready_made() -> None:
    regions = regional_hubs(state.scenario())
    offered = [name for name in regions if name not in state.scenario().hubs]
    if offered:
        st.selectbox(
            "Add an area or zone",
            offered,
            index=None,
            placeholder="Weighted by base load",
            width=260,
            **state.bound("hub_region", None, lambda name: _join(name, regions[name])),
        )


def _remover() -> None:
    hubs = state.scenario().hubs

    def remove(unwanted: str) -> None:
        state.edit(hubs={name: members for name, members in hubs.items() if name != unwanted})

    if hubs:
        binding = state.bound("hub_removal", None, remove)
        st.selectbox("Remove a hub", list(hubs), index=None, width=260, **binding)


def _read(source: TableSource) -> dict[str, dict[int, float]]:
    case = state.scenario().case
    return {name: by_bus_number(case, weights) for name, weights in read_hubs(source).items()}


def _join(name: str, weights: Mapping[int, float]) -> None:
    hubs = state.scenario().hubs
    state.edit(hubs={**hubs, name: {**hubs.get(name, {}), **weights}})


def _store(rows: list[Row]) -> None:
    hubs: dict[str, dict[int, float]] = {}
    for bus, name, weight in rows:
        hubs.setdefault(name, {})[bus] = weight
    state.edit(hubs=hubs)
