"""An editable list of changes: fields that add a row, and a table that alters or removes one.

A row is a tuple: the elements that it is about, then its numbers.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from pricing.dashboard import messages, pickers, state, widgets
from pricing.errors import InputError
from pricing.views.escape import markdown

Row = tuple[Any, ...]

_REMOVE = "Remove"


@dataclass(frozen=True)
class Element:
    label: str
    kind: pickers.Kind | None = None  # None for a name


@dataclass(frozen=True)
class Number:
    label: str
    start: float | None = None
    blank: str = ""  # what leaving it empty means, if it may be


@dataclass(frozen=True)
class RowList:
    key: str
    elements: Sequence[Element]
    numbers: Sequence[Number]

    def adder(
        self, add: Callable[[Row], object], present: Callable[[int], Row] | None = None
    ) -> None:
        """The fields for a new row. `present` gives an element's numbers as they stand."""
        serial = st.session_state.get(f"_added_{self.key}", 0)
        keys = [f"{self.key}_{place}_{serial}" for place in range(len(self.elements))]
        with st.container(horizontal=True, vertical_alignment="bottom"):
            chosen = [_element_field(*pair) for pair in zip(self.elements, keys, strict=True)]
            starts = [number.start for number in self.numbers]
            if present and chosen[0] is not None:
                starts = list(present(chosen[0]))
            for number, start in zip(self.numbers, starts, strict=True):
                about = chosen[0] if present else ""
                keys.append(f"{self.key}_{len(keys)}_{serial}{about and f'_{about}'}")
                number_field(number, start, keys[-1])

            def submit() -> None:
                add(self._complete(tuple(st.session_state[key] for key in keys)))
                st.session_state[f"_added_{self.key}"] = serial + 1

            widgets.button("Add", submit, f"add_{self.key}", icon=":material/add:")

    def table(
        self,
        rows: Sequence[Row],
        apply: Callable[[list[Row | None]], object],
        extra: dict[str, Sequence[float]] | None = None,
    ) -> None:
        """`apply` gets the rows after each edit, with None for one that was removed."""
        if not rows:
            return
        plain = self._frame(rows)
        # A new key empties the grid's own record of edits, whether or not this one is accepted.
        serial = st.session_state.get(f"_edited_{self.key}", 0)
        key = f"{self.key}_table_{serial}"

        def commit() -> None:
            st.session_state[f"_edited_{self.key}"] = serial + 1
            apply(self.edited(rows, st.session_state[key]["edited_rows"]))

        with st.container(gap=None):
            st.caption("Double-click a number to change it.")
            st.data_editor(
                self._labelled(plain).assign(**extra or {}, **{_REMOVE: False}),
                key=key,
                on_change=messages.guarded(commit),
                hide_index=True,
                placeholder="–",
                disabled=[*(element.label for element in self.elements), *(extra or {})],
            )
            widgets.download_csv("CSV", self.key, lambda: plain.assign(**extra or {}))

    def edited(self, rows: Sequence[Row], edits: dict[int, dict[str, Any]]) -> list[Row | None]:
        """The rows after the grid's edits, which are by row and then by column."""
        labels = [field.label for field in self._fields]
        after: list[Row | None] = list(rows)
        for place, cells in edits.items():
            row = tuple(map(cells.get, labels, rows[place]))
            after[place] = None if cells.get(_REMOVE) else self._complete(row)
        return after

    @property
    def _fields(self) -> list[Element | Number]:
        return [*self.elements, *self.numbers]

    def _complete(self, row: Row) -> Row:
        for field, value in zip(self._fields, row, strict=True):
            if value in (None, "") and not getattr(field, "blank", ""):
                raise InputError(f"“{field.label}” is empty. Fill it in.")
        return row

    def _frame(self, rows: Sequence[Row]) -> pd.DataFrame:
        frame = pd.DataFrame(list(rows), columns=[field.label for field in self._fields])
        frame = frame.astype({number.label: float for number in self.numbers})
        return frame.replace([math.inf, -math.inf], math.nan)

    def _labelled(self, frame: pd.DataFrame) -> pd.DataFrame:
        case = state.scenario().edited_case
        titles = {e.label: pickers.labels(case, e.kind) for e in self.elements if e.kind}
        return frame.assign(**{label: frame[label].map(titles[label]) for label in titles})


def kept(rows: Sequence[Row | None]) -> list[Row]:
    return [row for row in rows if row is not None]


def number_field(number: Number, start: float | None, key: str) -> None:
    if key not in st.session_state:
        st.session_state[key] = float(start) if start is not None and math.isfinite(start) else None
    keywords: dict[str, Any] = {"step": 1.0, "format": "%g", "placeholder": number.blank}
    st.number_input(markdown(number.label), value=None, key=key, width=165, **keywords)


def _element_field(element: Element, key: str) -> Any:
    if element.kind is None:
        return st.text_input(element.label, key=key)
    return pickers.one(element.kind, element.label, key=key)
