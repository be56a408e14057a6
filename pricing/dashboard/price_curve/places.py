"""Hubs, and the spread between two buses or hubs, along the axis."""

import pandas as pd
import streamlit as st

from pricing.curve.curve import PriceCurve
from pricing.dashboard import compute, messages, navigation, pickers, state, widgets
from pricing.dashboard.price_curve import answer
from pricing.dashboard.price_curve.chart import draw
from pricing.studies.hubs import Hubs, Place, all_hubs, hub_notes, prices_at_places, spread_curve
from pricing.views import curves
from pricing.views.axes import axis_title, is_along_load, on_axis
from pricing.views.curves import MOST_LINES
from pricing.views.hubs import place_lines, spread_figure
from pricing.views.position import Position

_SHOWN_AT_FIRST = 5


def hubs(curve: PriceCurve, at: Position | None) -> None:
    scenario, known = state.scenario(), _known_hubs()
    if not known:
        st.caption("A hub is a weighted set of buses. This case has no areas or zones to use.")
        navigation.link("scenario", "Add a hub on the Scenario page", edit="hubs")
        return
    names = _pick_hubs(known)
    members = [known[name] for name in names]
    lines = answer.of_curve(
        "hub lines", lambda: place_lines(scenario, curve, names), names, members
    )
    prices = prices_at_places(scenario, curve.lmp(at.value), names) if at else []
    draw(
        curves.price_figure(curve, lines, 360), "hubs", at, prices, lines, curves.band_lines(curve)
    )
    messages.notes(hub_notes(scenario, names))
    if at:
        widgets.table(pd.DataFrame({"hub": names, "lmp": prices}), "hubs")


def spread(curve: PriceCurve, at: Position | None, buses: list[int]) -> None:
    scenario, known = state.scenario(), _known_hubs()
    # At first, from the cheapest of the buses drawn to the dearest, halfway along the curve.
    ranked = curve.lmp(curve.breakpoints[[0, -1]].mean())[buses].sort_values().index
    with st.container(horizontal=True):
        source = _pick_place("Source", known, ranked[0])
        sink = _pick_place("Sink", known, ranked[-1])
    ends = [source, sink]
    members = [known.get(str(place)) for place in ends]
    line = answer.of_curve("spread", lambda: spread_curve(scenario, curve, *ends), ends, members)
    now = []
    if at and line.notna().all():
        first, second = prices_at_places(scenario, curve.lmp(at.value), ends)
        now = [second - first]
        widgets.text(
            f"At {on_axis(curve, at.value)} the spread, sink minus source, is {now[0]:z,.2f} "
            "$/MWh. That is what each MW of a transmission right pays."
        )
    if line.isna().any():
        messages.say("There is no spread, because one end has no price.")
    else:
        draw(spread_figure(scenario, curve, line, source, sink), "spread", at, now, line.to_frame())
        corners = line.rename_axis(
            "Load (MW)" if is_along_load(curve) else axis_title(curve)
        ).rename("Spread ($/MWh)")
        widgets.download_csv("CSV", "spread", corners.reset_index)
    messages.notes(hub_notes(scenario, ends))


def _known_hubs() -> Hubs:
    scenario = state.scenario()
    key = scenario, scenario.case.name  # equal cases may still name their areas differently
    return compute.remember("hubs", key, lambda: all_hubs(scenario))


def _pick_hubs(known: Hubs) -> list[str]:
    # A hub's name cannot hold a control character, so a tab keeps names apart.
    return widgets.several(
        "Hubs, areas and zones",
        {name: name for name in known},
        [name for name in dict.fromkeys(state.option("hubs").split("\t")) if name][:MOST_LINES],
        lambda new: state.set_options(hubs="\t".join(new)),
        "option_hubs",
        list(known)[:_SHOWN_AT_FIRST],
        max_selections=MOST_LINES,
    )


def _pick_place(label: str, known: Hubs, default: int) -> Place:
    buses = pickers.search_labels(state.scenario().case, "bus")
    choices = {str(default): buses[default]} | {f"hub {name}": f"Hub: {name}" for name in known}
    choices |= {str(number): title for number, title in buses.items()}
    chosen = widgets.choice(label, label.lower(), choices)
    return chosen.removeprefix("hub ") if chosen.startswith("hub ") else int(chosen)
