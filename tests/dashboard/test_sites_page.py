from dataclasses import replace

import pytest

import pricing
from tests.support.app import alerts, charts, click, open_page, run, table_with, text, view_of

PJM5 = pricing.Scenario(pricing.load_case("pjm5"))


def test_the_ranking_and_the_map_show_the_screen():
    app = open_page("sites", size="500", site_colour="lmp_after")
    expected = pricing.screen_sites(PJM5, size=500)
    shown = table_with(app, "Headroom (MW)").set_index("Bus")
    assert shown["Headroom (MW)"].to_dict() == pytest.approx(expected.headroom.to_dict())
    assert shown.index[0] == expected["rank"].idxmin()
    assert "intact grid" in alerts(app)
    (buses,) = (each for each in charts(app)[0]["data"] if each.get("meta") == "buses")
    assert buses["marker"]["cmax"] == pytest.approx(expected.lmp_after.max())


def test_a_site_is_added_at_its_headroom_on_the_grid_that_was_screened():
    secure = replace(PJM5, contingencies="all")
    headroom = pricing.screen_sites(secure, size=900, load=700).headroom[4]
    app = open_page("sites", load=700, size="900", grid="secure", bus="4")
    assert "are secure" in alerts(app)
    assert not view_of(app).scenario.contingencies
    scenario = view_of(click(app, "site_add")).scenario
    assert scenario.contingencies == "all"
    assert headroom - 0.01 < scenario.fixed_loads[4] < headroom + 1e-6 < 900


def test_a_plant_opens_the_curve_along_its_size():
    app = click(open_page("sites", site="plant", size="150", offer="12", bus="3"), "site_curve")
    view = view_of(app)
    assert view.scenario.new_units == ((3, 150, 12),)
    assert (view.options["along"], view.options["window"]) == ("unit-size:6", "0.0,150.0")


def test_an_infeasible_secure_grid_says_so_and_keeps_the_switch():
    app = open_page("sites", load=1400, grid="secure")
    assert "Secure grid: There is nothing to add a site to" in alerts(app)
    app = run(app.segmented_control(key="option_grid").set_value("intact"))
    assert "with the grid intact" in text(app)


def test_the_best_few_are_compared_over_the_hours():
    app = open_page("sites", size="50", site_hours="1", compared="4,5")
    paid = table_with(app, "Pays ($)").set_index("Bus")["Pays ($)"]
    assert paid["Bus 5 (E)"] < paid["Bus 4 (D)"]
    assert "load pays least at Bus 5 (E)" in text(app)


def test_an_upgrade_is_valued_and_added():
    assert "Over 8," in text(open_page("sites", build="upgrades", over="hours"))
    app = open_page("sites", build="upgrades", add="10")
    saving = table_with(app, "Saving ($/h)")["Saving ($/h)"].iloc[0]
    upgraded = view_of(click(app, "site_add")).scenario
    assert upgraded.ratings == {6: 250}
    assert pricing.prices(PJM5).cost - pricing.prices(upgraded).cost == pytest.approx(saving)
