"""Choosing the outages, and screening them: at once if that is quick, else when asked."""

from collections.abc import Hashable

import pandas as pd
import streamlit as st

from pricing.dashboard import compute, messages, pickers, state, widgets
from pricing.library.screens import StoredScreen
from pricing.scenarios.document import price_key
from pricing.studies.screen.outages import ALL, Rows
from pricing.studies.screen.runners import AUTO

_CHOICES = {"all": "Everything", "branches": "Branches", "units": "Units", "chosen": "Choose…"}
# Work is counted in outages of a small, plain grid, each a few milliseconds.
_WORK_WITHOUT_ASKING = 1000
_SMALL_GRID = 1000  # buses


def choose() -> tuple[Rows, Rows]:
    """The branches and units to screen."""
    which = widgets.choice(
        "Outages to screen",
        "screen",
        _CHOICES,
        st.segmented_control,
        required=True,
        label_visibility="collapsed",
    )
    if which != "chosen":
        return [] if which == "units" else ALL, [] if which == "branches" else ALL
    left, right = st.columns(2)
    with left:
        branches = pickers.in_option("branch", "Branches", "screen_branches")
    with right:
        units = pickers.in_option("unit", "Units", "screen_units")
    return branches, units


def more_options() -> None:
    def switch(on: bool) -> None:
        state.set_options(ranges="1" if on else None)

    with st.expander("More options", expanded=_with_ranges()):
        st.toggle(
            "Find the feasible range of load after each outage",
            help="This traces a whole price curve for each outage, so it takes far longer.",
            **state.bound("ranges", _with_ranges(), switch),
        )


def screened(branches: Rows, units: Rows) -> pd.DataFrame:
    """The table, which holds only some of the outages if the screen is not finished."""
    scenario, load, ranges = state.scenario(), state.load(), _with_ranges()
    key = price_key(scenario), load, repr((branches, units)), ranges
    screen = compute.remember(
        "screen",
        key,
        lambda: StoredScreen(state.library().cache, scenario, load, branches, units, ranges),
    )
    if not screen.outages:
        messages.say("Choose some branches or units to take out.")
        raise messages.Paused

    started = st.session_state.setdefault("_screens_started", set())
    if key in started or _work(screen) <= _WORK_WITHOUT_ASKING:
        with messages.guard():
            return compute.slow(
                "Screening", key, lambda bar: screen.run(AUTO, None, bar), resumes=True
            )
    else:
        _offer_to_start(screen, started, key)
    done, total = len(screen.outages) - len(screen.missing), len(screen.outages)
    if not done:
        raise messages.Paused
    messages.say(f"Only {done:,} of {total:,} outages are screened so far.", "warning")
    return compute.remember("part of a screen", (key, done), screen.table)


def _with_ranges() -> bool:
    return state.option("ranges") == "1"


def _work(screen: StoredScreen) -> float:
    network = screen.screener.network
    size = len(network.case.buses) / _SMALL_GRID
    slow_parts = screen.screener.ranges + (len(network.contingencies) > 0)
    return len(screen.missing) * (1 + size) * (2 + 30 * size) ** slow_parts


def _offer_to_start(screen: StoredScreen, started: set[Hashable], key: Hashable) -> None:
    left = len(screen.missing)
    which = f"{left:,}" if left == len(screen.outages) else f"the other {left:,}"
    label = f"Screen {which} {'outage' if left == 1 else 'outages'} at {state.load():,.2f} MW"
    with st.container():
        widgets.button(
            label, lambda: started.add(key), "start", type="primary", icon=":material/play_arrow:"
        )
        messages.notes(
            ["It uses every core. Results are saved as they arrive, so you can cancel and resume."]
        )
