import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

import pricing
from pricing.grid.power_flow import PowerFlow
from pricing.grid.substitution import Factors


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


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("columns", [1, 5, 37])
def test_the_substitution_agrees_with_superlu(order, columns):
    flow, random = flow_on("pglib_opf_case2869_pegase"), np.random.default_rng(0)
    ends = sparse.eye_array(2869, format="csr")
    incidence = ends[flow.from_bus] - ends[flow.to_bus]
    factors = splu(sparse.csc_array(incidence.T * flow.susceptance @ incidence + 1e4 * ends))
    right = random.normal(size=(2869, columns)).copy(order)
    np.testing.assert_allclose(Factors.of(factors).solve(right), factors.solve(right), atol=1e-12)


def test_the_substitution_follows_pivots_off_the_diagonal():
    matrix, right = np.random.default_rng(1).normal(size=(2, 9, 9))
    solved = Factors.of(splu(sparse.csc_array(matrix))).solve(right)
    np.testing.assert_allclose(matrix @ solved, right, atol=1e-12)
