"""Curves along each axis, against an independent solver and the slope identities."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pricing
from benchmarks.seeded import every_axis, with_fuels
from pricing.grid.lodf import splitting_branches
from pricing.studies.axes import along_text, parse_along, scenario_at
from tests.support import oracle
from tests.support.axes import slope_errors
from tests.support.random_grids import random_case, random_changes

NAMES = ["pjm5", "pglib_opf_case118_ieee", "pglib_opf_case500_goc", "pglib_opf_case1354_pegase"]


def pjm5(**changes):
    return pricing.Scenario(pricing.load_case("pjm5"), **changes)


def solved_alone(scenario, along, value, load):
    network = scenario_at(scenario, along, value).network
    lost = network.contingencies[~splitting_branches(network)[network.contingencies]]
    return oracle.solve(network, load, lost[network.live_branches[lost]])


def check_axis(scenario, along, load, random):
    curve = pricing.price_curve(scenario, along=along, load=load)
    assert curve.restarts == 0
    assert (np.diff(curve.breakpoints) >= 0).all()
    segment = random.integers(len(curve.breakpoints) - 1)
    for low, high in (curve.breakpoints[[0, -1]], curve.breakpoints[segment : segment + 2]):
        value = random.uniform(low, high)
        expected, result = solved_alone(scenario, along, value, load), curve.at(value)
        assert (curve.cost(value), result.cost) == pytest.approx([expected.cost] * 2, 1e-7, 1e-4)
        sure = result.buses.unique.to_numpy()
        for lmp in (curve.lmp(value), result.buses.lmp):
            np.testing.assert_allclose(lmp[sure], expected.lmp[sure], rtol=1e-5, atol=2e-3)
        np.testing.assert_allclose(curve.dispatch(value), result.units.output, atol=1e-4)
    for end, step in zip(curve.ends, (-0.01, 0.01), strict=True):
        # On a large grid the oracle's solver gives no verdict so close to the edge.
        if not end.is_stop and len(scenario.case.buses) < 1000:
            assert solved_alone(scenario, along, end.load + step, load) is None, end.reason
    return curve


@pytest.mark.parametrize("kind", range(6))
@pytest.mark.parametrize("name", NAMES)
def test_each_axis_equals_an_independent_solver_and_has_its_slope(name, kind):
    scenario = with_fuels(pricing.Scenario(pricing.load_case(name)), 0)
    along = every_axis(scenario, scenario.case.base_load, 0)[kind]
    curve = check_axis(scenario, along, scenario.case.base_load, np.random.default_rng(kind))
    assert slope_errors(scenario, along, curve).max() < 1e-4


@pytest.mark.parametrize("seed", range(24))
def test_random_scenarios_with_penalties_islands_and_contingencies(seed):
    random = np.random.default_rng(seed)
    for attempt in range(seed, 10_000, 24):
        case, secure = random_case(attempt), {"contingencies": "all"} if seed % 3 == 0 else {}
        scenario = with_fuels(
            pricing.Scenario(case, **random_changes(case, attempt), **secure), seed
        )
        try:
            load = random.uniform(*pricing.price_curve(scenario).breakpoints[[0, -1]])
            break
        except (pricing.InfeasibleError, pricing.InputError):
            continue
    for along in every_axis(scenario, load, seed):
        check_axis(scenario, along, load, random)


def test_a_rating_saves_nothing_past_the_flow_that_it_would_carry():
    curve = pricing.price_curve(pjm5(), along=("rating", 6), load=900)
    free = pricing.prices(pjm5(ratings={6: np.inf}), 900)
    assert curve.breakpoints[-2] == pytest.approx(abs(free.branches.flow[6]))
    assert curve.cost(curve.breakpoints[-1]) == pytest.approx(free.cost)
    last = curve.events[curve.events.value == curve.breakpoints[-2]]
    assert "Branch 6 (D–E) stops binding" in set(last.description)
    assert set(curve.events.load) == {900}
    assert curve.at(250).branches.limit[6] == 250


def test_a_rating_stops_mattering_at_its_angle_limit():
    case = pricing.load_case("pglib_opf_case5_pjm")
    angle = np.where(np.arange(6) == 5, 260 * case.branches.x / case.base_mva, np.inf)
    tight = replace(case, branches=replace(case.branches, angle_min=-angle, angle_max=2 * angle))
    scenario = pricing.Scenario(tight)
    curve = pricing.price_curve(scenario, along=("rating", 6), window=(200, 600))
    for value in (230, 259, 261, 550):
        assert curve.cost(value) == pytest.approx(
            solved_alone(scenario, ("rating", 6), value, 1000).cost
        )
    assert pricing.price_curve(scenario, along=("rating", 6)).breakpoints[-1] < 400
    assert curve.cost(259) > curve.cost(261) == pytest.approx(curve.cost(550))


def test_a_stepped_offer_grows_a_block_at_a_time():
    scenario = pjm5(offers={5: [(100, 10), (200, 12), (300, 33)]})
    curve = pricing.price_curve(scenario, along=("unit_size", 5), window=(0, 700))
    for value in (50, 150, 299, 350, 650):
        alone = pricing.prices(replace(scenario, unit_limits={5: (0, value)}))
        assert curve.cost(value) == pytest.approx(alone.cost)
        pd.testing.assert_frame_equal(curve.at(value).units, alone.units, atol=1e-6)


def test_dispatch_jumps_where_an_offer_passes_another_and_prices_do_not():
    curve = pricing.price_curve(pjm5(), along=("offer", 1), load=500)
    assert curve.breakpoints[1:-1] == pytest.approx([10])
    assert (curve.dispatch(10, "left")[1], curve.dispatch(10)[1]) == pytest.approx((40, 0))
    assert (curve.at(10, "left").units.output[1], curve.at(10).units.output[1]) == pytest.approx(
        (40, 0)
    )
    assert curve.flows(10, side="left")[3] != pytest.approx(curve.flows(10)[3])
    assert len(curve.knots) == 2


def test_the_curve_ends_where_an_island_would_die():
    scenario = pjm5(branch_outages=[1, 5], loads={2: 100, 3: 100})
    curve = pricing.price_curve(scenario, along=("fixed_load", 2), load=400)
    assert curve.breakpoints[-1] == pytest.approx(520 - 200, abs=1e-4)
    assert "island" in curve.ends[1].reason


def test_a_curve_comes_back_from_the_cache_and_from_a_pickle(tmp_path):
    library, asked = pricing.Library(tmp_path / "a.db"), {"along": ("rating", 6), "load": 900}
    first, other = library.curve(pjm5(), **asked), library.curve(pjm5(), **asked | {"load": 800})
    assert first.cost(250) != other.cost(250)
    cached = library.curve(pjm5(), progress=lambda *_: pytest.fail("traced again"), **asked)
    for again in (cached, pickle.loads(pickle.dumps(first))):
        assert again.events.equals(first.events)
        assert again.cost(250) == first.cost(250) == pytest.approx(again.at(250).cost)


@pytest.mark.parametrize("text", ["load", "carbon", "fixed-load:4", "unit-size:2", "fuel:gas"])
def test_the_commands_spelling_goes_both_ways(text):
    assert along_text(parse_along(text, pjm5())) == text


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"along": ("rating", 7)}, "no branch 7"),
        ({"along": ("offer", 0)}, "no unit 0"),
        ({"along": ("fixed_load", 9)}, "no bus 9"),
        ({"along": ("unit_size", 1.5)}, "whole number"),
        ({"along": ("fuel", "peat")}, "has the fuel 'peat'.*coal"),
        ({"along": "rating"}, "no axis"),
        ({"along": pd.NA}, "no axis"),
        ({"along": np.array(["carbon", "load"])}, "no axis"),
        ({"along": "carbon", "window": (50, 50)}, "empty"),
        ({"along": ("rating", 6), "window": (-9, 0)}, "empty"),
        ({"along": "carbon", "load": np.nan}, "finite"),
        ({"along": ("offer", 2), "scenario": pjm5(unit_outages=[2])}, "out of service"),
        ({"load": 900}, "Give a window"),
    ],
)
def test_bad_axes_are_named(given, message):
    with pytest.raises(pricing.InputError, match=message):
        pricing.price_curve(**{"scenario": pjm5()} | given)


def test_values_with_no_dispatch_say_why():
    with pytest.raises(pricing.InfeasibleError, match=r"anywhere from 1\.00 to 5\.00 MW.*Branch"):
        pricing.price_curve(pjm5(), along=("rating", 6), load=1400, window=(1, 5))
    with pytest.raises(pricing.InfeasibleError, match="carbon price anywhere"):
        pricing.price_curve(pjm5(), along="carbon", load=1600)
    curve = pricing.price_curve(pjm5(), along=("fixed_load", 4))
    with pytest.raises(pricing.InfeasibleError, match="fixed load at bus 4") as caught:
        curve.lmp(1000)
    assert caught.value.feasible_range == tuple(curve.breakpoints[[0, -1]])
    with pytest.raises(pricing.InputError, match="outside this curve"):
        curve.lmp(-1)
