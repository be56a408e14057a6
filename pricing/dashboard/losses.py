"""The switch that adds losses to the DC model, and the notice where they are left out."""

import streamlit as st

from pricing.dashboard import messages, state, widgets

_HELP = (
    "Add quadratic losses to the DC model on Price curve, Congestion, Maps, Components, Hours "
    "and Compare. Prices come much closer to the full AC ones, and tracing takes longer."
)
_UNAFFECTED = ("scenario", "library")  # they price nothing


def switch() -> None:
    st.toggle("Losses", help=_HELP, **state.bound(state.LOSSES, state.losses_on(), _turn))


def _turn(on: bool) -> None:
    state.set_options(**{state.LOSSES: "on" if on else None})


def left_out(what: str) -> None:
    """Say that something, such as "The report", ignores the switch. Silent while that is off."""
    words = f"{what} leaves out losses: its figures are those of the lossless DC model."
    messages.caveats([words] * state.losses_on())


def page_notice() -> None:
    if state.view().page not in _UNAFFECTED and state.model() == "dc":
        left_out("This page" if state.along() == "load" else "The curve along this axis")


def offer_lossless() -> None:
    """A way on, where the model with losses has no answer."""
    if state.model() != "dc":
        widgets.button("Turn losses off", lambda: _turn(False), "losses_off")
