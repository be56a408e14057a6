"""The top of the Hours page: the headline figures, and the hours that they leave out."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd
import streamlit as st

from pricing.dashboard import compute, messages, navigation, state, widgets
from pricing.dashboard.hours import controls, follow, source
from pricing.model.problem import LEFT_OUT
from pricing.studies.compare_hours import HELD
from pricing.studies.series import PriceSeries, solved
from pricing.studies.series.periods import FAILED, INFEASIBLE, MISSING
from pricing.studies.timetable import counted, coverage
from pricing.tables.hourly import when
from pricing.views.hours import words

Result = TypeVar("Result")

_FEW_BUSES = 6
_HELPS = {
    "Average price": "What the load that is served pays, per MWh",
    "Highest price": "At any bus, in any hour",
    "Cost": "Of the offers dispatched, with any penalties",
}


def of_hours(name: str, make: Callable[[], Result], *choices: object) -> Result:
    """Something made from this page's hours and `choices`."""
    scenario = state.scenario()
    return compute.remember(name, (source.key(), repr((choices, scenario.hubs))), make)


def show(series: PriceSeries) -> None:
    priced = solved(series).priced
    if priced.any():
        figures = of_hours("hours headline", lambda: words.headline(series))
        widgets.metrics(figures, _HELPS, beneath=coverage(priced))
    if gaps := np.count_nonzero(series.status == MISSING):
        messages.say(
            f"Load or availability is missing in {gaps:,} of {counted(len(series))}. The totals "
            "leave them out.",
            "warning",
        )
    warn_of_unpriced(series)
    if shortfalls := solved(series).shortfalls:
        messages.say(" ".join(shortfalls), "warning")
    held = HELD * bool(state.scenario().loads)
    messages.caveats([held, *solved(series).inputs.renumbered, *solved(series).reverse_flows])
    hours, load = words.times(series), series.hours.load_mw
    extent = (
        f"{counted(len(series))} from {when(hours[0])} to {when(hours[-1])}, with "
        f"load from {load.min():,.0f} to {load.max():,.0f} MW."
    )
    messages.notes(
        [f"{extent} {solved(series).left_out}", *controls.caveats(solved(series).inputs)]
    )


def warn_of_unpriced(series: PriceSeries) -> None:
    lost = series.hours[series.status.isin([INFEASIBLE, FAILED])]
    if lost.empty:
        return
    messages.say(
        f"No prices in {counted(len(lost))}, most often because {lost.reason.mode().iloc[0]}. "
        "The totals leave them out.",
        "warning",
    )
    may_scale = len(lost) >= 0.05 * len(series) and not state.option(follow.PEAK)
    if may_scale and abs((peak := source.fitting_peak()) - series.hours.load_mw.max()) > 0.5:
        scale = partial(state.set_options, **{follow.PEAK: f"{peak:.10g}"})
        widgets.button(f"Scale the loads to a peak of {peak:,.0f} MW", scale, "fit", type="primary")
    else:
        navigation.link("scenario", "Set a shortage price to count them")


def all_notes(notes: Sequence[str]) -> None:
    """Folded away, except for what the model leaves out."""
    with st.expander("How these hours were read and priced"):
        messages.notes(note for note in notes if note != LEFT_OUT)
    messages.notes([LEFT_OUT])


def ranked_buses(series: PriceSeries) -> pd.Series:
    """Mean prices by bus, the cheapest first."""
    return series.buses.mean_price.dropna().sort_values(kind="stable")


def default_buses(series: PriceSeries) -> list[int]:
    """All of a few, or else the cheapest, the median and the dearest."""
    ranked = ranked_buses(series).index
    if len(ranked) > _FEW_BUSES:
        ranked = ranked[np.array([0, len(ranked) // 2, -1])]
    return sorted(ranked.tolist())
