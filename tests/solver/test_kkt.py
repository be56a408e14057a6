import numpy as np
import pytest

from pricing.solver.kkt import KktSystem

ROWS, PINNED = 100, 60


def state(seed, linear, curved):
    """Dense rows, among which some touch one block each."""
    random = np.random.default_rng(seed)
    factors = random.normal(size=(ROWS, linear + curved))
    rows = random.choice(ROWS, PINNED, replace=False)
    factors[rows] = random.normal(0, 1e-16, (PINNED, linear + curved))
    blocks = np.append(np.arange(0, linear, 2), linear + np.arange(curved))
    blocks = blocks[:PINNED] if curved else random.choice(linear, PINNED, replace=False)
    factors[rows, blocks] = random.choice([-1.0, 1.0], PINNED)
    return factors, random.uniform(1, 50, curved), random


@pytest.mark.parametrize("steep", [False, True])
@pytest.mark.parametrize(("linear", "curved"), [(100, 0), (80, 20), (40, 90), (0, 130)])
def test_it_solves_the_whole_system(linear, curved, steep):
    factors, flexibility, random = state(linear, linear, curved)
    flexibility /= 1000 if steep else 1
    system = KktSystem(factors, linear, flexibility)
    curvature = np.diag(np.append(np.zeros(linear), 1 / flexibility))
    whole = np.block([[np.zeros((ROWS, ROWS)), factors], [factors.T, -curvature]])
    demand, cost = random.normal(size=ROWS), random.normal(size=linear + curved)

    y, x = system.solve(demand)
    expected = np.linalg.solve(whole, np.append(demand, 0 * cost))
    np.testing.assert_allclose(np.append(0 * demand if y is None else y, x), expected, atol=1e-7)
    expected = np.linalg.solve(whole, np.append(0 * demand, cost))
    np.testing.assert_allclose(system.duals(cost), expected[:ROWS], atol=1e-7)
    expected = np.linalg.solve(whole, np.append(demand, cost))
    np.testing.assert_allclose(np.append(*system.optimum(demand, cost)), expected, atol=1e-7)
