"""The top of the page: where the load stands, and what comes next."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import streamlit as st

from pricing.curve.curve import PriceCurve
from pricing.dashboard import compute, load_control, messages, navigation, state, widgets
from pricing.dashboard.scenario.offers import unpriced_units
from pricing.errors import InfeasibleError, InputError
from pricing.views import position as words
from pricing.views.position import Position, mw

Result = TypeVar("Result")

_CRITICAL = "A critical load, or breakpoint, is where a limit or a marginal unit changes."


def traced() -> PriceCurve:
    try:
        return compute.curve(window=state.window())
    except (InputError, InfeasibleError) as error:
        messages.say(error, "warning")
        if unpriced_units():
            navigation.link("scenario", "Give the units offers", edit="offers")
        else:
            navigation.link("scenario", "Edit the scenario")
        raise messages.Paused from None


def of_curve(name: str, make: Callable[[], Result], *choices: object) -> Result:
    """Something made from this page's curve and `choices`, which moving the load leaves alone."""
    key = compute.curve_key(state.scenario(), state.window()), repr(choices)
    return compute.remember(name, key, make)


def show(curve: PriceCurve) -> Position | None:
    """Returns None where the curve does not reach the load."""
    with st.container():
        try:
            with st.spinner("Finding the price steps"):
                at = words.position(curve, state.load())
        except (InputError, InfeasibleError) as error:
            _off_the_curve(curve, error)
            return None
        _figures(curve, at)
        if unserved := words.unserved_in_words(curve, at.load):
            messages.say(unserved, "warning")
        if room := words.room_in_words(curve, at):
            messages.say(room)
        sentences = [words.what_comes_next(curve, at), words.who_serves_next(curve, at)]
        if at.is_breakpoint:
            sentences.insert(0, words.what_happens_here(curve, at))
        widgets.text(" ".join(sentences))
        return at


def steps(at: Position | None, before_moving: Callable[[], object] = lambda: None) -> None:
    """Buttons to the critical loads on either side."""

    def move(load: float | None) -> None:
        before_moving()
        load_control.move(load)

    for name, load, icon, side in (
        ("Previous", at.previous if at else None, "chevron_left", "left"),
        ("Next", at.following if at else None, "chevron_right", "right"),
    ):
        widgets.button(
            name,
            partial(move, load),
            f"{name.lower()}_critical",
            icon=f":material/{icon}:",
            icon_position=side,
            disabled=load is None,
            help=f"Move to the {name.lower()} critical load",
        )


def _figures(curve: PriceCurve, at: Position) -> None:
    def critical(load: float | None) -> str:
        if curve.window and (at.load if load is None else load) in curve.window:
            return "Beyond the window"
        return "None" if load is None else mw(load)

    no_step = "None in the window" if curve.window else "None ahead"
    figures = {
        f"Prices at {mw(at.load)}": words.price_span(curve.lmp(at.load)),
        "Next price step": no_step if at.next_step is None else f"in {mw(at.next_step - at.load)}",
        "Previous critical load": critical(at.previous),
        "Next critical load": critical(at.following),
    }
    widgets.metrics(figures, {"Previous critical load": _CRITICAL, "Next critical load": _CRITICAL})


def _off_the_curve(curve: PriceCurve, error: Exception) -> None:
    messages.say(error, "warning")
    low, high = curve.breakpoints[[0, -1]]
    nearest = float(low if state.load() < low else high)
    widgets.button(f"Move to {mw(nearest)}", partial(load_control.move, nearest), "nearest")
