"""The tabs on how units and stores run: fuels, the schedule and storage."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from pricing.dashboard import messages, navigation, state, widgets
from pricing.dashboard.hours import answer, source, timeline
from pricing.grid.labels import bus_title
from pricing.studies.compare_hours import compare_series
from pricing.studies.series import PriceSeries, solved
from pricing.views import escape
from pricing.views.columns import with_headers
from pricing.views.hours import charts, operation, words
from pricing.views.hours.words import HEADERS, TOTAL_HEADERS

_WHOLE = ("mwh", "curtailed_mwh", "revenue", "cost", "profit", "uplift", "revenue_per_mw")


def whole_numbers() -> dict[str, object]:
    return {TOTAL_HEADERS[name]: st.column_config.NumberColumn(format="%,.0f") for name in _WHOLE}


def fuels(series: PriceSeries) -> None:
    table = answer.of_hours("generation by fuel", lambda: operation.by_fuel(series))
    totals = operation.fuel_totals(table)
    widgets.text(operation.fuels_in_words(series, totals))
    if operation.UNKNOWN_FUEL in table:
        navigation.link("scenario", "Give the units their fuels")
    shown = timeline.choose(series)
    timeline.draw(operation.fuel_stack(table[shown.hours], shown.daily), "", "fuel_stack", shown)
    widgets.download_csv("By hour", "generation_by_fuel", table.add_suffix(" (MW)").reset_index)
    widgets.table(totals, "fuels", TOTAL_HEADERS, 1, column_config=whole_numbers())


def schedule(series: PriceSeries) -> None:
    widgets.text(operation.schedule_in_words(series))
    if len(operation.switching_units(series)):
        shown = timeline.choose(series, daily=False)
        with st.container(gap="xsmall"):
            figure, notice = operation.schedule_chart(series, shown.hours)
            widgets.chart(figure, "schedule")
            messages.notes([notice])
    table = operation.schedule(series)
    widgets.download_csv("This schedule, as a file to upload", "commitment", table.reset_index)
    units = series.units.assign(hours_on=solved(series).on.sum(axis=0))
    columns = ["name", "fuel", "hours_on", "starts", "mwh", "revenue", "cost", "profit", "uplift"]
    units = units[columns].sort_values(["uplift", "starts"], ascending=False, kind="stable")
    widgets.table(units, "starts_and_uplift", TOTAL_HEADERS, column_config=whole_numbers())
    messages.notes(
        [
            "Uplift is a unit's loss on each day that it has one, with its starts and stops. No "
            "price includes it. The first hour's state costs nothing."
        ]
    )


def storage(series: PriceSeries) -> None:
    widgets.text(operation.storage_in_words(series))
    titles = {str(at + 1): title for at, title in enumerate(operation.store_titles(series))}
    with st.container(horizontal=True):
        store = int(widgets.choice("Store", "store", titles, width=320)) - 1
        shown = timeline.choose(series, daily=False)
    table = operation.store_by_hour(series, store)
    timeline.draw(operation.store_chart(table[shown.hours]), "", "store", shown)
    headers = HEADERS | {"mw": "Discharging (MW)", "lmp": "LMP ($/MWh)"}
    widgets.download_csv("By hour", "storage_by_hour", lambda: with_headers(table, headers))
    widgets.table(operation.stores(series), "stores", TOTAL_HEADERS, column_config=whole_numbers())
    _effect_on_prices(series, store, table.lmp, shown)


def _effect_on_prices(
    series: PriceSeries, store: int, lmp: pd.Series, shown: timeline.Shown
) -> None:
    scenario, network = state.scenario(), solved(series).inputs.network
    bus = network.storage[store].bus
    prices, title = {"With storage": lmp.to_numpy()}, f"LMP at {bus_title(network.case, bus)}"
    if scenario.storage:  # a case's own stores cannot be taken out
        without = replace(scenario, storage=())
        before = source.series(without)
        found = answer.of_hours(
            "effect of storage", lambda: compare_series((without, scenario), before, series)
        )
        widgets.text(words.storage_effect(found, int(network.case.buses.number[bus])))
        messages.caveats(found._warnings)
        prices["Without"] = before.lmp_at([network.case.buses.number[bus]]).to_numpy()[:, 0]
    table = pd.DataFrame(prices, lmp.index)[shown.hours]
    timeline.draw(*charts.over_time(table, False, escape.plotly(title)), "storage_prices", shown)
