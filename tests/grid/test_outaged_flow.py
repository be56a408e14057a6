"""Flows on a borrowed factorisation, and outage factors, against factoring each outage afresh."""

import numpy as np
import pytest

import pricing
from pricing.grid.islands import connected_parts
from pricing.grid.lodf import Lodf, splitting_branches
from pricing.grid.outaged_flow import DividedFlow, flow_without_loop_branch
from pricing.grid.power_flow import PowerFlow
from tests.support.random_grids import random_case


@pytest.mark.parametrize("seed", range(15))
def test_every_branch_outage_of_a_random_grid(seed):
    network = pricing.Scenario(random_case(seed)).network
    flow, splitting = PowerFlow(network), splitting_branches(network)
    injections = np.random.default_rng(seed).normal(0, 50, (2, flow.bus_count))
    parts, before = connected_parts(network.case).max(), flow.flows(injections)
    for lost in np.flatnonzero(network.live_branches):
        after = network.without(branch=lost)
        assert splitting[lost] == (connected_parts(after.case).max() > parts)
        expected = PowerFlow(after).flows(injections)
        if splitting[lost]:
            borrowed = DividedFlow(after, flow)
        else:
            borrowed = flow_without_loop_branch(after, flow, lost)
            others = np.delete(np.arange(before.shape[1]), lost)
            factors = Lodf(flow, np.array([lost])).of_pairs(others, others * 0 + lost)
            spread = before[:, others] + before[:, [lost]] * factors
            np.testing.assert_allclose(spread, expected[:, others], atol=1e-8)
        np.testing.assert_allclose(borrowed.flows(injections), expected, atol=1e-8)
        np.testing.assert_allclose(borrowed.flows(injections[0]), expected[0], atol=1e-8)


def test_losing_a_bus_tie_loses_no_digits():
    network = pricing.Scenario(pricing.load_case("pjm5"), new_branches=[(1, 3, 2e-9, None)]).network
    after, injections = network.without(branch=6), np.array([500.0, -200, -300, 0, 0])
    flow = flow_without_loop_branch(after, PowerFlow(network), 6)
    np.testing.assert_allclose(flow.flows(injections), PowerFlow(after).flows(injections), 1e-12)
