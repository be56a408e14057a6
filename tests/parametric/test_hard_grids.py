"""One small test for each way in which a trace of a public grid can go wrong."""

import itertools

import numpy as np
import pytest

import pricing
from pricing.opf.dc import solver
from pricing.parametric import leg, tracer, walk
from tests.support import oracle


def scenario(name, **changes):
    return pricing.Scenario(pricing.load_case(f"pglib_opf_case{name}"), **changes)


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("24_ieee_rts", 1036, 3405),
        ("118_ieee", 0, 5677.64),
        ("300_ieee", 0, 26627.04),
        ("500_goc", 7525.69, 21310.84),
        ("1354_pegase", 23037.69, 82044.29),
        ("2869_pegase", 39543.37, 147986.89),
    ],
)
def test_known_ranges(name, low, high):
    curve = pricing.price_curve(scenario(name))
    assert curve.breakpoints[[0, -1]] == pytest.approx([low, high], abs=0.006)
    assert curve.restarts == 0


@pytest.mark.parametrize(
    "name",
    [
        "793_goc__api",  # a row that all but depends on the active ones
        "2312_goc__api",  # twin rows that could take turns for ever
        "2000_goc__api",  # prices past 1e9 $/MWh just before the end
        "1803_snem",  # bus ties with no reactance
    ],
)
def test_numerical_traps_need_no_solver(name):
    curve = pricing.price_curve(scenario(name))
    assert curve.restarts == 0
    assert (np.diff(curve.breakpoints) > 0).all()
    for load in curve.breakpoints[[0, 1, -3, -2, -1]]:
        result = curve.at(load)
        fixed = curve.problem.network.case.buses.shunt_load.sum()
        assert result.units.output.sum() == pytest.approx(load + fixed, abs=1e-4)


def test_soaring_prices_on_the_way_to_a_feasible_load_leave_no_trace():
    stressed = scenario("4837_goc__sad")
    with pytest.raises(pricing.InfeasibleError) as caught:
        pricing.prices(stressed, 42500)
    high = caught.value.feasible_range[1]
    curve = pricing.price_curve(stressed, window=(high - 200, high + 9000))
    assert curve.restarts == 0
    assert curve.breakpoints[-1] == pytest.approx(high, abs=1e-3)


def test_a_grid_with_no_feasible_load():
    hopeless = scenario("200_activ__sad")
    with pytest.raises(pricing.InfeasibleError, match="every system load"):
        pricing.price_curve(hopeless)
    assert oracle.solve(hopeless.network, hopeless.network.base_load) is None


@pytest.fixture
def faulty(monkeypatch):
    """Says yes from its 20th call until the solver is asked, so that going back cannot hide it."""
    calls, asked, furthest_load = itertools.count(), [], solver.furthest_load
    monkeypatch.setattr(solver, "furthest_load", lambda *a: asked.append(a) or furthest_load(*a))
    return lambda: next(calls) >= 20 and not asked


@pytest.mark.parametrize("name", ["118_ieee", "24_ieee_rts__api"])
def test_a_walk_that_goes_wrong_restarts_from_the_solver(name, monkeypatch, faulty):
    grid = scenario(name)
    clean = pricing.price_curve(grid)
    add = leg.Batch.add

    def spoil(batch, step, load):
        if faulty():
            batch.walk.state.y[0] += 5.0
        add(batch, step, load)

    monkeypatch.setattr(leg.Batch, "add", spoil)
    mended = pricing.price_curve(grid)
    assert mended.restarts == 1
    np.testing.assert_allclose(mended.knots, clean.knots, atol=1e-4)
    for load in (clean.breakpoints[1:] + clean.breakpoints[:-1]) / 2:
        np.testing.assert_allclose(mended.lmp(load), clean.lmp(load), atol=1e-5)


def test_a_false_end_is_not_believed(monkeypatch, faulty):
    grid = scenario("118_ieee")
    jump_length = walk.Walk._jump_length

    def miss_the_pivot(self, *rates):
        return (np.inf, 0) if faulty() else jump_length(self, *rates)

    monkeypatch.setattr(walk.Walk, "_jump_length", miss_the_pivot)
    curve = pricing.price_curve(grid)
    assert curve.restarts == 1
    assert curve.breakpoints[[0, -1]] == pytest.approx([0, 5677.64], abs=0.006)


def test_a_start_that_stalls_is_left_to_the_solver(monkeypatch):
    def stall(*_):
        raise walk.Stalled

    monkeypatch.setattr(tracer._Tracer, "_find_start", stall)
    curve = pricing.price_curve(scenario("118_ieee"))
    assert curve.restarts == 1
    assert curve.breakpoints[-1] == pytest.approx(5677.64, abs=0.006)


def test_what_cannot_be_proved_is_not_returned(monkeypatch):
    monkeypatch.setattr(leg, "prices_support", lambda _, x, *rest: np.zeros(len(x), dtype=bool))
    with pytest.raises(pricing.SolverError, match="could not prove"):
        pricing.price_curve(scenario("5_pjm"))


@pytest.mark.parametrize(("rounding", "restarts"), [(1e-7, 0), (1.0, 1)])
def test_a_state_that_comes_round_again(monkeypatch, faulty, rounding, restarts):
    """More and more is taken for rounding, and past a point the solver is asked."""
    step, change_state, passed = walk.Walk._step, walk.Walk._change_state, []

    def stand_still(self, most):
        if not passed and faulty():
            if self._noise < rounding:
                return 0.0, -1
            passed.append(self._noise)
        return step(self, most)

    monkeypatch.setattr(walk.Walk, "_step", stand_still)
    monkeypatch.setattr(walk.Walk, "_change_state", lambda w, at: at < 0 or change_state(w, at))
    curve = pricing.price_curve(scenario("118_ieee"))
    assert (curve.restarts, len(passed)) == (restarts, 1 - restarts)
    assert curve.breakpoints[-1] == pytest.approx(5677.64, abs=0.006)
