import base64
from urllib.parse import parse_qs

import numpy as np
import pytest

import pricing
from pricing.views.layout import computed_layout
from tests.support.ac_cases import bus as bus_row
from tests.support.ac_cases import ring, with_backward_line
from tests.support.app import (
    alerts,
    charts,
    click,
    open_page,
    run,
    text,
    trace_names,
    upload,
    view_of,
)

AC = "ac-active-and-reactive"


def test_stepping_to_the_next_breakpoint_changes_the_map():
    app = click(open_page("maps", scale="fixed"), "next_critical")
    assert view_of(app).load == pytest.approx(963.94, abs=0.01)
    assert "This load is a breakpoint: Branch 1 (A–B) binds" in text(app)
    (arrows,) = (each for each in charts(app)[0]["data"] if each.get("name") == "Direction")
    assert len(arrows["text"]) == 2


def test_coordinates_are_uploaded_and_a_bad_file_changes_nothing():
    app = upload(open_page("maps"), "coordinates_file", "bad.csv", b"bus,x,y\n77,0,0\n")
    assert "no bus of pjm5" in alerts(app)
    assert "coordinates" not in view_of(app).options
    app = upload(app, "coordinates_file", "xy.csv", b"bus;x;y\n1;0;0\n2;1,5;0\n3;2;1\n4;1;2\n")
    assert "drawn by their neighbours: 5." in text(app)
    assert "not on this server" in text(open_page("maps", coordinates="0" * 32))


def test_a_voltage_band_edits_the_scenario_and_limits_are_marked():
    app = open_page("maps", map=AC, ac_model="ac", colour="vm")
    app = run(app.selectbox(key="voltage_band_choice").select("Tight: 0.97 to 1.03 pu"))
    assert view_of(app).scenario.voltage_band == (0.97, 1.03)
    (chart,) = charts(app)
    assert {"At maximum voltage", "Unit at a reactive limit"} <= set(trace_names(chart))
    assert max(each.get("marker", {}).get("cmax", 0) for each in chart["data"]) == pytest.approx(
        1.03, abs=1e-5
    )


def test_with_no_ac_dispatch_the_page_says_that_is_no_proof_and_offers_dc():
    squeezed = pricing.Scenario(pricing.load_case("pjm5"), voltage_band=(0.3, 0.31))
    app = open_page("maps", squeezed, load=1400, map=AC, ac_model="ac")
    assert "not a proof" in alerts(app)
    assert not charts(app)
    assert "At 1,400.00 MW, prices run from 10.00" in text(click(app, "use_dc"))


def bus_markers(chart):
    return next(each for each in chart["data"] if each.get("meta") == "buses")["marker"]


def numbers(array):
    return np.frombuffer(base64.b64decode(array["bdata"]), array["dtype"])


def test_the_dearest_and_the_cheapest_bus_are_marked_unless_all_are_alike():
    (chart,) = charts(open_page("maps"))
    marks = {each["text"]: complex(each["x"], each["y"]) for each in chart["layout"]["annotations"]}
    points = computed_layout(pricing.load_case("pjm5"))
    assert marks == pytest.approx(
        {"Dearest: Bus 4 (D)": points[3], "Cheapest: Bus 5 (E)": points[4]}
    )
    assert "annotations" not in charts(open_page("maps", load=500))[0]["layout"]


def test_one_scale_for_every_load_is_not_spent_on_spikes():
    scenario = pricing.Scenario(pricing.load_case("pglib_opf_case118_ieee"))
    apps = [open_page("maps", scenario, load=load, scale="fixed") for load in (3000, 4242)]
    first, second = (bus_markers(charts(app)[0]) for app in apps)
    assert all(first[name] == second[name] for name in ("cmin", "cmax", "colorbar"))
    # The base load's prices, which differ by only 3 $/MWh, span half the colours.
    colours, bar = numbers(second["color"]), second["colorbar"]
    assert np.ptp(colours) >= (second["cmax"] - second["cmin"]) / 2
    read_off = np.interp(colours, bar["tickvals"], np.array(bar["ticktext"], dtype=float))
    assert read_off == pytest.approx(pricing.prices(scenario).buses.lmp.to_numpy(), abs=1e-4)


@pytest.mark.parametrize("tab", ["dc-prices", AC])
def test_a_selected_bus_links_to_its_fixed_load_curve_unless_it_is_dead(tab):
    def links(bus):
        app = open_page("maps", pricing.Scenario(ring(bus=[bus_row(50, 5)])), map=tab, bus=bus)
        return [parse_qs(each.proto.query_string).get("along") for each in app.get("page_link")]

    assert ["fixed-load:30"] in links("30")
    assert not any(links("50"))


@pytest.mark.parametrize("tab", ["dc-prices", AC])
def test_a_lossy_dc_line_that_runs_backwards_is_not_in_small_print(tab):
    assert "backwards on DC line 1" in alerts(open_page("maps", with_backward_line(), map=tab))


def test_a_fixed_ac_scale_outlasts_a_change_of_band():
    def reach(app):
        return bus_markers(charts(app)[1])["cmax"]

    app = open_page("maps", map=AC, load=1000)
    before, scale = reach(app), app.selectbox(key="option_ac_scale")
    app = run(scale.select("1000.0"))
    app = run(app.selectbox(key="voltage_band_choice").select("Tight: 0.97 to 1.03 pu"))
    assert reach(app) == before
    assert "fixed at that of 1,000.00 MW with the case's voltage limits" in text(app)
    assert reach(run(app.selectbox(key="option_ac_scale").select("fit"))) != before
