"""Totals that are read from the ends of segments equal the sums over every hour."""

import numpy as np
import pandas as pd
import pytest

import pricing


@pytest.mark.parametrize("name", ["pjm5", "pglib_opf_case118_ieee"])
def test_totals_equal_the_sums_over_every_hour(name):
    case = pricing.load_case(name)
    rates = {unit: 0.01 * unit for unit in range(1, len(case.units) + 1)}
    scenario = pricing.Scenario(case, emission_rates=rates)
    loads = pd.Series(np.random.default_rng(0).uniform(0.5, 1.7, 300).round(2) * case.base_load)
    series = pricing.price_series(scenario, loads)
    lmp, dispatch = series.lmp, series.dispatch
    revenue = dispatch.to_numpy() * lmp[case.units.bus_number].to_numpy()
    assert series.units.revenue.to_numpy() == pytest.approx(np.nansum(revenue, axis=0))
    assert series.buses.mean_price.to_numpy() == pytest.approx(lmp.mean())
    assert series.buses.highest_price.to_numpy() == pytest.approx(lmp.max())
    expected = {
        "lowest_price": lmp.min(axis=1),
        "load_payments": lmp @ case.buses.load * loads / case.base_load,
        "emissions": dispatch @ pd.Series(rates),
        "cost": case.units.offers.cost(dispatch.to_numpy()).sum(axis=1),
    }
    for column, values in expected.items():
        assert series.hours[column].to_numpy() == pytest.approx(np.array(values), nan_ok=True)
