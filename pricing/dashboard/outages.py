"""The Outages page: choosing outages, screening them, and what the screen found."""

import pandas as pd
import streamlit as st

from pricing.dashboard import compute, messages, navigation, pickers, screens, state, widgets
from pricing.library.screens import row_stores
from pricing.scenarios.document import price_key
from pricing.studies.screen import Screen
from pricing.studies.screen.outages import ALL, Outage, Rows
from pricing.views import outage_chart
from pricing.views import outages as words
from pricing.views.columns import header

_CHOICES = {"all": "Everything", "branches": "Branches", "units": "Units", "chosen": "Choose…"}
# Work is counted in outages of a small, plain grid, each a few milliseconds.
_WORK_WITHOUT_ASKING = 1000
_SMALL_GRID = 1000  # buses
_HEADERS = {
    "name": "Outage",
    "price_change": "Worst price change ($/MWh)",
    "price_change_bus": "At bus",
    "open_prices": "Prices not unique",
    "new_constraints": "Newly binding",
    "range_low": "Feasible from (MW)",
    "range_high": "Feasible to (MW)",
    "reason": "What happens",
}
_ROWS_IN_VIEW = 15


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
        lambda: Screen(scenario, load, branches, units, ranges, row_stores(state.library().cache)),
    )
    if not screen.work.items:
        messages.say("Choose some branches or units to take out.")
        raise messages.Paused
    return screens.screened(
        screen, key, f"at {load:,.2f} MW", _work(screen) <= _WORK_WITHOUT_ASKING
    )


def _with_ranges() -> bool:
    return state.option("ranges") == "1"


def _work(screen: Screen) -> float:
    network = screen.screener.network
    size = len(network.case.buses) / _SMALL_GRID
    slow_parts = screen.screener.ranges + (len(network.contingencies) > 0)
    return len(screen.work.missing) * (1 + size) * (2 + 30 * size) ** slow_parts


def show(table: pd.DataFrame) -> None:
    table = words.ranked(table)
    _answer(table)
    _chart(table)
    _ranking(table)
    messages.notes(words.caveats(table))


def _answer(table: pd.DataFrame) -> None:
    counts, rise = words.tally(table), table.cost_change.max()
    widgets.metrics(
        {
            f"Screened at {table.attrs['load']:,.2f} MW": f"{counts.screened:,}",
            "Infeasible": f"{counts.infeasible:,}",
            "Leave load unserved": f"{counts.losing_load:,}",
            "Largest rise in cost": f"{rise:,.0f} $/h" if rise >= 0.5 else "None",
        },
        {
            "Infeasible": "After these outages, no dispatch serves the load within the limits.",
            "Largest rise in cost": f"From {table.attrs['base_cost']:,.0f} $/h with no outage.",
        },
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        widgets.text(words.verdict(table))
        if worst := words.worst_outage(table):
            widgets.button(
                "Open as a scenario",
                lambda: _open(worst.kind, worst.row),
                "open_worst",
                icon=":material/arrow_forward:",
                icon_position="right",
            )


def _chart(table: pd.DataFrame) -> None:
    tops = {name: outage_chart.largest(table, name) for name in outage_chart.MEASURES}
    choices = {name: outage_chart.MEASURES[name].label for name, top in tops.items() if len(top)}
    if not choices:
        return
    with st.container(gap=None):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.subheader("Largest effects", anchor=False)
            measure = _switch("Measure", "measure", choices)
        widgets.chart(outage_chart.bars(tops[measure], measure), "outage_bars")


def _ranking(table: pd.DataFrame) -> None:
    with st.container(gap=None):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.subheader("Worst first", anchor=False)
            rows = _chosen_group(table)
        st.caption("Click an outage to open it as a scenario.")

    def open_clicked() -> None:
        if click := st.session_state.get("open_row"):
            _open(*rows[["kind", "row"]].iloc[click["row"]])

    button = st.column_config.ButtonColumn(
        alignment="left", pinned=True, on_click=messages.guarded(open_clicked), key="open_row"
    )
    widgets.table(
        rows,
        "outages",
        _HEADERS,
        column_order=[
            _HEADERS.get(name) or header(name) for name in words.informative_columns(rows)
        ],
        column_config={"Rank": {"pinned": True}, "Outage": button},
        height="content" if len(rows) <= _ROWS_IN_VIEW else "auto",
        lazy=False,
    )


def _chosen_group(table: pd.DataFrame) -> pd.DataFrame:
    groups = {"All": table} | words.by_harm(table)
    if len(table) <= _ROWS_IN_VIEW or len(groups) <= 2:
        return table
    titles = {title.lower().replace(",", "").replace(" ", "-"): title for title in groups}
    return groups[titles[_switch("Show", "show", titles)]]


def _switch(label: str, name: str, choices: dict[str, str]) -> str:
    return widgets.choice(
        label, name, choices, st.segmented_control, required=True, label_visibility="collapsed"
    )


def _open(kind: str, row: int) -> None:
    outage, scenario = Outage(kind, int(row)), state.scenario()
    state.update(scenario=outage.added_to(scenario))
    messages.later(f"{outage.name(scenario.edited_case)} is now out.", "success")
    navigation.go_later("curve")
