"""The pages, and links between them that carry the view."""

from pathlib import Path

import streamlit as st

from pricing.dashboard import state
from pricing.dashboard.location import app_folder
from pricing.scenarios.urls import PAGES
from pricing.views.escape import markdown

_DESTINATION = "_destination"
_TITLES_AND_ICONS = {
    "curve": ("Price curve", "stairs_2"),
    "scenario": ("Scenario", "tune"),
    "congestion": ("Congestion", "compress"),
    "maps": ("Maps", "hub"),
    "components": ("Components", "stacked_bar_chart"),
    "hours": ("Hours", "schedule"),
    "outages": ("Outages", "power_off"),
    "sites": ("Sites", "add_location_alt"),
    "compare": ("Compare", "compare_arrows"),
    "library": ("Library", "bookmarks"),
}


def script(name: str) -> Path:
    return app_folder() / "pages" / ("price_curve.py" if name == PAGES[0] else f"{name}.py")


def pages() -> dict[str, st.Page]:
    return {name: page(name) for name in PAGES}


def page(name: str) -> st.Page:
    title, icon = _TITLES_AND_ICONS[name]
    is_first = name == PAGES[0]
    return st.Page(
        script(name), title=title, icon=f":material/{icon}:", url_path=name, default=is_first
    )


def link(name: str, label: str | None = None, **options: str) -> None:
    """A link to another page, such as "scenario", on the same view. An option of "" is removed."""
    query = options | state.query() | options  # the scenario stays last, where a cut is noticed
    query = {key: text for key, text in query.items() if text}
    st.page_link(page(name), label=label and markdown(label), query_params=query)


def curve_link(along: str, label: str) -> None:
    """A link to the curve along an axis, spelt as the command does: "load" or "fixed-load:4"."""
    link(PAGES[0], label, **state.axis_options(along))


def go_to(name: str) -> None:
    """Open another page now. Call it from a page's body, not from a callback."""
    st.switch_page(page(name), query_params=state.query())


def go_later(name: str) -> None:
    """From a callback: the shell opens this page before it draws anything."""
    st.session_state[_DESTINATION] = name


def go_if_asked() -> None:
    if name := st.session_state.pop(_DESTINATION, None):
        go_to(name)
