"""The tab that ranks higher ratings."""

import math

import pandas as pd
import streamlit as st

from pricing.dashboard import browser, compute, maps, messages, screens, state, widgets
from pricing.dashboard.hours import controls, source
from pricing.dashboard.sites import ranking, security
from pricing.library.upgrades import upgrade_stores
from pricing.scenarios.document import price_key
from pricing.studies.series import PriceSeries, solved
from pricing.studies.siting.upgrades import ADD, UpgradeScreen, raised_together, with_upgrade
from pricing.views import site_maps
from pricing.views import sites as words

_BRANCH = "upgrade_branch"  # the option
_OVER = {"load": "At this load", "hours": "Over the hours"}


def show() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        add = controls.number("Add (MW)", "add", ADD, min_value=0.01, step=10.0, width=150) or ADD
        over = widgets.choice("Value it", "over", _OVER, st.segmented_control, required=True)
        security.choose()
    scenario, series = security.scenario(), None
    if over == "hours":
        controls.choose()
        series = source.series(scenario)
    at = state.load() if series is None else series
    key = "upgrades", price_key(scenario), add, at if series is None else source.key(scenario)
    stores = upgrade_stores(state.library().cache)
    screen = compute.remember("screen", key, lambda: UpgradeScreen(scenario, add, at, stores))
    security.require_base(screen)
    table = screens.screened(screen, key, "", is_quick=True)
    security.record_shown("upgrades", table)

    widgets.text(words.upgrades_verdict(table))
    notes = words.upgrade_notes(table)
    messages.caveats([*words.caveats(table), *_on_hours(series)])
    if len(table):
        word = state.option(_BRANCH)
        branch = int(word if word in table.index.astype(str) else table.index[0])
        _selected(table, branch)
        notes = [*_map(table, branch, series), *notes]
        ranking.show(table, words.upgrade_titles(table), "upgrades", _choose)
    messages.notes(notes)


def _on_hours(series: PriceSeries | None) -> list[str]:
    return [] if series is None else controls.caveats(solved(series).inputs)


def _choose(branch: int) -> None:
    state.set_options(**{_BRANCH: str(branch)})


def _selected(table: pd.DataFrame, branch: int) -> None:
    scenario, add, rating = security.scenario(), table.attrs["add"], float(table.rating[branch])
    group = raised_together(table, branch)

    def open_curve() -> None:
        # The axis is one rating, which its parallel lines would otherwise hold back.
        others = "Its parallel lines are raised in the scenario." * (len(group) > 1)
        security.adopt(with_upgrade(scenario, group[1:], add), others)
        security.open_curve(f"rating:{branch}", rating, rating + add, rating + add)

    def adopt() -> None:
        security.adopt(with_upgrade(scenario, group, add), "The scenario now has this upgrade.")

    to_open = "Open its curve" if len(group) == 1 else "Raise the others and open its curve"
    actions = {to_open: open_curve, f"Add {add:,g} MW to the scenario": adopt}
    ranking.selected(
        words.upgrade_in_words(table, branch), actions if math.isfinite(rating) else {}
    )


def _map(table: pd.DataFrame, branch: int, series: PriceSeries | None) -> list[str]:
    scenario = security.scenario()
    base = security.base_prices() if series is None else series
    points, notes = maps.layout()
    drawn = site_maps.upgrade_map(scenario, points, base, table, browser.is_narrow())
    drawn.select_branch(branch)
    maps.show_map(drawn, "upgrade_map", drawn.branch_at, _choose)
    prices = "prices" if series is None else "mean prices"
    return [f"The map shows {prices} before any upgrade.", *drawn.notes, *notes]
