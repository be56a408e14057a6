"""What this browser tab is looking at. The URL is the record, so reloads and history work."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import streamlit as st

from pricing.dashboard import messages
from pricing.dashboard.hours import follow
from pricing.errors import PricingError
from pricing.grid.catalogue import catalogue_case
from pricing.grid.labels import listing
from pricing.library.database import default_path
from pricing.library.library import Library
from pricing.model.losses import WITH_LOSSES
from pricing.scenarios.document import Opened, price_key
from pricing.scenarios.elements import RowMap, matching_rows, unchanged_rows
from pricing.scenarios.frozen import FrozenDict
from pricing.scenarios.links import View
from pricing.scenarios.scenario import Scenario
from pricing.scenarios.urls import PAGES
from pricing.studies.axes import parse_along
from pricing.views.axes import KINDS

FIRST_CASE = "pjm5"
LOSSES = "losses"  # the option

_VIEW, _QUERY = "_view", "_query"
_WITH_LOSSES = (PAGES[0], "congestion", "maps", "components", "hours", "compare")
_OF_AN_AXIS = ("along", "window", "value")
# An option whose name ends like this lists rows, with commas.
_ROW_OPTIONS = {"units": "unit", "branches": "branch", "branch": "branch"}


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


def along() -> str:
    """The Price curve page's axis, in the command's spelling. Other pages go by system load."""
    return option("along") or "load" if view().page == PAGES[0] else "load"


def losses_on() -> bool:
    return option(LOSSES) == "on"


def model() -> str:
    """The DC model of this page, which has losses if they are on and it supports them."""
    supports = view().page in _WITH_LOSSES and along() == "load"
    return WITH_LOSSES if losses_on() and supports else "dc"


def axis_value() -> float | None:
    """The value chosen on an axis other than system load."""
    with suppress(ValueError):
        return value if math.isfinite(value := float(option("value"))) else None
    return None


def window() -> tuple[float, float] | None:
    """The values of its axis to which the Price curve page is limited."""
    try:
        low, high = map(float, option("window").split(","))
    except ValueError:
        return None
    return (low, high) if view().page == PAGES[0] and -math.inf < low < high < math.inf else None


def axis_options(along: str) -> dict[str, str]:
    """The options that change the axis. A window and a value go with the axis that they were on."""
    along = "" if along == "load" else along
    return {} if along == option("along") else dict.fromkeys(_OF_AN_AXIS, "") | {"along": along}


def query() -> dict[str, str]:
    """The view as query parameters, for a link to another page."""
    return st.session_state[_QUERY]


def update(rows: RowMap | None = None, **changes: Any) -> None:
    """Change the view's `scenario`, `other`, `load`, `buses` or `options`, and the URL with it.

    Best called from a widget's callback. Called from a page's body, the page is then run again.
    `rows` says where the elements went in a new `scenario`. Without it, they are matched.
    """
    before, after = view(), replace(view(), **changes, notices=())
    if rows or after.scenario != before.scenario:
        after = replace(after, options=FrozenDict(_followed(before, after, rows)))
    show(after)


def show(new: View) -> None:
    """Replace the whole view."""
    new_query = library().view_to_query(new)
    st.session_state[_VIEW] = new
    if new_query != query():
        st.session_state[_QUERY] = new_query
        st.query_params.from_dict(new_query)


def set_options(**options: str | None) -> None:
    """Keep short texts in the URL. None or "" removes one."""
    merged = {**view().options, **options}
    update(options=FrozenDict({name: text for name, text in merged.items() if text}))


def edit(**keywords: Any) -> None:
    """Replace some of the scenario's keywords, keeping its rows. A bad edit changes nothing."""
    edited, load = replace(scenario(), **keywords), view().load
    if edited.loads != scenario().loads and load is not None:
        load = None  # at any other load, the MW just typed would be scaled
        messages.later("System load is back at the base load, so that your edit holds.", "success")
    update(unchanged_rows(scenario()), scenario=edited, load=load)


def open_scenario(opened: Opened[Scenario]) -> None:
    """Switch to a scenario. Choices that were made for another case are dropped."""
    for notice in opened.notices:
        messages.later(notice, "warning")
    new, now = opened.scenario, view()
    if new.case == now.scenario.case:
        if option(follow.HOUR):
            kept = {name: now.options[name] for name in now.options.keys() - follow.OF_AN_HOUR}
            show(replace(now, other=None, options=FrozenDict(kept)))
        update(scenario=new, load=opened.load, buses=opened.buses or now.buses)
        return
    kept = {name: text for name, text in now.options.items() if name in (LOSSES, *follow.ANY_CASE)}
    if lost := [words for name, words in follow.OF_ONE_CASE.items() if name in now.options]:
        messages.later(
            f"The new case starts without what was set for {now.scenario.case.name}: "
            f"{listing(lost)}. The back button returns to that case.",
            "warning",
        )
    show(View(new, None, now.page, opened.load, opened.buses, FrozenDict(kept)))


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


def _followed(before: View, after: View, rows: RowMap | None) -> dict[str, str]:
    """The options after a change of scenario. Every such change on one case passes here."""
    old, new = before.scenario, after.scenario
    rows = rows or matching_rows(old, new)
    options = follow.followed(_renumbered(after.options, rows), old, new, rows, before.other)
    if price_key(old) != price_key(new) and options.pop("window", ""):
        messages.later("The window was cleared, because the scenario changed.", "success")
    return _with_axis_followed(options, old, rows)


def _with_axis_followed(options: dict[str, str], old: Scenario, rows: RowMap) -> dict[str, str]:
    kind = options.get("along", "").partition(":")[0]
    if kind not in KINDS or KINDS[kind].element not in rows:
        return options
    with suppress(PricingError):  # the Price curve page says what is wrong with it
        if row := rows[KINDS[kind].element].get(
            int(parse_along(options["along"], scenario=old)[1])
        ):
            return options | {"along": f"{kind}:{row}"}
        messages.later("Price curve is back along system load: its element is gone.", "success")
        return {name: text for name, text in options.items() if name not in _OF_AN_AXIS}
    return options


def _renumbered(options: Mapping[str, str], rows: RowMap) -> dict[str, str]:
    found = dict(options)
    for name, text in options.items():
        if "_" in name and (kind := _ROW_OPTIONS.get(name.rpartition("_")[2])):
            moved = {str(old): str(new) for old, new in rows[kind].items()}
            found[name] = ",".join(moved[row] for row in text.split(",") if row in moved)
    return {name: text for name, text in found.items() if text}


def _opened(current: dict[str, str]) -> View:
    first = Scenario(catalogue_case(FIRST_CASE))
    try:
        return library().view_from_query(current, default=first)
    except PricingError as error:
        return View(first, notices=(f"{error} The {FIRST_CASE} example is shown instead.",))
