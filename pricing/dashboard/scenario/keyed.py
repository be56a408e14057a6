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
    mapping_editor(rows, given, lambda new: state.edit(**{rows.key: new}), present)


def mapping_editor(
    rows: RowList,
    given: Mapping[Any, Any],
    on_change: Callable[[dict[Any, Any]], object],
    present: Callable[[int], Row] | None = None,
) -> None:
    def store(new: list[Row]) -> None:
        on_change({key: _value(numbers) for key, *numbers in new})

    now = [(key, *v) if isinstance(v, tuple) else (key, v) for key, v in given.items()]
    rows.adder(lambda row: store([*now, row]), present)
    rows.table(now, store)


def from_file(
    keyword: str, columns: str, read: Callable[[TableSource], Mapping[Any, Any]], add: bool = True
) -> None:
    """A file's rows join those that the keyword has, or with `add=False` replace them."""

    def edited(source: TableSource) -> dict[str, Any]:
        kept = getattr(state.scenario(), keyword) if add else {}
        return {keyword: {**kept, **read(source)}}

    upload(keyword, columns, edited)


def upload(key: str, columns: str, edited: Callable[[TableSource], dict[str, Any]]) -> None:
    """`edited` gives the keywords that a file changes."""

    def use(name: str, content: bytes) -> None:
        state.edit(**edited((name, content)))
        messages.later(f"Applied {name}.", "success")

    with st.popover("From a file", icon=":material/upload:", key=f"{key}_upload"):
        widgets.upload_list(f"A CSV or Excel table with {columns}", f"{key}_file", use)


def optional(
    label: str,
    blank: str,
    value: float | None,
    on_change: Callable[[float | None], object],
    step: float = 100.0,
) -> None:
    binding = state.bound("_".join(label.lower().split()[:2]), value, on_change, typed=True)
    st.number_input(
        markdown(label), value=None, step=step, format="%g", placeholder=blank, width=240, **binding
    )


def _value(numbers: list[Any]) -> Any:
    return numbers[0] if len(numbers) == 1 else tuple(numbers)
