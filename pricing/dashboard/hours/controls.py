"""Choosing the hours: a synthetic year or a load file, with availability and dated outages."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pricing.dashboard import messages, pickers, state, widgets
from pricing.dashboard.hours import source
from pricing.errors import InputError, PricingError
from pricing.studies.hubs import Place, all_hubs
from pricing.studies.series import SeriesInputs
from pricing.studies.series.synthetic import NOTE, YEAR
from pricing.studies.series.timetable import HOUR
from pricing.views.escape import markdown
from pricing.views.hours.words import when

_MOST_MAPPED = 60
_READINGS = {
    "": "Work it out",
    "system": "Parts of system load, to be summed",
    "buses": "Buses",
    "areas": "Areas",
    "zones": "Zones",
    source.MAP: "Places that I will give",
}
_LABELS = {
    source.LOADS: "Hourly loads (MW)",
    source.AVAILABILITY: "Availability (MW by hour and unit)",
    source.OUTAGE_FILE: "Dated outages (kind, row, start, end)",
}


def number(label: str, name: str, default: float | None, **keywords: Any) -> float | None:
    """A number kept in the option `name`. One outside the box's limits is not used."""
    value = source.number(name)
    low, high = keywords.get("min_value", -1e15), keywords.get("max_value", 1e15)
    shown = default if value is None or not low <= value <= high else value

    def keep(new: float | None) -> None:
        state.set_options(**{name: None if new is None else f"{new:.10g}"})

    binding = state.bound(f"option_{name}", shown, keep)
    st.number_input(markdown(label), value=None, format="%g", **binding, **keywords)
    return shown


def place(label: str, name: str, default: int) -> Place:
    """A bus or a hub, kept in the option `name`."""
    scenario = state.scenario()
    buses = pickers.labels(scenario.case, "bus")
    choices = {str(default): buses[default]}
    choices |= {place_option(hub): f"Hub: {hub}" for hub in all_hubs(scenario)}
    choices |= {str(bus): title for bus, title in buses.items()}
    chosen = widgets.choice(label, name, choices, filter_mode="contains")
    return chosen.removeprefix("hub ") if chosen.startswith("hub ") else int(chosen)


def place_option(chosen: Place) -> str:
    return f"hub {chosen}" if isinstance(chosen, str) else str(chosen)


def choose() -> None:
    """Says which loads are in use, over an expander for changing them."""
    title = "a synthetic year" if source.is_synthetic() else _file_name(source.LOADS)
    extras = [_file_name(name) for name in source.FILES[1:] if state.option(name)]
    extras += ["dated outages"] * bool(source.typed_outages())
    offer = "Change them here" if extras else "Change them, or add wind and dated outages"
    label = f"Loads: {', with '.join([title, *extras])}. {offer}"
    with st.expander(markdown(label), key="hours_source"), messages.section("hours"):
        contents = {"Loads": _loads, "Wind and solar": _availability, "Dated outages": _outages}
        for pane, draw in zip(st.tabs(list(contents)), contents.values(), strict=True):
            with pane, messages.guard():
                draw()


def caveats(inputs: SeriesInputs) -> list[str]:
    """What was made of the inputs. The plain synthetic year needs only its label."""
    is_plain = source.is_synthetic() and inputs.follows_curve and not source.typed_outages()
    return [
        NOTE * source.is_synthetic(),
        "" if is_plain else " ".join(inputs.notes),
    ]


def _file_name(option: str) -> str:
    try:
        return state.library().files.get(state.option(option))[0]
    except InputError:
        return "a file that is not here"


def _file(option: str, explanation: str, also_clear: tuple[str, ...] = ()) -> None:
    def keep(name: str, content: bytes) -> None:
        state.set_options(
            **dict.fromkeys(also_clear), **{option: state.library().files.put(name, content)}
        )

    def remove() -> None:
        state.set_options(**dict.fromkeys((option, *also_clear)))

    widgets.upload(_LABELS[option], f"{option}_file", keep)
    messages.notes([explanation])
    if state.option(option):
        widgets.button(f"Stop using {_file_name(option)}", remove, f"remove_{option}")


