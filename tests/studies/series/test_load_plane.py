import numpy as np
import pandas as pd
import pytest

import pricing
from pricing.studies.series import series_inputs
from pricing.studies.series.load_plane import load_plane
from tests.support.hourly import solve_hour
from tests.support.market import simulate


def holds(polygon, points):
    edges, offsets = np.roll(polygon, -1, axis=0) - polygon, points[:, None] - polygon
    return (edges[:, 0] * offsets[..., 1] >= edges[:, 1] * offsets[..., 0]).all(axis=1)


def plane_of(scenario, highest):
    loads = pd.DataFrame({2: [20, highest], 3: [200, 300], 4: [20, highest]})
    return load_plane(series_inputs(scenario, loads), (0, 2))


@pytest.mark.parametrize("name", ["pjm5", "ames5"])
def test_each_feasible_load_lies_in_one_region_of_its_own_pattern(name):
    case = pricing.load_case(name)
    plane = plane_of(pricing.Scenario(case), 700)
    points = np.random.default_rng(0).uniform(*plane.box, (400, 2))
    truth = simulate(case, pd.DataFrame({2: points[:, 0], 3: 250.0, 4: points[:, 1]}))
    inside = np.array([holds(polygon, points) for polygon in plane.polygons])

    feasible = truth.lmp[1].notna()
    assert 0.3 < feasible.mean() < 1 and inside.sum(axis=0).tolist() == feasible.tolist()
    marginal = truth.dispatch.gt(truth.capacities["min"] + 1e-5)
    marginal &= truth.dispatch.lt(truth.capacities["max"] - 1e-5)
    for members, words in zip(inside, plane.regions.marginal, strict=True):
        named = [name in words for name in plane_names(case)]
        assert (marginal[members] == named).all(axis=None)

    x, y = np.array([polygon.mean(axis=0) for polygon in plane.polygons]).T
    centres = simulate(case, pd.DataFrame({2: x, 3: 250.0, 4: y}))
    np.testing.assert_allclose(plane.prices, centres.lmp, atol=1e-4)


def plane_names(case):
    return pricing.prices(pricing.Scenario(case), load=500).units.name


def test_regions_end_at_contingencies_and_where_load_is_shed():
    scenario = pricing.Scenario(pricing.load_case("pjm5"), contingencies=[2], shortage_price=300)
    plane = plane_of(scenario, 600)
    points = np.random.default_rng(0).uniform(*plane.box, (2_000, 2))
    assert (sum(holds(polygon, points) for polygon in plane.polygons) == 1).all()
    for polygon, (_, prices) in zip(plane.polygons, plane.prices.iterrows(), strict=True):
        x, y = 0.99 * polygon[np.argmax(polygon.sum(axis=1))] + 0.01 * polygon.mean(axis=0)
        expected = solve_hour(scenario.network, [0, x, 250, y, 0]).lmp
        np.testing.assert_allclose(prices[[2, 3, 4]], expected[1:4], atol=1e-5)
