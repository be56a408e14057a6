"""The system load: a box for an exact figure, and a slider over the feasible range."""

import math
from collections.abc import Callable

import streamlit as st

from pricing.dashboard import compute, messages, state, widgets
from pricing.views.position import mw


def draw() -> Callable[[], None]:
    """Returns the slider's drawing if that must wait for the page to trace the curve."""
    low, high = _range()
    st.number_input(
        "System load (MW)",
        value=float(state.load()),
        step=10 * step_over(low, high),
        format="%.2f",
        **state.bound("load", float(state.load()), move, typed=True),
    )
    place = st.container()
    with st.container():
        if state.view().load is not None:
            label = f"Back to base load, {mw(state.scenario().edited_case.base_load)}"
            widgets.button(
                label, lambda: move(None), "base_load", type="tertiary", icon=":material/undo:"
            )

    def finish() -> None:
        with place, messages.guard():
            slider("Move the load (MW)", "load_slider", *_range(), state.load, move)

    if compute.curve_at_hand() is None:
        return finish
    finish()
    return lambda: None


def move(load: float | None) -> None:
    state.update(load=None if load is None else float(load))


def slider(
    label: str,
    key: str,
    low: float,
    high: float,
    now: Callable[[], float],
    on_change: Callable[[float], object],
) -> None:
    step = step_over(low, high)
    first, last = math.ceil(low / step) * step, math.floor(high / step) * step

    def position() -> float:
        return min(max(float(now()), first), last)

    def slide(to: float) -> None:
        if to != position():  # a slider whose range has changed may report where it stands
            on_change(to)

    if first < last:
        st.slider(
            label,
            first,
            last,
            step=step,
            format=f"%,.{max(0, round(-math.log10(step)))}f",
            label_visibility="collapsed",
            **state.bound(key, position(), slide),
        )


def _range() -> tuple[float, float]:
    """The feasible range if it is known, else what the units could make."""
    if curve := compute.curve_at_hand():
        return float(curve.breakpoints[0]), float(curve.breakpoints[-1])
    units = state.scenario().edited_case.units
    on = units.in_service
    return max(float(units.p_min[on].sum()), 0.0), float(units.p_max[on].sum())


def step_over(low: float, high: float) -> float:
    return 10.0 ** math.floor(math.log10(max(high - low, 2.0) / 200))
