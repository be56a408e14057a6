"""Stores, against one program over all their hours."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pricing
from pricing.errors import InputError
from pricing.studies.series import solved
from tests.support.hourly import hours
from tests.support.period import one_program, stored_energy
from tests.support.random_grids import random_case, random_changes

PJM5 = pricing.load_case("pjm5")
STORED = pricing.Scenario(PJM5, storage=[(4, 80, 300, 0.81), (2, 150, 170, 0.9)])


def shaped(scenario, count=24, seed=0):
    noise = np.random.default_rng(seed).uniform(-0.05, 0.05, count)
    shape = 0.8 - 0.3 * np.cos(np.arange(count) * np.pi / 12) + noise
    return pd.Series(scenario.network.base_load * shape, hours(count))


def bus_loads(scenario, loads):
    return np.array([scenario.network.bus_loads(load) for load in loads])


def check_energy(series, scenario):
    stored, most = stored_energy(series, scenario), [s.energy for s in scenario.network.storage]
    assert_allclose(stored, solved(series).stored, atol=1e-4)
    assert (stored > -1e-4).all() and (stored < np.add(most, 1e-4)).all()
    assert (stored[-1] > np.divide(most, 2) - 1e-4).all()


@pytest.mark.parametrize(
    "scenario",
    [
        STORED,
        replace(STORED, contingencies=[3, 5], storage=[(2, 200, 900, 0.8)]),
        pricing.Scenario(pricing.load_case("ames5"), storage=[(2, 100, 400, 0.85)]),
        pricing.Scenario(pricing.load_case("case30"), storage=[(8, 9, 40, 0.95), (21, 30, 60, 1)]),
    ],
    ids=["linear", "secure", "quadratic", "quadratic and lossless"],
)
def test_a_day_equals_one_program(scenario):
    loads = shaped(scenario)
    series = pricing.price_series(scenario, loads)
    cost, lmp = one_program(scenario.network, bus_loads(scenario, loads))
    assert series.cost.sum(skipna=False) == pytest.approx(cost, rel=1e-9)
    assert_allclose(series.lmp, lmp, atol=1e-4)
    assert_allclose(series.dispatch.sum(axis=1) + series.storage.sum(axis=1), loads)
    assert series.storage.abs().max(axis=None) > 5
    check_energy(series, scenario)
    for hour in loads.index[::4]:
        assert_allclose(pricing.prices(series.scenario_at(hour)).buses.lmp, lmp[hour.hour], 0, 1e-4)


def test_a_day_with_commitment_equals_one_program_at_that_commitment():
    scenario = replace(STORED, unit_limits={3: (200, 520)}, start_costs={3: 900})
    loads = shaped(scenario) * 1.15
    series = pricing.price_series(scenario, loads, commitment="auto")
    cost, _ = one_program(scenario.network, bus_loads(scenario, loads), series.commitment)
    assert series.cost.sum() - series.hours.start_cost.sum() == pytest.approx(cost, rel=1e-9)
    alone = pricing.price_series(replace(scenario, storage=()), loads, commitment="auto")
    assert series.commitment[3].sum() < alone.commitment[3].sum()


def test_the_money_adds_up_with_the_stores_revenue():
    series = pricing.price_series(STORED, shaped(STORED))
    revenue = (series.storage * series.lmp[[4, 2]].to_numpy()).sum()
    assert_allclose(solved(series).accounts.stores.revenue, revenue)
    paid = series.units.revenue.sum() + revenue.sum() + series.hours.rent.sum()
    assert series.hours.load_payments.sum() == pytest.approx(paid) and revenue.min() > 0
    history = series.history
    assert_allclose(history.loads.sum(axis=1), history.dispatch.sum(axis=1))


def test_a_large_store_carries_its_energy_from_the_last_kept_hour():
    scenario = replace(STORED, storage=[(4, 150, 6000, 0.8)])
    loads = shaped(scenario, 110) * np.linspace(0.8, 1.3, 110)
    series = pricing.price_series(scenario, loads)
    assert (series.status == "ok").all()
    check_energy(series, scenario)


@pytest.mark.parametrize("offer", [0, -20])
def test_a_store_never_charges_and_discharges_at_once(offer):
    scenario = pricing.Scenario(PJM5, new_units=[(2, 2000, offer)], storage=[(2, 50, 60, 0.64)])
    loads = pd.Series([300.0] * 6 + [900] * 2)
    wind = pd.DataFrame({6: [2000] * 6 + [0] * 2})
    series = pricing.price_series(scenario, loads, wind)
    check_energy(series, scenario)
    assert_allclose(series.lmp[2][:6], offer, atol=1e-9)
    if offer:  # it is paid to cycle, hour about
        assert series.storage[1][:6].max() > 10
    for hour in loads.index:
        assert_allclose(
            pricing.prices(series.scenario_at(hour)).buses.lmp, series.lmp.loc[hour], 0, 1e-6
        )


def test_marginal_emissions_are_not_known_where_a_store_sets_the_price():
    rates = dict.fromkeys(range(1, 6), 0.5)
    scenario = pricing.Scenario(PJM5, storage=[(5, 200, 200, 0.81)], emission_rates=rates)
    series = pricing.price_series(scenario, pd.Series([400.0, 400, 630, 620]))
    assert_allclose(series.lmp[5], [10, 10, 10 / 0.81, 10 / 0.81])
    assert_allclose(series.marginal_emissions[5], [0.5, 0.5, np.nan, np.nan])
    assert scenario.network.storage[0].name in series.patterns.marginal.tolist()
    assert series.pattern_at(2).room.rise.min() > 0


def test_a_store_serves_what_it_can_and_no_penalty_reaches_a_price():
    scenario = pricing.Scenario(PJM5, ratings={1: 9999, 6: 9999}, storage=[(4, 100, 400, 0.81)])
    series = pricing.price_series(scenario, pd.Series([500, None, 1580, 1800, 1500]))
    assert series.status.tolist() == ["ok", "missing", "ok", "infeasible", "ok"]
    assert series.lmp.max(axis=None) < 100 and np.isnan(series.storage[1][[1, 3]]).all()
    assert "stores" in series.hours.reason[3]
    assert "half full" in solved(series).caveats[0]


def test_a_store_spoils_no_hour_that_could_be_served_without_it():
    scenario = pricing.Scenario(PJM5, unit_limits={3: (300, 520)}, storage=[(3, 50, 40, 0.64)])
    series = pricing.price_series(scenario, pd.Series([200.0, 301, 200, 301, 200]))
    assert series.status.tolist() == ["infeasible", "ok", "infeasible", "ok", "infeasible"]


def test_stores_are_idle_in_price_risk_and_refused_with_losses():
    mean = pd.DataFrame({2: [100.0, 350], 4: [100, 400]})
    risks = (pricing.price_risk(s, mean, 5, draws=3) for s in (STORED, pricing.Scenario(PJM5)))
    assert_allclose(*(risk.mean(4) for risk in risks))
    with pytest.raises(InputError, match="losses"):
        pricing.price_series(STORED, mean, model="dc-losses")


def check_awkward_grid(seed):
    case, random = random_case(seed), np.random.default_rng([seed, 3])
    buses = random.choice(case.buses.number, 2).tolist()
    stores = [(bus, *random.choice([10, 30, 60], 2), random.choice([0.8, 1])) for bus in buses]
    secure = {"contingencies": "all"} if seed % 5 == 0 else {}
    scenario = pricing.Scenario(case, storage=stores, **random_changes(case, seed), **secure)
    loads = scenario.edited_case.buses.load * random.uniform(0, 1.4, (10, len(case.buses)))
    loads = pd.DataFrame(loads.round(-1 if seed % 2 else 3), columns=case.buses.number)
    options = {"outages": [("branch", 1, 3, 5), ("unit", 2, 4, 7)], "reserve": 0}
    options["commitment"] = "auto" if seed % 3 == 0 else None
    series = pricing.price_series(scenario, loads, **options)
    plain = pricing.price_series(replace(scenario, storage=()), loads, **options)
    assert set(series.status) <= {"ok", "infeasible"}
    assert series.notes and len(series.patterns) <= 10 and len(series.marginal_emissions) == 10
    if options["commitment"] is None:
        assert (series.status[plain.status == "ok"] == "ok").all()
    if (plain.status == "ok").all():
        assert series.cost.sum(skipna=False) <= plain.cost.sum() + 1e-4 * abs(plain.cost.sum())
        check_energy(series, scenario)


@pytest.mark.parametrize("seed", range(6))
def test_stores_on_an_awkward_grid_keep_their_energy_and_never_add_cost(seed):
    check_awkward_grid(seed)


def test_rows_that_skip_hours_are_said_to_be_joined():
    def notes(scenario, loads):
        return " ".join(pricing.price_series(scenario, loads).notes)

    day = shaped(STORED)
    skipping = day.drop(day.index[5:12])
    assert f"skip some hours, first after {day.index[4]:%Y-%m-%d %H:%M}" in notes(STORED, skipping)
    assert "skip" not in notes(STORED, day) + notes(pricing.Scenario(PJM5), skipping)
