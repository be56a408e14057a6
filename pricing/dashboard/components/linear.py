"""Inside the linear AC model: its rounds, loss factors and shift factors, and its errors."""

import numpy as np
import pandas as pd
import streamlit as st

from pricing.ac import shift_factors
from pricing.dashboard import ac, compute, focus, messages, reference, state, widgets
from pricing.dashboard.components.parts import MOST_BARS
from pricing.errors import InputError
from pricing.model.prices import Prices
from pricing.progress import Progress
from pricing.studies.ac_trust import compare_models, dc_answers
from pricing.views import ac_detail, components

_NETWORKS = {"linear": "The fixed linear network", "true": "The AC network at this load"}
_HEADLINES = {
    "DC": "DC",
    "DC with losses": "DC with losses",
    "Lossless": "Lossless linear AC",
    "Settled": "Settled linear AC",
}
_MEASURES = (
    "The active error is the mean over buses of the gap to the full AC price, as a share of that "
    "price. Reactive prices are often 0, so their error is the sum of gaps over the sum of prices."
)


def losses() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        ac.voltage_band()
        against = reference.choose()
    result = ac.prices("linear-ac", against, rounds=True)
    figures = {"Active losses": f"{result.branches.loss.sum():z,.2f} MW"}
    if result.rounds:
        lossless = result.rounds[0]
        figures["Cost over the lossless round"] = f"{result.cost - lossless.cost:z,.2f} $/h"
        figures["Rounds to settle"] = str(len(result.rounds))
    widgets.metrics(figures)
    if result.rounds:
        prices = {"Settled": result.buses.lmp, "Lossless first round": lossless.buses.lmp}
        _dots(prices, "Active price, ALMP ($/MWh)", "lossless")
    widgets.table(ac_detail.loss_table(result), "losses", components.HEADERS, decimals=4)
    meaning = (
        "A delivery factor is the MW that the reference makes for one more MW of load at the bus, "
        "and the loss factor is 1 less that. Fictitious demand is all that the fixed linear "
        f"network misses at the bus. The reference is {reference.in_words(against)}."
    )
    first_round = result.rounds[0].notes if result.rounds else ()
    messages.notes([meaning, *first_round, ac.who_answered(result), *result.notes])


def branch_factors() -> None:
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    with controls:
        ac.voltage_band()
    network, result = state.scenario().network, ac.prices("linear-ac")
    with controls:
        branch = focus.element("branch", "Branch", "shift_branch", _default_branch(result), 290)
        linear = widgets.choice("Network", "network", _NETWORKS, width=240) == "linear"
        against = reference.choose()
    table = shift_factors(network, ac.solution("linear-ac"), branch, against, linear=linear)
    row = result.branches.loc[branch]
    widgets.text(
        f"How the flow from bus {row.from_bus:.0f} towards bus {row.to_bus:.0f}, now "
        f"{row.flow:z,.2f} MW and {row.reactive_flow:z,.2f} MVAr, answers an injection at each bus."
    )
    drawn = {ac_detail.SHIFT_HEADERS[name]: table[name] for name in ("mw_per_mw", "mvar_per_mvar")}
    _dots(drawn, "Shift factor (MW/MW, MVAr/MVAr)", "shift_factors")
    widgets.table(table, "shift factors", ac_detail.SHIFT_HEADERS, decimals=4)
    taken = (
        f"Active power is taken out at the reference, {reference.in_words(against)}, and reactive "
        "power by the buses that hold their voltage."
    )
    messages.notes([taken, ac.who_answered(result), *result.notes])


def _default_branch(result: Prices) -> int:
    """The one with most rent, or else the one that carries most."""
    if len(result.constraints):
        return int(result.constraints.branch.iloc[0])
    live = np.flatnonzero(state.scenario().network.live_branches)
    if not len(live):
        raise InputError("No branch is in service, so there are no shift factors.")
    return int(result.branches.apparent_flow.iloc[live].idxmax())


def _dots(values: dict[str, pd.Series], y_title: str, key: str) -> None:
    first = next(iter(values.values()))
    drawn, sampled = components.buses_to_draw(first, MOST_BARS, focus.buses_of_interest())
    shown = {name: each.loc[drawn] for name, each in values.items()}
    widgets.chart(ac_detail.dots_by_bus(state.scenario().edited_case, shown, y_title), key)
    messages.notes([sampled])


def errors_against_ac() -> None:
    ac.voltage_band()
    full, linear = ac.prices("ac"), ac.prices("linear-ac", rounds=True)
    dc = compute.slow("Solving the DC models", ac.key("dc"), _dc_prices)
    trust = compare_models(full, linear, dc)
    errors = trust.errors
    if len(errors):
        shown = {name: title for name, title in _HEADLINES.items() if name in errors.index}
        widgets.metrics(
            {
                f"{title}: mean error": ac_detail.per_cent(errors.active_error[name])
                for name, title in shown.items()
            }
        )
        widgets.text(ac_detail.errors_in_words(errors))
        widgets.chart(ac_detail.error_figure(errors), "errors")
        table = errors.drop(columns=["model", "round", "cost"])
        widgets.table(
            table, "errors against AC", ac_detail.ERROR_HEADERS, decimals=4, height="content"
        )
    messages.notes([_MEASURES, *trust.notes, ac.who_answered(full), *full.notes])


def _dc_prices(progress: Progress) -> dict[str, Prices | None]:
    library, scenario, load = state.library(), state.scenario(), state.load()
    return dc_answers(lambda model: library.prices(scenario, load, model, progress=progress))
