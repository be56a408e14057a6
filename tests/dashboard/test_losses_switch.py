"""The sidebar's switch, on the pages that have losses and on those that say they do not."""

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
    trace_names,
    view_of,
)

PJM5 = pricing.Scenario(pricing.load_case("pjm5"))
LEFT_OUT = "leaves out losses: its figures"


@pytest.fixture(scope="module")
def lossy():
    return pricing.prices(PJM5, model="dc-losses")


def test_the_switch_changes_the_curve_and_travels_in_the_link_and_to_another_case(lossy):
    app = open_page()
    assert "Losses" not in metrics(app)
    app = run(app.toggle(key="losses").set_value(True))
    assert metrics(app)["Losses"] == f"{lossy.losses:.2f} MW"
    assert table_with(app, "Loss ($/MWh)")["Loss ($/MWh)"].tolist() == pytest.approx(
        lossy.buses.loss.tolist()
    )
    assert "losses=on" in app.code[0].value
    assert LEFT_OUT not in alerts(app)
    app = run(app.selectbox(key="case").set_value("pglib_opf_case14_ieee"))
    assert view_of(app).options["losses"] == "on"


def test_the_overlay_and_the_ac_dots_show_how_close_each_model_comes():
    app = open_page(buses=[4], losses="on", lossless="on", ac_dots="on")
    assert {"Bus 4 (D), lossless", "Full AC prices"} <= set(trace_names(charts(app)[0]))
    words = text(app).partition("miss the full AC ones by ")[2].split()
    assert float(words[0].strip("%")) < float(words[7].strip("%"))


@pytest.mark.parametrize("tab", ["events", "segments", "flows", "spread", "emissions"])
def test_every_tab_of_the_curve_has_its_table(tab):
    app = open_page(losses="on", detail=tab, clmp="plain")
    assert len(app.dataframe) or len(charts(app)) > 1
    assert not app.error


def test_congestion_has_a_loss_bar_and_a_loss_surplus(lossy):
    app = open_page("congestion", losses="on", bus="2")
    bars = charts(app)[0]["layout"]["yaxis"]["ticktext"]
    assert bars[:2] == ["Energy price", "Losses"]
    assert f"{lossy.buses.loss[2]:.2f} for losses" in text(app)
    app = open_page("congestion", losses="on", explain="settlement")
    lines = table_with(app, "Source of the surplus").set_index("Source of the surplus")
    paid = (
        lossy.buses.lmp @ lossy.buses.load
        - lossy.buses.lmp[lossy.units.bus].to_numpy() @ lossy.units.output
    )
    assert lines["Amount ($/h)"]["Loss surplus"] == pytest.approx(
        paid - lossy.constraints.rent.sum()
    )


def test_maps_and_compare_have_losses(lossy):
    app = open_page("maps", losses="on", colour="loss")
    assert app.selectbox(key="option_colour").value == "loss"
    assert table_with(app, "LMP ($/MWh)")["LMP ($/MWh)"].tolist() == pytest.approx(
        lossy.buses.lmp.tolist()
    )
    after = pricing.Scenario(PJM5.case, ratings={6: 300})
    change = pricing.compare(PJM5, after, model="dc-losses").cost_change
    assert f"{abs(change):,.2f}" in text(open_page("compare", after, losses="on"))


def test_how_far_to_trust_it_has_the_model():
    errors = metrics(open_page("components", view="how-far-to-trust-it"))
    without, with_losses = (
        float(errors[f"{name}: mean error"].strip("%")) for name in ("DC", "DC with losses")
    )
    assert with_losses < without / 2


@pytest.mark.parametrize(("page", "options"), [("outages", {}), ("curve", {"along": "rating:6"})])
def test_what_has_no_losses_says_so(page, options):
    assert LEFT_OUT in alerts(open_page(page, losses="on", **options))
    assert LEFT_OUT not in alerts(open_page(page, **options))


def test_where_the_model_is_not_convex_the_page_says_so_and_offers_the_lossless_one():
    app = open_page(scenario=pricing.Scenario(PJM5.case, offers={5: -10}), load=300, losses="on")
    assert "not convex" in alerts(app)
    assert "Prices at 300.00 MW" in metrics(click(app, "losses_off"))
