"""Why one bus's price is what it is, and who is paid what."""

import pandas as pd
import streamlit as st

from pricing.dashboard import focus, messages, pickers, reference, state, widgets
from pricing.opf.dc.solution import DcSolution
from pricing.studies.next_mw import next_mw
from pricing.studies.settlement import settle
from pricing.studies.waterfall import price_waterfall
from pricing.views import explanation


def price(solution: DcSolution) -> None:
    case = state.scenario().edited_case
    with st.container(horizontal=True):
        bus = focus.bus(pd.Series(solution.lmp, case.buses.number))
        against = reference.choose()
    found, step = price_waterfall(solution, bus, against), next_mw(solution, bus)
    if not found.unique and (doubt := explanation.ambiguity_in_words(step)):
        messages.say(doubt, "warning")

    parts, moves = st.columns([6, 5], gap="medium")
    with parts:
        widgets.text(explanation.price_in_words(pickers.labels(case, "bus")[bus], found))
        widgets.chart(explanation.waterfall_figure(found), "waterfall")
        messages.notes([f"Energy is the price at the reference: {reference.in_words(against)}."])
    with moves:
        widgets.text(explanation.next_mw_in_words(step))
        if len(step.moves):
            table = step.moves.drop(columns="unit")
            widgets.table(table, "next MW", explanation.MOVE_HEADERS, decimals=3)
    if len(found.limits):
        with st.expander("Each constraint's shift factor and part"):
            table = found.limits.drop(columns="direction")
            table["shift_factor"] *= found.limits.direction
            widgets.table(table, "parts of the price", explanation.LIMIT_HEADERS, decimals=4)
            st.caption(
                "A shift factor is the flow, in the direction shown, of one MW sent from this bus "
                "to the reference. The part is minus the shift factor times the shadow price."
            )


def settlement(solution: DcSolution) -> None:
    found = settle(solution)
    figures = {
        "All loads pay": found.payments.drop("Unit revenue").sum(),
        "Units earn": found.units.revenue.sum(),
        "Units' profit": found.units.profit.sum(),
        "Surplus": found.surplus,
    }
    widgets.metrics({label: f"{amount:z,.2f} $/h" for label, amount in figures.items()})
    for lines, heading in ((found.payments, "Payment"), (found.sources, "Source of the surplus")):
        table = explanation.settlement_table(lines, heading)
        aligned = {heading: {"width": 200}, "Meaning": {"width": 520}}
        widgets.table(table, f"settlement by {heading.lower()}", column_config=aligned)
    if not solution.ambiguity.unique_buses.all():
        st.caption("Some prices are not unique, and other right ones would settle differently.")
    st.subheader("By unit", anchor=False)
    widgets.table(found.units, "unit profit", explanation.ACCOUNT_HEADERS)
