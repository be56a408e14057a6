"""One hour, opened on every other page: it becomes the scenario, with the way back in an option."""

from collections.abc import Mapping
from dataclasses import replace
from urllib.parse import parse_qsl, urlencode

import pandas as pd
import streamlit as st

from pricing.dashboard import messages, navigation, state
from pricing.dashboard.hours import follow
from pricing.dashboard.hours.follow import HOUR, HOUR_KEY, WAY_BACK
from pricing.errors import PricingError
from pricing.scenarios.document import price_key
from pricing.scenarios.frozen import FrozenDict
from pricing.scenarios.links import View
from pricing.scenarios.scenario import Scenario
from pricing.studies.series import PriceSeries, solved
from pricing.tables.hourly import when
from pricing.views.escape import markdown

FIRST_PAGE = "congestion"
_LONGEST_WAY_BACK = 2_000  # characters; a longer one travels by hash
# These go by the scenario's rows, so edits made in the hour must not reach them.
_RESTORED = (*follow.MOVES.values(), follow.DATED_IN)
_DROPPED = (*follow.OF_AN_HOUR, *_RESTORED, "window", "side")


def show(series: PriceSeries, position: int) -> None:
    """It opens on the next run. It is also the baseline, so Compare shows what an edit does."""
    view, inputs = state.view(), solved(series).inputs
    held = series.scenario_at(inputs.index[position])
    kept = FrozenDict({name: view.options[name] for name in _RESTORED if name in view.options})
    back = urlencode(state.library().view_to_query(replace(view, buses=(), options=kept)))
    if len(back) > _LONGEST_WAY_BACK:
        back = state.library().files.put("view.txt", back.encode())
    time = (inputs.index if inputs.clock is None else inputs.clock)[position]
    label = f"{time:%a} {when(time)}" if isinstance(time, pd.Timestamp) else when(time)
    added = {HOUR: label, HOUR_KEY: _key(held), WAY_BACK: back}
    state.show(View(held, held, view.page, None, view.buses, _options(view, added)))
    navigation.go_later(FIRST_PAGE)


def close_on_hours() -> None:
    """The Hours page is about the scenario that the hour came from. The shell calls this."""
    view = state.view()
    if view.page != "hours" or not state.option(HOUR):
        return
    back, library = state.option(WAY_BACK), state.library()
    if _is_edited():
        messages.later("Your edits were to one hour only. The back button returns to them.")
    if back and "=" not in back:
        back = (library.files.find(back) or b"").decode(errors="replace")
    origin = View(Scenario(view.scenario.case))
    try:
        origin = library.view_from_query(dict(parse_qsl(back)))
    except PricingError:
        messages.later(
            "The scenario that this hour came from is not on this server, so these are the hours "
            "of the unedited case.",
            "warning",
        )
    options = _options(view, origin.options)
    state.show(replace(origin, page=view.page, buses=view.buses, options=options))


def banner() -> None:
    if not (hour := state.option(HOUR)):
        return
    if _is_edited() or state.view().load is not None:
        words = f"This is {hour[:40]} with your changes, so its prices may differ from that hour's."
    else:
        words = (
            f"This is one hour, {hour[:40]}, with its loads and the units that ran. Edits apply "
            "to this hour only."
        )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.info(markdown(words), icon=":material/schedule:")
        navigation.link("hours", "Back to the hours")


def _key(scenario: Scenario) -> str:
    return price_key(scenario)[:8]


def _is_edited() -> bool:
    return _key(state.scenario()) != state.option(HOUR_KEY)


def _options(view: View, added: Mapping[str, str]) -> FrozenDict:
    return FrozenDict({k: v for k, v in view.options.items() if k not in _DROPPED} | dict(added))
