"""The Price curve page along axes other than system load."""

from dataclasses import replace

import pytest

import pricing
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
PLAIN = pricing.Scenario(PJM5)
TITLES = {
    "fixed-load:2": "Fixed load at bus 2 (B) (MW)",
    "unit-size:5": "Size of Brighton (MW)",
    "offer:5": "Offer of Brighton ($/MWh)",
    "rating:6": "Rating of Branch 6 (D–E) (MW)",
    "fuel:gas": "Factor on gas (×)",
    "carbon": "Carbon price ($/t)",
}


def figure(app, label):
    """The number in the headline figure whose label starts like this."""
    shown = next(value for name, value in metrics(app).items() if name.startswith(label))
    return float(shown.split()[0].replace(",", ""))


def solved(load=900, **changes):
    return oracle.solve(replace(PLAIN, **changes).network, load)


def test_one_control_shows_every_axis_of_the_opening_case():
    app = open_page(window="800,950", clmp="plain")
    for along, title in TITLES.items():
        run(app.selectbox(key="along").set_value(along.partition(":")[0]))
        assert dict(view_of(app).options) == {"along": along, "clmp": "plain"}
        assert {chart["layout"]["xaxis"]["title"]["text"] for chart in charts(app)} == {title}
        assert "stands at a system load of 900.00 MW" in text(app)
        assert not app.warning and not app.error and not app.main.toggle
    assert "Next critical load" in metrics(run(app.selectbox(key="along").set_value("load")))


@pytest.mark.parametrize("tab", ["events", "segments", "dispatch", "flows", "spread", "emissions"])
@pytest.mark.parametrize("along", ["rating:6", "carbon"])
def test_the_tabs_follow_the_axis(along, tab):
    app, title = open_page(along=along, detail=tab), TITLES[along]
    assert {chart["layout"]["xaxis"]["title"]["text"] for chart in charts(app)} == {title}
    assert not app.warning and not app.error
    if tab in ("events", "segments"):
        assert app.dataframe[0].value.columns[0].endswith(title.split()[-1])


def test_a_load_has_its_price_and_its_limit():
    app = open_page(along="fixed-load:2", value="200")
    assert figure(app, "Its price") == pytest.approx(solved(fixed_loads={2: 200}).lmp[1], abs=0.01)
    limit = figure(app, "Its limit")
    assert solved(fixed_loads={2: limit - 0.02}) and not solved(fixed_loads={2: limit + 0.02})
    lenient = open_page("curve", replace(PLAIN, overload_price=1e5), along="fixed-load:2")
    assert figure(lenient, "Its limit") == limit


def test_a_line_has_its_saving_and_the_rating_past_which_there_is_none():
    app, base = open_page(along="rating:6", value="260"), solved().cost
    assert figure(app, "Saving") == pytest.approx(base - solved(ratings={6: 260}).cost, abs=0.02)
    enough, least = figure(app, "Saves nothing past"), solved(ratings={6: 9999}).cost
    assert figure(app, "Most saving") == pytest.approx(base - least, abs=0.02)
    assert solved(ratings={6: enough + 0.01}).cost == pytest.approx(least, abs=0.01)
    assert solved(ratings={6: enough - 0.1}).cost > least + 0.1
    assert "(B–C) saves nothing" in text(open_page(along="rating:4"))


def test_a_unit_s_profit_is_at_its_true_cost_by_size_and_by_offer():
    for along, value, changes in (
        ("unit-size:5", "400", {"unit_limits": {5: (0, 400)}}),
        ("offer:5", "20", {"offers": {5: 20}}),
    ):
        app, found = open_page(along=along, value=value), solved(**changes)
        assert figure(app, "Its output") == pytest.approx(found.output[4], abs=0.01)
        profit = (found.lmp[4] - 10) * found.output[4]
        assert figure(app, "Its profit") == pytest.approx(profit, abs=0.05)


def test_carbon_gives_emissions_and_says_that_the_fuels_are_made_up():
    app = open_page(along="carbon", value="80")
    emitted = solved(carbon_price=80).output @ PLAIN.network.emission_rates
    assert figure(app, "Emissions") == pytest.approx(emitted, abs=0.01)
    assert trace_names(charts(app)[0]) == ["coal", "gas", "wind"]
    assert "made up" in alerts(app) and "typical" in alerts(app)


def test_marginal_emissions_are_shown_along_system_load():
    app, rates = open_page(detail="emissions", buses=[3]), PLAIN.network.emission_rates
    expected = (solved(fixed_loads={3: 1}).output - solved().output) @ rates
    header = "Marginal emissions (t/MWh)"
    assert table_with(app, header)[header].iloc[0] == pytest.approx(expected, abs=1e-4)
    assert trace_names(charts(app)[1]) == ["Bus 3 (C)"]


def test_applying_a_value_makes_it_the_scenario_and_keeps_the_window():
    app = open_page(along="rating:6", window="200,400", load=950)
    assert app.button(key="apply_value").disabled
    view = view_of(click(run(app.number_input(key="axis_value").set_value(270.0)), "apply_value"))
    assert (view.scenario, view.load) == (replace(PLAIN, ratings={6: 270}), 950)
    assert dict(view.options) == {"along": "rating:6", "window": "200,400"}
    assert metrics(app)["Saving at 270.00 MW"] == "0.00 $/h"


def test_a_value_with_no_dispatch_cannot_be_applied():
    app = run(open_page(along="rating:6").number_input(key="axis_value").set_value(20.0))
    assert app.button(key="apply_value").disabled


def test_next_moves_along_the_axis_and_leaves_the_load():
    view = view_of(click(open_page(along="fixed-load:2"), "next_critical"))
    assert (float(view.options["value"]), view.load) == (pytest.approx(36.94, abs=0.01), None)


def test_a_value_past_the_default_window_can_be_traced():
    app = open_page(along="carbon", value="500")
    assert app.warning
    assert "Emissions at 500.00 $/t" in metrics(click(app, "wider"))


def test_other_pages_stay_along_system_load():
    app = open_page("congestion", along="rating:6", window="100,300", value="280")
    assert metrics(app)["Next to bind"] == "in 63.94 MW"


def test_the_axis_goes_when_its_plant_does():
    scenario = replace(PLAIN, new_units=[(2, 100, 5)])
    app = open_page("scenario", scenario, along="unit-size:6", value="50")
    assert not view_of(click(app, "clear_edits")).options


@pytest.mark.parametrize("along", ["rating:99", "fuel:peat", "offer:", "?", "fixed-load:²"])
def test_a_bad_axis_is_explained_and_can_be_left(along):
    app = open_page(along=along, value="nan")
    assert app.warning and not charts(app)
    assert charts(run(app.selectbox(key="along").set_value("carbon")))
