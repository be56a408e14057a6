"""The sidebar's Report button. The report is made only while its menu is open."""

from dataclasses import replace
from functools import partial

import streamlit as st

from pricing.dashboard import compute, maps, messages, sidebar, state, widgets
from pricing.dashboard.hours import controls, follow, source
from pricing.dashboard.sites import security
from pricing.errors import InfeasibleError, InputError
from pricing.model.losses import WITH_LOSSES
from pricing.report import contents, hours, siting
from pricing.report.formats import WRITERS
from pricing.report.parts import Section
from pricing.scenarios.urls import PAGES
from pricing.studies.axes import parse_along
from pricing.studies.compare_hours import compare_series
from pricing.studies.series import solved
from pricing.views.comparison import NAMES

_FORMS = {".html": "Web page (.html)", ".xlsx": "Excel workbook (.xlsx)"}
_HOURS_SEEN = "_hours_seen"


def draw() -> None:
    if state.view().page == "hours" or state.option("over") == "over-the-hours":
        st.session_state[_HOURS_SEEN] = state.scenario().case
    menu = st.popover(
        "Report", icon=":material/description:", width="stretch", key="report", on_change="rerun"
    )
    # The menu is placed while it is still empty, so it must already have its full height.
    body = menu.container(width=360, height=320, border=False, gap="xsmall")
    if menu.open:
        with body, messages.guard():
            _offer()


def _offer() -> None:
    view = state.view()
    default = contents.default_title(view.scenario)
    title = st.text_input("Title", key="report_title", max_chars=200, placeholder=default).strip()
    has_hours = st.session_state.get(_HOURS_SEEN) == view.scenario.case or state.option(
        follow.LOADS
    )
    hour = state.option(follow.HOUR)
    with_hours = not hour and st.checkbox("With the hours", bool(has_hours))
    screens = {
        name: shown
        for name, shown in security.last_shown().items()
        if st.checkbox(f"With the {name}", True)
    }
    model = WITH_LOSSES if state.losses_on() else "dc"
    layout = maps.layout()
    subject = contents.Subject(
        replace(view, page=PAGES[0]) if view.page == "library" else view,
        sidebar.server_address(),
        title,
        remarks=f"One hour of a series: {hour}." if hour else "",
        model=model,
        along=parse_along(state.along(), scenario=view.scenario),
        window=state.window(),
        layout=layout,
    )
    made = compute.slow(
        "Making the report",
        (view.page, *state.query().items(), title),
        lambda progress: contents.compose(state.library(), subject, progress),
        keep=1,
    )
    if with_hours:
        made = made.plus(_hours(model))
    for name, (screened, table) in screens.items():
        section = (
            siting.sites(state.library(), screened, table, layout)
            if name == "sites"
            else siting.upgrades(table)
        )
        made = made.plus([contents.lossless(section, model)])
    with st.container(gap=None):
        for suffix, label in _FORMS.items():
            widgets.download(label, f"{made.title}{suffix}", partial(WRITERS[suffix], made))
    messages.notes([f"It holds: {'; '.join(each.title for each in made.sections)}."])


def _hours(model: str) -> list[Section]:
    view = state.view()
    before, after = contents.baseline(view), view.scenario
    series = source.series(after, before)
    caveats = controls.caveats(solved(series).inputs)
    sections = [hours.over_hours(after, series, view.buses, caveats)]
    in_both = follow.dated_side(view.options, after, view.other) == "both"
    if before or (source.has_dated_outages() and not in_both):
        pair = before or after, after
        try:
            earlier = source.series(*pair, dated=in_both)
            sections.append(hours.compared(compare_series(pair, earlier, series, NAMES)))
        except (InfeasibleError, InputError) as error:
            sections.append(hours.not_compared(error))
    if solved(series).inputs.model != model:
        return [contents.lossless(each, model) for each in sections]
    return sections
