"""The choice of reference, which every page shares through the URL."""

import re

import streamlit as st

from pricing.dashboard import focus, state, widgets
from pricing.errors import InputError
from pricing.model.prices import Reference
from pricing.scenarios.names import by_bus_number
from pricing.scenarios.values import shown

_KINDS = {
    "own": "The case's reference bus",
    "bus": "Another bus",
    "load": "Load-weighted",
    "weights": "Given weights",
}
_HELP = "The energy part is the price at the reference. No price depends on the choice."
_PAIR = re.compile(r"\s*(.+?)\s*[=:]\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*")


def choose() -> Reference:
    """Draw the selector in a horizontal container. Weights that cannot be read raise."""
    kind = widgets.choice("Reference", "reference", _KINDS, help=_HELP, width=230)
    if kind == "bus":
        return focus.element("bus", "Reference bus", "reference_bus", _largest_loads()[0], 220)
    if kind == "weights":
        return _weights()
    return "load" if kind == "load" else None


def in_words(reference: Reference) -> str:
    if reference is None:
        network = state.scenario().network
        own = network.case.buses.number[network.islands.references]
        return f"bus {own[0]}" if len(own) == 1 else "each island's reference bus"
    if isinstance(reference, int):
        return f"bus {reference}"
    return "load weights" if reference == "load" else "the given weights"


def _largest_loads() -> list[int]:
    """Two live buses to start from, neither of them a reference bus if that can be."""
    network = state.scenario().network
    network.require_priceable()
    buses = network.case.buses
    live = [bus for bus in (-buses.load).argsort(kind="stable") if network.live_buses[bus]]
    live.sort(key=lambda bus: bool(buses.is_reference[bus]))
    return buses.number[live[:2]].tolist()


def _weights() -> dict[int, float]:
    text = state.option("weights") or ", ".join(f"{bus}=1" for bus in _largest_loads())
    binding = state.bound("weights", text, lambda typed: state.set_options(weights=typed))
    st.text_input("Weights, as bus=weight", max_chars=2000, width=260, **binding)
    weights: dict[str, float] = {}
    for item in filter(str.strip, re.split("[,;]", text)):
        pair = _PAIR.fullmatch(item)
        if pair is None or pair[1] in weights:
            raise InputError(
                f"The reference weights cannot be read at {shown(item.strip())}. Give each bus "
                "once, as in 2=1, 3=1.5, with a point for decimals."
            )
        weights[pair[1]] = float(pair[2])
    return by_bus_number(state.scenario().case, weights)
