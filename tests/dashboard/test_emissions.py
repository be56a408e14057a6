"""Emissions on Maps, Hours and Compare. pjm5's Brighton burns coal, and Sundance gas."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing.dashboard import state
from tests.support.ac_cases import with_backward_line
from tests.support.app import (
    alerts,
    charts,
    downloads,
    metrics,
    open_page,
    table_with,
    text,
    trace_names,
)
from tests.support.hourly import hours, load_file

PLAIN = pricing.Scenario(pricing.load_case("pjm5"))
NO_RATES = pricing.Scenario(pricing.load_case("case9"))
# At 900 MW its new unit, which has no rate, is marginal at D in place of Sundance.
ONE_WITHOUT = replace(PLAIN, new_units=[(4, 300, 33)])
TIED = replace(PLAIN, offers={1: 10})  # wind and coal
START = "2025-03-03 06:00"
COAL, GAS = 1.05, 0.44
MARGINAL = "Marginal emissions (t/MWh)"


def loads(*mw):
    return state.library().files.put(*load_file(pd.DataFrame({"Load": mw}, hours(len(mw), START))))


def emitted(scenario, load):
    output = pricing.prices(scenario, load).units.output
    return COAL * output[[2, 5]].sum() + GAS * output[[3, 4]].sum()


def one_more_mw(bus):
    return emitted(replace(PLAIN, fixed_loads={bus: 1}), 900) - emitted(PLAIN, 900)


def test_the_map_gives_what_one_more_mw_emits_and_says_that_rates_are_assumed():
    app = open_page("maps", colour="emissions", bus="2")
    assert table_with(app, MARGINAL)[MARGINAL].tolist() == pytest.approx(
        [one_more_mw(bus) for bus in range(1, 6)]
    )
    assert f"emissions are {emitted(PLAIN, 900):.1f} t/h" in text(app)
    assert f"Selected: Bus 2 (B), {one_more_mw(2):.3f} t/MWh" in text(app)
    assert "made up" in alerts(app) and "typical" in alerts(app)
    assert "not unique" not in text(app)
    marks = [each["text"] for each in charts(app)[0]["layout"]["annotations"]]
    assert marks == ["Highest: Bus 5 (E)", "Lowest: Bus 4 (D)"]
    assert "typical" not in alerts(open_page("maps"))


def test_the_fixed_scale_is_the_same_at_every_load():
    def bar(load):
        (chart,) = charts(open_page("maps", load=load, colour="emissions", scale="fixed"))
        return next(each["marker"]["colorbar"] for each in chart["data"] if "meta" in each)

    assert bar(500) == bar(900)
    assert {"0.440", "1.050"} <= set(bar(500)["ticktext"])


@pytest.mark.parametrize("scale", ["fit", "fixed"])
def test_the_map_says_where_rates_are_lacking(scale):
    app = open_page("maps", NO_RATES, colour="emissions", scale=scale)
    assert "No emission rate is known for Unit 1" in alerts(app) and not charts(app)
    app = open_page("maps", ONE_WITHOUT, colour="emissions", scale=scale)
    assert "not known at 4 of 5 buses" in alerts(app) and "emissions are not known." in text(app)
    assert "Not known" in trace_names(charts(app)[0])
    assert table_with(app, MARGINAL)[MARGINAL].dropna().tolist() == pytest.approx([COAL])


def test_tied_offers_with_different_rates_are_flagged():
    assert "not unique at 5 of 5" in alerts(open_page("maps", TIED, load=300, colour="emissions"))
    assert "not unique" in alerts(open_page("hours", TIED, hourly=loads(300), hours="emissions"))


def test_hours_set_marginal_emissions_beside_the_average():
    app = open_page("hours", hourly=loads(500, 900, np.nan), hours="emissions")
    total = 500 * COAL + emitted(PLAIN, 900)
    assert f"{total:,.0f} t of CO₂ over 2 of 3 hours, an average of {total / 1400:.3f}" in text(app)
    assert "made up" in alerts(app) and "typical" in alerts(app)
    assert trace_names(charts(app)[0])[-2:] == ["Marginal at Bus 5 (E)", "Average"]
    means = table_with(app, "Hours known").set_index("Bus")["Mean marginal emissions (t/MWh)"]
    assert means[4] == pytest.approx((COAL + GAS) / 2)
    table = pd.read_csv(io.BytesIO(downloads(app)["hourly_emissions.csv"]))
    assert table["Emissions (t/h)"].sum() == pytest.approx(total)
    assert table["Average emissions (t/MWh)"][0] == pytest.approx(COAL)
    assert table["Marginal at Bus 2 (B) (t/MWh)"][1] == pytest.approx(one_more_mw(2))


def test_hours_give_no_total_where_a_unit_without_a_rate_runs():
    app = open_page("hours", ONE_WITHOUT, hourly=loads(500, 900), hours="emissions")
    assert "Total emissions are not known: a unit with no rate runs in 1 hour" in text(app)
    assert "Means leave out the hours" in alerts(app)
    app = open_page("hours", NO_RATES, hourly=loads(300), hours="emissions")
    assert "No emission rate is known" in alerts(app) and not charts(app)


def test_only_units_that_burn_no_fuel_are_curtailed():
    available = pd.DataFrame({"Alta": 30, "Brighton": 550}, hours(1, START))
    stored = state.library().files.put(*load_file(available))
    app = open_page("hours", hourly=loads(500), available=stored, hours="units")
    assert "30 MWh are curtailed, of the 30 MWh" in text(app)


def test_compare_shows_the_change_in_emissions():
    upgrade = replace(PLAIN, ratings={6: 300})
    change = emitted(upgrade, 900) - emitted(PLAIN, 900)
    app = open_page("compare", upgrade, changes="marginal-emissions")
    assert metrics(app)["Change in emissions"] == f"{change:+.1f} t/h" and "typical" in alerts(app)
    column = "Marginal emissions change (t/MWh)"
    assert table_with(app, column).set_index("Bus")[column][5] == pytest.approx(GAS - COAL)

    over = {"over": "over-the-hours", "hourly_changes": "totals"}
    app = open_page("compare", upgrade, hourly=loads(900, 900, 1500), **over)
    assert metrics(app)["Change in emissions"] == f"{2 * change:+.0f} t"
    assert "typical" in alerts(app)
    assert table_with(app, "Before").Before.iloc[-1] == pytest.approx(2 * emitted(PLAIN, 900))


@pytest.mark.parametrize("over", ["at-one-load", "over-the-hours"])
def test_compare_says_when_offers_tie_and_when_cost_includes_carbon(over):
    carbon = replace(PLAIN, carbon_price=20)
    said = alerts(open_page("compare", carbon, other=TIED, load=300, over=over, hourly=loads(300)))
    assert "Before: Offers with different rates tie" in said and "After: Offers" not in said
    assert "After: Cost includes a carbon price of 20 $/t" in said


@pytest.mark.parametrize("over", ["at-one-load", "over-the-hours"])
def test_compare_gives_no_figure_without_rates(over):
    app = open_page("compare", ONE_WITHOUT, over=over, hourly=loads(900))
    assert metrics(app)["Change in emissions"] == "Not known"
    assert "After: No emission rate is known for Unit 6" in alerts(app)
    app = open_page("compare", NO_RATES, over=over, hourly=loads(300))
    assert "Change in emissions" not in metrics(app) and "emission" not in alerts(app)


@pytest.mark.parametrize(
    ("page", "over"), [("hours", ""), ("compare", ""), ("compare", "over-the-hours")]
)
def test_a_lossy_dc_line_that_runs_backwards_is_not_in_small_print(page, over):
    app = open_page(page, with_backward_line(), hourly=loads(300), over=over)
    assert "backwards on DC line 1" in alerts(app)
