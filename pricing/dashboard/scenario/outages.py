"""What is out, and what that cuts off."""

import streamlit as st

from pricing.dashboard import messages, pickers, state
from pricing.grid.labels import listing
from pricing.views.position import mw


def show() -> None:
    scenario = state.scenario()
    with messages.section("outages"):
        with st.container(horizontal=True):
            pickers.many(
                "branch",
                "Branches out",
                scenario.branch_outages,
                lambda rows: state.edit(branch_outages=rows),
                key="branch_outages",
            )
            pickers.many(
                "unit",
                "Units out",
                scenario.unit_outages,
                lambda rows: state.edit(unit_outages=rows),
                key="unit_outages",
            )
        with st.container():
            _consequences()


def _consequences() -> None:
    network = state.scenario().network
    if len(network.islands) > 1:
        messages.say(f"The grid is split into {len(network.islands)} islands, priced apart.")
    dead = ~network.live_buses
    if dead.any():
        buses = network.case.buses.number[dead].tolist()
        unserved = (network.bus_loads(state.load()) + network.fixed_load)[dead].sum()
        messages.say(
            f"No price at {'bus' if len(buses) == 1 else 'buses'} {listing(buses)}, cut off from "
            f"every unit that could serve it. {mw(unserved)} of load is unserved.",
            "warning",
        )
