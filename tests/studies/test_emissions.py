"""Marginal emissions against finite differences, at one load, along a curve and over hours."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pricing
from benchmarks.seeded import with_fuels

RATES = {1: 0.5, 2: 0.6, 3: 0.4, 4: 0.7, 5: 1.0}


def scenario(name="pjm5", **changes):
    return pricing.Scenario(pricing.load_case(name), **changes)


@pytest.mark.parametrize(
    "name",
    ["pjm5", "ames5", *(f"pglib_opf_case{n}" for n in ("118_ieee", "500_goc", "1354_pegase"))],
)
def test_they_equal_finite_differences(name):
    grid = with_fuels(scenario(name), 1)
    result = pricing.prices(grid)
    assert result.emissions == pytest.approx(result.units.output @ grid.network.emission_rates)
    sure = result.buses[result.buses.unique_emissions]
    for bus in np.random.default_rng(0).choice(sure.index, 4, replace=False):
        more = pricing.prices(replace(grid, fixed_loads={bus: 0.001}))
        change = (more.emissions - result.emissions) / 0.001
        assert sure.marginal_emissions[bus] == pytest.approx(change, abs=1e-4)


def test_a_curve_and_the_hours_give_what_one_load_does():
    grid, loads = with_fuels(scenario("ames5"), 0), [400.0, 700.0, 900.0, np.nan]
    curve = pricing.price_curve(grid)
    by_bus = pd.DataFrame(
        {bus: np.array(loads) * grid.network.participation[bus - 1] for bus in (2, 3, 4)}
    )
    for series in (pricing.price_series(grid, given) for given in (pd.Series(loads), by_bus)):
        assert series.marginal_emissions.loc[3].isna().all()
        for hour, load in enumerate(loads[:3]):
            alone = pricing.prices(grid, load)
            for found in (
                series.marginal_emissions.loc[hour],
                curve.at(load).buses.marginal_emissions,
            ):
                np.testing.assert_allclose(found, alone.buses.marginal_emissions, atol=1e-9)
            assert series.hours.emissions[hour] == pytest.approx(alone.emissions)
            assert series.hours.average_emissions[hour] == pytest.approx(alone.emissions / load)


def test_an_unknown_rate_gives_nan_only_where_it_matters_and_is_named():
    grid = scenario(fuels={4: "peat"})
    low, high = pricing.prices(grid, 500), pricing.prices(grid, 900)
    assert np.isfinite([low.emissions, *low.buses.marginal_emissions]).all()
    assert np.isnan(high.emissions)
    # Brighton alone serves the next MW at its own bus.
    assert high.buses.marginal_emissions.isna().tolist() == [True] * 4 + [False]
    assert any("Sundance" in note for note in high.notes)


def test_shed_load_emits_nothing():
    grid = scenario(emission_rates=RATES, shortage_price=20)
    result = pricing.prices(grid, 1200)
    capped = result.buses[np.isclose(result.buses.lmp, 20) & (result.buses.load > 0)]
    assert len(capped) > 1
    assert capped.marginal_emissions.tolist() == pytest.approx([0] * len(capped))


def test_offers_that_tie_with_different_rates_are_flagged():
    tied = {"offers": {1: 10}, "ratings": {6: 999}}
    result = pricing.prices(scenario(emission_rates=RATES, **tied), 300)
    assert result.buses.unique.all()
    assert not result.buses.unique_emissions.any()
    assert pricing.prices(
        scenario(emission_rates=RATES | {1: 1.0}, **tied), 300
    ).buses.unique_emissions.all()


@pytest.mark.parametrize(("fuel", "curtailed"), [("wind", 20), ("gas", 0)])
def test_only_a_unit_that_burns_no_fuel_is_curtailed(fuel, curtailed):
    series = pricing.price_series(scenario(fuels={3: fuel}), [500.0], pd.DataFrame({3: [20.0]}))
    assert series.units.curtailed_mwh[3] == curtailed


def test_an_ac_result_has_emissions_and_says_whose_rates_they_are():
    grid = scenario()
    result = pricing.prices(grid, model="ac")
    assert result.emissions == pytest.approx(result.units.output @ grid.network.emission_rates)
    assert any("typical" in note for note in result.notes)


def test_hours_say_when_offers_tie_with_different_rates():
    tied = scenario(emission_rates=RATES, offers={1: 10}, ratings={6: 999})
    assert any("offers tie" in note for note in pricing.price_series(tied, [300.0]).notes)
