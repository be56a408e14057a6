import math
import re
from dataclasses import replace
from pathlib import Path

import pytest

import pricing
from pricing.grid.load import read_case
from pricing.scenarios import participation
from tests.support.app import (
    alerts,
    click,
    downloads,
    metrics,
    open_page,
    run,
    table_with,
    upload,
    view_of,
)
from tests.support.what_if import HOSTILE_NAME

PJM5 = pricing.load_case("pjm5")
OUTAGE = pricing.Scenario(PJM5, branch_outages=[2])


def editor(tab, scenario=OUTAGE):
    return open_page("scenario", scenario, edit=tab)


def add(app, keyword, *values):
    """Fill a list's fields from left to right, and press its Add."""
    for place, value in enumerate(values):
        fields = [*app.selectbox, *app.text_input, *app.number_input]
        field = next(each for each in fields if (each.key or "").startswith(f"{keyword}_{place}_"))
        field.set_value(value)
        if place == 0:
            run(app)  # choosing the element may fill in its present numbers
    return click(app, f"add_{keyword}")


@pytest.mark.parametrize(
    ("tab", "keyword", "typed", "expected"),
    [
        ("loads", "fixed_loads", (2, 200.0), {2: 200}),
        ("loads", "loads", (3, 0.0), {3: 0}),
        ("units", "new_units", (4, 50.0, 12.0), [(4, 50, 12)]),
        ("units", "unit_limits", (5, 100.0), {5: (100, 600)}),
        ("units", "unit_names", (2, "Hill"), {2: "Hill"}),
        ("branches", "branch_names", (6, "Tie"), {6: "Tie"}),
        ("offers", "offers", (1, None, 9.0), {1: 9}),
        ("fuels", "fuels", (2, "peat"), {2: "peat"}),
        ("fuels", "fuel_factors", ("gas", 0.0), {"gas": 0}),
        ("branches", "ratings", (6, None), {6: math.inf}),
        ("branches", "new_branches", (2, 5, 0.02, 90.0), [(2, 5, 0.02, 90)]),
        ("ac-models", "reactive_cost", (3, 0.5), {3: 0.5}),
        ("commitment", "start_costs", (3, 900.0), {3: 900}),
        ("commitment", "stop_costs", (3, 50.0), {3: 50}),
        ("commitment", "minimum_times", (3, 4.0, 2.0), {3: (4, 2)}),
        ("storage", "storage", (4, 50.0), [(4, 50, 400, 0.85)]),
        ("load-growth", "participation", (5, 100.0), {2: 300, 3: 300, 4: 300, 5: 100}),
    ],
)
def test_a_row_is_added_beside_the_other_edits(tab, keyword, typed, expected):
    app = add(editor(tab), keyword, *typed)
    assert view_of(app).scenario == replace(OUTAGE, **{keyword: expected})


@pytest.mark.parametrize(
    ("tab", "keyword", "typed", "cause"),
    [
        ("units", "unit_limits", (5, 700.0), "wrong way round"),
        ("branches", "new_branches", (2, 2), "joins bus 2 to itself"),
        ("loads", "fixed_loads", (None,), "“Bus” is empty"),
        ("load-growth", "participation", (5, -900.0), "sum to zero"),
        ("security", "interfaces", ("West", 1), "a minimum or a maximum"),
    ],
)
def test_a_bad_edit_names_its_cause_and_keeps_the_rest(tab, keyword, typed, cause):
    app = add(editor(tab), keyword, *typed)
    assert cause in alerts(app)
    assert view_of(app).scenario == OUTAGE


