"""One small test for each way in which a trace of a public grid can go wrong."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import pricing
from pricing.curve.system_load import system_load
from pricing.model.problem import Problem
from pricing.solver import active_set, moves, step, trace
from pricing.solver.start import dual_feasible_start, homotopy
from pricing.solver.step import Cycling
from pricing.solver.working_set import DualRay, WorkingSet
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


def test_a_unit_of_vast_capacity_costs_the_steps_no_digits():
    grid = scenario("118_ieee")
    spare = [replace(grid, new_units=[(69, mw, 900.0)]) for mw in (1e4, 1e12)]
    ordinary, vast = map(pricing.price_curve, spare)
    assert vast.restarts == 0
    np.testing.assert_allclose(vast.breakpoints, ordinary.breakpoints, rtol=0, atol=1e-8)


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


def spoil_prices(working):
    working.arrays.y[0] += 5.0


def miss_a_pivot(working):
    rows = working.snapshot().rows
    raise DualRay(rows, np.ones(len(rows)))


def cycle(*_):
    raise Cycling


@pytest.mark.parametrize("fault", [spoil_prices, miss_a_pivot, cycle])
@pytest.mark.parametrize("name", ["118_ieee", "24_ieee_rts__api"])
def test_a_trace_that_goes_wrong_starts_again(name, fault, monkeypatch):
    grid = scenario(name)
    clean = pricing.price_curve(grid)
    count, asked = itertools.count(), []
    walk, second_opinion = WorkingSet.walk, active_set.solve_in_cvxpy

    def faulty_walk(working, *given):
        # From the tenth step until cvxpy is asked, so that going back cannot hide the fault.
        walk(working, *given)
        if next(count) >= 4 and not asked:
            fault(working)

    monkeypatch.setattr(trace, "_BATCH", 3)
    monkeypatch.setattr(WorkingSet, "walk", faulty_walk)
    monkeypatch.setattr(
        active_set, "solve_in_cvxpy", lambda *given: asked.append(1) or second_opinion(*given)
    )
    mended = pricing.price_curve(grid)
    assert mended.restarts == 1
    np.testing.assert_allclose(mended.knots, clean.knots, atol=1e-4)
    for load in (clean.breakpoints[1:] + clean.breakpoints[:-1]) / 2:
        np.testing.assert_allclose(mended.lmp(load), clean.lmp(load), atol=1e-5)


@pytest.mark.parametrize("failures", [1, 2, 3])
def test_a_start_that_stalls_is_tried_in_other_ways(monkeypatch, failures):
    count = itertools.count()
    monkeypatch.setattr(
        active_set,
        "homotopy",
        lambda *given: (cycle if next(count) < failures else homotopy)(*given),
    )
    curve = pricing.price_curve(scenario("118_ieee"))
    assert curve.restarts == failures
    assert curve.breakpoints[-1] == pytest.approx(5677.64, abs=0.006)


def test_what_cannot_be_proved_is_not_returned(monkeypatch):
    monkeypatch.setattr(trace, "prices_support", lambda _, x, *rest: np.zeros(len(x), dtype=bool))
    with pytest.raises(pricing.SolverError, match="could not prove"):
        pricing.price_curve(scenario("5_pjm"))


def test_an_active_set_that_comes_round_again_does_not_hang_the_solver(monkeypatch):
    load = system_load(problem := Problem(scenario("5_pjm").network))
    working = WorkingSet(problem, at := load.at(100.0), load.rate, 0)
    dual_feasible_start(working, at, None)
    homotopy(working, at)
    # As Python, so that its pivots can be jammed.
    monkeypatch.setattr(moves, "walk", moves.walk.__wrapped__)
    monkeypatch.setattr(step, "pivot", lambda *_: None)
    with pytest.raises(Cycling):
        working.walk(working.new_log(50), 1.0, 1000.0)
    assert working.n.idle < 100


def test_a_stall_is_mended_without_a_second_opinion_that_would_not_fit(monkeypatch):
    count, walk = itertools.count(), WorkingSet.walk
    monkeypatch.setattr(trace, "_BATCH", 3)
    monkeypatch.setattr(
        WorkingSet, "walk", lambda *given: (cycle if next(count) == 4 else walk)(*given)
    )
    monkeypatch.setattr("pricing.solver.fallback._MOST_ENTRIES", 20)
    curve = pricing.price_curve(scenario("118_ieee"))
    assert (curve.restarts, len(curve.path)) == (1, 31)
    assert curve.breakpoints[-1] == pytest.approx(5677.64, abs=0.006)


def test_a_second_opinion_that_would_not_fit_is_refused_with_the_remedy(monkeypatch):
    monkeypatch.setattr(WorkingSet, "walk", cycle)
    monkeypatch.setattr("pricing.solver.fallback._MOST_ENTRIES", 20)
    with pytest.raises(pricing.SolverError, match=r"too large for a second solver.*window"):
        pricing.price_curve(scenario("118_ieee"))
