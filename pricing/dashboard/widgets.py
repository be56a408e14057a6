"""The pieces that pages are built from. Give them plain text: they do the escaping."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pricing.dashboard import messages, state
from pricing.dashboard.hours import follow
from pricing.grid.notes import case_notes, without_standing_note
from pricing.tables import safe_csv
from pricing.tables.source import MAX_LIST_BYTES
from pricing.views.columns import with_headers
from pricing.views.escape import markdown

_CELLS_SENT_AT_ONCE = 20_000  # a larger table is fetched as it is scrolled
_TOOLBAR = 26  # pixels
_CHART_TOOLS = {"displaylogo": False, "modeBarButtonsToRemove": ["lasso2d", "select2d"]}


def heading(title: str, question: str) -> None:
    """The top of a page, with what the case's reader left out and the edits that do nothing."""
    with st.container(gap=None):
        st.title(markdown(title), anchor=False)
        st.caption(markdown(question))
    scenario = state.scenario()
    page = state.view().page
    is_over_hours = page == "hours" or (page == "compare" and state.option("over"))
    is_other_hour = is_over_hours or state.option(follow.HOUR)
    case = without_standing_note(scenario.case) if is_other_hour else scenario.case
    messages.caveats([*case_notes(case), *scenario.network.notes])


def text(words: object) -> None:
    st.markdown(markdown(words))


def button(label: str, action: Callable[[], object], key: str, **keywords: Any) -> bool:
    """A button whose action runs, guarded, before the page is drawn again."""
    return st.button(markdown(label), key=key, on_click=messages.guarded(action), **keywords)


def metrics(
    figures: Mapping[str, str], helps: Mapping[str, str] | None = None, beneath: str = ""
) -> None:
    """A row of headline figures, by label, each over `beneath`. Put the unit in each value."""
    row = st.container(horizontal=True)
    for label, value in figures.items():
        tip = markdown((helps or {}).get(label, "")) or None
        row.metric(
            markdown(label),
            markdown(value),
            markdown(beneath) or None,
            delta_color="off",
            delta_arrow="off",
            help=tip,
            border=True,
            height="stretch",
        )


def chart(figure: go.Figure, key: str, **keywords: Any) -> Any:
    """Draw a figure. Keywords such as `on_select` go to `st.plotly_chart`.

    The user's zoom lasts until its `uirevision` changes: by default, until its axes do.
    """
    layout = figure.layout
    layout.meta = {**(layout.meta or {}), "key": key}
    layout.uirevision = layout.uirevision or _axes_signature(figure)
    if layout.legend.yanchor == "bottom":  # above the plot: start it under the toolbar
        layout.legend.update(yref="container", yanchor="top", y=1 - _TOOLBAR / layout.height)
    return st.plotly_chart(figure, key=key, config=_CHART_TOOLS, **keywords)


def _axes_signature(figure: go.Figure) -> str:
    x = next((trace.x for trace in figure.data if "x" in trace and trace.x is not None), ())
    titles = figure.layout.xaxis.title.text, figure.layout.yaxis.title.text
    return str((state.scenario().case.digest, *titles, *x[:1], *x[-1:]))


def table(
    frame: pd.DataFrame,
    name: str,
    headers: Mapping[str, str] | None = None,
    decimals: int = 2,
    price_decimals: int | None = None,
    **keywords: Any,
) -> Any:
    """A table and its download, `name`.csv, which keeps every digit.

    The usual result columns get their units; `headers` names others. Keywords go to `st.dataframe`.
    """
    shown = with_headers(frame, headers)
    digits = {
        column: price_decimals if price_decimals and column.endswith("($/MWh)") else decimals
        for column, dtype in shown.dtypes.items()
        if dtype.kind == "f"
    }
    formats = {c: st.column_config.NumberColumn(format=f"%,.{n}f") for c, n in digits.items()}
    keywords["column_config"] = formats | keywords.get("column_config", {})
    if "on_select" not in keywords and shown.size > _CELLS_SENT_AT_ONCE:
        keywords.setdefault("lazy", True)
    with st.container(gap=None):
        event = st.dataframe(
            _without_minus_zero(shown, digits), hide_index=True, placeholder="–", **keywords
        )
        download_csv("CSV", name, lambda: shown)
    return event


