import logging
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

import pricing
from pricing.dashboard import messages, state
from tests.support.app import alerts, click, open_page, open_query, run, text, upload, view_of

PJM5 = pricing.load_case("pjm5")
OUTAGE = pricing.Scenario(PJM5, branch_outages=[2])
PJM5_FILE = (Path(pricing.__file__).parent / "grid" / "data" / "pjm5.m").read_bytes()


def shown_link(app):
    return app.sidebar.code[0].value


def test_the_sidebar_link_holds_the_whole_view():
    app = open_page("scenario", OUTAGE, buses=[4, 2])
    run(app.number_input(key="load").set_value(700.5))
    view = state.library().open_view(shown_link(app))
    assert (view.scenario, view.page, view.load, view.buses) == (OUTAGE, "scenario", 700.5, (4, 2))
    assert view_of(app).load == 700.5
    assert "Branch out: Branch 2 (A–D)" in text(app)


def test_the_slider_spans_the_feasible_range_and_follows_the_box():
    app = open_page()
    assert (app.slider[0].min, app.slider[0].max) == (0, 1484)
    run(app.slider[0].set_value(1000.0))
    assert app.number_input(key="load").value == view_of(app).load == 1000


def test_another_case_drops_what_was_chosen_for_the_last():
    app = open_page("curve", OUTAGE, load=700, buses=[4], window="600,800")
    view = view_of(run(app.selectbox(key="case").set_value("case9")))
    assert view.scenario == pricing.Scenario(pricing.load_case("case9"))
    assert (view.load, view.buses, dict(view.options)) == (None, (), {})
    assert "back button" in alerts(app)


def test_an_upload_becomes_the_case_and_a_broken_one_changes_nothing():
    app = upload(open_page("scenario", OUTAGE), "case_file", "cut.m", PJM5_FILE[:900])
    assert "cut.m" in alerts(app)
    assert view_of(app).scenario == OUTAGE
    upload(app, "case_file", "mine.m", PJM5_FILE)
    assert view_of(app).scenario.case.file_name == "mine.m"
    assert "opens only on this server" in text(app)


def test_a_cut_link_is_named_for_as_long_as_the_example_stands_in():
    app = open_query("curve", {"s": state.library().view_to_query(view_of(open_page()))["s"][:-20]})
    assert "truncated" in alerts(app)
    assert "pjm5 example is shown instead" in alerts(run(app))
    assert not alerts(run(app.number_input(key="load").set_value(700.0)))


@pytest.mark.parametrize(
    "query",
    [
        {"load": "nan", "buses": "x,99", "window": "9,1", "clmp": "?", "detail": "?"},
        {"detail": "flows", "lines_branches": "0,-1,²,99", "window": "inf,nan"},
        {"detail": "spread", "source": "hub nowhere", "sink": "99", "load": "1e11"},
    ],
)
def test_nonsense_in_the_address_still_draws_the_curve(query):
    assert open_query("curve", query).get("plotly_chart")


def test_a_fault_is_logged_and_shows_no_traceback(caplog):
    script = "from pricing.dashboard import messages\nwith messages.guard():\n    {}['secret']"
    with caplog.at_level(logging.ERROR):
        app = AppTest.from_string(script).run()
    assert not app.exception
    assert messages.FAULT in alerts(app)
    assert "secret" not in alerts(app)
    assert "KeyError: 'secret'" in caplog.text


def test_a_cancelled_computation_waits_to_be_started_again(monkeypatch):
    monkeypatch.setattr("pricing.dashboard.compute._QUIET", 0)
    script = """
import streamlit as st
from pricing.dashboard import compute, messages

def work(progress):
    st.session_state.starts = st.session_state.get("starts", 0) + 1
    progress(0.5, "half")
    if st.session_state.starts == 1:
        st.stop()  # as a click on Cancel does, from inside progress
    return "done"

compute.begin_run()
with messages.guard():
    st.text(compute.slow("Working", "key", work))
"""
    app = click(run(AppTest.from_string(script)), "cancel_1")
    assert alerts(run(app)) == "Working was cancelled."
    assert app.session_state.starts == 1
    assert text(click(app, "again_1")).strip() == "done"
    assert run(app).session_state.starts == 2


def test_the_shown_end_of_the_range_can_be_typed():
    app = run(open_page().number_input(key="load").set_value(1484.06))
    assert "Prices at 1,484.06 MW" in text(app)
    assert "infeasible" not in alerts(app)


def test_rows_chosen_on_other_pages_follow_their_elements():
    two = pricing.Scenario(PJM5, new_units=[(2, 300, 0), (3, 100, 40)])
    app = click(open_page("scenario", two, lines_units="6,1,7", screen_units="7"), "clear_edits")
    assert view_of(app).options == {"lines_units": "1"}
