import pytest

import pricing
from pricing.dashboard import state
from tests.support import app as page
from tests.support.what_if import HOSTILE_NAME


def scenario_of(name="pjm5", **changes):
    return pricing.Scenario(pricing.load_case(name), **changes)


def outages(app):
    return page.table_with(app, "Outage").Outage.tolist()


def test_a_small_case_shows_its_answer_at_once():
    app = page.open_page("outages")
    assert "Losing Brighton hurts most: it adds 11,748.11 $/h" in page.text(app)
    assert page.metrics(app)["Screened at 900.00 MW"] == "11"
    assert outages(app)[:2] == ["Brighton", "Branch 3 (A–E)"]
    assert page.charts(app)[0]["layout"]["xaxis"]["title"]["text"] == "Change in cost ($/h)"


def test_the_link_holds_the_choice_of_outages():
    options = {"screen": "chosen", "screen_branches": "2,99,x", "screen_units": "5", "ranges": "1"}
    app = page.open_page("outages", load=1000, **options)
    assert outages(app) == ["Brighton", "Branch 2 (A–D)"]
    assert page.table_with(app, "Outage")["Feasible to (MW)"][0] == pytest.approx(930)
    assert "The load cannot be served without Brighton." in page.text(app)
    assert "Choose some" in page.alerts(page.open_page("outages", screen="chosen"))


def test_one_click_opens_the_worst_outage_at_the_same_load():
    app = page.open_page("outages", scenario_of(unit_outages=[1]), load=800)
    view = page.view_of(page.run(app.button(key="open_worst").click()))
    assert (view.scenario.unit_outages, view.load) == ((1, 5), 800)
    assert app.title[0].value == "Price curve"


def test_a_long_screen_waits_to_be_asked_and_shows_what_is_saved(monkeypatch):
    monkeypatch.setattr("pricing.dashboard.outages._WORK_WITHOUT_ASKING", 3)
    assert not page.open_page("outages").dataframe
    state.library().screen(scenario_of(), branches=[], units=[1, 2])
    app = page.open_page("outages")
    assert "Only 2 of 11 outages" in page.alerts(app)
    assert page.as_shown(app.button(key="start").label).startswith("Screen the other 9 outages")
    app = page.run(app.button(key="start").click())
    assert len(outages(app)) == 11
    assert not page.alerts(app)


def test_a_long_table_can_show_one_kind_of_harm():
    app = page.open_page("outages", scenario_of("case30"), show="leaving-load-unserved")
    assert outages(app) == ["Branch 34 (25–26)"]


def test_an_infeasible_load_is_explained():
    app = page.open_page("outages", load=2000)
    assert "the feasible range is 0.00 to 1,484.06 MW" in page.alerts(app)
    assert not app.dataframe


def test_a_name_from_a_user_is_shown_as_typed():
    scenario = scenario_of(interfaces={HOSTILE_NAME: ({1: 1}, None, 390)})
    newly_binding = page.table_with(page.open_page("outages", scenario), "Outage")["Newly binding"]
    assert f"Interface {HOSTILE_NAME}" in set(newly_binding)
