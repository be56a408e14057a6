import numpy as np
import pytest
from numpy.testing import assert_allclose
from pypower.makeYbus import makeYbus

from pricing.ac.flows import live_grid
from tests.support.ac_cases import network_of, ring, ring_tables

RANDOM = np.random.default_rng(5)
STATE = np.concatenate([RANDOM.uniform(-0.3, 0.3, 4), RANDOM.uniform(0.9, 1.1, 4)])


@pytest.fixture(scope="module")
def grid():
    return live_grid(network_of(ring()))


def differences(function, at, step=1e-6):
    moves = step * np.eye(len(at))
    return np.column_stack([function(at + move) - function(at - move) for move in moves]) / 2 / step


def test_flows_agree_with_pypowers_admittance_matrices(grid):
    tables = ring_tables()
    tables["bus"][:, 0] = range(4)
    tables["branch"][:, :2] = tables["branch"][:, :2] / 10 - 1
    at_buses, at_first, at_second = makeYbus(100.0, tables["bus"], tables["branch"])
    voltage = STATE[4:] * np.exp(1j * STATE[:4])
    out = voltage * np.conj(at_buses @ voltage)
    first = voltage[grid.first] * np.conj(at_first @ voltage)
    second = voltage[grid.second] * np.conj(at_second @ voltage)

    flows = grid.exact(STATE)
    assert_allclose(flows.outflow, np.concatenate([out.real, out.imag]), atol=1e-12)
    assert_allclose(flows.ends, np.ravel([first.real, first.imag, second.real, second.imag]))


@pytest.mark.parametrize("network", ["exact", "linear"])
def test_jacobians_agree_with_differences(grid, network):
    expand = getattr(grid, network)
    flows = expand(STATE)
    by_ends = differences(lambda state: expand(state).ends, STATE)
    by_outflow = differences(lambda state: expand(state).outflow, STATE)
    assert_allclose(flows.ends_jacobian.toarray(), by_ends, atol=1e-7)
    assert_allclose(flows.outflow_jacobian.toarray(), by_outflow, atol=1e-7)


def test_hessian_agrees_with_differences(grid):
    random = np.random.default_rng(6)
    prices, duals = random.normal(size=8), random.normal(size=20)

    def gradient(state):
        flows = grid.exact(state)
        return flows.outflow_jacobian.T @ prices + flows.ends_jacobian.T @ duals

    hessian = grid.hessian(STATE, prices, duals).toarray()
    assert_allclose(hessian, differences(gradient, STATE), atol=1e-6)


def test_linear_network_is_fixed_and_its_branches_lose_nothing(grid):
    here, flat = grid.linear(STATE), grid.linear(grid.flat_state)
    assert (here.outflow_jacobian != flat.outflow_jacobian).nnz == 0
    sent, _, taken_back, _ = here.ends.reshape(4, -1)
    assert_allclose(sent + taken_back, 0, atol=1e-12)
