"""The grid that is screened, intact or secure, and taking it to other pages."""

import pandas as pd
import streamlit as st

from pricing.dashboard import compute, messages, navigation, state
from pricing.errors import InfeasibleError
from pricing.model.prices import Prices
from pricing.scenarios.document import price_key
from pricing.scenarios.scenario import Scenario
from pricing.studies.runner.screening import Screening
from pricing.studies.siting.security import INTACT, SECURE, security_of, with_security

_OPTION, _SHOWN = "grid", "_screens_shown"
_TITLES = {INTACT: "Intact", SECURE: "Secure"}


def choose() -> None:
    own = security_of(state.scenario().network)

    def keep(new: str) -> None:
        state.set_options(**{_OPTION: None if new == own else new})

    st.segmented_control(
        "Grid",
        list(_TITLES),
        format_func=_TITLES.__getitem__,
        required=True,
        help="Secure keeps the emergency ratings after each of the scenario's contingencies. If it "
        "has none, they are the case's list, or else every branch.",
        **state.bound(f"option_{_OPTION}", security_of(scenario().network), keep),
    )


def scenario() -> Scenario:
    """The one that is screened. The choice leaves the view's own as it is."""
    own, chosen = state.scenario(), state.option(_OPTION)
    if chosen not in _TITLES:
        return own
    return compute.remember("security", (own, chosen), lambda: with_security(own, chosen))


def base_prices() -> Prices:
    screened, load = scenario(), state.load()
    return compute.remember(
        "site base", (price_key(screened), load), lambda: state.library().prices(screened, load)
    )


def require_base(screen: Screening) -> None:
    """Ends the block if the grid is infeasible as it stands, and says what to do."""
    try:
        with st.spinner("Pricing the grid as it stands"):
            screen.require_base()
    except InfeasibleError as error:
        grid = _TITLES[security_of(scenario().network)]
        messages.say(f"{grid} grid: {error}", "warning")
        navigation.link("scenario", "Set an overload price or a shortage price")
        raise messages.Paused from None


def record_shown(name: str, table: pd.DataFrame) -> None:
    st.session_state.setdefault(_SHOWN, {})[name] = (
        state.scenario(),
        state.load(),
        scenario(),
        table,
    )


def last_shown() -> dict[str, tuple[Scenario, pd.DataFrame]]:
    """The "sites" and "upgrades" last seen with this scenario and load, and what each screened."""
    return {
        name: (screened, table)
        for name, (own, load, screened, table) in st.session_state.get(_SHOWN, {}).items()
        if (own, load) == (state.scenario(), state.load())
    }


def adopt(edited: Scenario, said: str = "") -> None:
    """Make this the view's scenario, so that other pages show the grid that was screened."""
    before, after = (security_of(each.network) for each in (state.scenario(), edited))
    changes = {name: getattr(edited, name) for name in {*edited.changes, "contingencies"}}
    state.edit(**changes)
    if before != after:
        now = security_of(state.scenario().network)
        if now == after:
            said += f" The scenario is now {after}, as this page was."
            state.set_options(**{_OPTION: None})
        else:
            messages.later("The case file's own contingencies hold on other pages.", "warning")
    if said:
        messages.later(said.strip(), "success")


def open_curve(along: str, low: float, high: float, value: float) -> None:
    state.set_options(along=along, window=f"{low!r},{high!r}", value=repr(value))
    navigation.go_later("curve")
