"""Choices of buses (by number), units and branches (by row), searched by name or number."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, Literal

import streamlit as st

from pricing.dashboard import state
from pricing.grid.case import Case
from pricing.grid.labels import branch_label, bus_title
from pricing.views.escape import markdown

Kind = Literal["bus", "unit", "branch"]


@lru_cache(maxsize=12)
def labels(case: Case, kind: Kind) -> dict[int, str]:
    """Every element's label, which holds its name, if it has one, and its bus numbers."""
    if kind == "bus":
        return {n: bus_title(case, i) for i, n in enumerate(case.buses.number.tolist())}
    count, label = (len(case.units), _unit) if kind == "unit" else (len(case.branches), _branch)
    return {index + 1: label(case, index) for index in range(count)}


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
    known = labels(case or state.scenario().edited_case, kind)
    shown = [each for each in chosen if each in known]
    binding = state.bound(key, shown, on_change)
    st.multiselect(markdown(label), **_search(known, keywords), select_all=False, **binding)
    return shown


def field(kind: Kind, label: str, *, key: str) -> list[int]:
    """Several elements in a plain field, as in a form. It starts empty."""
    known = labels(state.scenario().edited_case, kind)
    return st.multiselect(markdown(label), **_search(known, {}), select_all=False, key=key)


def one(
    kind: Kind,
    label: str,
    chosen: int | None = None,
    on_change: Callable[[int], object] | None = None,
    *,
    key: str,
    case: Case | None = None,
    **keywords: Any,
) -> int | None:
    """One element. Without `on_change` it is a plain field, as in a form, and starts empty."""
    known = labels(case or state.scenario().edited_case, kind)
    binding: dict[str, Any] = {"key": key}
    if on_change:
        binding = state.bound(key, chosen if chosen in known else None, on_change)
    index = 0 if chosen in known else None  # only a box that starts empty can be emptied
    return st.selectbox(markdown(label), index=index, **_search(known, keywords), **binding)


def buses(default: Iterable[int] = (), label: str = "Buses", **keywords: Any) -> list[int]:
    """The view's chosen buses, which every page shares, or `default` until some are chosen."""
    chosen = state.view().buses or default
    return many(
        "bus", label, chosen, lambda new: state.update(buses=tuple(new)), key="buses", **keywords
    )


def in_option(kind: Kind, label: str, name: str, default: Iterable[int] = ()) -> list[int]:
    """Elements kept in the option `name`, or `default` until some are chosen."""
    words = dict.fromkeys(state.option(name).split(","))
    chosen = [int(word) for word in words if word.isdecimal() and len(word) < 20]

    def choose(new: list[int]) -> None:
        state.set_options(**{name: ",".join(map(str, new))})

    return many(kind, label, chosen or default, choose, key=f"option_{name}")


def _search(known: dict[int, str], keywords: dict[str, Any]) -> dict[str, Any]:
    return {
        "options": known.keys(),
        "format_func": lambda each: known.get(each, str(each)),
        "filter_mode": "contains",
        "placeholder": "Type a name or number",
    } | keywords


def _unit(case: Case, unit: int) -> str:
    name = case.units.name[unit]
    return f"Unit {unit + 1} ({f'{name}, ' if name else ''}bus {case.units.bus_number[unit]})"


def _branch(case: Case, branch: int) -> str:
    label = branch_label(case, branch)
    ends = f"{case.branches.from_number[branch]}–{case.branches.to_number[branch]}"
    return label if label.endswith(f"{ends})") else f"{label}, buses {ends}"
