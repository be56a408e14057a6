"""Choosing the hours: their loads, availability, dated outages, period and commitment."""

import datetime as dt
import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pricing.dashboard import messages, pickers, state, widgets
from pricing.dashboard.hours import follow, source
from pricing.errors import InputError, PricingError
from pricing.studies.hubs import Place, all_hubs
from pricing.studies.series import SeriesInputs
from pricing.studies.series.outages import schedule
from pricing.studies.series.synthetic import NOTE
from pricing.studies.timetable import HOUR
from pricing.tables import HourlyTable
from pricing.tables.hourly import when
from pricing.tables.loads import reading_summary
from pricing.views.escape import markdown

_MOST_MAPPED = 60
_PREVIEW_HOURS, _PREVIEW_COLUMNS = 3, 12
_READINGS = {
    "": "Work it out",
    "system": "Parts of system load, to be summed",
    "buses": "Buses",
    "areas": "Areas",
    "zones": "Zones",
    follow.MAP: "Places that I will give",
}
_ADDED = (follow.AVAILABILITY, follow.OUTAGES, follow.OUTAGE_FILE, follow.PEAK, follow.SCHEDULE)
_COMMITMENTS = {"none": "None: all units on", "auto": "Decide it", follow.SCHEDULE: "Uploaded"}
_RULES = {
    follow.RESERVE: ("Reserve (%)", "The share of load that running units keep spare", 1.0),
    follow.GAP: ("Gap (%)", "How far a day's schedule may be from the cheapest", 0.1),
}
_LABELS = {
    follow.LOADS: "Hourly loads (MW)",
    follow.AVAILABILITY: "Availability (MW by hour and unit)",
    follow.OUTAGE_FILE: "Dated outages (kind, row, start, end)",
    follow.SCHEDULE: "Commitment (1 on and 0 off, by hour and unit)",
    follow.PUBLISHED: "Published prices ($/MWh by hour and bus)",
    follow.FUTURE: "Loads with the history's columns (MW)",
    follow.FUTURE_AVAILABILITY: "Availability in those hours (MW by unit)",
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
    buses = pickers.search_labels(scenario.case, "bus")
    choices = {str(default): buses[default]}
    choices |= {place_option(hub): f"Hub: {hub}" for hub in all_hubs(scenario)}
    choices |= {str(bus): title for bus, title in buses.items()}
    chosen = widgets.choice(label, name, choices)
    return chosen.removeprefix("hub ") if chosen.startswith("hub ") else int(chosen)


def place_option(chosen: Place) -> str:
    return f"hub {chosen}" if isinstance(chosen, str) else str(chosen)


def choose() -> None:
    """Says which loads are in use, over an expander for changing them."""
    title = "the case's own" if source.is_own() else "a synthetic year"
    title = _file_name(follow.LOADS) if state.option(follow.LOADS) else title
    extras = [_file_name(n) for n in (follow.AVAILABILITY, follow.OUTAGE_FILE) if state.option(n)]
    extras += ["dated outages"] * bool(source.typed_outages())
    offer = "Change them here" if extras else "Change them, or add wind and dated outages"
    label = f"Loads: {', with '.join([title, *extras])}. {offer}"
    with st.expander(markdown(label), key="hours_source"), messages.section("hours"):
        contents = {"Loads": _loads, "Wind and solar": _availability, "Dated outages": _outages}
        panes = st.tabs(list(contents), key="hours_pane", on_change="rerun")
        for pane, draw in zip(panes, contents.values(), strict=True):
            with pane, messages.guard():
                if pane.open or draw is not _outages:  # which lists every branch
                    draw()
    with st.container(), suppress(PricingError):  # the page says why the file cannot be read
        if state.option(follow.LOADS):
            _preview(source.load_table())
    with st.container(horizontal=True, vertical_alignment="bottom"):
        with suppress(PricingError):
            _period()
        _commitment()
    with st.container():
        if source.commitment() == follow.SCHEDULE:
            _schedule()


def set_period(first: dt.date, days: int) -> None:
    state.set_options(**{follow.FROM: first.isoformat(), follow.DAYS: str(days)})


def _period() -> None:
    """A start and a length, so that moving the start never asks for months by accident."""
    if not ((whole := source.all_days()) and (chosen := source.period())) or whole[0] == whole[1]:
        return
    first, days = chosen[0], (chosen[1] - chosen[0]).days + 1
    st.date_input(
        "From",
        min_value=whole[0],
        max_value=whole[1],
        format="YYYY-MM-DD",
        width=140,
        **state.bound("option_from", first, lambda new: set_period(new or first, days)),
    )
    st.number_input(
        "Days",
        min_value=1,
        width=140,
        **state.bound("option_days", days, lambda new: set_period(first, new or days)),
    )


def _commitment() -> None:
    def keep(new: str) -> None:
        state.set_options(**{follow.COMMITMENT: new})

    st.selectbox(
        "Commitment",
        list(_COMMITMENTS),
        format_func=_COMMITMENTS.__getitem__,
        help="Which units run in each hour. Prices are then set with that schedule held",
        width=200,
        **state.bound("option_commitment", source.commitment(), keep),
    )
    if source.commitment() == "auto":
        for name, (label, tip, step) in _RULES.items():
            default, most = source.RULES[name]
            number(
                label, name, default, min_value=0.0, max_value=most, step=step, help=tip, width=140
            )


def _schedule() -> None:
    if not state.option(follow.SCHEDULE):
        messages.say("Upload a schedule. Until then, every unit is on.")
    with st.expander(
        markdown(f"Commitment: {_file_name(follow.SCHEDULE)}")
        if state.option(follow.SCHEDULE)
        else "Commitment",
        expanded=not state.option(follow.SCHEDULE),
    ):
        file_box(
            follow.SCHEDULE,
            "A column for each unit, by row or name. A unit without one is on.",
            (follow.FROM, follow.DAYS, follow.MOVES[follow.SCHEDULE]),
        )


def _preview(table: HourlyTable) -> None:
    """What was read of the load file, beside its first hours."""
    left, right = st.columns([2, 3])
    summary = reading_summary(table)
    if state.option(follow.COLUMNS) == follow.MAP:
        with suppress(PricingError):
            summary = source.inputs(state.scenario()).summary
    with left:
        messages.say(summary)
    first = table.values.iloc[:_PREVIEW_HOURS, :_PREVIEW_COLUMNS].rename(columns="{} (MW)".format)
    if len(table.values.columns) > 1:
        first.insert(
            0, "System load (MW)", table.total.iloc[:_PREVIEW_HOURS], allow_duplicates=True
        )
    first.insert(0, "Hour", [when(hour) for hour in _times(table)[:_PREVIEW_HOURS]])
    right.dataframe(first.round(2), hide_index=True, placeholder="–", row_height=26)
    how = " ".join(note for note in table.notes if note != reading_summary(table))
    messages.notes([f"{how} If these are not the loads, choose the columns in the box above."])


def holidays() -> str | None:
    choices = {"": "Working days", "nerc": "Off-peak (NERC holidays)"}
    widgets.choice("Holidays count as", follow.HOLIDAYS, choices, width=240)
    return source.holidays()


def caveats(inputs: SeriesInputs) -> list[str]:
    """What was made of the inputs. The plain synthetic year needs only its label."""
    is_plain = source.is_synthetic() and inputs.follows_curve and not source.typed_outages()
    is_plain |= source.is_own() and not any(map(state.option, _ADDED))
    return [
        NOTE * source.is_synthetic(),
        "" if is_plain else " ".join(n for n in inputs.notes if n not in inputs.renumbered),
    ]


def _file_name(option: str) -> str:
    try:
        return state.library().files.get(state.option(option))[0]
    except InputError:
        return "a file that is not here"


def file_box(option: str, explanation: str, also_clear: tuple[str, ...] = ()) -> None:
    def keep(name: str, content: bytes) -> None:
        held = {option: state.library().files.put(name, content)}
        state.set_options(**dict.fromkeys(also_clear), **held)

    def remove() -> None:
        state.set_options(**dict.fromkeys((option, *also_clear)))

    widgets.upload(_LABELS[option], f"{option}_file", keep)
    messages.notes([explanation])
    if state.option(option):
        widgets.button(f"Stop using {_file_name(option)}", remove, f"remove_{option}")


def _loads() -> None:
    reading = follow.TAKE, follow.COLUMNS, follow.MAP, follow.DATES, follow.DECIMAL
    belongs = *reading, follow.PEAK, follow.FROM, follow.DAYS
    file_box(
        follow.LOADS,
        "CSV or Excel, as operators publish it: for the system, or by zone, area or bus.",
        belongs,
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if state.scenario().case._hours and not state.option(follow.LOADS):
            widgets.choice("Loads", follow.SYNTHETIC, {"": "The case's own", "1": "Synthetic"})
        unscaled = "To suit the case" if source.is_synthetic() else "As they are"
        number(
            "Peak load (MW)", follow.PEAK, None, min_value=0.001, step=10.0, placeholder=unscaled
        )
        if source.is_synthetic():
            moves = {"": "Together, as on the price curve", "1": "Apart, by zone or group of buses"}
            widgets.choice("Loads move", follow.APART, moves)
        elif state.option(follow.LOADS):
            widgets.choice("The columns are", follow.COLUMNS, _READINGS)
        if any(map(state.option, source.FILES)):
            reading_choices()
    if state.option(follow.LOADS):
        with suppress(PricingError):  # the page says why the file cannot be read
            _columns_to_take(source.column_choices())
            if state.option(follow.COLUMNS) == follow.MAP:
                _mapping([str(label) for label in source.load_table().values.columns])


def _columns_to_take(names: list[str]) -> None:
    def keep(chosen: list[str]) -> None:
        state.set_options(**{follow.TAKE: "\n".join(chosen)})

    taken = source.taken_columns()
    choices = {name: name for name in [*names, *taken]}
    widgets.several(
        "Columns to take as load", choices, taken, keep, "option_take", placeholder="Work it out"
    )


def reading_choices(**keywords: Any) -> None:
    orders = {"": "Work it out", "day-first": "Day first", "month-first": "Month first"}
    widgets.choice("Date order", follow.DATES, orders, **keywords)
    marks = {"": "Work it out", "point": "Point: 1,234.5", "comma": "Comma: 1.234,5"}
    widgets.choice("Decimal mark", follow.DECIMAL, marks, **keywords)


def _mapping(columns: list[str]) -> None:
    current = source.mapped_columns()

    def keep(column: str, text: str) -> None:
        mapping = {
            name: place for name, place in (current | {column: text.strip()}).items() if place
        }
        state.set_options(**{follow.MAP: json.dumps(mapping) if mapping else None})

    st.caption(
        "Give each column a bus, buses such as 2, 3, or area 1 or zone 1. Empty leaves it out."
    )
    with st.container(horizontal=True):
        for at, column in enumerate(columns[:_MOST_MAPPED]):
            binding = state.bound(f"map_{at}", current.get(column, ""), partial(keep, column))
            st.text_input(markdown(column), width=160, max_chars=200, **binding)


def _availability() -> None:
    file_box(
        follow.AVAILABILITY,
        "The loads' hours, with a column for each unit, by row or name. A unit can make no more "
        "than this, and is curtailed when it makes less. The synthetic year is 2025.",
        (follow.MOVES[follow.AVAILABILITY],),
    )


def _outages() -> None:
    typed = [_as_now(outage) for outage in source.typed_outages()]

    def keep(outages: list[list[str] | None]) -> None:
        listed = ";".join(",".join(outage) for outage in outages if outage)
        state.set_options(**{follow.OUTAGES: listed, follow.MOVES[follow.OUTAGES]: None})

    for at, outage in enumerate(typed):
        gone = "Remove the outage of an element that is no longer there"
        words = "Remove {} {}, out from {} until {}".format(*outage, *"????") if outage else gone
        rest = typed[:at] + typed[at + 1 :]
        label = words.replace("T", " ")
        widgets.button(label, partial(keep, rest), f"back_{at}", icon=":material/close:")
    with suppress(PricingError):
        _outage_form(source.all_hours(), lambda outage: keep([*typed, outage]))
    file_box(
        follow.OUTAGE_FILE,
        "An element is out from its start until just before its end.",
        (follow.MOVES[follow.OUTAGE_FILE],),
    )


def _as_now(outage: list[str]) -> list[str] | None:
    """A typed outage with the row that its element has now, or None if that was removed."""
    match source.as_outage(outage):
        case [kind, int(written), *_]:
            row = source.current_row(kind, written)
            return [kind, str(row), *outage[2:]] if row else None
    return outage


def _times(table: HourlyTable) -> pd.Index:
    return table.values.index if table.clock is None else table.clock


def _outage_form(loads: HourlyTable, add: Callable[[list[str]], None]) -> None:
    hours = _times(loads)
    if days := source.period():
        hours = hours[(hours.date >= days[0]) & (hours.date <= days[1])]
    middle = hours[len(hours) // 48 * 24]
    week_later = middle + (168 * HOUR if isinstance(middle, pd.Timestamp) else 168)
    boxes = {
        f"dated_from_{middle}": ("Out from", middle),
        f"dated_to_{middle}": ("Back at", week_later),
    }

    def add_if_valid() -> None:
        # Read here, since the click can arrive together with what was just typed.
        typed = [kind, str(row), *(st.session_state[key].strip() for key in boxes)]
        found = schedule(state.scenario().edited_case, [source.as_outage(typed)], loads, None)
        if not any(found.sets):
            raise InputError(" ".join(found.notes))
        add([word.replace(" ", "T") for word in typed])

    with st.container(horizontal=True, vertical_alignment="bottom"):
        kind: Any = st.selectbox("Kind", ["branch", "unit"], format_func=str.title, width=120)
        row = pickers.one(kind, "Element", key=f"dated_{kind}")
        for key, (label, hour) in boxes.items():
            st.text_input(label, when(hour).removeprefix("hour "), 25, key, width=170)
        widgets.button("Add", add_if_valid, "add_dated", disabled=not row)
