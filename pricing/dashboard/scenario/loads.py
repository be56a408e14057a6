"""Fixed loads, and edits to base loads."""

import streamlit as st

from pricing.dashboard import messages, state
from pricing.dashboard.scenario import keyed
from pricing.dashboard.scenario.rows import Element, Number, RowList
from pricing.scenarios.names import by_bus_number
from pricing.tables import TableSource, read_weights
from pricing.views.position import mw

_FIXED = RowList("fixed_loads", [Element("Bus", "bus")], [Number("Fixed load (MW)", 100.0)])
_BASE = RowList("loads", [Element("Bus", "bus")], [Number("Base load (MW)")])


def show() -> None:
    case = state.scenario().edited_case

    def read(source: TableSource) -> dict[int, float]:
        return by_bus_number(case, read_weights(source))

    with messages.section("fixed_loads"):
        keyed.title(
            "Fixed loads",
            "A flat load, such as a data centre, on top of system load. Negative MW is a supply.",
        )
        keyed.editor(_FIXED)
        keyed.from_file("fixed_loads", "a bus and its MW in each row", read)
    with messages.section("loads"):
        keyed.title("Base loads", "Replace a bus's load in the case. It counts in system load.")
        keyed.editor(_BASE, lambda bus: (case.buses.load[case.bus_index(bus)],))
        with st.container():
            if state.scenario().loads and state.load() != case.base_load:
                messages.say(
                    f"These hold at the base load, {mw(case.base_load)}. System load is set to "
                    f"{mw(state.load())}, which moves them."
                )
        keyed.from_file("loads", "a bus and its MW in each row", read)
