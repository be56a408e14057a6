"""Outages that are screened together against an independent solver."""

import numpy as np
import pytest

import pricing
from pricing.curve.solve import solve_load
from pricing.grid.lodf import splitting_branches
from pricing.model.problem import Problem
from pricing.solver.outages import AfterOutages
from tests.support import oracle


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("118_ieee", {}),
        ("89_pegase", {}),  # phase shifters and shunts
        ("500_goc__api", {}),  # quadratic offers, so prices move with every outage
        ("300_ieee", {"overload_price": 30}),
    ],
)
def test_an_outage_that_holds_equals_the_grid_without_that_branch(name, changes):
    scenario = pricing.Scenario(pricing.load_case(f"pglib_opf_case{name}"), **changes)
    network, load = scenario.network, scenario.case.base_load
    branches = np.flatnonzero(network.live_branches)
    splits = splitting_branches(network)[branches]
    after = AfterOutages(solve_load(Problem(network), load), branches, splits)
    assert 10 < after.holds.sum() < len(branches)

    random = np.random.default_rng(0)
    for at in random.choice(np.flatnonzero(after.holds & ~splits), 4, replace=False):
        expected = oracle.solve(network.without(branch=branches[at]), load)
        assert after.cost[at] == pytest.approx(expected.cost, rel=1e-7)
        np.testing.assert_allclose(after.lmp[at], expected.lmp, atol=1e-3)
