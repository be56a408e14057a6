"""Slow results: remembered for this browser tab, and computed under a bar with a Cancel button.

The library's cache is what tabs and visitors share. Nothing held here is.
"""

import time
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import streamlit as st

from pricing.curve.curve import PriceCurve, Window
from pricing.dashboard import messages, state
from pricing.progress import Progress
from pricing.scenarios.document import price_key
from pricing.scenarios.scenario import Scenario
from pricing.studies.axes import parse_along
from pricing.views.escape import markdown

Result = TypeVar("Result")

_QUIET = 0.4  # seconds before a bar appears
_BETWEEN_REPORTS = 0.15
_CURVES_KEPT = 4
_TRACING = "Tracing the price curve"


def curve(
    scenario: Scenario | None = None, window: Window | None = None, model: str = "dc"
) -> PriceCurve:
    """The price curve of a scenario, by default the current one."""
    chosen = scenario or state.scenario()
    return slow(
        _TRACING,
        curve_key(chosen, window, model),
        lambda progress: state.library().curve(chosen, window, progress, model=model),
        keep=_CURVES_KEPT,
    )


def page_curve() -> PriceCurve:
    """The curve that this page shows: on Price curve, along its axis and within its window."""
    scenario, window, load = state.scenario(), state.window(), state.load()
    if state.along() == "load":
        return curve(scenario, window, state.model())
    along = parse_along(state.along(), scenario=scenario)
    return slow(
        "Tracing the curve",
        page_curve_key(),
        lambda progress: state.library().curve(scenario, window, progress, along=along, load=load),
        keep=_CURVES_KEPT,
    )


def page_curve_key() -> Hashable:
    key = curve_key(state.scenario(), state.window(), state.model())
    return key if state.along() == "load" else (key, state.along(), state.load())


def curve_key(scenario: Scenario, window: Window | None = None, model: str = "dc") -> Hashable:
    """Changes whenever the curve does. Use it in the keys of what is made from a curve."""
    return price_key(scenario), window, model


def curve_at_hand() -> PriceCurve | None:
    """The curve along system load, if it needs no computing. It may cover only the window."""
    window = state.window() if state.along() == "load" else None
    return _shelf(_TRACING).get(curve_key(state.scenario(), window, state.model()))


def remember(name: str, key: Hashable, make: Callable[[], Result], keep: int = 2) -> Result:
    """The result of `make`, which runs only if `key` is not among the last few under `name`."""
    shelf = _shelf(name)
    shelf[key] = result = shelf.pop(key) if key in shelf else make()
    for stale in list(shelf)[:-keep]:
        del shelf[stale]
    return result


def slow(
    title: str,
    key: Hashable,
    make: Callable[[Progress], Result],
    keep: int = 2,
    resumes: bool = False,
) -> Result:
    """Like `remember`, with progress. Once cancelled, it offers a button and ends the block.

    `resumes` says that `make` saves as it goes, and so carries on where it stopped.
    Call it from the page's body: not from a callback, a fragment or `st.cache_data`.
    """
    place = st.empty()
    cancelled = st.session_state.setdefault("_cancelled", set())
    task = title, key
    if task in cancelled and key not in _shelf(title):
        with place.container():
            st.info(markdown(f"{title} was cancelled."))
            again = "Resume" if resumes else "Start again"
            st.button(again, key=_unique("again"), on_click=cancelled.discard, args=[task])
        raise messages.Paused
    try:
        result = remember(title, key, lambda: make(_bar(place, title, task)), keep)
    except Exception:  # but not the stop of a superseded run, which must not draw any more
        place.empty()
        raise
    place.empty()
    return result


def begin_run() -> None:
    """The shell calls this, so that each run numbers its buttons as the last one did."""
    st.session_state["_buttons"] = 0
    messages.begin_run()


def _bar(place: Any, title: str, task: Hashable) -> Progress:
    due, bar = time.monotonic() + _QUIET, None

    def report(done: float, phrase: str) -> None:
        nonlocal due, bar
        if time.monotonic() < due:
            return
        if bar is None:
            row = place.container(horizontal=True, vertical_alignment="bottom")
            bar = row.progress(0.0)
            cancel = st.session_state["_cancelled"].add
            row.button("Cancel", key=_unique("cancel"), on_click=cancel, args=[task])
        words = phrase if phrase[:1].isupper() else f"{title}: {phrase}".strip(": ")
        # Streamlit stops a superseded run from inside this call.
        bar.progress(min(max(float(done), 0.0), 1.0), markdown(words))
        due = time.monotonic() + _BETWEEN_REPORTS

    return report


def _unique(stem: str) -> str:
    st.session_state["_buttons"] = count = st.session_state.get("_buttons", 0) + 1
    return f"{stem}_{count}"


def _shelf(name: str) -> dict[Hashable, Any]:
    return st.session_state.setdefault("_remembered", {}).setdefault(name, {})