def _without_minus_zero(frame: pd.DataFrame, digits: Mapping[str, int]) -> pd.DataFrame:
    tidy = frame.copy(deep=False)
    for position, (name, column) in enumerate(frame.items()):
        if column.dtype.kind == "f":
            tidy.isetitem(position, column.mask(column.between(-0.5 / 10 ** digits[name], 0), 0.0))
    return tidy


def download_csv(label: str, name: str, frame: Callable[[], pd.DataFrame]) -> None:
    # The byte order mark makes Excel read names and dashes as UTF-8.
    download(label, f"{name}.csv", lambda: safe_csv(frame(), index=False).encode("utf-8-sig"))


def download(label: str, file_name: str, content: Callable[[], bytes | str]) -> None:
    """A download made on the click, in another thread: `content` cannot use `state` or `st`."""
    st.download_button(
        markdown(label),
        content,
        re.sub(r"[^\w.() -]+", "_", file_name).lstrip(". -"),
        key=f"download_{label}_{file_name}",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )


def tabs(name: str, contents: Mapping[str, Callable[[], object]]) -> None:
    """Tabs by label, of which only the open one is computed. The option `name` records which."""
    by_slug = {re.sub(r"\W+", "-", label.lower()): label for label in contents}
    slugs = {label: slug for slug, label in by_slug.items()}
    labels = list(contents)
    current = by_slug.get(state.option(name), labels[0])

    def switch(label: str) -> None:
        state.set_options(**{name: None if label == labels[0] else slugs[label]})

    panes = st.tabs(labels, **state.bound(f"tabs_{name}", current, switch))
    with panes[labels.index(current)], messages.guard():
        contents[current]()


def choice(
    label: str, name: str, choices: Mapping[str, str], widget: Any = st.selectbox, **keywords: Any
) -> str:
    """One of `choices`, {value: label}, kept in the option `name`. The first is the default.

    `widget` may be `st.radio` or `st.segmented_control`, whose labels you must escape.
    """
    first = next(iter(choices))
    current = state.option(name) if state.option(name) in choices else first

    def choose(value: str | None) -> None:
        state.set_options(**{name: None if value == first else value})

    binding = state.bound(f"option_{name}", current, choose)
    widget(markdown(label), list(choices), format_func=choices.get, **binding, **keywords)
    return current


def several(
    label: str,
    choices: Mapping[Any, str],
    chosen: Iterable[Any],
    on_change: Callable[[list[Any]], object],
    key: str,
    default: Iterable[Any] = (),
    **keywords: Any,
) -> list[Any]:
    """Some of `choices`, {value: label}. Returns `chosen`, or `default` while that is empty."""
    chosen, default = ([each for each in some if each in choices] for some in (chosen, default))
    # Writing to the box wipes what is being typed, so it keeps its own order, and stays empty.
    held = st.session_state.get(key)
    shown = held if held is not None and set(held) == set(chosen) else chosen or default
    if default and not shown:
        keywords["placeholder"] = "Showing a few until you choose. Type to search"
    st.multiselect(
        markdown(label),
        list(choices),
        shown,
        format_func=lambda each: choices.get(each) or str(each),
        select_all=False,
        **state.bound(key, shown, on_change, typed=True),
        **keywords,
    )
    return chosen or default


def upload_list(label: str, key: str, use: Callable[[str, bytes], object]) -> None:
    """`upload` for a table by bus or unit, which has a lower limit than a case."""
    upload(label, key, use, width=380, max_upload_size=MAX_LIST_BYTES // 10**6)


def upload(label: str, key: str, use: Callable[[str, bytes], object], **keywords: Any) -> None:
    """A file box that hands a file's name and bytes to `use` once, and then empties itself."""
    serial = st.session_state.get(f"_uploads_{key}", 0)

    def take() -> None:
        if file := st.session_state.get(f"{key}_{serial}"):
            st.session_state[f"_uploads_{key}"] = serial + 1
            use(file.name, file.getvalue())

    on_change = messages.guarded(take)
    st.file_uploader(markdown(label), key=f"{key}_{serial}", on_change=on_change, **keywords)