def test_rates_by_fuel_and_by_unit_and_a_file_of_them_keep_each_other():
    app = add(add(editor("fuels"), "fuel_rates", "gas", 0.5), "unit_rates", 5, 0.9)
    upload(app, "fuels_file", "plants.csv", b"Unit,Fuel,CO2 (kg/MWh)\nAlta,DFO,800\n")
    run(app.number_input(key="carbon_price").set_value(30))
    rates = {"gas": 0.5, 5: 0.9, 1: 0.8}
    expected = replace(OUTAGE, fuels={1: "oil"}, emission_rates=rates, carbon_price=30)
    assert view_of(app).scenario == expected
    upload(app, "fuels_file", "again.csv", downloads(app)["fuels_to_fill_in.csv"])
    assert view_of(app).scenario.network.emission_rates.tolist() == [0.8, 1.05, 0.5, 0.5, 0.9]


def test_only_what_the_case_has_out_is_offered_for_service():
    goc = pricing.Scenario(pricing.load_case("pglib_opf_case500_goc"))
    out = [row for row, on in enumerate(goc.case.branches.in_service, 1) if not on]
    box = editor("branches", goc).multiselect(key="branches_in_service")
    assert len(box.options) == len(out) > 0
    assert view_of(run(box.set_value(out[:1]))).scenario.branches_in_service == (out[0],)


def test_blocks_and_interfaces_are_built_piece_by_piece():
    app = add(add(editor("offers"), "offers", 1, 20.0, 16.0), "offers", 1, 30.0, 14.0)
    assert view_of(app).scenario.offers == {1: ((30, 14), (20, 16))}
    app = add(editor("security"), "interfaces", "West", 1, 1.0, None, 500.0)
    add(app, "interfaces", "West", 3, -0.5)
    assert view_of(app).scenario.interfaces == {"West": ({1: 1, 3: -0.5}, -math.inf, 500)}
    run(app.multiselect(key="lost").set_value([4]))
    assert view_of(app).scenario.contingencies == (4,)
    assert view_of(run(app.toggle(key="all_lost").set_value(True))).scenario.contingencies == "all"


def test_penalties_and_the_voltage_band_are_set_refused_and_cleared():
    app = run(editor("penalties").number_input(key="shortage_price").set_value(1000.0))
    run(app.number_input(key="overload_price").set_value(-5.0))
    assert "above zero" in alerts(app)
    assert view_of(app).scenario == replace(OUTAGE, shortage_price=1000)
    assert view_of(run(app.number_input(key="shortage_price").set_value(None))).scenario == OUTAGE
    app = run(editor("ac-models").number_input(key="lowest_voltage").set_value(0.97))
    assert view_of(app).scenario.voltage_band == (0.97, PJM5.buses.v_max.max())


def test_presets_are_applied_and_recognised_in_a_link():
    case = pricing.load_case("case30")
    app = editor("load-growth", pricing.Scenario(case))
    run(app.selectbox(key="preset").set_value("area"))
    scenario = view_of(run(app.multiselect(key="growth_area").set_value([2, 3]))).scenario
    assert scenario.participation == participation.by_region(case, "area", [2, 3])
    assert editor("load-growth", scenario).multiselect(key="growth_area").value == [2, 3]
    run(run(app.selectbox(key="preset").set_value("bus")).selectbox(key="growth_bus").set_value(7))
    assert view_of(app).scenario.participation == {7: 1}
    assert not view_of(run(app.selectbox(key="preset").set_value("proportional"))).scenario.changes


def test_weights_from_a_file_are_shown_normalised():
    app = upload(
        editor("load-growth"), "participation_file", "w.csv", b"Bus;Weight\nB;0,5\nD;1,5\n"
    )
    assert table_with(app, "Weight")["Normalised factor"].tolist() == [0.25, 0.75]
    upload(app, "participation_file", "w.csv", b"bus,weight\n9,1\n")
    assert "no bus 9" in alerts(app)
    assert view_of(app).scenario == replace(OUTAGE, participation={2: 0.5, 4: 1.5})


AWKWARD_HUBS = {
    name: {2: 1.234, 3: place}
    for place, name in enumerate(["#2", "2030", "=West", "Bus 4", HOSTILE_NAME, "Notes", "Total"])
}


