"""Charts over time: which of the hours they show, and the click that opens one."""

import time
from typing import NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pricing.dashboard import messages, widgets
from pricing.dashboard.hours import open_hour
from pricing.errors import InputError
from pricing.grid.arrays import Bools
from pricing.studies.series import PriceSeries, solved
from pricing.studies.timetable import span
from pricing.tables.hourly import when
from pricing.views.hours import charts, words

_MOST_HOURS_DRAWN = 9_000
_HOURS_BY_DEFAULT = 31 * 24
_DOUBLE_CLICK = 0.5  # seconds
_CLICKED = "_clicked_point"


class Shown(NamedTuple):
    series: PriceSeries
    hours: Bools
    daily: bool


def choose(series: PriceSeries, daily: bool = True) -> Shown:
    """A box for the part of a long period to draw. Without `daily` it offers no daily means."""
    hours = words.times(series)
    periods = _periods(hours, daily)
    period = widgets.choice("Show", "period", periods, width=220) if len(periods) > 1 else "hours"
    is_whole = period in ("days", "hours")
    return Shown(series, is_whole | (_parts(hours) == period), period == "days")


def _parts(hours: pd.Index) -> np.ndarray:
    """Each hour's month, or its block of undated hours."""
    if isinstance(hours, pd.DatetimeIndex):
        return hours.to_numpy().astype("datetime64[M]").astype(str)
    return (np.arange(len(hours)) // _HOURS_BY_DEFAULT + 1).astype(str)


def _periods(hours: pd.Index, daily: bool) -> dict[str, str]:
    means, every = {"days": "Daily means"} if daily else {}, {"hours": "Every hour"}
    if len(hours) <= _HOURS_BY_DEFAULT:
        return every | means
    is_dated = isinstance(hours, pd.DatetimeIndex)
    parts = {
        part: f"{pd.Timestamp(part):%B %Y}" if is_dated else f"31-day block {part}"
        for part in dict.fromkeys(_parts(hours).tolist())
    }
    every = every if len(hours) <= _MOST_HOURS_DRAWN else {}
    return means | every | parts if daily else parts | every


def draw(figure: go.Figure, notice: str, key: str, shown: Shown) -> None:
    """A click opens the hour under it, or the dearest hour of the day."""

    def clicked() -> None:
        st.session_state[_CLICKED] = {key: st.session_state[key]["selection"]["points"][:1]}

    charts.make_clickable(figure)
    with st.container(gap="xsmall"), messages.guard():
        widgets.chart(figure, key, on_select=clicked, selection_mode="points")
        points = st.session_state.get(_CLICKED, {}).pop(key, [])
        # A double click only resets the zoom. Its second click supersedes this run meanwhile.
        time.sleep(_DOUBLE_CLICK * len(points))
        what = "a day to open its dearest hour" if shown.daily else "an hour to open it"
        messages.notes([f"Click {what} on the other pages. {notice}"])
        for point in points:
            open_hour.show(shown.series, _position(shown, point["point_index"]))
            st.rerun()


def _position(shown: Shown, point: int) -> int:
    positions = np.flatnonzero(shown.hours)
    if not shown.daily:
        return int(positions[point])
    days = charts.days_of(words.times(shown.series)[positions])
    return _dearest(shown.series, positions[days == days.unique().sort_values()[point]])


def _dearest(series: PriceSeries, positions: np.ndarray) -> int:
    prices = solved(series).accounts.hours.highest_price.to_numpy()[positions]
    return int(positions[np.nan_to_num(prices, nan=-np.inf).argmax()])


def typed_hour(series: PriceSeries) -> None:
    """The same as a click, from the keyboard. It starts at the dearest hour."""
    hours = words.times(series)
    first = when(hours[_dearest(series, np.arange(len(hours)))]).removeprefix("hour ")
    key = f"typed_hour_{first}"

    def open_typed() -> None:
        # Read here, since the click can arrive together with what was just typed.
        typed = st.session_state[key].strip().replace("T", " ")
        labels = [when(hour).removeprefix("hour ") for hour in hours]
        if typed not in labels:
            raise InputError(f"Write one of the {span(hours)}, such as {first}.")
        open_hour.show(series, labels.index(typed))

    st.text_input("Hour", first, 25, key, width=160)
    widgets.button("Open this hour", open_typed, "open_hour")
