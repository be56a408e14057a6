"""What matters only over hours: the costs and times of commitment, and storage."""

import pandas as pd
import streamlit as st

from pricing.dashboard import messages, navigation, state, widgets
from pricing.dashboard.scenario import keyed
from pricing.dashboard.scenario.rows import Element, Number, Row, RowList
from pricing.errors import InputError
from pricing.grid.labels import unit_label

_UNIT = [Element("Unit", "unit")]
_START, _STOP = Number("Start cost ($)", step=100.0), Number("Stop cost ($)", step=100.0)
_UP, _DOWN = Number("Minimum up (h)"), Number("Minimum down (h)")
_STORES = RowList(
    "storage",
    [Element("Bus", "bus")],
    [
        Number("Power (MW)", 100.0),
        Number("Energy (MWh)", 400.0),
        Number("Round-trip efficiency", 0.85, step=0.05),
    ],
)


def commitment() -> None:
    units = state.scenario().edited_case.units
    st.markdown("These count only on the Hours page, where it decides or is told which units run.")
    with messages.section("start_costs"):
        keyed.title("Start costs", "Paid each time that a unit is switched on.")
        keyed.editor(RowList("start_costs", _UNIT, [_START]), lambda r: (units.start_cost[r - 1],))
    with messages.section("stop_costs"):
        keyed.title("Stop costs", "Paid each time that a unit is switched off.")
        keyed.editor(RowList("stop_costs", _UNIT, [_STOP]), lambda r: (units.stop_cost[r - 1],))
    with messages.section("minimum_times"):
        keyed.title("Minimum times", "How long a unit stays on, or off. Part hours round up.")
        keyed.editor(
            RowList("minimum_times", _UNIT, [_UP, _DOWN]),
            lambda row: (units.min_up[row - 1], units.min_down[row - 1]),
        )
    with messages.section("commitment_data"):
        _overview()


def _overview() -> None:
    case = state.scenario().edited_case
    units = case.units
    columns = units.start_cost, units.stop_cost, units.min_up, units.min_down
    table = pd.DataFrame(
        dict(zip((f.label for f in (_START, _STOP, _UP, _DOWN)), columns, strict=True))
    )
    table = table[table.any(axis=1)]
    if table.empty:
        st.caption("No unit has a start cost, a stop cost or a minimum time.")
        return
    keyed.title("As they stand", "The case's own figures, with the edits above.")
    table.insert(0, "Unit", [unit_label(case, unit) for unit in table.index])
    widgets.table(table, "commitment_data")


def storage() -> None:
    drawn = state.scenario().storage

    def store(rows: list[Row]) -> None:
        if len(state.scenario().storage) != len(drawn):  # in quick succession to a removal
            raise InputError("The rows have just been renumbered.")
        state.edit(storage=[row[1:] for row in sorted(rows)])

    with messages.section("storage"):
        keyed.title(
            "Storage",
            "A store starts half full, and charges when power is cheap. It works only over hours, "
            "and is idle at a single load. An efficiency of 0.85 returns 85% of what goes in.",
        )
        _STORES.adder(lambda new: state.edit(storage=[*state.scenario().storage, new]))
        numbered = RowList(_STORES.key, [Element("Store"), *_STORES.elements], _STORES.values)
        numbered.table([(number, *each) for number, each in enumerate(drawn, start=1)], store)
        if drawn:
            navigation.link("hours", "See what it earns")
