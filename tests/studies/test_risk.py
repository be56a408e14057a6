"""Price distributions against Monte Carlo draws that an independent model prices."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import pricing
from tests.support.hourly import solve_hour
from tests.support.market import simulate

PJM5 = pricing.load_case("pjm5")
PLAIN = pricing.Scenario(PJM5)
DRAWS = 1_000


def assert_agrees(risk, case, loads, within):
    truth = simulate(case, loads)
    served = truth.lmp[1].notna()
    assert risk.infeasible.item() == pytest.approx(1 - served.mean(), abs=within)
    for bus, prices in truth.lmp[served].items():
        assert risk.mean(bus).item() == pytest.approx(
            prices.mean(), abs=within * (3 * prices.std() + 1)
        )
        for level, price in risk.quantiles(bus).iloc[0].items():
            under, at_most = (prices < price - 1e-5).mean(), (prices < price + 1e-5).mean()
            assert under - within <= level <= at_most + within
        for price in np.linspace(prices.min() - 0.1, prices.max() + 0.13, 5):
            chance = risk.chance_above(bus, price).item()
            assert chance == pytest.approx((prices > price).mean(), abs=within)
    binds = truth.flows[served].abs() > truth.limits["max"] - 1e-5
    chances = risk.binding.iloc[0].rename(lambda name: int(name.split()[1]))
    np.testing.assert_allclose(
        chances.reindex(binds.columns, fill_value=0), binds.mean(), atol=within
    )
    assert risk.congested.item() == pytest.approx(binds.any(axis=1).mean(), abs=within)


@pytest.mark.parametrize(
    ("name", "mean", "spread"),
    [("pjm5", 750, 150), ("pjm5", 1400, 120), ("ames5", 600, 150), ("ames5", 1100, 200)],
)
def test_the_exact_distribution_agrees_with_monte_carlo(name, mean, spread):
    case = pricing.load_case(name)
    # One draw from each slice of equal probability, which is far more accurate than free draws.
    slices = (np.arange(DRAWS) + np.random.default_rng(0).random(DRAWS)) / DRAWS
    system = norm.ppf(slices, mean, spread)
    shares = case.buses.load / case.base_load
    loads = pd.DataFrame(np.outer(system, shares), columns=case.buses.number)
    assert_agrees(pricing.price_risk(pricing.Scenario(case), mean, spread), case, loads, 0.005)


def test_loads_that_err_apart_are_sampled():
    case, mean = pricing.load_case("ames5"), pd.DataFrame({2: [220], 3: [200], 4: [170]})
    spread = pd.DataFrame({2: [50], 3: [10], 4: [30]})
    draws = np.random.default_rng(7).normal(mean, spread, (2 * DRAWS, 3))
    risk = pricing.price_risk(pricing.Scenario(case), mean, spread, draws=8_000)
    assert_agrees(risk, case, pd.DataFrame(draws, columns=mean.columns), 0.04)


def test_each_hour_has_its_own_distribution_and_a_gap_has_none():
    scenario = pricing.Scenario(PJM5, hubs={"Ends": {1: 1, 5: 1}})
    risk = pricing.price_risk(scenario, pd.Series([580, np.nan, 600]), pd.Series([10, np.nan, 5]))
    # Every price steps from 10 to 14 $/MWh at 600 MW.
    for place in (4, "Ends"):
        np.testing.assert_allclose(risk.chance_above(place, 10), [norm.sf(2), np.nan, 0.5])
        np.testing.assert_allclose(risk.mean(place), [10 + 4 * norm.sf(2), np.nan, 12])
        np.testing.assert_allclose(risk.quantiles(place, [0.9])[0.9], [10, np.nan, 14])


def test_load_past_the_end_of_the_curve_is_shed_and_not_infeasible():
    scenario = pricing.Scenario(PJM5, shortage_price=500)
    risk = pricing.price_risk(scenario, pd.Series([1900, 4000]), 100)
    assert (risk.infeasible < 1e-9).all()
    expected = solve_hour(scenario.network, scenario.network.bus_loads(4000)).lmp[3]
    assert risk.quantiles(4)[0.5][1] == pytest.approx(expected)


def test_a_dead_bus_and_a_hopeless_load_have_no_distribution():
    cut_off = pricing.price_risk(pricing.Scenario(PJM5, branch_outages=[1, 4]), 600, 50)
    hopeless = pricing.price_risk(PLAIN, 9000, 50)
    assert hopeless.infeasible.item() == 1
    for risk in (cut_off, hopeless):
        figures = [risk.mean(2), risk.chance_above(2, 20), risk.quantiles(2)]
        assert pd.concat(figures, axis=1).isna().all(axis=None)


@pytest.mark.parametrize(
    ("mean", "spread", "message"),
    [
        (900, 0, "above 0"),
        (900, -5, "not negative"),
        (900, np.nan, "finite"),
        (np.inf, 5, "finite"),
        ("high", 5, "number of MW"),
        (pd.Series([900, 900]), pd.Series([5, 5], [1, 2]), "hours and columns"),
        (pd.DataFrame({2: [300]}), pd.DataFrame({3: [5]}), "hours and columns"),
        (pd.DataFrame({2: [300] * 1000}), 5, "draws"),
    ],
)
def test_bad_loads_are_refused(mean, spread, message):
    with pytest.raises(pricing.InputError, match=message):
        pricing.price_risk(PLAIN, mean, spread)
