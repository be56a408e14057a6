"""Contingencies and interfaces."""

import streamlit as st

from pricing.dashboard import messages, pickers, state
from pricing.dashboard.scenario import keyed
from pricing.dashboard.scenario.rows import Element, Number, Row, RowList
from pricing.errors import InputError
from pricing.scenarios.definition import ALL_BRANCHES, LISTED_BRANCHES

_NAME, _BRANCH = Element("Interface"), Element("Branch", "branch")
_COEFFICIENT = Number("Coefficient", 1.0)
_LIMITS = [Number("Minimum (MW)", blank="No limit"), Number("Maximum (MW)", blank="No limit")]
_NEW = RowList("interfaces", [_NAME, _BRANCH], [_COEFFICIENT, *_LIMITS])
_BOUNDS = RowList("interface_limits", [_NAME], _LIMITS)
_TERMS = RowList("interface_branches", [_NAME, _BRANCH], [_COEFFICIENT])


def show() -> None:
    with messages.section("contingencies"):
        keyed.title(
            "Contingencies",
            "The dispatch must keep every branch within its emergency rating after the loss of any "
            "one of these. Large grids often need an overload price for that: see Penalties.",
        )
        _contingencies()
    with messages.section("interfaces"):
        keyed.title(
            "Interfaces",
            "A limit on a weighted sum of flows, each from a branch's first bus to its second. "
            "Add its branches one by one, under the same name.",
        )
        _interfaces()


def _contingencies() -> None:
    given, case = state.scenario().contingencies, state.scenario().case

    def toggle(label: str, word: str) -> None:
        def cover(on: bool) -> None:
            state.edit(contingencies=word if on else ())

        st.toggle(label, **state.bound(f"{word}_lost", given == word, cover))

    toggle("Every branch (N−1)", ALL_BRANCHES)
    if case._contingencies:
        toggle(f"The case's own list of {len(case._contingencies):,} branches", LISTED_BRANCHES)
    if not isinstance(given, str):
        label = "Survive the loss of"
        pickers.many(
            "branch", label, given, lambda rows: state.edit(contingencies=rows), key="lost"
        )


def _interfaces() -> None:
    interfaces = state.scenario().interfaces
    bounds: list[Row] = [(name, low, high) for name, (_, low, high) in interfaces.items()]
    terms: list[Row] = [
        (name, *term) for name, each in interfaces.items() for term in each[0].items()
    ]

    def add(row: Row) -> None:
        name, limits = row[0].strip(), row[3:]
        if name not in interfaces and limits == (None, None):
            raise InputError(f"Give the interface '{name}' a minimum or a maximum.")
        before = interfaces[name][1:] if name in interfaces else limits
        merged = [old if new is None else new for old, new in zip(before, limits, strict=True)]
        _store([*bounds, (name, *merged)], [*terms, (name, *row[1:3])])

    _NEW.adder(add)
    _BOUNDS.table(bounds, lambda new: _store(new, terms))
    _TERMS.table(terms, lambda new: _store(bounds, new))


def _store(bounds: list[Row], terms: list[Row]) -> None:
    """An interface lasts as long as it has both its limits' row and a branch."""
    interfaces = {
        name: (weights, low, high)
        for name, low, high in bounds
        if (weights := {branch: weight for owner, branch, weight in terms if owner == name})
    }
    state.edit(interfaces=interfaces)
