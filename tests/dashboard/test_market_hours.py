"""Commitment, storage, the back-cast and an opened hour, on the Hours and Compare pages."""

from dataclasses import replace

import pandas as pd
import pytest

import pricing
from pricing.dashboard import state
from tests.support.app import (
    alerts,
    click,
    downloads,
    metrics,
    open_page,
    open_query,
    run,
    table_with,
    text,
    upload,
    view_of,
)
from tests.support.hourly import hours, load_file
from tests.support.shared import SHARED, needs_shared

PJM5 = pricing.load_case("pjm5")
PLAIN = pricing.Scenario(PJM5)
# At 500 MW every price is 10 $/MWh. At 900 MW, D is at 35 and Sundance makes 116 MW.
LOADS = pd.DataFrame({"Load": [500, 500, 900, 900]}, hours(4))
STARTING = replace(PLAIN, unit_limits={4: (50, 200)}, start_costs={4: 70})
BATTERY = replace(PLAIN, storage=[(4, 10, 40, 0.81)])


def stored(frame, name="loads.csv"):
    return state.library().files.put(*load_file(frame, name))


def visit(app, page):
    return open_query(page, dict(view_query(app)))


def view_query(app):
    return {
        name: each if isinstance(each, str) else each[-1] for name, each in app.query_params.items()
    }


def test_a_decided_schedule_shows_its_start_and_uploads_again():
    app = open_page("hours", STARTING, hourly=stored(LOADS), hours="schedule", commitment="auto")
    assert metrics(app)["Cost"] == "35,894 $"  # 2 × (5,000 + 12,912) + 70
    sundance = table_with(app, "Uplift ($)").set_index("Name").loc["Sundance"]
    assert sundance[["Hours on", "Starts", "Uplift ($)"]].tolist() == pytest.approx([2, 1, 70])
    assert "unit commitment" not in text(app)

    file = downloads(app)["commitment.csv"]
    app = run(app.selectbox(key="option_commitment").set_value("schedule"))
    assert "every unit is on" in alerts(app) and metrics(app)["Cost"] != "35,894 $"
    app = upload(app, "schedule_file", "commitment.csv", file)
    assert metrics(visit(app, "hours"))["Cost"] == "35,894 $"


def test_generation_by_fuel():
    app = open_page("hours", replace(PLAIN, fuels={5: "peat"}), hourly=stored(LOADS), hours="fuels")
    energy = table_with(app, "Fuel").set_index("Fuel")["Energy (MWh)"]
    assert energy.to_dict() == pytest.approx(
        {"Peat": 2147.85, "Coal": 340, "Gas": 232.15, "Wind": 80}, abs=0.01
    )


@pytest.mark.parametrize(
    ("page", "options", "column"),
    [
        ("hours", {"hours": "storage"}, "Revenue ($)"),
        ("compare", {"over": "over-the-hours"}, "Revenue change ($)"),
    ],
)
def test_a_battery_buys_at_10_and_sells_at_35(page, options, column):
    app = open_page(page, BATTERY, hourly=stored(LOADS), **options)
    revenue = 20 * 0.81 * 35 - 20 * 10
    assert table_with(app, column)[column].tolist() == pytest.approx([revenue])
    assert "from 22.50 to 22.50 $/MWh" in text(app) and "Cost changes by -367 $" in text(app)


def test_an_hour_opens_on_other_pages_and_hours_closes_it():
    app = open_page("hours", STARTING, hourly=stored(LOADS), commitment="auto")
    next(box for box in app.text_input if box.label == "Hour").set_value("2025-01-01 01:00")
    app = visit(click(app, "open_hour"), "congestion")
    assert "This is one hour, Wed 2025-01-01 01:00" in alerts(app)
    held = view_of(app).scenario
    assert list(held.unit_outages) == [4] and pricing.prices(held).cost == pytest.approx(5000)

    moved = run(app.number_input(key="load").set_value(600.0))
    assert "with your changes" in alerts(moved)
    many = open_query("compare", view_query(moved) | {"over": "over-the-hours"})
    assert "One hour is open" in alerts(many) and not many.metric

    back = visit(moved, "hours")
    view = view_of(back)
    assert (view.scenario, view.other, view.load) == (STARTING, None, None)
    assert metrics(back)["Cost"] == "35,894 $" and "This is" not in alerts(back)


def test_an_hour_that_is_not_there_is_refused():
    app = open_page("hours", hourly=stored(LOADS))
    next(box for box in app.text_input if box.label == "Hour").set_value("noon")
    app = click(app, "open_hour")
    assert "Write one of the 4 hours" in alerts(app) and view_of(app).scenario == PLAIN


def test_a_back_cast_says_what_it_leaves_out():
    published = stored(pd.DataFrame({"D": [12, 10, 31], "Hub": 1}, hours(3)), "prices.csv")
    app = open_page("hours", hourly=stored(LOADS), hours="back-cast", published=published)
    assert (metrics(app)["Mean error"], metrics(app)["Bias"]) == ("2.00 $/MWh", "+0.67 $/MWh")
    assert "1 of 4 hours" in alerts(app) and "4 of 5 buses" in alerts(app)


def test_a_period_follows_the_published_prices():
    loads = pd.DataFrame({"Load": [500] * 24 + [900] * 48}, hours(72))
    published = stored(pd.DataFrame({4: 34.0}, hours(24, "2025-01-03")), "prices.csv")
    app = open_page("hours", hourly=stored(loads), hours="back-cast", published=published, days="1")
    assert metrics(app)["Cost"] == "120,000 $" and "of other days" in alerts(app)
    app = click(app, "published_days")
    assert metrics(app)["Mean error"] == "1.00 $/MWh"
    assert view_of(app).options["from"] == "2025-01-03"


@needs_shared
def test_the_published_rts_gmlc_run_is_reproduced():
    files = {
        option: state.library().files.put(name, (SHARED / "reference/rts_gmlc" / name).read_bytes())
        for option, name in (("schedule", "commitment.csv"), ("published", "price.csv"))
    }
    scenario = pricing.Scenario(pricing.load_case("rts_gmlc"))
    app = open_page("hours", scenario, commitment="schedule", hours="back-cast", **files)
    assert float(metrics(app)["Mean error"].split()[0]) < 0.01
    assert metrics(app)["Cost"] == "27.00 million $" and "stands at" not in text(app)


def test_nights_below_the_minimum_outputs_offer_commitment():
    scenario = pricing.Scenario(pricing.load_case("rts_gmlc"))
    day = {"from": "2020-07-05", "days": "1", "gap": "5"}
    app = open_page("hours", scenario, commitment="none", **day)
    assert "No prices in" in alerts(app)
    assert "cover all 24 hours" in text(click(app, "decide"))


def test_the_losses_switch_reaches_the_hours():
    case = pricing.load_case("pglib_opf_case14_ieee")
    loads = pd.DataFrame({"Load": [200.0, 200.0]}, hours(2))
    app = open_page("hours", pricing.Scenario(case), hourly=stored(loads), losses="on")
    cost = pricing.prices(pricing.Scenario(case), 200, model="dc-losses").cost
    assert metrics(app)["Cost"] == f"{2 * cost:,.0f} $" and "leaves out losses" not in text(app)
