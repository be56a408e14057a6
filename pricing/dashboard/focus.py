"""What the pages that explain prices look at: one point of the curve, and one bus."""

from typing import Any

import pandas as pd
import streamlit as st

from pricing.curve.curve import PriceCurve, Side
from pricing.dashboard import messages, pickers, state, widgets
from pricing.dashboard.price_curve import answer
from pricing.errors import InfeasibleError, InputError
from pricing.views.escape import markdown
from pricing.views.position import Position, position, what_happens_here

_BUS = "bus"  # the option
_SIDES = {"right": "Just above", "left": "Just below"}


def on_curve() -> tuple[PriceCurve, Position]:
    """The curve and the load's place on it. Off the curve, it says why and ends the block."""
    curve = answer.traced()
    try:
        return curve, position(curve, state.load())
    except (InputError, InfeasibleError):
        answer.show(curve)
        raise messages.Paused from None


def steps(at: Position, bus: int | None = None) -> None:
    """Previous and Next. They select `bus`, so that a page which shows it goes on doing so."""
    with st.container(horizontal=True, vertical_alignment="center", width="content"):
        st.caption("Breakpoint", width="content")
        answer.steps(at, lambda: None if bus is None else choose_bus(bus))


def side(curve: PriceCurve, at: Position) -> Side:
    """At a breakpoint, says what happens there and offers both sides."""
    with st.container():
        if not at.is_breakpoint:
            return "right"
        with st.container(horizontal=True, vertical_alignment="center", border=True):
            st.markdown(markdown(what_happens_here(curve, at)), width="stretch")
            if at.previous is None or at.following is None:
                return "right"
            chosen = widgets.choice(
                "Side", "side", _SIDES, st.segmented_control, label_visibility="collapsed"
            )
    return "left" if chosen == "left" else "right"


def chosen_bus() -> int | None:
    """The selected bus. Until there is one, the first of those drawn against load stands in."""
    if not (word := state.option(_BUS)):
        return next(iter(state.view().buses), None)
    return _known("bus", word)


def choose_bus(bus: int | None) -> None:
    """Select a bus on every page. The buses drawn against load stay as they are."""
    state.set_options(**{_BUS: "none" if bus is None else str(bus)})


def buses_of_interest() -> list[int]:
    """Those that a chart of only some buses must include."""
    return [each for each in (chosen_bus(), *state.view().buses) if each is not None]


def search(label: str, **keywords: Any) -> None:
    """A box that selects a bus, and is empty while none is."""
    pickers.one("bus", label, chosen_bus(), choose_bus, key="focus_bus", index=None, **keywords)


def bus_to_explain(lmp: pd.Series) -> int:
    """The selected bus, or else the dearest that is no reference bus."""
    if (number := chosen_bus()) is not None:
        return number
    others = lmp.drop(lmp.index[state.scenario().network.islands.references]).dropna()
    return int((others if len(others) else lmp).idxmax())


def bus(lmp: pd.Series) -> int:
    """`bus_to_explain`, with its picker."""
    number = bus_to_explain(lmp)
    title = pickers.labels(state.scenario().edited_case, "bus")[number]
    search("Bus", placeholder=f"Automatic: {title}", width=240)
    return number


def element(kind: pickers.Kind, label: str, name: str, default: int, width: int) -> int:
    """A picker of one bus or branch, kept in the option `name`."""
    chosen = _known(kind, state.option(name))
    number = default if chosen is None else chosen

    def keep(new: int) -> None:
        state.set_options(**{name: str(new)})

    pickers.one(kind, label, number, keep, key=name, width=width)
    return number


def _known(kind: pickers.Kind, word: str) -> int | None:
    known = pickers.labels(state.scenario().edited_case, kind)
    return int(word) if word.isdecimal() and len(word) < 20 and int(word) in known else None
