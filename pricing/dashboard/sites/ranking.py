"""A ranked table in which a click selects a row, and a line about the selected one."""

from collections.abc import Callable, Mapping

import pandas as pd
import streamlit as st

from pricing.dashboard import messages, widgets
from pricing.views import sites as words

_ROWS_IN_VIEW = 12


def selected(sentence: str, actions: Mapping[str, Callable[[], object]]) -> None:
    """The first action opens a curve, and the second edits the scenario."""
    icons = {"site_curve": "stairs_2", "site_add": "add"}
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        with st.container(width="stretch"):
            widgets.text(sentence)
        for (label, action), (key, icon) in zip(actions.items(), icons.items(), strict=False):
            widgets.button(label, action, key, icon=f":material/{icon}:")


def show(
    table: pd.DataFrame, titles: words.Titles, name: str, choose: Callable[[int], object]
) -> None:
    order = table.sort_values("rank").index

    def clicked() -> None:
        for row, _ in st.session_state[name]["selection"]["cells"]:
            choose(int(order[row]))

    with st.container(gap=None):
        st.subheader("Best first", anchor=False)
        st.caption("Click a row, or the map, to select it.")
    rows, headers = words.readable(table, titles), words.headers(titles)
    widgets.table(
        rows.assign(security=table.attrs["security"]),
        name,
        headers,
        key=name,
        on_select=messages.guarded(clicked),
        selection_mode="single-cell",
        column_order=[headers[column] for column in rows],
        column_config={"Voltage (kV)": st.column_config.NumberColumn(format="%g")},
        height="content" if len(rows) <= _ROWS_IN_VIEW else "auto",
    )
