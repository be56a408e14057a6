"""The top of the page: where the load or value stands, and what comes next."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import streamlit as st

from pricing.curve.curve import PriceCurve
from pricing.dashboard import compute, losses, messages, navigation, state, widgets
from pricing.dashboard.price_curve import axis
from pricing.dashboard.scenario.offers import unpriced_units
from pricing.errors import InfeasibleError, InputError, SolverError
from pricing.studies.axes import axis_of
from pricing.views import position as words
from pricing.views.axes import on_axis
from pricing.views.position import Position, mw

Result = TypeVar("Result")

_CRITICAL = "A critical load, or breakpoint, is where a limit or a marginal unit changes."


def traced() -> PriceCurve:
    try:
        return compute.page_curve()
    except (InputError, InfeasibleError, SolverError) as error:
        messages.say(error, "warning")
        losses.offer_lossless()
        if unpriced_units():
            navigation.link("scenario", "Give the units offers", edit="offers")
        elif state.along().startswith(("fuel", "carbon")) and isinstance(error, InputError):
            navigation.link("scenario", "Give the units fuels or emission rates", edit="fuels")
        else:
            navigation.link("scenario", "Edit the scenario")
        raise messages.Paused from None


def of_curve(name: str, make: Callable[[], Result], *choices: object) -> Result:
    """Something made from this page's curve and `choices`, which moving along it leaves alone."""
    key = compute.page_curve_key(), repr(choices)
    return compute.remember(name, key, make)


def located(curve: PriceCurve) -> Position | None:
    """Where the user stands. Off the curve it says why, offers a way back and returns None."""
    value = axis.value(curve)
    try:
        with st.spinner("Finding the price steps"):
            at = words.position(curve, value)
    except (InputError, InfeasibleError) as error:
        _off_the_curve(curve, value, error)
        return None
    return at


def show(curve: PriceCurve) -> Position | None:
    """The answer along system load."""
    with st.container():
        if (at := located(curve)) is None:
            return None
        _figures(curve, at)
        if unserved := words.unserved_in_words(curve, at.value):
            messages.say(unserved, "warning")
        if room := words.room_in_words(curve, at):
            messages.say(room)
        sentences = [words.what_comes_next(curve, at), words.who_serves_next(curve, at)]
        if at.is_breakpoint:
            sentences.insert(0, words.what_happens_here(curve, at))
        widgets.text(" ".join(sentences))
        return at


def steps(at: Position | None, before_moving: Callable[[], object] = lambda: None) -> None:
    """Buttons to the breakpoints on either side."""

    def move(value: float | None) -> None:
        before_moving()
        axis.move(value)

    for name, value, icon, side in (
        ("Previous", at.previous if at else None, "chevron_left", "left"),
        ("Next", at.following if at else None, "chevron_right", "right"),
    ):
        widgets.button(
            name,
            partial(move, value),
            f"{name.lower()}_critical",
            icon=f":material/{icon}:",
            icon_position=side,
            disabled=value is None,
            help=f"Move to the {name.lower()} breakpoint",
        )


def _figures(curve: PriceCurve, at: Position) -> None:
    def critical(load: float | None) -> str:
        if curve.window and (at.value if load is None else load) in curve.window:
            return "Beyond the window"
        return "None" if load is None else mw(load)

    no_step = "None in the window" if curve.window else "None ahead"
    figures = {
        f"Prices at {mw(at.value)}": words.price_span(curve.lmp(at.value)),
        "Next price step": no_step if at.next_step is None else f"in {mw(at.next_step - at.value)}",
        "Previous critical load": critical(at.previous),
        "Next critical load": critical(at.following),
    }
    if state.model() != "dc":
        figures["Losses"] = mw(curve.losses(at.value))
    widgets.metrics(figures, {"Previous critical load": _CRITICAL, "Next critical load": _CRITICAL})


def _off_the_curve(curve: PriceCurve, value: float, error: Exception) -> None:
    messages.say(error, "warning")
    low, high = curve.ends
    end = low if value < low.load else high
    with st.container(horizontal=True):
        label = f"Move to {on_axis(curve, end.load)}"
        widgets.button(label, partial(axis.move, end.load), "nearest")
        losses.offer_lossless()
        if end.is_stop and (along := axis_of(curve)) and value >= along.least:
            wider = partial(axis.set_window, min(low.load, value), max(high.load, value))
            widgets.button(f"Trace as far as {on_axis(curve, value)}", wider, "wider")
