"""An editable list of changes: fields that add a row, and a table that alters or removes one.

A row is a tuple: the elements that it is about, then its values.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from pricing.dashboard import messages, pickers, state, widgets
from pricing.errors import InputError, PricingError
from pricing.views.escape import markdown

Row = tuple[Any, ...]

_REMOVE = "Remove"
_ROWS_IN_VIEW = 10  # a longer grid scrolls


@dataclass(frozen=True)
class Element:
    label: str
    kind: pickers.Kind | None = None  # None for one that shows as it is, such as a name
    choices: Sequence[str] | None = None  # the names to choose from, if it may not be any


@dataclass(frozen=True)
class Number:
    label: str
    start: float | None = None
    blank: str = ""  # what leaving it empty means, if it may be
    step: float = 1.0


@dataclass(frozen=True)
class Text:
    label: str
    blank: str = ""


@dataclass
class _Grid:
    """What an editable table shows. Each row ends with whether it is removed.

    The browser keeps a grid's focus, scroll and sort while its key and number of rows stay, and
    resends each edit until it is shown in the data. So the rows keep the places that they had,
    and a refused edit is shown for one run, which makes the browser drop it.
    """

    serial: int
    accepted: list[Row]
    refused: list[Row] | None = None
    error: str = ""


@dataclass(frozen=True)
class RowList:
    key: str
    elements: Sequence[Element]
    values: Sequence[Number | Text]

    def adder(
        self, add: Callable[[Row], object], present: Callable[[int], Row] | None = None
    ) -> None:
        """The fields for a new row. `present` gives an element's values as they stand."""
        serial = st.session_state.get(f"_added_{self.key}", 0)
        keys = [f"{self.key}_{place}_{serial}" for place in range(len(self.elements))]
        with st.container(horizontal=True, vertical_alignment="bottom"):
            chosen = [_element_field(*pair) for pair in zip(self.elements, keys, strict=True)]
            starts = [getattr(value, "start", None) for value in self.values]
            if present and chosen[0] is not None:
                starts = list(present(chosen[0]))
            for value, start in zip(self.values, starts, strict=True):
                about = chosen[0] if present else ""
                keys.append(f"{self.key}_{len(keys)}_{serial}{about and f'_{about}'}")
                if isinstance(value, Number):
                    number_field(value, start, keys[-1])
                else:
                    st.text_input(
                        value.label, start or "", key=keys[-1], placeholder=value.blank, width=200
                    )

            def submit() -> None:
                add(self._complete(tuple(st.session_state[key] for key in keys)))
                st.session_state[f"_added_{self.key}"] = serial + 1

            widgets.button("Add", submit, f"add_{self.key}", icon=":material/add:")

    def table(
        self,
        rows: Sequence[Row],
        apply: Callable[[list[Row]], object],
        extra: Mapping[str, Callable[[Row], float]] | None = None,
    ) -> None:
        """`apply` gets the rows that are left after each edit. `extra` adds computed columns."""
        grid = self._grid(rows)
        if not rows:
            return
        key = f"{self.key}_table_{grid.serial}"

        def commit() -> None:
            grid.refused = None
            edited = self._edited(grid.accepted, st.session_state[key]["edited_rows"])
            if edited == grid.accepted:
                return
            try:
                apply([self._complete(row) for row in _kept(edited)])
                grid.accepted, grid.error = edited, ""
            except PricingError as error:
                grid.refused, grid.error = edited, f"That edit was not made. {error}"

        def computed(listed: Sequence[Row]) -> dict[str, list[float]]:
            return {label: list(map(of, listed)) for label, of in (extra or {}).items()}

        shown = grid.refused or grid.accepted
        frame = self._labelled(self._frame(row[:-1] for row in shown))
        plain = self._frame(rows).assign(**computed(rows))
        with st.container(gap=None):
            ticked = " Ticked rows are removed: untick one to bring it back."
            st.caption("Double-click a value to change it." + ticked * (len(shown) > len(rows)))
            st.data_editor(
                frame.assign(**computed(shown), **{_REMOVE: [row[-1] for row in shown]}),
                key=key,
                on_change=messages.guarded(commit),
                hide_index=True,
                placeholder="–",
                disabled=[*(element.label for element in self.elements), *(extra or {})],
            )
            widgets.download_csv("CSV", self.key, lambda: plain)
        with st.container():
            if grid.error:
                messages.say(grid.error, "error")

    def _grid(self, rows: Sequence[Row]) -> _Grid:
        """The grid on the page, while it holds these rows. A long one keeps its removed rows."""
        name = f"_grid_{self.key}"
        grid: _Grid = st.session_state.get(name) or _Grid(0, [])
        left = _kept(grid.accepted)
        if not (
            f"{self.key}_table_{grid.serial}" in st.session_state
            and _contents(left) == _contents(rows)
            and (len(left) == len(grid.accepted) or len(left) > _ROWS_IN_VIEW)
        ):
            grid = st.session_state[name] = _Grid(grid.serial + 1, [(*row, False) for row in rows])
        return grid

    def _edited(self, rows: Sequence[Row], edits: dict[int, dict[str, Any]]) -> list[Row]:
        """The rows after the grid's edits, which are by row and then by column."""
        labels = [*(field.label for field in self._fields), _REMOVE]
        return [tuple(map(edits.get(place, {}).get, labels, row)) for place, row in enumerate(rows)]

    @property
    def _fields(self) -> list[Element | Number | Text]:
        return [*self.elements, *self.values]

    def _complete(self, row: Row) -> Row:
        for field, value in zip(self._fields, row, strict=True):
            if value in (None, "") and not getattr(field, "blank", ""):
                raise InputError(f"“{field.label}” is empty. Fill it in.")
        return row

    def _frame(self, rows: Iterable[Row]) -> pd.DataFrame:
        frame = pd.DataFrame(list(rows), columns=[field.label for field in self._fields])
        frame = frame.astype(
            {each.label: float if isinstance(each, Number) else "string" for each in self.values}
        )
        return frame.replace([math.inf, -math.inf], math.nan)

    def _labelled(self, frame: pd.DataFrame) -> pd.DataFrame:
        case = state.scenario().edited_case
        titles = {e.label: pickers.labels(case, e.kind) for e in self.elements if e.kind}
        return frame.assign(**{label: frame[label].map(titles[label]) for label in titles})


def _kept(rows: Sequence[Row]) -> list[Row]:
    return [row[:-1] for row in rows if not row[-1]]


def _contents(rows: Sequence[Row]) -> Counter[Row]:
    """Regardless of order, and of how an empty cell is held."""
    empty = ("", math.inf, -math.inf)
    return Counter(tuple(None if cell in empty else cell for cell in row) for row in rows)


def number_field(number: Number, start: float | None, key: str) -> None:
    if key not in st.session_state:
        st.session_state[key] = float(start) if start is not None and math.isfinite(start) else None
    keywords: dict[str, Any] = {"step": number.step, "format": "%g", "placeholder": number.blank}
    st.number_input(markdown(number.label), value=None, key=key, width=165, **keywords)


def _element_field(element: Element, key: str) -> Any:
    if element.choices is not None:
        return st.selectbox(element.label, element.choices, index=None, key=key)
    if element.kind is None:
        return st.text_input(element.label, key=key)
    return pickers.one(element.kind, element.label, key=key)
