"""The editor for a keyword that maps buses, units or branches to one value, or to a pair."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from pricing.dashboard import messages, state, widgets
from pricing.dashboard.scenario.rows import Row, RowList
from pricing.tables import TableSource
from pricing.views.escape import markdown


def title(name: str, explanation: str) -> None:
    with st.container(gap=None):
        st.markdown(f"**{markdown(name)}**")
        st.caption(markdown(explanation))


def editor(rows: RowList, present: Callable[[int], Row] | None = None) -> None:
    """`rows.key` is the scenario's keyword."""
    given = getattr(state.scenario(), rows.key)

    def store(new: list[Row]) -> None:
        state.edit(**{rows.key: {key: _value(numbers) for key, *numbers in new}})

    now = [(key, *v) if isinstance(v, tuple) else (key, v) for key, v in given.items()]
    rows.adder(lambda row: store([*now, row]), present)
    rows.table(now, store)


def from_file(
    keyword: str, columns: str, read: Callable[[TableSource], Mapping[Any, Any]], add: bool = True
) -> None:
    """A file's rows join those that the keyword has, or with `add=False` replace them."""

    def use(name: str, content: bytes) -> None:
        found = read((name, content))
        state.edit(**{keyword: {**getattr(state.scenario(), keyword), **found} if add else found})
        messages.later(f"Applied {name}.", "success")

    with st.popover("From a file", icon=":material/upload:", key=f"{keyword}_upload"):
        widgets.upload_list(f"A CSV or Excel table with {columns}", f"{keyword}_file", use)


def _value(numbers: list[Any]) -> Any:
    return numbers[0] if len(numbers) == 1 else tuple(numbers)
