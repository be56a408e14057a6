"""The top of the Hours page: the headline figures, and the hours that they leave out."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from pricing.dashboard import compute, messages, navigation, state, widgets
from pricing.dashboard.hours import controls, source
from pricing.studies.series import PriceSeries, solved
from pricing.studies.series.timetable import counted
from pricing.studies.series.workings import FAILED, INFEASIBLE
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
    if solved(series).priced.any():
        widgets.metrics(of_hours("hours headline", lambda: words.headline(series)), _HELPS)
    hours, load = words.times(series), series.hours.load_mw
    extent = (
        f"{counted(len(series))} from {words.when(hours[0])} to {words.when(hours[-1])}, with "
        f"load from {load.min():,.0f} to {load.max():,.0f} MW."
    )
    messages.notes(
        [f"{extent} {solved(series).left_out}", *controls.caveats(solved(series).inputs)]
    )
    if shortfalls := solved(series).shortfalls:
        messages.say(" ".join(shortfalls), "warning")
    warn_of_unpriced(series)


def warn_of_unpriced(series: PriceSeries) -> None:
    lost = series.hours[series.status.isin([INFEASIBLE, FAILED])]
    if lost.empty:
        return
    messages.say(
        f"No prices in {counted(len(lost))}, most often because {lost.reason.mode().iloc[0]}. "
        "The totals leave them out.",
        "warning",
    )
    if len(lost) < 0.05 * len(series) or source.is_synthetic() or state.option(source.PEAK):
        navigation.link("scenario", "Set a shortage price to count them")
    else:
        peak = source.fitting_peak()
        scale = partial(state.set_options, **{source.PEAK: f"{peak:.10g}"})
        widgets.button(f"Scale the loads to a peak of {peak:,.0f} MW", scale, "fit", type="primary")


def ranked_buses(series: PriceSeries) -> pd.Series:
    """Mean prices by bus, the cheapest first."""
    return series.buses.mean_price.dropna().sort_values(kind="stable")


def telling_buses(series: PriceSeries) -> list[int]:
    """All of a few, or else the cheapest, the median and the dearest."""
    ranked = ranked_buses(series).index
    if len(ranked) > _FEW_BUSES:
        ranked = ranked[np.array([0, len(ranked) // 2, -1])]
    return sorted(ranked.tolist())