def _loads() -> None:
    belongs = source.PEAK, source.COLUMNS, source.MAP, source.DATES, source.DECIMAL
    _file(
        source.LOADS,
        "CSV or xlsx, as operators publish it: for the system, or by zone, area or bus.",
        belongs,
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        unscaled = "To suit the case" if source.is_synthetic() else "As in the file"
        number(
            "Peak load (MW)", source.PEAK, None, min_value=0.001, step=10.0, placeholder=unscaled
        )
        if source.is_synthetic():
            moves = {"": "Together, as on the price curve", "1": "Apart, by zone or group of buses"}
            widgets.choice("Loads move", source.APART, moves)
        else:
            widgets.choice("The columns are", source.COLUMNS, _READINGS)
        if any(map(state.option, source.FILES)):
            reading_choices()
    if not source.is_synthetic() and state.option(source.COLUMNS) == source.MAP:
        with suppress(PricingError):  # the page says why the file cannot be read
            _mapping([str(label) for label in source.load_table().values.columns])


def reading_choices(**keywords: Any) -> None:
    orders = {"": "Work it out", "day-first": "Day first", "month-first": "Month first"}
    widgets.choice("Date order", source.DATES, orders, **keywords)
    marks = {"": "Work it out", "point": "Point: 1,234.5", "comma": "Comma: 1.234,5"}
    widgets.choice("Decimal mark", source.DECIMAL, marks, **keywords)


def _mapping(columns: list[str]) -> None:
    current = source.mapped_columns()

    def keep(column: str, text: str) -> None:
        mapping = {
            name: place for name, place in (current | {column: text.strip()}).items() if place
        }
        state.set_options(**{source.MAP: json.dumps(mapping) if mapping else None})

    st.caption(
        "Give each column a bus, buses such as 2, 3, or area 1 or zone 1. Empty leaves it out."
    )
    with st.container(horizontal=True):
        for at, column in enumerate(columns[:_MOST_MAPPED]):
            binding = state.bound(f"map_{at}", current.get(column, ""), partial(keep, column))
            st.text_input(markdown(column), width=160, max_chars=200, **binding)


def _availability() -> None:
    _file(
        source.AVAILABILITY,
        "The loads' hours, with a column for each unit, by row or name. A unit can make no more "
        "than this, and is curtailed when it makes less. The synthetic year is 2025.",
    )


def _outages() -> None:
    typed = source.typed_outages()

    def keep(outages: list[list[str]]) -> None:
        state.set_options(**{source.OUTAGES: ";".join(map(",".join, outages))})

    for at, outage in enumerate(typed):
        words = "Remove {} {}, out from {} until {}".format(*outage, *"????").replace("T", " ")
        rest = typed[:at] + typed[at + 1 :]
        widgets.button(words, partial(keep, rest), f"back_{at}", icon=":material/close:")
    with suppress(PricingError):
        _outage_form(_hours(), lambda outage: keep([*typed, outage]))
    _file(source.OUTAGE_FILE, "An element is out from its start until just before its end.")


def _hours() -> pd.Index:
    if source.is_synthetic():
        return YEAR
    table = source.load_table()
    return table.values.index if table.clock is None else table.clock


def _outage_form(hours: pd.Index, add: Callable[[list[str]], None]) -> None:
    def moment(hour: Any) -> str:
        return when(hour).removeprefix("hour ")

    with st.container(horizontal=True, vertical_alignment="bottom"):
        kind: Any = st.selectbox("Kind", ["branch", "unit"], format_func=str.title, width=120)
        row = pickers.one(kind, "Element", key=f"dated_{kind}")
        middle = hours[len(hours) // 48 * 24]
        ends = middle, middle + (168 * HOUR if isinstance(middle, pd.Timestamp) else 168)
        start, end = (
            st.text_input(label, moment(hour), width=170, max_chars=25)
            for label, hour in zip(("Out from", "Back at"), ends, strict=True)
        )
        times = [
            each.strip().replace(" ", "T").replace(",", "").replace(";", "")
            for each in (start, end)
        ]
        widgets.button("Add", lambda: add([kind, str(row), *times]), "add_dated", disabled=not row)
