import pytest

import pricing
from tests.support.app import (
    alerts,
    charts,
    click,
    metrics,
    open_page,
    run,
    table_with,
    text,
    view_of,
)

PJM5 = pricing.load_case("pjm5")
UPGRADE = pricing.Scenario(PJM5, ratings={6: 300})


def test_by_default_it_shows_what_the_edits_did():
    app = open_page("compare", UPGRADE)
    assert metrics(app)["Change in cost"].startswith("-1,10")
    assert metrics(app)["Largest price rise, at bus 5"] == "+20.00 $/MWh"
    assert "No longer binding: Branch 6 (D–E)" in text(app)
    changes = table_with(app, "LMP change ($/MWh)").set_index("Bus")["LMP change ($/MWh)"]
    assert changes[[2, 4]].tolist() == pytest.approx([30 - 23.6798, -5], abs=1e-3)
    assert table_with(app, "LMP change ($/MWh)").iloc[0, :2].tolist() == [5, "E"]
    assert "Now binding: Branch 6 (D–E)" in text(click(app, "swap"))


def test_a_saved_baseline_travels_in_the_link():
    app = open_page("compare", UPGRADE)
    run(app.selectbox(key="baseline").set_value("Saved: A line outage"))
    assert view_of(app).other == pricing.Scenario(PJM5, branch_outages=[2])
    assert app.selectbox(key="baseline").value == "Saved: A line outage"
    assert "the same so far" in alerts(click(app, "pin"))


def test_a_fall_in_cost_from_losing_load_comes_with_a_warning():
    app = open_page("compare", pricing.Scenario(PJM5, branch_outages=[1, 4]))
    assert metrics(app)["Change in cost"].startswith("-")
    assert "Unserved load goes from 0.00 to 300.00 MW" in alerts(app)


def test_a_load_that_one_cannot_serve_still_draws_both_curves():
    app = open_page("compare", pricing.Scenario(PJM5, unit_outages=[3, 5]))
    assert alerts(app).startswith("After: A system load of 900.00 MW is infeasible")
    assert charts(app)


@pytest.mark.parametrize("tab", ["constraints", "dispatch"])
def test_two_cases_with_different_buses(tab):
    case9 = pricing.Scenario(pricing.load_case("case9"))
    app = open_page("compare", case9, other=UPGRADE, buses=[1, 9], changes=tab)
    assert "cases differ" in text(app)
    assert "own base load" in text(app)
