"""The Hours page, and Compare over the hours."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing.dashboard import state
from pricing.dashboard.hours.follow import followed
from pricing.scenarios.elements import matching_rows, unchanged_rows, without_new
from pricing.studies.history import history_files
from pricing.studies.series.synthetic import synthetic_year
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
    upload,
    view_of,
)
from tests.support.hourly import hours, load_file
from tests.support.market import simulate, varying_loads

PJM5 = pricing.load_case("pjm5")
PLAIN = pricing.Scenario(PJM5)
# At 500 MW every price is 10 $/MWh. At 900 MW, D is at 35 and E at 10.
FOUR_HOURS = pd.DataFrame({"Load": [500, 900, np.nan, 5000]}, hours(4, "2025-03-03 06:00"))


def stored(frame):
    return state.library().files.put(*load_file(frame))


def test_it_opens_on_a_synthetic_year_that_says_so():
    app = open_page("hours")
    loads = synthetic_year(PLAIN, 1170)[0].total
    curve = pricing.price_curve(PLAIN)
    cost = np.interp(loads, curve.breakpoints, [curve.cost(load) for load in curve.breakpoints])
    assert metrics(app)["Cost"] == f"{cost.sum() / 1e6:.2f} million $"
    assert "These loads are synthetic" in text(app) and "cover all 8,760 hours" in text(app)
    over_time, duration, heat_map = charts(app)
    assert "Bus 4 (D)" in trace_names(over_time) and len(duration["data"]) == 5
    assert heat_map["data"][0]["z"]["shape"] == "24, 365"


def test_the_notes_unfold():
    app = open_page("hours", hourly=stored(FOUR_HOURS))
    app.session_state["hours_notes"] = True
    assert "Totals and averages leave out 2 of 4 hours: 1 infeasible, 1 missing." in [
        line.strip() for line in text(run(app)).splitlines()
    ]


def test_an_upload_is_priced_and_its_lost_hours_are_listed():
    app = upload(open_page("hours", hours="hours-left-out"), "hourly_file", *load_file(FOUR_HOURS))
    assert metrics(app)["Cost"] == "17,912 $" and metrics(app)["Congested"] == "50.0% of hours"
    assert "leave out 2 of 4 hours" in text(app) and "are synthetic" not in text(app)
    assert table_with(app, "Reason").Status.tolist() == ["missing", "infeasible"]
    assert "opens on any install" not in text(app) and "only on this server" in text(app)
    assert "load from 117 to 1,170 MW" in text(click(app, "fit"))


@pytest.mark.parametrize(
    ("tab", "column", "values"),
    [
        ("congestion", "Rent ($)", [12_488.25]),
        ("spread", "Peak ($/MWh)", [25, 25]),
        ("spread", "Hours left out", [2, 2]),
        ("units", "Energy (MWh)", [1073.92, 116.08, 170, 40, 0]),
        ("patterns", "Share (%)", [50, 50]),
    ],
)
def test_each_table(tab, column, values):
    app = open_page("hours", hourly=stored(FOUR_HOURS), hours=tab)
    assert table_with(app, column)[column].tolist() == pytest.approx(values, abs=0.01)


def test_inside_a_pattern():
    app = open_page("hours", hourly=stored(FOUR_HOURS[1:2]), hours="patterns", inside="1")
    assert table_with(app, "Can rise by (MW)").iloc[2, -2] == pytest.approx(83.924, abs=1e-3)
    law = table_with(app, "Ordinate (MW)")
    assert law[["Unit", "Flag", "Per MW at bus 4 (MW)"]].iloc[0].tolist() == [4, 0, 1]


def test_availability_and_a_typed_outage():
    wind = pd.DataFrame({"Brighton": 550}, FOUR_HOURS.index)
    files = {"hourly": stored(FOUR_HOURS[:1]), "available": stored(wind)}
    app = open_page("hours", replace(PLAIN, fuels={5: "wind"}), hours="units", **files)
    assert "50 MWh are curtailed, of the 550 MWh" in text(app)

    def in_pane(widget):
        app.session_state["hours_pane"] = "Dated outages"
        return run(widget)

    in_pane(app)
    in_pane(next(box for box in app.selectbox if box.label == "Kind").select("unit"))
    in_pane(app.selectbox(key="dated_unit").select(5))
    assert metrics(in_pane(app.button(key="add_dated").click()))["Highest price"] == "30.00 $/MWh"
    assert metrics(click(app, "back_0"))["Highest price"] == "10.00 $/MWh"


def test_mapped_columns_have_regions_and_sampled_risk():
    loads = pd.DataFrame({"West": [200, 350], "East": [300, 500]}, hours(2))
    app = open_page("hours", hourly=stored(loads), columns="map", hours="regions")
    assert "Regions need two columns" in alerts(app)
    run(app.text_input(key="map_0").input("2"))
    run(app.text_input(key="map_1").input("3, 4"))
    prices = table_with(app, "Marginal")["LMP ($/MWh)"]
    assert {10, 14, 15, 35} <= set(prices.round(6)) and "An hour" in trace_names(charts(app)[0])
    app = open_page("hours", **view_of(app).options | {"hours": "risk", "spike": "20"})
    assert "Expect 1.0 of these 2 hours above 20.00 $/MWh" in text(app) and "draws" in text(app)


def test_exact_risk_at_a_step():
    loads = pd.DataFrame({"Load": [600, 600]}, hours(2))
    app = open_page("hours", hourly=stored(loads), hours="risk", spike="10", error="1")
    assert "The chance of a spike reaches 50%." in text(app) and "exact" in text(app)


def test_a_history_is_simulated_or_uploaded_and_back_tested():
    history = simulate(PJM5, varying_loads(PJM5, days=10))
    app = open_page("hours", hourly=stored(history.loads), hours="forecast")
    simulated = table_with(app, "Method")
    assert metrics(app)["Accurate answers"] == "100.0%" and simulated.Hours[0] == 43

    run(app.radio(key="option_origin").set_value("upload"))
    files = [(name, csv.encode(), "text/csv") for name, csv in history_files(history).items()]
    run(app.file_uploader(key="history_0").set_value(files))
    pd.testing.assert_frame_equal(table_with(app, "Method"), simulated, atol=1e-6)
    upload(app, "future_file", *load_file(history.loads[:3]))
    forecast = table_with(app, "Bus 4 ($/MWh)")["Bus 4 ($/MWh)"]
    np.testing.assert_allclose(forecast, history.lmp[4][:3], atol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hourly": "0" * 64}, "file"),
        ({"out": "branch,9,2025-01-01,2025-02-01"}, "no branch 9"),
        ({"out": "branch"}, "kind, row, start, end"),
        ({"peak": "99999"}, "No prices in 8,760 hours"),
    ],
)
def test_a_bad_link_says_what_is_wrong(options, message):
    assert message in alerts(open_page("hours", **options))


def test_an_ambiguous_date_is_settled_on_the_page():
    content = b"date,hour,load\n03/04/2024,1,500\n03/04/2024,2,500\n"
    app = open_page("hours", hourly=state.library().files.put("days.csv", content))
    assert "ambiguous" in alerts(app)
    assert "from 2024-04-03" in text(run(app.selectbox(key="option_dates").select("day-first")))


def test_compare_with_and_without_a_dated_outage():
    app = open_page(
        "compare",
        over="over-the-hours",
        hourly=stored(FOUR_HOURS[:2]),
        out="branch,2,2025-03-03T07:00,2025-03-04",
        source="5",
        sink="4",
    )
    lmp = simulate(PJM5, pd.DataFrame({2: [300], 3: [300], 4: [300]}), out=[2]).lmp.iloc[0]
    assert f"goes from 25 to {lmp[4] - lmp[5]:.0f} $" in text(app) and "same" not in alerts(app)
    assert (
        metrics(run(app.radio(key="option_dated_in").set_value("both")))["Change in cost"] == "+0 $"
    )


def test_load_that_is_cut_off_is_no_quiet_saving():
    cut_off, loads = pricing.Scenario(PJM5, branch_outages=[1, 4]), stored(FOUR_HOURS[:1])
    assert "cut off in 1 hour, by 166.67 MWh" in alerts(open_page("hours", cut_off, hourly=loads))
    compared = open_page("compare", cut_off, over="over-the-hours", hourly=loads)
    assert "Unserved load goes from 0.00 to 166.67 MWh" in alerts(compared)


def test_columns_are_chosen_and_the_reading_is_shown():
    zones = pd.DataFrame({"North": [100, 200], "South": [300, 400]}, hours(2))
    app = open_page("hours", hourly=stored(zones))
    assert "peak 600.00 MW and the mean 500.00 MW" in alerts(app)
    assert table_with(app, "North (MW)")["System load (MW)"].tolist() == [400, 600]
    run(app.multiselect(key="option_take").set_value(["South"]))
    assert 'Load is "South"' in alerts(app) and metrics(app)["Cost"] == "7,000 $"
    mapped = open_page("hours", hourly=stored(zones), columns="map", map='{"North": "2"}')
    assert 'Load is "North"' in alerts(mapped)


def test_totals_and_risk_over_part_of_the_hours_say_so():
    loads = stored(pd.DataFrame({"Load": [900, np.nan, np.nan, 900]}, hours(4)))
    app = open_page("hours", hourly=loads, hours="risk", spike="20", at="4")
    assert {each.delta for each in app.metric} == {"over 2 of 4 hours"}
    assert "Expect 2.0 of these 2 hours" in text(app) and "leaves out 2 of the week" in alerts(app)
    compared = open_page("compare", hourly=loads, over="over-the-hours")
    assert {each.delta for each in compared.metric} == {"over 2 of 4 hours"}


@pytest.mark.parametrize("apart", ["", "1"])
def test_both_sides_of_a_base_load_edit_equal_the_hours_page(apart):
    raised = pricing.Scenario(PJM5, loads={2: 400})
    options = {"apart": apart} if apart else {}
    app = open_page("compare", raised, over="over-the-hours", hourly_changes="totals", **options)
    assert "total is held" in alerts(app) and "fixed load" in alerts(app)
    totals = table_with(app, "Before")
    for scenario, side in ((PLAIN, "Before"), (raised, "After")):
        cost = metrics(open_page("hours", scenario, **options))["Cost"]
        assert cost == f"{totals[side][0] / 1e6:.2f} million $"


@pytest.mark.parametrize("page", ["hours", "compare"])
def test_holidays_are_off_peak_on_request(page):
    loads = stored(pd.DataFrame({"Load": [900]}, hours(1, "2025-07-04 12:00")))
    app = open_page(page, hourly=loads, hours="spread", over="over-the-hours")
    column = "Peak ($/MWh)" if page == "hours" else "Peak change ($/MWh)"
    assert table_with(app, column)[column].notna().all()
    run(app.selectbox(key="option_holidays").select("nerc"))
    assert table_with(app, column)[column].isna().all() and "NERC holidays" in text(app)


def test_the_forecast_warns_without_the_availability_that_it_learned():
    loads = varying_loads(PJM5, days=10, level=0.5)
    wind = pd.DataFrame({5: np.random.default_rng(0).uniform(0, 600, 240)}, loads.index)
    files = {"hourly": stored(loads), "available": stored(wind), "future": stored(loads[:3])}
    app = open_page("hours", hours="forecast", **files)
    assert "Learned" in text(app) and "Add units' availability" in alerts(app)
    upload(app, "future_available_file", *load_file(wind))
    assert "3 ok" in text(app) and "Add units' availability" not in alerts(app)


WIND, GAS = (5, 300, 0), (4, 200, 5)


def after_changes(options, first, *steps):
    """The options after each (scenario, rows) in turn, where rows of None are matched."""
    for scenario, rows in steps:
        options = followed(options, first, scenario, rows or matching_rows(first, scenario))
        first = scenario
    return options


def energy(scenario, options):
    units = table_with(open_page("hours", scenario, hours="units", **options), "Energy (MWh)")
    return units.set_index("Unit")["Energy (MWh)"].sort_index()[5:].tolist()


def test_availability_follows_a_plant_that_is_renamed_moved_removed_and_brought_back():
    both = pricing.Scenario(PJM5, new_units=[WIND, GAS], unit_names={6: "Wind"})
    wind = pd.DataFrame({"Wind": [10], 7: [150]}, hours(1, "2025-01-01 06:00"))
    options = {
        "hourly": stored(pd.DataFrame({"Load": [500]}, hours(1, "2025-01-01 06:00"))),
        "available": stored(wind),
    }
    edited = replace(both, new_units=[(1, 400, 1), GAS], unit_names={6: "Farm"})
    options = after_changes(options, both, (edited, unchanged_rows(both)))
    assert energy(edited, options) == pytest.approx([10, 150])
    gas, rows = without_new(edited, "unit", [6])
    options = after_changes(options, edited, (gas, rows))
    assert energy(gas, options) == pytest.approx([150])
    app = open_page(
        "compare", gas, other=edited, over="over-the-hours", hourly_changes="units", **options
    )
    units = table_with(app, "Energy before (MWh)").set_index("Unit").loc[[6, 7]]
    assert units["Energy before (MWh)"].tolist() == pytest.approx([150, 10])
    assert energy(edited, after_changes(options, gas, (edited, None))) == pytest.approx([10, 150])


def test_a_twin_does_not_inherit_the_availability_of_the_one_removed():
    twins = pricing.Scenario(PJM5, new_units=[GAS, GAS])
    options = {
        "hourly": stored(pd.DataFrame({"Load": [500]}, hours(1, "2025-01-01 06:00"))),
        "available": stored(pd.DataFrame({6: [10]}, hours(1, "2025-01-01 06:00"))),
    }
    one, rows = without_new(twins, "unit", [6])
    assert energy(one, after_changes(options, twins, (one, rows))) == pytest.approx([200])
