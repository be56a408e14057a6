"""The Compare page's choice of baseline. The view keeps it as its `other` scenario."""

from contextlib import suppress

import streamlit as st

from pricing.dashboard import messages, state, widgets
from pricing.dashboard.hours import follow
from pricing.library.database import StorageError
from pricing.scenarios.frozen import FrozenDict
from pricing.scenarios.scenario import Scenario
from pricing.views.comparison import NAMES, scenario_in_words

_UNEDITED, _PINNED = "The unedited case", "The pinned scenario"
_SAVED = "Saved: "


def choose() -> Scenario:
    """Draws the controls, and returns what the current scenario is compared against."""
    view = state.view()
    before = view.other or Scenario(view.scenario.case)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _picker(view.other)
        widgets.button(
            "Pin the current scenario",
            lambda: _set(view.scenario),
            "pin",
            help="Make it the baseline, then edit the scenario to see what changes",
        )
        widgets.button("Swap", lambda: state.update(scenario=before, other=view.scenario), "swap")
    sides = zip(NAMES, (before, view.scenario), strict=True)
    messages.notes(f"{name}: {scenario_in_words(each)}" for name, each in sides)
    return before


def _picker(other: Scenario | None) -> None:
    label, scenario = st.session_state.get("_baseline", (_PINNED, None))
    current = _UNEDITED if other is None else label if scenario == other else _PINNED
    choices = [_UNEDITED, current]
    with suppress(StorageError):
        choices += [_SAVED + entry.name for entry in state.library().search()]
    binding = state.bound("baseline", current, _choose)
    st.selectbox("Compare against", list(dict.fromkeys(choices)), **binding)


def _choose(label: str) -> None:
    if label == _UNEDITED:
        _set(None)
        return
    opened = state.library().open(label.removeprefix(_SAVED))
    for notice in opened.notices:
        messages.later(notice, "warning")
    st.session_state["_baseline"] = label, opened.scenario
    _set(opened.scenario)


def _set(other: Scenario | None) -> None:
    view = state.view()
    options = follow.with_dated_side(view.options, view.scenario, view.other)
    state.update(other=other, options=FrozenDict(options))
