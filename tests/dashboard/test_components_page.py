import numpy as np
import pytest

import pricing
from tests.support.app import alerts, charts, click, metrics, open_page, table_with, trace_names

FIVE = pricing.Scenario(pricing.load_case("pglib_opf_case5_pjm"))


@pytest.fixture(autouse=True)
def shared_database(private_database, tmp_path_factory, monkeypatch):
    """The AC models are solved once for all these tests."""
    monkeypatch.setenv("LMP_ATLAS_DB", str(tmp_path_factory.getbasetemp() / "components.db"))


def test_the_parts_of_each_model_are_stacked():
    app = open_page("components", FIVE, power="reactive")
    assert trace_names(charts(app)[0]) == ["Energy", "Congestion", "Voltage", "Loss", "RLMP"]
    rlmp = table_with(app, "RLMP ($/MVArh)")["RLMP ($/MVArh)"]
    np.testing.assert_allclose(rlmp, [0.3570, 0.3674, 0.1051, 0, 0], atol=2e-3)
    dc = open_page("components", FIVE, model="dc", draw="rest")
    assert trace_names(charts(dc)[0]) == ["Congestion", "Loss"]


def test_only_the_independent_split_keeps_differences_under_another_reference():
    app = open_page("components", FIVE, buses=[1], view="three-splits")
    loss = table_with(app, "One reference bus ($/MWh)").set_index("Part").loc["Loss"]
    np.testing.assert_allclose(loss, [-0.3907, -0.3546, -0.0987], atol=1e-3)
    moved = table_with(app, "Independent: between buses ($/MWh)").set_index("Part")
    assert moved["Independent: between buses ($/MWh)"].max() < 1e-6
    assert moved["Conventional: between buses ($/MWh)"]["Loss"] > 0.05


def test_the_suppliers_of_the_next_mw():
    app = open_page("components", FIVE, buses=[4], view="who-serves-the-next-mw")
    np.testing.assert_allclose(table_with(app, "Weight").Weight, [1.4908, -0.4908], atol=1e-3)


def test_the_lossless_round_and_the_delivery_factors():
    table = table_with(open_page("components", FIVE, view="losses"), "Fictitious demand (MW)")
    assert table["Lossless ALMP ($/MWh)"][1] == pytest.approx(26.3845, abs=1e-3)
    assert table["Delivery factor (MW/MW)"][0] == pytest.approx(0.9902, abs=1e-3)


def test_a_branch_s_shift_factors_are_near_those_of_dc():
    app = open_page("components", FIVE, view="shift-factors")
    factors = table_with(app, "Active flow (MW) per MW")["Active flow (MW) per MW"]
    assert factors[4] == pytest.approx(-0.4805, abs=0.01)


def test_how_far_to_trust_each_model():
    shown = metrics(open_page("components", FIVE, view="how-far-to-trust-it"))
    assert shown["DC: mean error"] == "0.29%"
    assert shown["Settled linear AC: mean error"] == "under 0.01%"


def test_what_ac_cannot_honour_is_named_and_dc_is_offered():
    secure = pricing.Scenario(FIVE.case, contingencies=[2])
    app = open_page("components", secure, load=600, view="three-splits")
    assert "cannot honour contingencies" in alerts(app)
    assert "Energy ($/MWh)" in metrics(click(app, "use_dc"))


def test_ac_dots_are_drawn_over_the_curve_on_request():
    assert "Full AC prices" not in trace_names(charts(open_page("curve", buses=[2]))[0])
    names = trace_names(charts(open_page("curve", buses=[2], ac_dots="on"))[0])
    assert {"AC price at bus 2", "Full AC prices"} <= set(names)


@pytest.mark.parametrize("tab", ["three-splits", "who-serves-the-next-mw", "shift-factors"])
def test_a_tab_that_advises_a_wider_band_has_the_control(tab):
    squeezed = pricing.Scenario(pricing.load_case("pjm5"), voltage_band=(0.3, 0.31))
    app = open_page("components", squeezed, load=1400, view=tab)
    assert "voltage band" in alerts(app)
    assert app.selectbox(key="voltage_band_choice").value == "0.3 to 0.31 pu"
