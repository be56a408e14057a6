"""What this browser tab is looking at. The URL is the record, so reloads and history work."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import streamlit as st

from pricing.dashboard import messages
from pricing.errors import PricingError
from pricing.grid.catalogue import catalogue_case
from pricing.library.database import default_path
from pricing.library.library import Library
from pricing.scenarios.frozen import FrozenDict
from pricing.scenarios.links import PAGES, View
from pricing.scenarios.scenario import Scenario

FIRST_CASE = "pjm5"

_VIEW, _QUERY = "_view", "_query"


def library() -> Library:
    return _library_at(default_path())


@lru_cache(maxsize=4)
def _library_at(path: Path) -> Library:
    return Library(path)


def view() -> View:
    return st.session_state[_VIEW]


def scenario() -> Scenario:
    return view().scenario


def load() -> float:
    """The chosen system load in MW, which is the base load until it is moved."""
    chosen = view().load
    return scenario().edited_case.base_load if chosen is None else chosen


def option(name: str, default: str = "") -> str:
    """What a page keeps in the URL. It may hold anything that was typed there, so check it."""
    return view().options.get(name, default)


def window() -> tuple[float, float] | None:
    """The loads to which the Price curve page is limited, in MW."""
    try:
        low, high = map(float, option("window").split(","))
    except ValueError:
        return None
    return (low, high) if view().page == PAGES[0] and -math.inf < low < high < math.inf else None


def query() -> dict[str, str]:
    """The view as query parameters, for a link to another page."""
    return st.session_state[_QUERY]


def update(**changes: Any) -> None:
    """Change the view's `scenario`, `other`, `load`, `buses` or `options`, and the URL with it.

    Best called from a widget's callback. Called from a page's body, the page is then run again.
    """
    changed = replace(view(), **changes, notices=())
    new_query = library().view_to_query(changed)
    st.session_state[_VIEW] = changed
    if new_query != query():
        st.session_state[_QUERY] = new_query
        st.query_params.from_dict(new_query)


def set_options(**options: str | None) -> None:
    """Keep short texts in the URL. None or "" removes one."""
    merged = {**view().options, **options}
    update(options=FrozenDict({name: text for name, text in merged.items() if text}))


def edit(**keywords: Any) -> None:
    """Replace some of the scenario's keywords. A bad edit raises, and changes nothing."""
    update(scenario=replace(scenario(), **keywords))


def open_scenario(new: Scenario) -> None:
    """Switch to a scenario. Choices that were made for another case are dropped."""
    if new.case == scenario().case:
        update(scenario=new, load=None)
    else:
        update(scenario=new, other=None, load=None, buses=(), options=FrozenDict())


def bound(
    key: str, value: Any, on_change: Callable[[Any], object], typed: bool = False
) -> dict[str, Any]:
    """Keywords that make a widget show `value`, and hand the user's new one to `on_change`.

    `st.toggle("Log scale", **bound("log", is_log, set_log))` follows the back button, which a
    plain keyed widget does not. An error from `on_change` is shown and the widget goes back.
    A `typed` box is written to only when it differs, which spares what is half typed in it.
    """
    if not typed or key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": messages.guarded(lambda: on_change(st.session_state[key]))}


def follow_url(page: str) -> None:
    """Read the view from the URL, if that has changed. The shell calls this first."""
    current = st.query_params.to_dict()
    if current != st.session_state.get(_QUERY):
        st.session_state[_VIEW], st.session_state[_QUERY] = _opened(current), current
    st.session_state[_VIEW] = replace(view(), page=page)


def _opened(current: dict[str, str]) -> View:
    first = Scenario(catalogue_case(FIRST_CASE))
    try:
        return library().view_from_query(current, default=first)
    except PricingError as error:
        return View(first, notices=(f"{error} The {FIRST_CASE} example is shown instead.",))
