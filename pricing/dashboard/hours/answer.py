"""The top of the Hours page: the headline figures, and the hours that they leave out."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import plotly.graph_objects as go
import streamlit as st

from pricing.dashboard import compute, losses, messages, navigation, state, widgets
from pricing.dashboard.hours import controls, follow, source
from pricing.errors import InputError
from pricing.scenarios.scenario import Scenario
from pricing.studies.compare_hours import HELD
from pricing.studies.series import PriceSeries, solved
from pricing.studies.series.periods import FAILED, INFEASIBLE
from pricing.studies.timetable import counted, coverage
from pricing.tables.hourly import when
from pricing.views.hours import words

Result = TypeVar("Result")

_HELPS = {
    "Average price": "What the load that is served pays, per MWh",
    "Highest price": "At any bus, in any hour",
    "Cost": "Of the offers dispatched, with any starts, stops and penalties",
}


def of_hours(name: str, make: Callable[[], Result], *choices: object) -> Result:
    """Something made from this page's hours and `choices`."""
    scenario = state.scenario()
    return compute.remember(name, (source.key(), repr((choices, scenario.hubs))), make)


def priced(scenario: Scenario, beside: Scenario | None = None, dated: bool = True) -> PriceSeries:
    """`source.series`, with a way on if losses may be why it is refused."""
    try:
        return source.series(scenario, beside, dated)
    except InputError as error:
        messages.say(error, "error")
        if scenario.network.storage:
            losses.offer_lossless()
        raise messages.Paused from None


def show(series: PriceSeries) -> None:
    if solved(series).priced.any():
        figures = of_hours("hours headline", lambda: words.headline(series))
        widgets.metrics(figures, _HELPS, beneath=coverage(solved(series).priced))
    for warning in words.warnings(series):
        messages.say(warning, "warning")
    offer_remedy(series)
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


def offer_remedy(series: PriceSeries) -> None:
    """For the hours that cannot be served, if there are any."""
    lost = series.status[series.status.isin([INFEASIBLE, FAILED])]
    if lost.empty:
        return
    inputs = solved(series).inputs
    if source.is_own() and inputs.commitment is None and len(inputs.decided):
        decide = partial(state.set_options, **{follow.COMMITMENT: "auto"})
        widgets.button("Every unit is on. Decide which run", decide, "decide", type="primary")
    may_scale = len(lost) >= 0.05 * len(series) and not state.option(follow.PEAK)
    may_scale &= not source.is_own()
    if may_scale and abs((peak := source.fitting_peak()) - series.hours.load_mw.max()) > 0.5:
        scale = partial(state.set_options, **{follow.PEAK: f"{peak:.10g}"})
        widgets.button(f"Scale the loads to a peak of {peak:,.0f} MW", scale, "fit", type="primary")
    else:
        navigation.link("scenario", "Set a shortage price to count them")


def all_notes(series: PriceSeries, notes: Callable[[], Sequence[str]]) -> None:
    """Worked out only once they are unfolded, except for what the model leaves out."""
    left_out = solved(series).model_note
    box = st.expander("How these hours were read and priced", key="hours_notes", on_change="rerun")
    with box:
        messages.notes(note for note in (notes() if box.open else ()) if note != left_out)
    messages.notes([left_out])


def draw(figure: go.Figure, notice: str, key: str) -> None:
    with st.container(gap="xsmall"):
        widgets.chart(figure, key)
        messages.notes([notice])
