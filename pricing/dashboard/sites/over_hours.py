"""The best few sites over the hours of the Hours page."""

from functools import partial

import pandas as pd
import streamlit as st

from pricing.dashboard import compute, messages, pickers, state, widgets
from pricing.dashboard.hours import controls, source
from pricing.dashboard.sites import security
from pricing.studies.series import solved
from pricing.studies.siting.hours import compare_sites, site_hours
from pricing.studies.siting.sites import with_site
from pricing.views import sites as words
from pricing.views.hours import charts

_OPTION = "site_hours"
_BEST, _MOST = 3, 6


def show(table: pd.DataFrame) -> None:
    size, offer, is_on = table.attrs["size"], table.attrs["offer"], state.option(_OPTION) == "1"
    st.subheader("Over the hours", anchor=False)
    st.toggle(
        f"Compare what it {'pays' if offer is None else 'earns'} at the best few buses",
        help="This prices every hour once for each bus.",
        **state.bound(_OPTION, is_on, lambda on: state.set_options(**{_OPTION: "1" * on})),
    )
    if not is_on:
        return
    controls.choose()
    buses = pickers.in_option("bus", "Buses to compare", "compared", words.best_sites(table, _BEST))
    if not 0 < len(buses) <= _MOST:
        messages.say(f"Choose from 1 to {_MOST} buses.")
        return
    scenario, labels = security.scenario(), pickers.labels(state.scenario().case, "bus")
    base = source.series(scenario)

    def priced(bus: int) -> pd.DataFrame:
        series = source.series(with_site(scenario, bus, size, offer), scenario)
        return site_hours(series, bus, size, offer is not None)

    key = source.key(scenario), size, offer
    by_bus = {
        bus: compute.remember("site hours", (key, bus), partial(priced, bus), keep=2 * _MOST)
        for bus in buses
    }
    totals, compared = compare_sites(base, by_bus)
    widgets.text(words.hours_verdict(scenario.case, totals, compared, size, offer))
    messages.caveats(
        [
            *words.hours_caveats(totals, compared, offer),
            *solved(base).caveats,
            *controls.caveats(solved(base).inputs),
        ]
    )
    shown = totals.rename(index=labels).rename_axis("bus")
    widgets.table(shown, "sites over the hours", words.headers(words.hours_titles(offer)))
    if compared.any():
        prices = pd.DataFrame({labels[bus]: each.price[compared] for bus, each in by_bus.items()})
        figure, clipped = charts.duration_curves(prices)
        widgets.chart(figure, "site_durations")
        messages.notes([clipped, base.notes[-1]])
