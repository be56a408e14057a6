"""Whose load grows: the participation factors."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
import streamlit as st

from pricing.dashboard import messages, pickers, state, widgets
from pricing.dashboard.scenario import keyed
from pricing.dashboard.scenario.rows import Element, Number, Row, RowList
from pricing.grid.case import Case
from pricing.scenarios import participation as presets
from pricing.scenarios.names import by_bus_number
from pricing.tables import read_weights

_PRESETS = {
    "proportional": "Every load, in proportion",
    "equal": "Every load, equally",
    "area": "Some areas",
    "zone": "Some zones",
    "bus": "One bus",
    "own": "The weights below",
}
_WEIGHTS = RowList("participation", [Element("Bus", "bus")], [Number("Weight")])
_REGIONS: tuple[presets.Region, ...] = ("area", "zone")


def show() -> None:
    with messages.section("participation"):
        keyed.title("Load growth", "Each extra MW of system load is shared out by these factors.")
        case = state.scenario().edited_case
        with st.container(horizontal=True, vertical_alignment="bottom"):
            _preset_picker(case)
            keyed.from_file(
                "participation",
                "a bus and a weight in each row",
                lambda source: by_bus_number(case, read_weights(source)),
                add=False,
            )
        _weights(case)


def _preset_picker(case: Case) -> None:
    weights = state.scenario().participation
    fitting = _fitting(case, weights)
    last_chosen = st.session_state.get("preset")
    preset = last_chosen if last_chosen in fitting else fitting[0]
    offered = [p for p in _PRESETS if p not in _REGIONS or len(presets.regions(case, p)) > 1]
    st.selectbox(
        "Whose load grows",
        [each for each in _PRESETS if each in (*offered, preset)],
        format_func=_PRESETS.__getitem__,
        width=260,
        **state.bound("preset", preset, partial(_apply_preset, case)),
    )
    if weights and preset == "bus":
        pickers.one("bus", "At bus", next(iter(weights)), _grow_at, key="growth_bus")
    for kind in _REGIONS:
        if weights and preset == kind:
            _region_picker(case, kind, _regions_of(case, kind, weights))


def _fitting(case: Case, weights: Mapping[int, float] | None) -> list[str]:
    """The presets that give these weights."""
    if weights is None:
        return ["proportional", "own"]
    found = ["bus"] if len(weights) == 1 else []
    if (case.buses.load[[case.bus_index(bus) for bus in weights]] > 0).all():
        found += ["equal"] if weights == presets.equal(case) else []
        for kind in _REGIONS:
            if weights == presets.by_region(case, kind, _regions_of(case, kind, weights)):
                found.append(kind)
    return [*found, "own"]


def _apply_preset(case: Case, preset: str) -> None:
    largest = int(case.buses.load.argmax())
    if preset == "proportional":
        state.edit(participation=None)
    elif preset == "equal":
        state.edit(participation=presets.equal(case))
    elif preset == "bus":
        _grow_at(int(case.buses.number[largest]))
    for kind in _REGIONS:
        if preset == kind:
            _grow_in(case, kind, [int(getattr(case.buses, kind)[largest])])


def _grow_at(bus: int) -> None:
    state.edit(participation=presets.one_bus(state.scenario().case, bus))


def _grow_in(case: Case, kind: presets.Region, numbers: list[int]) -> None:
    state.edit(participation=presets.by_region(case, kind, numbers))


def _regions_of(case: Case, kind: str, weights: Mapping[int, float]) -> list[int]:
    return np.unique(getattr(case.buses, kind)[[case.bus_index(b) for b in weights]]).tolist()


def _region_picker(case: Case, kind: presets.Region, chosen: list[int]) -> None:
    names, grow = presets.regions(case, kind), partial(_grow_in, case, kind)
    widgets.several(f"{kind.title()}s", names, chosen, grow, f"growth_{kind}")


def _weights(case: Case) -> None:
    loads = zip(case.buses.number.tolist(), case.buses.load.tolist(), strict=True)
    weights = state.scenario().participation or {bus: load for bus, load in loads if load}
    rows: list[Row] = list(weights.items())

    def store(new: list[Row]) -> None:
        state.edit(participation=dict(new) or None)

    usual = float(f"{np.mean(list(weights.values()) or [1]):.3g}")
    _WEIGHTS.adder(lambda row: store([*rows, row]), lambda bus: (weights.get(bus, usual),))
    total = sum(weights.values()) or math.nan
    factor = {"Normalised factor": lambda row: round(weights.get(row[0], 0) / total, 8)}
    _WEIGHTS.table(rows, store, factor)
