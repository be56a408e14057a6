"""The optimality check must catch each kind of wrong answer."""

import numpy as np
import pytest

import pricing
from pricing.curve.system_load import system_load
from pricing.model.problem import Problem
from pricing.solver.fallback import solve_in_cvxpy
from pricing.solver.optimum import Solution
from pricing.solver.solutions import Solutions
from pricing.solver.states import State, States

# pjm5 at 900 MW: Sundance and Brighton are marginal, and branch 6 binds on its lower side.
STATE = State(np.array([3, 4]), np.array([True, True, False, False, False]), np.array([-1, 11]))


def scenario(name="pjm5", **changes):
    return pricing.Scenario(pricing.load_case(name), **changes)


@pytest.fixture(scope="module")
def right():
    result = pricing.prices(scenario(), 900)
    prices = [result.buses.energy.iloc[0], result.constraints.shadow_price[0]]
    return result.units.output.to_numpy(), np.array(prices)


def assert_verdict(passes, x, y, **changes):
    """One point and a batch go through the same check."""
    problem = Problem(scenario(**changes).network)
    load, at = system_load(problem), system_load(problem).at(900.0)
    if passes:
        assert Solution(problem, at, STATE, x, y).cost == pytest.approx(12911.89, abs=0.01)
    else:
        with pytest.raises(pricing.SolverError):
            Solution(problem, at, STATE, x, y)
    all_free = STATE._replace(free=np.arange(5))
    claim = States.of_one(np.array([900.0]), all_free, x[None], y[None])
    assert len(Solutions.checked(problem, load, claim)[0]) == passes


def test_the_right_answer_passes(right):
    assert_verdict(True, *right)


def test_solutions_cannot_be_made_without_it(right):
    problem = Problem(scenario().network)
    claim = States.of_one(np.array([900.0]), STATE, right[0][None, 3:], right[1][None])
    with pytest.raises(TypeError, match="KKT check"):
        Solutions(problem, system_load(problem), claim, object())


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
    assert_verdict(False, right[0] + change, right[1])


@pytest.mark.parametrize("change", [[1e-3, 0], [0, 1e-3], [np.nan, 0]])
def test_wrong_prices(right, change):
    assert_verdict(False, right[0], right[1] + change)


def test_a_shadow_price_of_the_wrong_sign(right):
    # With the two marginal offers swapped, the same active set needs a negative shadow price.
    offers = {1: 1, 2: 1, 3: 99, 4: 10, 5: 35}
    h = Problem(scenario(offers=offers).network).by_block(STATE.rows)[:, STATE.free]
    y = np.linalg.solve(h.T, [10, 35])
    assert y[1] < 0
    assert_verdict(False, right[0], y, offers=offers)


@pytest.mark.parametrize("changes", [{}, {"shortage_price": 90, "overload_price": 40}])
def test_the_cvxpy_model_passes_it(changes):
    grid = scenario(**changes)
    problem = Problem(grid.network)
    load = system_load(problem)
    _, (rows, y, x) = solve_in_cvxpy(problem, load, 1400, 1400)
    checked = Solution(problem, load.at(1400.0), STATE._replace(rows=rows), x, y)
    np.testing.assert_allclose(checked.lmp, pricing.prices(grid, 1400).buses.lmp, atol=1e-6)
