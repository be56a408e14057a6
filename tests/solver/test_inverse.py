"""The updated inverse against NumPy's, after every kind of pivot."""

import numpy as np
import pytest

import pricing
from pricing.curve.system_load import system_load
from pricing.model.parameter import Parameter
from pricing.model.problem import Problem
from pricing.solver.start import dual_feasible_start, homotopy
from pricing.solver.working_set import DualRay, WorkingSet


def started(name, costs_move=False):
    problem = Problem(pricing.Scenario(pricing.load_case(f"pglib_opf_case{name}")).network)
    along = system_load(problem)
    if costs_move:
        rates = np.random.default_rng(0).uniform(0, 1, len(problem.blocks))
        along = Parameter(along.start, problem.rates(cost=rates))
    at = along.start if costs_move else along.at(0.7 * along.origin)
    working = WorkingSet(problem, at, along.rate, 0)
    dual_feasible_start(working, at, None)
    working.watch(problem.limits.listed())
    homotopy(working, at)
    return working


def error_of_the_inverse(working):
    s, n = working.arrays, working.n
    rows, h = n.active, s.h[: n.active, : n.free]
    matrix = np.block([[np.zeros((rows, rows)), h], [h.T, -np.diag(s.curvature[: n.free])]])
    kept = n.free if n.holds_curved else n.linear
    expected = np.linalg.inv(matrix)[: rows + kept, : rows + kept]
    yx = s.yx[:rows, :kept]
    ours = np.block([[s.yy[:rows, :rows] * n.has_yy, yx], [yx.T, s.xx[:kept, :kept] * n.has_xx]])
    return np.abs(ours - expected).max() / max(np.abs(expected).max(), 1.0)


@pytest.mark.parametrize("costs_move", [False, True])
@pytest.mark.parametrize("name", ["118_ieee", "300_ieee", "73_ieee_rts__api", "500_goc__api"])
def test_it_is_the_inverse_after_every_pivot(name, costs_move):
    working, updated = started(name, costs_move), 0
    for _ in range(40):
        try:
            working.walk(working.new_log(3), 1.0, 1e5)
        except DualRay:
            break
        assert error_of_the_inverse(working) < 1e-7
        updated += not working.n.is_fresh
    assert updated >= 5


@pytest.mark.parametrize("drift", [1e-9, 1e-4, 10.0])
def test_drift_does_not_reach_the_answer(drift):
    clean, spoilt = started("300_ieee"), started("300_ieee")
    spoilt.arrays.yx[:] += drift * np.random.default_rng(0).normal(size=spoilt.arrays.yx.shape)
    logs = [working.new_log(20) for working in (clean, spoilt)]
    for working, log in zip((clean, spoilt), logs, strict=True):
        working.walk(log, 1.0, 1e5)
    assert clean.logged == spoilt.logged > 15
    np.testing.assert_allclose(logs[1].x, logs[0].x, atol=1e-7)
    np.testing.assert_allclose(logs[1].y, logs[0].y, atol=1e-7)
    assert error_of_the_inverse(spoilt) < 1e-10
