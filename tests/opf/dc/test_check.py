"""The optimality check must catch each kind of wrong answer."""

from dataclasses import replace

import numpy as np
import pytest

import pricing
from pricing.opf.dc import solver
from pricing.opf.dc.check import require_optimal
from pricing.opf.dc.problem import DcProblem


def scenario(name="pjm5", **changes):
    return pricing.Scenario(pricing.load_case(name), **changes)


@pytest.fixture(scope="module")
def right():
    return pricing.price_curve(scenario()).solution(900)


@pytest.mark.parametrize(
    "change",
    [
        [0, 0, 0, 0.01, 0],  # out of balance
        [1, -1, 0, 0, 0],  # past a unit's maximum
        [0, 0, 0, -1, 1],  # past a branch's limit
        [0, 0, 0, 1, -1],  # a limit with a price is slack
        [-1, 0, 1, 0, 0],  # a cheap unit held back
        [np.nan, 0, 0, 0, 0],
    ],
)
def test_a_wrong_dispatch(right, change):
    with pytest.raises(pricing.SolverError):
        replace(right, x=right.x + change)


@pytest.mark.parametrize("change", [[1e-3, 0], [0, 1e-3], [np.nan, 0]])
def test_wrong_prices(right, change):
    with pytest.raises(pricing.SolverError):
        replace(right, y=right.y + change)


def test_a_shadow_price_of_the_wrong_sign(right):
    # With the two marginal offers swapped, the same state needs a negative shadow price.
    swapped = DcProblem(scenario(offers={1: 1, 2: 1, 3: 99, 4: 10, 5: 35}).network)
    factors = swapped.by_block(right.rows, swapped.by_bus(right.rows))[:, right.free]
    y = np.linalg.solve(factors.T, swapped.blocks.cost[right.free])
    assert y[right.rows >= 0] < 0
    with pytest.raises(pricing.SolverError):
        replace(right, problem=swapped, y=y)


@pytest.mark.parametrize("changes", [{}, {"shortage_price": 90, "overload_price": 40}])
def test_the_cvxpy_model_passes_it(changes):
    grid = scenario(**changes)
    problem = DcProblem(grid.network)
    answer = solver.solve_at(problem, 1400)
    require_optimal(problem, answer.x, problem.conditions(1400), answer.rows, answer.y)
    expected = pricing.prices(grid, 1400).buses.lmp
    np.testing.assert_allclose(problem.bus_prices(answer.rows, answer.y), expected, atol=1e-6)
