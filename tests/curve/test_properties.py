"""The curve against an independent solver, and against its own identities, on random grids."""

import numpy as np
import pytest

import pricing
from pricing.grid.lodf import splitting_branches
from tests.support import oracle
from tests.support.random_grids import random_case, random_changes


@pytest.fixture(autouse=True)
def treat_as_large_on_odd_seeds(seed, monkeypatch):
    """These grids are small, and must also try the ways kept for large ones."""
    if seed % 2:
        monkeypatch.setattr("pricing.solver.active_set._SMALL_GRID", 0)
        monkeypatch.setattr("pricing.solver.working_set._ENTRIES_WORTH_DROPPING", 0)
        monkeypatch.setattr("pricing.solver.trace._BATCH", 4)


def check_curve(scenario, seed):
    network, random = scenario.network, np.random.default_rng(seed)
    lost = network.contingencies[~splitting_branches(network)[network.contingencies]]
    lost = lost[network.live_branches[lost]]
    try:
        curve = pricing.price_curve(scenario)
    except pricing.InputError as error:
        assert "no weight on any live bus" in str(error)
        assert not network.participation[network.live_buses].any()
        return
    except pricing.InfeasibleError:
        for load in network.base_load * np.array([0.3, 1, 1.5]):
            same_sign = (network.bus_loads(load) * network.load_sign >= 0).all()
            if same_sign and network.live_buses.any():
                assert oracle.solve(network, load, lost) is None
        return

    assert curve.restarts == 0
    low, high = curve.breakpoints[[0, -1]]
    for load in random.uniform(low, high, 2):
        expected, result = oracle.solve(network, load, lost), curve.at(load)
        assert result.cost == pytest.approx(expected.cost, rel=1e-7, abs=1e-4)
        sure = result.buses.unique.to_numpy()
        np.testing.assert_allclose(result.buses.lmp[sure], expected.lmp[sure], rtol=1e-5, atol=1e-3)
        alone = pricing.prices(scenario, load)
        np.testing.assert_allclose(alone.buses.lmp[sure], result.buses.lmp[sure], atol=1e-6)

    for end, beyond in zip(curve.ends, (low - 0.01, high + 0.01), strict=True):
        if "zero" not in end.reason and "stops" not in end.reason:
            assert oracle.solve(network, beyond, lost) is None, end.reason

    slopes = []
    for first, last in zip(curve.breakpoints[:-1], curve.breakpoints[1:], strict=True):
        if last - first > 1e-2:
            slopes.append((curve.cost(last) - curve.cost(first)) / (last - first))
            weighted = np.nansum(curve.lmp((first + last) / 2) * network.participation)
            assert slopes[-1] == pytest.approx(weighted, rel=1e-6, abs=1e-3)
    assert (np.diff(slopes) > -1e-3).all()


@pytest.mark.parametrize("seed", range(60))
def test_a_random_grid(seed):
    check_curve(pricing.Scenario(random_case(seed)), seed)


@pytest.mark.parametrize("seed", range(100, 180))
def test_a_random_scenario(seed):
    case = random_case(seed)
    check_curve(pricing.Scenario(case, **random_changes(case, seed)), seed)


@pytest.mark.parametrize("seed", range(200, 225))
def test_a_random_secure_scenario(seed):
    case = random_case(seed)
    check_curve(pricing.Scenario(case, contingencies="all", **random_changes(case, seed)), seed)
