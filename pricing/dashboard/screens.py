"""Running a screen from a page: at once if it is quick, or else from a button."""

from collections.abc import Hashable

import pandas as pd
import streamlit as st

from pricing.dashboard import compute, messages, widgets
from pricing.studies.runner.places import AUTO
from pricing.studies.runner.screening import Screening


def screened(screen: Screening, key: Hashable, where: str, is_quick: bool) -> pd.DataFrame:
    """The table, which holds only some of the rows if the screen is not finished."""
    started = st.session_state.setdefault("_screens_started", set())
    if is_quick or key in started:
        with messages.guard():
            return compute.slow(
                "Screening", key, lambda bar: screen.run(AUTO, None, bar), resumes=True
            )
    else:
        _offer_to_start(screen, where, started, key)
    work = screen.work
    if not (done := len(work.results)):
        raise messages.Paused
    messages.say(
        f"Only {done:,} of {len(work.items):,} {work.noun} are screened so far.", "warning"
    )
    return compute.remember("part of a screen", (key, done), screen.table)


def _offer_to_start(screen: Screening, where: str, started: set[Hashable], key: Hashable) -> None:
    work, left = screen.work, len(screen.work.missing)
    which = f"{left:,}" if left == len(work.items) else f"the other {left:,}"
    label = f"Screen {which} {work.noun} {where}" if left > 1 else f"Screen it {where}"
    with st.container():
        widgets.button(
            label, lambda: started.add(key), "start", type="primary", icon=":material/play_arrow:"
        )
        messages.notes(
            ["It uses every core. Results are saved as they arrive, so you can cancel and resume."]
        )
