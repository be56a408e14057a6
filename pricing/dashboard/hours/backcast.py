"""The Back-cast tab: these hours against uploaded prices."""

import streamlit as st

from pricing.dashboard import compute, messages, state, widgets
from pricing.dashboard.hours import answer, controls, follow, source, timeline
from pricing.studies.backcast import decimals
from pricing.studies.series import PriceSeries, solved
from pricing.tables import HourlyTable, read_hourly
from pricing.views.columns import with_headers
from pricing.views.hours import backcast, words


def show(series: PriceSeries) -> None:
    explanation = (
        "CSV or Excel, with a row for each hour and a column for each bus, by number or name; or "
        "with a row for each hour and bus."
    )
    if not (file := source.stored(follow.PUBLISHED)):
        widgets.text("How close do these prices come to a market's, or to another model's?")
        controls.file_box(follow.PUBLISHED, explanation)
        return
    with st.container(), messages.guard():
        key = state.option(follow.PUBLISHED), *source.reading().values()
        table = compute.remember(
            "published prices", key, lambda: read_hourly(file, **source.reading()), keep=1
        )
        _offer_period(series, table)
        _results(series, table, key)
    controls.file_box(follow.PUBLISHED, explanation)


def _offer_period(series: PriceSeries, table: HourlyTable) -> None:
    theirs, now = source.days_of(table.clock), source.days_of(solved(series).inputs.clock)
    if not (theirs and now and (whole := source.all_days())):
        return
    first, last = max(theirs[0], whole[0]), min(theirs[1], whole[1])
    if first > last or now[0] <= first <= last <= now[1]:
        return
    is_apart = last < now[0] or first > now[1]
    if is_apart:
        messages.say(f"The published prices are of other days than these: {first} to {last}.")
    widgets.button(
        f"Price the published days, {first} to {last}",
        lambda: controls.set_period(first, (last - first).days + 1),
        "published_days",
        type="primary" if is_apart else "secondary",
    )
    if is_apart:
        raise messages.Paused


def _results(series: PriceSeries, table: HourlyTable, key: tuple[str, ...]) -> None:
    found = answer.of_hours("back-cast", lambda: series.score(table), key)
    compared = f"over {found.hours['count'].sum():,} prices"
    widgets.metrics(backcast.headline(found), backcast.HELPS, beneath=compared)
    if found._warnings:
        messages.say(" ".join(found._warnings), "warning")
    shown, hours = timeline.choose(series), words.times(series)
    timeline.draw(*backcast.over_time(found, hours, shown.hours, shown.daily), "error", shown)
    left, right = st.columns([2, 3], vertical_alignment="top")
    with left:
        st.markdown("**Duration curves, over every hour and bus**")
        answer.draw(*backcast.duration_curves(found), "both_durations")
    with right:
        st.markdown("**Error by bus**")
        answer.draw(*backcast.bus_bars(found), "error_by_bus")
    by_hour = found.hours.set_axis(hours)
    widgets.download_csv(
        "Error by hour", "error_by_hour", lambda: with_headers(by_hour, backcast.HEADERS)
    )
    widgets.table(found.buses, "error_by_bus", backcast.HEADERS, decimals(found))
    messages.notes([" ".join(note for note in found.notes if note not in found._warnings)])
