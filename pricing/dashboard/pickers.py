"""Choices of buses (by number), units and branches (by row), searched by name or number."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, Literal

import streamlit as st

from pricing.dashboard import state, widgets
from pricing.grid.case import Case
from pricing.grid.labels import branch_label, bus_title
from pricing.views.escape import markdown

Kind = Literal["bus", "unit", "branch"]

_SEARCH: dict[str, Any] = {"filter_mode": "fuzzy", "placeholder": "Type a name or number"}
_BEFORE_A_NUMBER = re.compile(r"(?<=[-_ ./])(?=\d)")
_ZERO_WIDTH = "\u200b"


@lru_cache(maxsize=12)
def labels(case: Case, kind: Kind) -> dict[int, str]:
    """Every element's label, which holds its name, if it has one, and its bus numbers."""
    if kind == "bus":
        return {n: bus_title(case, i) for i, n in enumerate(case.buses.number.tolist())}
    count, label = (len(case.units), _unit) if kind == "unit" else (len(case.branches), _branch)
    return {index + 1: label(case, index) for index in range(count)}


@lru_cache(maxsize=12)
def search_labels(case: Case, kind: Kind) -> dict[int, str]:
    """`labels` for a box with fuzzy search, where an element's own number must find it first.

    The search prefers a match that starts a word, then the shorter label, then the earlier. So
    no other number may start a word, and 340's label may be no shorter than 34's.
    """
    ranked: dict[int, str] = {}
    for number, label in sorted(labels(case, kind).items()):
        noun, own, rest = label.partition(str(number))
        prefixes = (ranked.get(number // 10**cut, "") for cut in range(1, len(own) + 1))
        text = noun + own + _BEFORE_A_NUMBER.sub(_ZERO_WIDTH, rest)
        ranked[number] = text.ljust(max(map(len, prefixes)), _ZERO_WIDTH)
    return ranked


def many(
    kind: Kind,
    label: str,
    chosen: Iterable[int],
    on_change: Callable[[list[int]], object],
    *,
    key: str,
    case: Case | None = None,
    **keywords: Any,
) -> list[int]:
    """Shows `chosen`, and hands a new choice to `on_change`. `case` defaults to the edited one."""
    known = search_labels(case or _case_of(kind), kind)
    return widgets.several(label, known, chosen, on_change, key, **_SEARCH | keywords)


def field(kind: Kind, label: str, *, key: str) -> list[int]:
    """Several elements in a plain field, as in a form. It starts empty."""
    known = search_labels(_case_of(kind), kind)
    return st.multiselect(markdown(label), **_options(known), select_all=False, key=key)


def one(
    kind: Kind,
    label: str,
    chosen: int | None = None,
    on_change: Callable[[Any], object] | None = None,
    *,
    key: str,
    case: Case | None = None,
    **keywords: Any,
) -> int | None:
    """One element. Without `on_change` it is a plain field, as in a form, and starts empty.

    With `index=None` the user can empty it, which hands None to `on_change`.
    """
    known = search_labels(case or _case_of(kind), kind)
    binding: dict[str, Any] = {"key": key, "index": 0 if chosen in known else None}
    if on_change:
        binding |= state.bound(key, chosen if chosen in known else None, on_change)
    return st.selectbox(markdown(label), **_options(known) | binding | keywords)


def buses(default: Iterable[int] = (), label: str = "Buses", **keywords: Any) -> list[int]:
    """The view's chosen buses, which every page shares, or `default` until some are chosen."""

    def choose(new: list[int]) -> None:
        state.update(buses=tuple(new))

    return many("bus", label, state.view().buses, choose, key="buses", default=default, **keywords)


def in_option(kind: Kind, label: str, name: str, default: Iterable[int] = ()) -> list[int]:
    """Elements kept in the option `name`, or `default` until some are chosen."""
    words = dict.fromkeys(state.option(name).split(","))
    chosen = [int(word) for word in words if word.isdecimal() and len(word) < 20]

    def choose(new: list[int]) -> None:
        state.set_options(**{name: ",".join(map(str, new))})

    return many(kind, label, chosen, choose, key=f"option_{name}", default=default)


def _case_of(kind: Kind) -> Case:
    """No edit adds or renames a bus, so every scenario on a case shares their labels."""
    return state.scenario().case if kind == "bus" else state.scenario().edited_case


def _options(known: dict[int, str]) -> dict[str, Any]:
    return {
        "options": list(known),
        "format_func": lambda each: known.get(each) or str(each),
    } | _SEARCH


def _unit(case: Case, unit: int) -> str:
    name = case.units.name[unit]
    return f"Unit {unit + 1} ({f'{name}, ' if name else ''}bus {case.units.bus_number[unit]})"


def _branch(case: Case, branch: int) -> str:
    label = branch_label(case, branch)
    ends = f"{case.branches.from_number[branch]}–{case.branches.to_number[branch]}"
    return label if label.endswith(f"{ends})") else f"{label}, buses {ends}"
