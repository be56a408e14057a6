"""Series against hour-by-hour solves by an independent model, on awkward random grids."""

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing.solver.tables import constraint_table
from pricing.studies.series import solved
from tests.support.hourly import solve_hour
from tests.support.random_grids import random_case, random_changes

HOURS = 60


def check_series(seed, sampled=4):
    case, random = random_case(seed), np.random.default_rng([seed, 2])
    secure = {"contingencies": "all"} if seed % 5 == 0 else {}
    scenario = pricing.Scenario(case, **random_changes(case, seed), **secure)
    network = scenario.network
    grid = network.case
    if seed % 3 == 0 and network.participation[network.live_buses].any():
        loads = pd.Series(network.base_load * random.uniform(0.2, 1.8, HOURS))
        bus_loads = np.array([network.bus_loads(load) for load in loads])
    else:
        bus_loads = grid.buses.load * random.uniform(0, 1.6, (HOURS, len(grid.buses)))
        bus_loads = bus_loads.round(-1 if seed % 2 else 3)
        loads = pd.DataFrame(bus_loads, columns=grid.buses.number)
    capped = random.choice(len(grid.units), random.integers(0, 3), replace=False) + 1
    availability = pd.DataFrame(random.uniform(-20, 110, (HOURS, len(capped))), columns=capped)
    availability = availability.clip(lower=0).round(-1 if seed % 2 else 3)
    outages = [
        ("branch", int(random.integers(len(grid.branches))) + 1, 10, 30),
        ("unit", int(random.integers(len(grid.units))) + 1, 20, 40),
    ]
    series = pricing.price_series(scenario, loads, availability=availability, outages=outages)

    assert set(series.status) <= {"ok", "infeasible"}
    for hour in random.choice(HOURS, sampled, replace=False):
        if isinstance(loads, pd.Series) and (bus_loads[hour] * network.load_sign < 0).any():
            assert series.status[hour] == "infeasible"
            continue
        out = [(kind, row) for kind, row, start, end in outages if start <= hour < end]
        expected = solve_hour(network, bus_loads[hour], availability.loc[hour], out)
        if expected is None:
            assert series.status[hour] == "infeasible"
            assert series.lmp.loc[hour].isna().all()
            continue
        assert series.cost[hour] == pytest.approx(expected.cost, rel=1e-7, abs=1e-4)
        alone = solved(series).solution(hour)
        sure = alone.unique
        if network.shortage_price is not None:
            sure = sure & (bus_loads[hour] != 0)
        found = series.lmp.loc[hour].to_numpy()
        np.testing.assert_allclose(found[sure], expected.lmp[sure], rtol=1e-5, atol=1e-3)
        rent = constraint_table(alone).rent.sum()
        assert series.hours.rent[hour] == pytest.approx(rent, abs=1e-3)
    assert series.patterns.hours.sum() == (series.status == "ok").sum()
    assert series.units.mwh.sum() == pytest.approx(series.dispatch.sum().sum())


@pytest.mark.parametrize("seed", range(24))
def test_a_random_series(seed):
    check_series(seed)
