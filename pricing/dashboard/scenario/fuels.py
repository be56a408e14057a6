"""Fuels, their prices and emission rates, and the price of carbon."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from pricing.dashboard import messages, state, widgets
from pricing.dashboard.scenario import keyed
from pricing.dashboard.scenario.rows import Element, Number, RowList, Text
from pricing.grid.fuels import emission_notes, emission_rates, fuels_of
from pricing.scenarios.fuel_tables import fuel_keywords

_RATE = Number("CO₂ (t/MWh)", step=0.05)
_FUELS = RowList("fuels", [Element("Unit", "unit")], [Text("Fuel")])
_UNIT_RATES = RowList("unit_rates", [Element("Unit", "unit")], [_RATE])


def show() -> None:
    units = state.scenario().edited_case.units
    fuel = Element("Fuel", choices=fuels_of(units))
    with messages.section("fuel_mix"):
        _overview()
    with messages.section("carbon_price"):
        keyed.title("Carbon price", "It is added to each offer, at the unit's emission rate.")
        keyed.optional(
            "Carbon price ($/t)",
            "None",
            state.scenario().carbon_price or None,
            lambda price: state.edit(carbon_price=price),
            step=10.0,
        )
    if fuel.choices:
        with messages.section("fuel_factors"):
            keyed.title("Fuel factors", "A factor of 1.5 makes that fuel's offers 50% dearer.")
            keyed.editor(RowList("fuel_factors", [fuel], [Number("Factor", 1.0, step=0.1)]))
    with messages.section("fuels"):
        keyed.title("Units' fuels", "Any name may be a fuel.")
        keyed.editor(_FUELS, lambda row: (units.fuel[row - 1],))
    with messages.section("emission_rates"):
        keyed.title(
            "Emission rates",
            "A unit's own rate wins, then its fuel's, then the case's, then a typical one.",
        )
        if fuel.choices or _rates_by(str):
            _rate_editor(replace(_UNIT_RATES, key="fuel_rates", elements=[fuel]), str)
        _rate_editor(_UNIT_RATES, int)


def _overview() -> None:
    units = state.scenario().edited_case.units
    table = pd.DataFrame({"Fuel": units.fuel, "MW": units.p_max, "rate": emission_rates(units)})
    producing = table[units.in_service & (units.p_max > 0)].replace({"Fuel": {"": "unknown"}})
    mix = producing.groupby("Fuel", as_index=False).agg(
        **{
            "Units": ("MW", "size"),
            "Capacity (MW)": ("MW", "sum"),
            _RATE.label: ("rate", _span),
        }
    )
    widgets.table(mix, "fuel_mix")
    messages.caveats(emission_notes(state.scenario().network))
    with st.container(horizontal=True):
        keyed.upload(
            "fuels",
            "each unit's fuel or CO₂ rate or both, or each fuel's rate",
            lambda source: fuel_keywords(state.scenario(), source),
        )
        own = {"Unit": table.index + 1, "Name": units.name, "Fuel": units.fuel}
        own[_RATE.label] = units.emission_rate
        widgets.download_csv("A table to fill in", "fuels_to_fill_in", lambda: pd.DataFrame(own))


def _span(rates: pd.Series) -> str:
    if rates.isna().all():
        return "unknown"
    span = " to ".join(dict.fromkeys(f"{rate:.3g}" for rate in (rates.min(), rates.max())))
    return span + ", or unknown" * rates.hasnans


def _rates_by(kind: type) -> dict[Any, float]:
    rates = state.scenario().emission_rates
    return {key: rate for key, rate in rates.items() if isinstance(key, kind)}


def _rate_editor(rows: RowList, kind: type) -> None:
    """Edits the rates by unit (int) or those by fuel (str), and keeps the others."""

    def store(rates: Mapping[Any, float]) -> None:
        state.edit(emission_rates={**_rates_by(int if kind is str else str), **rates})

    keyed.mapping_editor(rows, _rates_by(kind), store)
