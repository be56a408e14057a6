"""On every page: the way to the others, the scenario, the load and the link."""

from collections import Counter
from collections.abc import Callable, Iterable
from urllib.parse import urlsplit

import streamlit as st

from pricing.dashboard import load_control, losses, messages, navigation, state, widgets
from pricing.grid.case import Case
from pricing.grid.catalogue import catalogue_case, catalogue_entries, missing_cases
from pricing.grid.load import CASE_SUFFIXES, read_case
from pricing.scenarios.describe import describe
from pricing.scenarios.document import Opened
from pricing.scenarios.links import View
from pricing.scenarios.scenario import Scenario
from pricing.scenarios.urls import DEFAULT_BASE
from pricing.views.escape import markdown

_UPLOADS_LISTED = 10


def draw(pages: Iterable[str]) -> Callable[[], None]:
    """Returns what is left to draw after the page, which may have found the feasible range."""
    st.subheader("LMP Atlas", anchor=False)
    with st.container(gap="xsmall"):
        for name in pages:
            navigation.link(name)
    with st.container(gap="xxsmall"), messages.guard():
        _case_picker()
        with st.popover("Upload a case", icon=":material/upload:", type="tertiary"):
            _case_upload()
        _changes()
    losses.switch()
    finish = load_control.draw()
    with st.popover("Copy link", icon=":material/link:", width="stretch"), messages.guard():
        show_link(state.view())
    return finish


def show_link(view: View) -> None:
    shared = state.library().share(view, server_address())
    (st.warning if shared.by_hash else st.caption)(markdown(shared.explanation), width=420)
    st.code(shared.url, language=None, wrap_lines=True, width=420, height=160)


def server_address() -> str:
    if not st.context.url:
        return DEFAULT_BASE
    parts = urlsplit(st.context.url)
    path = parts.path.rstrip("/").removesuffix(f"/{state.view().page}")
    return f"{parts.scheme}://{parts.netloc}{path}"


def _case_picker() -> None:
    case = state.scenario().case
    uploads = _uploads(case)
    versions: Counter[str | None] = Counter()
    labels = {}
    for key, each in uploads.items():  # a select box tells its options apart by their labels
        versions[each.file_name] += 1
        again = f", version {versions[each.file_name]}" * (versions[each.file_name] > 1)
        labels[key] = f"{each.file_name} (uploaded{again})"
    labels |= {each.name: each.label for each in catalogue_entries()}

    def choose(key: str) -> None:
        _open(Scenario(uploads.get(key) or catalogue_case(key)))

    st.selectbox(
        "Case",
        list(labels),
        format_func=labels.__getitem__,
        filter_mode="contains",
        help=markdown(missing_cases()) or None,
        **state.bound("case", _key(case), choose),
    )


def _uploads(current: Case) -> dict[str, Case]:
    """The case files that this tab has had open. Other visitors' are not listed."""
    uploads: dict[str, Case] = st.session_state.setdefault("_uploaded_cases", {})
    if not current.catalogue_name:
        uploads[_key(current)] = current
    for oldest in list(uploads)[:-_UPLOADS_LISTED]:
        del uploads[oldest]
    return uploads


def _key(case: Case) -> str:
    return case.catalogue_name or f"{case.file_name} {case.digest}"


def _case_upload() -> None:
    widgets.upload(
        f"A case file: {', '.join(CASE_SUFFIXES)}",
        "case_file",
        lambda name, content: _open(Scenario(read_case(name, content))),
        width=320,
    )


def _open(scenario: Scenario) -> None:
    if state.scenario().changes:
        messages.later("The new case starts without your edits. The back button returns to them.")
    state.open_scenario(Opened(scenario))


def _changes() -> None:
    if hour := state.option("hour"):  # its many edits would fill the sidebar
        messages.notes([f"One hour of a study: {hour[:40]}."])
        return
    messages.notes(describe(state.scenario()) or ["No changes to the case."])
