"""Offers: a price for a unit's whole range, or blocks. They also complete a case with no costs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from pricing.dashboard import messages, state, widgets
from pricing.dashboard.scenario import keyed
from pricing.dashboard.scenario.rows import Element, Number, Row, RowList, number_field
from pricing.errors import InputError
from pricing.scenarios.names import by_unit_row
from pricing.tables import read_offers

_PRICE = Number("Price ($/MWh)")
_OFFERS = RowList("offers", [Element("Unit", "unit")], [Number("Block (MW)", blank="All"), _PRICE])


def show() -> None:
    scenario = state.scenario()
    rows = _as_rows(scenario.offers)
    with messages.section("offers"):
        keyed.title(
            "Offers",
            "Replace a unit's cost with one price, or add blocks one by one. Blocks start at 0 MW, "
            "and their sum becomes the unit's maximum.",
        )
        with st.container():
            _price_the_rest()
        _OFFERS.adder(lambda row: _store(_with(rows, row)))
        _OFFERS.table(rows, _store)
        keyed.from_file(
            "offers",
            "a unit and its price in each row, or a unit, MW and price for each block",
            lambda source: by_unit_row(scenario.edited_case, read_offers(source)),
        )


def unpriced_units() -> list[int]:
    units = state.scenario().edited_case.units
    return (np.flatnonzero(units.in_service & np.isnan(units.offers.linear)) + 1).tolist()


def _price_the_rest() -> None:
    if not (rows := unpriced_units()):
        return

    def give() -> None:
        if (price := st.session_state["flat_price"]) is None:
            raise InputError("Type a price first.")
        state.edit(offers={**state.scenario().offers, **dict.fromkeys(rows, price)})

    with st.container(horizontal=True, vertical_alignment="bottom"):
        number_field(_PRICE, 20.0, "flat_price")
        widgets.button("Give it to every unit with no cost", give, "price_the_rest")
        blank = pd.DataFrame({"Unit": rows, _PRICE.label: np.nan})
        widgets.download_csv("A table to fill in", "offers_to_fill_in", lambda: blank)


def _as_rows(offers: Mapping[int, Any]) -> list[Row]:
    return [
        (unit, *block)
        for unit, offer in offers.items()
        for block in (offer if isinstance(offer, tuple) else [(None, offer)])
    ]


def _with(rows: list[Row], new: Row) -> list[Row]:
    """A block joins the unit's other blocks. Anything else replaces the unit's offer."""
    return [*(row for row in rows if row[0] != new[0] or None not in (row[1], new[1])), new]


def _store(rows: list[Row]) -> None:
    blocks: dict[int, list[Row]] = {}
    for unit, size, price in sorted(rows, key=lambda row: row[2]):
        blocks.setdefault(unit, []).append((size, price))
    for unit, listed in blocks.items():
        if len(listed) > 1 and any(size is None for size, _ in listed):
            raise InputError(f"Unit {unit} has several blocks, so each needs its MW.")
    state.edit(offers={unit: b[0][1] if b[0][0] is None else b for unit, b in blocks.items()})
