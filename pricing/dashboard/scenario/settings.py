"""Penalty prices, and what only the AC models use."""

from collections.abc import Callable

import streamlit as st

from pricing.dashboard import messages, state
from pricing.dashboard.scenario import keyed
from pricing.dashboard.scenario.rows import Element, Number, RowList
from pricing.scenarios.definition import LIKE_ACTIVE

_REACTIVE = RowList("reactive_cost", [Element("Unit", "unit")], [Number("c ($/MVAr²h)", 0.01)])


def penalties() -> None:
    scenario = state.scenario()
    with messages.section("penalties"):
        keyed.title(
            "Penalty prices",
            "With these, a stressed grid has prices instead of ending: load is shed at the "
            "shortage price, and limits are exceeded at the overload price.",
        )
        with st.container(horizontal=True):
            keyed.optional(
                "Shortage price ($/MWh)",
                "Never shed",
                scenario.shortage_price,
                lambda price: state.edit(shortage_price=price),
            )
            keyed.optional(
                "Overload price ($/MWh)",
                "Never exceed",
                scenario.overload_price,
                lambda price: state.edit(overload_price=price),
            )


def ac_models() -> None:
    with messages.section("voltage_band"):
        keyed.title("Voltage band", "One band for every bus. The DC model ignores it.")
        _voltage_band()
    with messages.section("reactive_cost"):
        keyed.title("Reactive cost", "A unit that makes Q MVAr costs c·Q² $/h more.")
        like_active = state.scenario().reactive_cost == LIKE_ACTIVE
        binding = state.bound(
            "like_active",
            like_active,
            lambda on: state.edit(reactive_cost=LIKE_ACTIVE if on else {}),
        )
        st.toggle("Use each unit's quadratic active coefficient", **binding)
        if not like_active:
            keyed.editor(_REACTIVE)


def _voltage_band() -> None:
    band, buses = state.scenario().voltage_band, state.scenario().case.buses
    own = float(buses.v_min.min()), float(buses.v_max.max())

    def setter(end: int) -> Callable[[float | None], None]:
        def set_end(value: float | None) -> None:
            ends: list[float | None] = list(band or own)
            ends[end] = value
            state.edit(voltage_band=None if value is None else ends)

        return set_end

    with st.container(horizontal=True):
        for end, label in enumerate(("Lowest voltage (pu)", "Highest voltage (pu)")):
            keyed.optional(label, "As in the case", band and band[end], setter(end), step=0.01)
