"""A parameter may move bounds, limits and costs as well as loads. Each is held to the oracle."""

from dataclasses import replace

import numpy as np
import pytest

import pricing
from pricing.curve.segments import Segments
from pricing.model.parameter import Parameter
from pricing.model.problem import Problem
from pricing.solver.active_set import ActiveSet
from tests.support import oracle


def moving_costs(problem):
    rates = np.random.default_rng(0).uniform(0, 1, len(problem.network.case.units))

    def edit(case, t):
        offers = replace(case.units.offers, linear=case.units.offers.linear + t * rates)
        return replace(case, units=replace(case.units, offers=offers))

    return problem.rates(cost=rates[problem.blocks.offers.owner]), edit


def moving_limits(problem):
    def edit(case, t):
        return replace(case, branches=replace(case.branches, rating=case.branches.rating + t / 10))

    return problem.rates(headroom=np.full(2 * problem.limits.groups, 0.1)), edit


def moving_bounds(problem):
    def edit(case, t):
        p_max = case.units.p_max + t / 2 * (case.units.p_max > case.units.p_min)
        return replace(case, units=replace(case.units, p_max=p_max))

    return problem.rates(upper=np.full(len(problem.blocks), 0.5)), edit


@pytest.mark.parametrize("axis", [moving_costs, moving_limits, moving_bounds])
@pytest.mark.parametrize(
    "name", ["pjm5", "ames5", "pglib_opf_case118_ieee", "pglib_opf_case24_ieee_rts__api"]
)
def test_a_trace_equals_an_independent_solver(name, axis):
    network = pricing.Scenario(pricing.load_case(name)).network
    problem = Problem(network)
    rate, edit = axis(problem)
    parameter = Parameter(problem.conditions(network.case.buses.load), rate)
    solver = ActiveSet(problem, parameter)
    path, proofs = solver.trace(0, 100, 37, lambda _: None)
    assert (solver.restarts, proofs) == (0, (None, None))
    middles = Segments(problem, parameter, path, *path.points[[0, 1], [0, -1]]).middles
    for place in np.unique(np.linspace(0, len(path) - 1, 3).astype(int)):
        edited = replace(network, case=edit(network.case, middles.points[place]))
        expected, found = oracle.solve(edited, network.base_load), middles.point(place)
        assert found.cost == pytest.approx(expected.cost, rel=1e-8)
        np.testing.assert_allclose(found.lmp[found.unique], expected.lmp[found.unique], atol=1e-4)
