"""What the pages that explain prices look at: one point of the curve, and one bus."""

import pandas as pd
import streamlit as st

from pricing.dashboard import messages, pickers, state, widgets
from pricing.dashboard.price_curve import answer
from pricing.errors import InfeasibleError, InputError
from pricing.parametric.curve import PriceCurve, Side
from pricing.views.escape import markdown
from pricing.views.position import Position, position, what_happens_here

_SIDES = {"right": "Just above", "left": "Just below"}


def on_curve() -> tuple[PriceCurve, Position]:
    """The curve and the load's place on it. Off the curve, it says why and ends the block."""
    curve = answer.traced()
    try:
        return curve, position(curve, state.load())
    except (InputError, InfeasibleError):
        answer.show(curve)
        raise messages.Paused from None


def steps(at: Position) -> None:
    with st.container(horizontal=True, vertical_alignment="center", width="content"):
        st.caption("Breakpoint", width="content")
        answer.steps(at)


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
    return next(iter(state.view().buses), None)


def choose_bus(bus: int | None) -> None:
    """Select a bus on every page. If it is one of several already chosen, the others stay."""
    chosen = state.view().buses
    if bus is not None:
        others = [each for each in chosen if each != bus] if bus in chosen else []
        state.update(buses=(bus, *others))


def bus(lmp: pd.Series) -> int:
    """A picker of the selected bus, which starts at the dearest that is no reference bus."""
    number = chosen_bus()
    if number is None:
        network = state.scenario().network
        others = lmp.drop(lmp.index[network.islands.references]).dropna()
        number = int((others if len(others) else lmp).idxmax())
    pickers.one("bus", "Bus", number, choose_bus, key="focus_bus", width=240)
    return number


def element(kind: pickers.Kind, label: str, name: str, default: int, width: int) -> int:
    """A picker of one bus or branch, kept in the option `name`."""
    known = pickers.labels(state.scenario().edited_case, kind)
    number = {str(each): each for each in known}.get(state.option(name), default)

    def keep(new: int) -> None:
        state.set_options(**{name: str(new)})

    pickers.one(kind, label, number, keep, key=name, width=width)
    return number
