import pytest

import pricing
from pricing.library.library import Library
from tests.support import oracle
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

PJM5 = pricing.load_case("pjm5")
AT_900 = [15.8256, 23.6798, 26.6985, 35, 10]


def column(app, header):
    return table_with(app, header)[header].tolist()


def test_it_opens_on_the_papers_case_with_the_next_step_and_its_cause():
    app = open_page()
    assert metrics(app) == {
        "Prices at 900.00 MW": "10.00 to 35.00 $/MWh",
        "Next price step": "in 63.94 MW",
        "Previous critical load": "742.80 MW",
        "Next critical load": "963.94 MW",
    }
    for words in ("A–B) binds from A to B", "73.8% from Sundance", "ends at 1,484.06 MW", "F. Li"):
        assert words in text(app)
    assert "Bus 4 (D)" in trace_names(charts(app)[0])
    assert column(app, "LMP ($/MWh)") == pytest.approx(AT_900, abs=1e-3)


def test_the_next_critical_load_shows_both_sides():
    app = click(open_page(), "next_critical")
    assert view_of(app).load == pytest.approx(963.9391, abs=1e-3)
    assert column(app, "LMP just below ($/MWh)") == pytest.approx(AT_900, abs=1e-3)
    above = [15.2379, 28.1818, 30, 35, 10]
    assert column(app, "LMP just above ($/MWh)") == pytest.approx(above, abs=1e-3)
    assert column(app, "Unique price") == [False, False, False, True, True]
    assert view_of(click(app, "previous_critical")).load == pytest.approx(742.7965, abs=1e-3)


def test_moving_the_load_never_asks_for_the_curve_again(monkeypatch):
    app = open_page()
    monkeypatch.delattr(Library, "curve")
    run(app.number_input(key="load").set_value(620.0))
    assert metrics(app)["Prices at 620.00 MW"] == "14.00 $/MWh"


@pytest.mark.parametrize("tab", ["prices", "dispatch", "flows", "hubs", "spread", "continuous-lmp"])
def test_an_infeasible_base_load_still_draws_the_curve(tab):
    scenario = pricing.Scenario(PJM5, unit_outages=[3, 5], hubs={"West": {1: 1}})
    app = open_page("curve", scenario, detail=tab, clmp="neutral")
    assert "the feasible range is 0.00 to 410.00 MW" in alerts(app)
    assert charts(app)
    assert metrics(click(app, "nearest"))["Next critical load"] == "None"


def test_a_window_limits_the_trace_and_refuses_continuous_lmp():
    app = click(open_page(), "set_window")
    assert "starts at 810.00 MW" in text(app)
    assert (app.slider[0].min, app.slider[0].max) == (810, 990)
    assert "without a window" in alerts(run(app.selectbox(key="option_clmp").set_value("plain")))
    assert charts(app)
    assert not alerts(click(app, "no_window"))


def test_a_window_does_not_deny_steps_beyond_it():
    app = open_page(window="850,950")
    assert metrics(app)["Next price step"] == "None in the window"
    assert metrics(app)["Next critical load"] == "Beyond the window"


def test_events_dispatch_and_flows():
    loads = [600, 640, 711.8083, 742.7965, 963.9391, 1137.0152]
    assert column(open_page(detail="events"), "Load (MW)") == pytest.approx(loads, abs=1e-3)
    shares = column(open_page(detail="dispatch"), "Share of the next MW (%)")
    assert shares[:2] == pytest.approx([73.84, 26.16], abs=0.01)
    flows = column(open_page(detail="flows"), "Flow (MW)")
    assert flows[:2] == pytest.approx([-240, 379.75], abs=0.01)


def test_the_segments_are_the_papers_table_and_a_ramp_gives_both_ends():
    row = table_with(open_page(detail="segments"), "From (MW)").iloc[4]
    assert row.tolist() == pytest.approx([742.7965, 963.9391, *AT_900], abs=1e-3)
    ames = pricing.Scenario(pricing.load_case("ames5"))
    table = table_with(open_page("curve", ames, buses=[2], detail="segments"), "From (MW)")
    low, high, first, last = table.iloc[-2]
    expected = oracle.solve(ames.network, 0.75 * low + 0.25 * high).lmp[1]
    assert first < last
    assert 0.75 * first + 0.25 * last == pytest.approx(expected, abs=2e-3)


def test_growth_at_one_bus_gives_the_room_before_its_price_steps():
    # Sundance holds D at 35 $/MWh until it is full, at 200 MW from its 116.0757.
    app = open_page("curve", pricing.Scenario(PJM5, participation={4: 1}), detail="segments")
    assert "It takes 83.92 MW more before its price steps from 35.00 to 39.94" in alerts(app)
    assert column(app, "Added to Bus 4 (D), up to (MW)")[-2] == pytest.approx(83.9243, abs=1e-3)
    assert not alerts(open_page())


def test_continuous_lmp_is_drawn_and_charged():
    app = open_page(clmp="plain", detail="continuous-lmp")
    assert "Continuous LMP (CLMP)" in trace_names(charts(app)[0])
    expected = [15.4078, 26.8799, 29.0453, 35, 10]
    assert column(app, "Continuous LMP ($/MWh)") == pytest.approx(expected, abs=5e-4)
    assert "collects 1,664." in text(app)  # 300 MW each at 3.2001 and 2.3468


def test_hubs_and_spreads_follow_their_weights():
    scenario = pricing.Scenario(PJM5, hubs={"Ends": {4: 3, 5: 1}})
    hubs = table_with(open_page("curve", scenario, detail="hubs"), "Hub")
    assert hubs["LMP ($/MWh)"].tolist() == pytest.approx([28.75])
    app = open_page("curve", scenario, detail="spread")
    assert "is 25.00 $/MWh" in text(app)
    assert "is 6.25 $/MWh" in text(run(app.selectbox(key="option_source").set_value("hub Ends")))


def test_a_dead_bus_has_no_price_and_no_spread():
    scenario = pricing.Scenario(PJM5, branch_outages=[1, 4])
    app = open_page("curve", scenario, load=600, buses=[2, 4], detail="spread")
    assert "No price at bus 2" in text(app)
    assert "no spread" in alerts(app)
    assert "Not all load is served: 200.00 MW is cut off." in alerts(app)


def test_shed_load_is_a_warning():
    scenario = pricing.Scenario(PJM5, unit_outages=[3, 5], shortage_price=500)  # 410 MW are left
    assert "490.00 MW is shed at the shortage price" in alerts(open_page("curve", scenario))
    assert not alerts(open_page("curve", scenario, load=400))


def test_who_pays_names_the_buses():
    table = table_with(open_page(detail="continuous-lmp"), "Direct charge ($/h)")
    assert table.Name.tolist() == list("ABCDE")
