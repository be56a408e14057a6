"""The tab that ranks buses for a new load or plant."""

import math
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from pricing.dashboard import (
    browser,
    compute,
    focus,
    maps,
    messages,
    pickers,
    screens,
    state,
    widgets,
)
from pricing.dashboard.hours.controls import number
from pricing.dashboard.sites import over_hours, ranking, security
from pricing.grid.labels import bus_title_by_number
from pricing.library.screens import row_stores
from pricing.scenarios.document import price_key
from pricing.studies.runner.job import OK
from pricing.studies.siting.sites import SIZE, SiteScreen, with_site
from pricing.views import site_maps
from pricing.views import sites as words
from pricing.views.position import mw

# Work is counted as buses to screen times buses in the grid.
_WORK_WITHOUT_ASKING = 5e6
_SECURE_TAKES_LONGER = 20


def show() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        size, offer = _request()
        security.choose()
        st.space("stretch")
        for_colour = st.container(width=190)
    chosen = _chosen_buses()
    scenario, load = security.scenario(), state.load()
    key = "sites", price_key(scenario), load, size, offer, repr(chosen)
    stores = row_stores(state.library().cache)
    screen = compute.remember(
        "screen", key, lambda: SiteScreen(scenario, size, load, offer, *chosen, stores)
    )
    if not screen.work.items:
        messages.say("No bus meets every choice. Widen the choice of buses.")
        return
    work = len(screen.work.missing) * len(scenario.case.buses)
    work *= _SECURE_TAKES_LONGER if len(scenario.network.contingencies) else 1
    security.require_base(screen)
    table = screens.screened(screen, key, f"at {mw(load)}", work <= _WORK_WITHOUT_ASKING)
    security.record_shown("sites", table)

    widgets.text(words.sites_verdict(scenario.case, table))
    messages.caveats(words.caveats(table))
    bus = focus.chosen_bus()
    bus = bus if bus is not None and bus in table.index else int(table["rank"].idxmin())
    _selected(table, bus)
    on_map = []
    if (table.status == OK).any():
        titles = {name: each.title for name, each in site_maps.site_colourings(table).items()}
        with for_colour:
            colour = widgets.choice("Colour the map by", "site_colour", titles)
        on_map = _map(table, bus, colour)
    ranking.show(table, words.site_titles(table), "sites", focus.choose_bus)
    with messages.guard():
        over_hours.show(table)
    messages.notes([*on_map, *words.site_notes(table)])


def _request() -> tuple[float, float | None]:
    kinds, default = {"load": "Load", "plant": "Plant"}, _fitting_size()
    kind = widgets.choice("Connect a", "site", kinds, st.segmented_control, required=True)
    size = number("Size (MW)", "size", default, min_value=0.01, step=default / 10, width=150)
    if kind == "load":
        return size or default, None
    return size or default, number("Offer ($/MWh)", "offer", 0.0, step=1.0, width=150)


def _fitting_size() -> float:
    """A size that is not most of a small grid's load."""
    base = abs(state.scenario().case.base_load)
    return min(SIZE, float(f"{base / 5:.1g}")) if base > 1 else SIZE


def _chosen_buses() -> tuple[list[int] | None, list[float] | None, list[float] | None]:
    case = state.scenario().case
    levels = {f"{kv:g}": f"{kv:g} kV" for kv in np.unique(case.buses.base_kv)[::-1]}
    areas = {
        str(area): f"Area {area}" + (f" ({name})" if (name := case.area_names.get(area)) else "")
        for area in np.unique(case.buses.area).tolist()
    }
    with st.container(horizontal=True):
        kv, area = _some("Voltages", "kv", levels), _some("Areas", "areas", areas)
        buses = pickers.in_option("bus", "Only these buses", "site_buses")
    return buses or None, kv or None, area or None


def _some(label: str, name: str, choices: dict[str, str]) -> list[float]:
    if len(choices) < 2:
        return []

    def keep(new: list[str]) -> None:
        state.set_options(**{name: ",".join(new)})

    chosen = dict.fromkeys(state.option(name).split(","))
    found = widgets.several(label, choices, chosen, keep, f"option_{name}", placeholder="All")
    return list(map(float, found))


def _selected(table: pd.DataFrame, bus: int) -> None:
    scenario, size, offer = security.scenario(), table.attrs["size"], table.attrs["offer"]
    title, row, actions = bus_title_by_number(scenario.case, bus), table.loc[bus], {}

    def add(amount: float) -> None:
        what = f"A {amount:,g} MW {'load' if offer is None else 'plant'} is now at {title}."
        security.adopt(with_site(scenario, bus, amount, offer), what)

    def open_curve() -> None:
        if offer is None:
            security.adopt(scenario)
            now = scenario.fixed_loads.get(bus, 0.0)
            security.open_curve(f"fixed-load:{bus}", now, now + size, now + fits)
        else:
            add(size)
            unit = len(state.scenario().edited_case.units)
            security.open_curve(f"unit-size:{unit}", 0.0, size, size)

    if row.status == OK:
        # Rounded down, since the least bit more is infeasible.
        fits = math.floor(100 * row.headroom + 1e-6) / 100 if row.limit else size
        actions["Open its curve" if offer is None else "Add it and open its curve"] = open_curve
        if amount := fits if offer is None else size:
            actions[f"Add {amount:,g} MW to the scenario"] = partial(add, amount)
    ranking.selected(words.site_in_words(scenario.case, table, bus), actions)


def _map(table: pd.DataFrame, bus: int, colour: str) -> list[str]:
    scenario, base = security.scenario(), security.base_prices()
    points, notes = maps.layout()
    drawn = site_maps.site_map(scenario, points, base, table, colour, browser.is_narrow())
    drawn.select(bus)
    maps.show_map(drawn, "site_map", drawn.bus_at, focus.choose_bus)
    return ["The map marks the limits that bind before anything is added.", *drawn.notes, *notes]
