import numpy as np

import pricing
from pricing.grid.level_solver import LevelSolver
from pricing.grid.power_flow import PowerFlow


def flow_on(name):
    return PowerFlow(pricing.Scenario(pricing.load_case(name)).network)


def test_flows_obey_both_of_kirchhoffs_laws():
    flow = flow_on("pglib_opf_case1354_pegase")
    injections = np.random.default_rng(0).normal(size=flow.bus_count)
    injections -= injections.mean()
    flows = flow.flows(injections)
    leaving = np.bincount(flow.from_bus, flows, 1354) - np.bincount(flow.to_bus, flows, 1354)
    np.testing.assert_allclose(leaving, injections, atol=1e-7)
    across = flows / flow.susceptance + flow.shift
    incidence = np.eye(1354)[flow.from_bus] - np.eye(1354)[flow.to_bus]
    angles = np.linalg.solve(incidence.T @ incidence + 1.0, incidence.T @ across)
    np.testing.assert_allclose(incidence @ angles, across, atol=1e-9)


def test_the_level_solver_agrees_with_superlu():
    factors = flow_on("pglib_opf_case2869_pegase")._factors
    right = np.random.default_rng(0).normal(size=(2869, 5))
    np.testing.assert_allclose(LevelSolver(factors).solve(right), factors.solve(right), atol=1e-12)
