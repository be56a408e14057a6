"""What the sidebar's report takes from the pages."""

import pytest

import pricing
from pricing.dashboard import navigation
from tests.support.app import downloads, open_page, run
from tests.support.reports import sheets

PJM5 = pricing.load_case("pjm5")


def workbook(app):
    app.session_state["report"] = True
    return sheets(downloads(app)["Electricity prices on pjm5.xlsx"])


def test_it_has_the_hours_once_they_were_seen_and_says_that_they_are_synthetic():
    app = open_page("library", pricing.Scenario(PJM5, ratings={6: 260}))
    assert "Prices by hour" not in workbook(app)[0]
    app = open_page("hours", pricing.Scenario(PJM5, ratings={6: 260}), days="2")
    tables, summary = workbook(run(app.switch_page(str(navigation.script("library")))))
    assert len(tables["Prices by hour"]) == 48
    assert "Totals before and after" in tables
    assert "synthetic" in summary.partition("The scenario")[0]


def test_it_has_the_sites_that_were_seen_until_the_load_moves():
    app = open_page("sites", size="100")
    app = run(app.switch_page(str(navigation.script("library"))))
    assert workbook(app)[0]["Sites"]["Headroom (MW)"].tolist() == pytest.approx([100] * 5)
    assert "Sites" not in workbook(run(app.number_input(key="load").set_value(800)))[0]


def test_it_follows_the_losses_switch_from_any_page():
    tables, summary = workbook(open_page("library", losses="on"))
    result = pricing.prices(pricing.Scenario(PJM5), model="dc-losses")
    assert tables["Units"]["Output (MW)"].sum() == pytest.approx(900 + result.losses)
    assert f"Losses {result.losses:,.2f} MW" in summary
