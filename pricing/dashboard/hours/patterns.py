"""The patterns that the hours fall into, and the regions of two loads."""

import numpy as np
import pandas as pd
import streamlit as st

from pricing.dashboard import compute, losses, messages, pickers, state, widgets
from pricing.dashboard.hours import answer, controls, follow, source
from pricing.studies.hubs import Place, all_hubs, average_over_hubs
from pricing.studies.series import PriceSeries, solved
from pricing.studies.series.load_plane import LoadPlane, load_plane
from pricing.tables.hourly import when
from pricing.tolerances import RELATIVE
from pricing.views.hours import words
from pricing.views.hours.regions import column_title, region_figure
from pricing.views.hours.words import HEADERS

_MOST_PATTERNS = 500
_LOADS_AT_FIRST, _MOST_LOADS = 5, 20
# By percentage of the loads' range, with the most buses at which it is the first view.
_ZOOMS = {
    "100": ("All the hours", 1_000),
    "30": ("The middle 30%", 3_000),
    "10": ("The middle 10%", np.inf),
    "3": ("The middle 3%", 0),
}
_ROOM = {
    "fall": "Can fall by (MW)",
    "then_below": "Then, falling",
    "rise": "Can rise by (MW)",
    "then_above": "Then, rising",
}
_QUANTITIES = {
    "output": ("Dispatch", "unit", "MW"),
    "lmp": ("Prices", "bus", "$/MWh"),
    "flow": ("Flows", "branch", "MW"),
}


def table(series: PriceSeries) -> None:
    found = series.patterns.assign(share=100 * series.patterns.share)
    most = int(np.searchsorted(found.share.cumsum(), 90 - RELATIVE)) + 1
    widgets.text(
        "In a pattern the same units are marginal and the same limits bind, so prices, dispatch "
        f"and flows are linear in the loads. These hours have {len(found):,}, of which the "
        f"{most:,} most frequent cover 90%."
    )
    columns = ["hours", "share", "lowest_load", "highest_load", "marginal", "binding"]
    widgets.table(found[columns + ["out"] * bool(found.out.any())], "patterns", HEADERS, 1)
    if st.toggle(
        "Look inside a pattern", **state.bound("inside", bool(state.option("inside")), _open)
    ):
        _inside(series, found)


def _open(is_open: bool) -> None:
    state.set_options(inside="1" if is_open else None)


def _inside(series: PriceSeries, found: pd.DataFrame) -> None:
    case = state.scenario().edited_case
    heaviest = np.argsort(-case.buses.load, kind="stable")[:_LOADS_AT_FIRST]
    default = sorted(case.buses.number[heaviest[case.buses.load[heaviest] > 0]].tolist())
    with st.container(horizontal=True, vertical_alignment="bottom"):
        choices = {
            str(n): f"{n} ({hours:,} hours)"
            for n, hours in found.hours.head(_MOST_PATTERNS).items()
        }
        number = int(widgets.choice("Pattern", "pattern", choices, width=190))
        buses = pickers.in_option("bus", "Loads at", "pattern_buses", default)[:_MOST_LOADS]
        labels = {name: label for name, (label, *_) in _QUANTITIES.items()}
        quantity = widgets.choice("Sensitivity of", "quantity", labels, width=160)
    hours = np.flatnonzero(series.hours.pattern.fillna(0) == number)
    hour = int(hours[np.argsort(solved(series).inputs.demand.total[hours])[len(hours) // 2]])
    label = series.hours.index[hour]
    pattern = answer.of_hours("one pattern", lambda: series.pattern_at(label, buses), hour, buses)

    time = when(words.times(series)[hour])
    widgets.text(f"From a typical hour, {time}, each load alone can move this far in the pattern.")
    room = pd.concat([pattern.loads, pattern.room.replace(np.inf, np.nan)], axis=1)
    widgets.table(room, "pattern_room", _ROOM)
    _, element, unit = _QUANTITIES[quantity]
    law = pattern.sensitivity.loc[quantity].add_prefix("Per MW at bus ").add_suffix(f" ({unit})")
    law[f"Ordinate ({unit})"] = pattern.ordinate.loc[quantity]
    if quantity != "lmp":
        flags = pattern.unit_flags if quantity == "output" else pattern.line_flags
        law.insert(0, "flag", flags.to_numpy())
    widgets.text("Each value is its ordinate, plus each load times its sensitivity.")
    law = (law.round(9) + 0).set_axis(pd.Index(law.index.tolist(), name=element))
    is_still = pattern.sensitivity.loc[quantity].abs().lt(RELATIVE).all(axis=1).to_numpy()
    widgets.table(law.iloc[np.argsort(is_still, kind="stable")], "pattern_sensitivity", decimals=4)
    messages.notes(
        [
            "A flag is −1 at the lower limit, 1 at the upper and 0 between. With linear offers, "
            "prices do not move within a pattern."
        ]
    )


def regions() -> None:
    scenario = state.scenario()
    inputs = source.inputs(scenario, apart=True)
    if len(inputs.columns) < 2:
        messages.say(
            "Regions need two columns of load, and these loads count as one system load. Upload "
            "loads by zone, area or bus, or give your columns places under Loads."
        )
        return
    losses.left_out("The plane of regions")
    titles = [column_title(label, inputs.kind) for label in inputs.columns]
    by_size = np.argsort(-np.nan_to_num(np.fmax.reduce(inputs.demand.values)), kind="stable")
    choices = {str(at): titles[at] for at in by_size}
    with st.container(horizontal=True):
        across = widgets.choice("Across", "across", choices)
        up = widgets.choice(
            "Up", "up", {at: title for at, title in choices.items() if at != across}
        )
        dearest = int(words.ranked_buses(source.series(scenario)).index[-1])
        place = controls.place("Colour by the price at", "at", dearest)
        first = next(zoom for zoom, (_, most) in _ZOOMS.items() if len(scenario.case.buses) <= most)
        zooms = {zoom: _ZOOMS[zoom][0] for zoom in (first, *_ZOOMS)}
        share = int(widgets.choice("Zoom", "zoom", zooms)) / 100
    columns = int(across), int(up)
    plane = compute.slow(
        "Finding the regions",
        (source.key(), columns, share),
        lambda report: load_plane(inputs, columns, share, report),
    )
    if not plane.polygons:
        messages.say("No loads in this plane are feasible.", "warning")
        return
    prices = _prices_at(plane, place)
    widgets.chart(region_figure(plane, prices, [choices[across], choices[up]]), "regions")
    apart = source.is_synthetic() and not state.option(follow.APART)
    own = "Here the synthetic loads move apart, so that the hours fill the plane." * apart
    messages.notes(
        ["Each region is one pattern, coloured by its price at the centre.", own, *plane.notes]
    )
    widgets.table(plane.regions.assign(lmp=prices)[["lmp", "marginal", "binding"]], "regions")


def _prices_at(plane: LoadPlane, place: Place) -> pd.Series:
    if isinstance(place, str):
        return average_over_hubs({place: all_hubs(state.scenario())[place]}, plane.prices)[place]
    return plane.prices[place]
