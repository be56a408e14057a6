"""One run of the dashboard: read the URL, draw the sidebar, run the page."""

import streamlit as st

from pricing import compiled
from pricing.dashboard import browser, compute, losses, messages, navigation, report, sidebar, state
from pricing.dashboard.hours import open_hour
from pricing.scenarios.urls import PAGES

# The grid's own download button would write users' names as live spreadsheet formulas.
_STYLE = """<style>
[data-testid="stElementToolbarButton"]:has(button[aria-label="Download as CSV"]) {display: none}
[data-testid="stMainBlockContainer"] {padding: 3.75rem 3rem 4rem; max-width: 1400px}
.st-key-buses {min-width: min(26rem, 100%)}
[data-testid="stSidebarHeader"] {height: 2.5rem; margin-bottom: 0}
[data-testid="stSidebarUserContent"] {padding-bottom: 1rem}
</style>"""


def run() -> None:
    st.set_page_config(page_icon=":material/stairs_2:", layout="wide")
    pages = navigation.pages()
    page = st.navigation(list(pages.values()), position="hidden")
    st.set_page_config(page_title=f"{page.title} · LMP Atlas")
    st.html(_STYLE)
    browser.attach()
    state.follow_url(page.url_path or PAGES[0])
    navigation.go_if_asked()
    open_hour.close_on_hours()
    compute.begin_run()
    query = state.query()
    with st.sidebar:
        finish_sidebar = sidebar.draw(pages)
    with st.container():
        for notice in state.view().notices:
            messages.say(notice, "warning")
        messages.show_waiting()
        open_hour.banner()
        losses.page_notice()
        waiting = st.empty()
        compiled.prepare(waiting.info)
        waiting.empty()
    with messages.guard():
        page.run()
    if state.query() != query:
        st.rerun()
    finish_sidebar()
    with st.sidebar:
        report.draw()