@pytest.mark.parametrize(
    ("tab", "keyword", "value"),
    [
        ("load-growth", "participation", {2: 1.234, 3: -0.5, 4: 1e-7}),
        ("load-growth", "participation", {5: 1}),
        ("loads", "fixed_loads", {2: 1.234, 5: -20}),
        ("loads", "loads", {1: 0, 3: 1234.5}),
        ("offers", "offers", {1: -5, 2: 1.234}),
        ("offers", "offers", {1: [(40, 14), (60, 16)], 2: 9, 5: [(100, 0)]}),
        ("hubs", "hubs", AWKWARD_HUBS),
        ("hubs", "hubs", {"Notes: the far west of it": {1: 1}, "7": {2: 1}}),
    ],
)
def test_a_downloaded_table_uploads_to_the_same_scenario(tab, keyword, value):
    scenario = replace(OUTAGE, **{keyword: value})
    content = downloads(editor(tab, scenario))[f"{keyword}.csv"]
    app = upload(editor(tab), f"{keyword}_file", f"{keyword} (1).csv", content)
    assert (alerts(app), view_of(app).scenario) == ("", scenario)


def test_hubs_come_from_buses_areas_and_files():
    app = editor("hubs", pricing.Scenario(pricing.load_case("case30")))
    app.text_input(key="hub_name").set_value("Mine")
    app.multiselect(key="hub_buses").set_value([2, 7])
    run(click(app, "add_hubs").selectbox(key="hub_region").set_value("Area 2"))
    hubs = view_of(upload(app, "hubs_file", "East.csv", b"bus,weight\n3,2\n")).scenario.hubs
    assert (list(hubs), hubs["Mine"]) == (["Area 2", "East", "Mine"], {2: 1, 7: 1})
    run(app.selectbox(key="hub_removal").set_value("Area 2"))
    assert list(view_of(app).scenario.hubs) == ["East", "Mine"]


def test_outages_that_cut_a_bus_off_report_its_load():
    app = run(editor("loads").multiselect(key="branch_outages").set_value([1, 4]))
    assert "No price at bus 2" in alerts(app)
    assert "300.00 MW of load is unserved" in alerts(app)


def test_a_case_with_no_costs_is_priced_once_it_has_offers():
    source = (Path(pricing.__file__).parent / "grid" / "data" / "pjm5.m").read_text("utf-8")
    bare = re.sub(r"mpc\.gencost = \[.*?\];", "", source, flags=re.S)
    scenario = pricing.Scenario(read_case("bare.m", bare.encode()))
    assert "no cost" in alerts(open_page("curve", scenario))
    app = editor("offers", scenario)
    filled = downloads(app)["offers_to_fill_in.csv"].replace(b",\n", b",12.5\n")
    offers = view_of(upload(app, "offers_file", "filled.csv", filled)).scenario.offers
    assert offers == dict.fromkeys(range(1, 6), 12.5)
    app = upload(editor("offers", scenario), "offers_file", "o.csv", b"unit,price\nBrighton,7\n")
    assert "no cost for 4" in alerts(app)
    priced = view_of(click(app, "price_the_rest")).scenario
    assert priced.offers == {1: 20, 2: 20, 3: 20, 4: 20, 5: 7}
    assert metrics(open_page("curve", priced, load=100))["Prices at 100.00 MW"] == "7.00 $/MWh"


def test_edits_that_do_nothing_or_are_flipped_are_pointed_out():
    edits = {"unit_outages": [1], "reactive_cost": {1: 1}, "hubs": {"West": {2: -1}}}
    said = alerts(editor("loads", replace(OUTAGE, ratings={2: 50}, **edits)))
    for words in ("its rating has no effect", "its reactive cost", "West have a negative sum"):
        assert words in said


def test_loads_that_sum_to_zero_can_still_be_edited():
    app = editor("loads", pricing.Scenario(PJM5, loads={2: 0, 3: 0, 4: 0}))
    assert "sum to zero" in alerts(app)
    assert view_of(add(app, "loads", 2, 100.0)).scenario.loads == {2: 100, 3: 0, 4: 0}
