"""The controls of the axis: which one, its value, and the window of values to trace."""

from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from pricing.curve.curve import PriceCurve
from pricing.dashboard import load_control, messages, pickers, state, widgets
from pricing.errors import PricingError
from pricing.grid.fuels import fuels_of
from pricing.scenarios.elements import unchanged_rows
from pricing.studies.axes import axis_of, parse_along, scenario_at
from pricing.studies.curve import checked_window
from pricing.studies.prices import prices
from pricing.views import axes
from pricing.views.axes import KINDS, Kind
from pricing.views.axis_answers import starting_value
from pricing.views.escape import markdown


def choose() -> None:
    """The axis and its element."""
    kind, element = _chosen()
    st.selectbox(
        "Along",
        list(KINDS),
        index=0 if kind in KINDS else None,
        format_func=lambda each: KINDS[each].title,
        width=190,
        **state.bound("along", kind if kind in KINDS else None, _set_kind),
    )

    def set_element(new: object) -> None:
        state.set_options(**state.axis_options(f"{kind}:{new}"))

    if kind == "fuel":
        fuels = fuels_of(state.scenario().edited_case.units)
        binding = state.bound("along_fuel", element, set_element)
        st.selectbox("Fuel", fuels, 0 if element else None, width=160, **binding)
    elif noun := _kind().element:
        pickers.one(noun, noun.title(), element, set_element, key=f"along_{noun}", width=250)


def _kind() -> Kind:
    return KINDS.get(_chosen()[0], KINDS["load"])


def _chosen() -> tuple[str, Any]:
    """The element is None if the axis has none, or if the scenario does not have it."""
    kind, element = state.along().partition(":")[0], None
    with suppress(PricingError):
        along = parse_along(state.along(), scenario=state.scenario())
        kind, element = (along, None) if isinstance(along, str) else along
    return kind.replace("_", "-"), element


def _set_kind(kind: str) -> None:
    element, noun = _chosen()[1], KINDS[kind].element
    if noun is None:
        state.set_options(**state.axis_options(kind))
        return
    if element is None or noun != _kind().element:
        now = None
        with suppress(PricingError):  # the curve will say why
            if noun in ("unit", "branch"):
                now = prices(state.scenario(), state.load())
        element = axes.default_element(state.scenario(), kind, now)
    state.set_options(**state.axis_options(f"{kind}:{element}"))


def value(curve: PriceCurve) -> float:
    """Where the user stands on the axis."""
    if (axis := axis_of(curve)) is None:
        return state.load()
    chosen = state.axis_value()
    return starting_value(curve, axis) if chosen is None else chosen


def move(to: float | None) -> None:
    if state.along() == "load":
        load_control.move(to)
    else:
        state.set_options(value=None if to is None else _text(to))


def value_control(curve: PriceCurve) -> None:
    """Along system load, the sidebar has it."""
    now, (low, high) = value(curve), curve.breakpoints[[0, -1]].tolist()
    st.number_input(
        markdown(f"{_kind().value} ({_kind().unit})"),
        value=now,
        step=10 * load_control.step_over(low, high),
        format=f"%.{axes.decimals(_kind().unit)}f",
        width=150,
        **state.bound("axis_value", now, move, typed=True),
    )
    with st.container(width=220):
        load_control.slider("Move the value", "axis_slider", low, high, lambda: value(curve), move)
    widgets.button(
        "Apply this value",
        partial(_apply, state.along(), now),
        "apply_value",
        disabled=state.axis_value() is None or not low <= now <= high,
        help="Make a value on the curve part of the scenario, on every page",
    )


def _apply(drawn: str, to: float) -> None:
    scenario, view = state.scenario(), state.view()
    edited = scenario_at(scenario, parse_along(drawn, scenario=scenario), to)
    # The curve stays as it is, so its window does too.
    options = {name: text for name, text in view.options.items() if name not in ("value", "window")}
    state.update(unchanged_rows(scenario), scenario=edited, options=options)
    state.set_options(window=view.options.get("window"))
    messages.later("The scenario now has this value.", "success")


def window_control() -> None:
    unit = _kind().unit
    window, is_load = state.window(), state.along() == "load"
    title = "Load window" if is_load else "Window"
    if window:
        title += ": " + " to ".join(axes.amount(end, unit) for end in window)
    with st.expander(markdown(title)), messages.section("window"):
        start: list[float | None] = [None, None]
        if is_load:
            st.caption("Trace only some loads. On a large grid that is quicker.")
            start = [*sorted(float(round(share * state.load())) for share in (0.9, 1.1))]
        else:
            st.caption("Trace a narrower or a wider range of values.")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            keys = [f"window_{end}_{state.along()}_{window or start}" for end in ("from", "to")]
            for label, end, key in zip(("From", "To"), window or start, keys, strict=True):
                st.number_input(markdown(f"{label} ({unit})"), value=end, key=key, width=180)
            widgets.button(
                "Trace this window",
                lambda: set_window(*(st.session_state[key] for key in keys)),
                "set_window",
            )
            if window:
                widgets.button("Whole curve", lambda: state.set_options(window=None), "no_window")


def set_window(low: float, high: float) -> None:
    state.set_options(window=",".join(map(_text, checked_window((low, high)) or ())))


def _text(number: float) -> str:
    return repr(float(number)).removesuffix(".0")
