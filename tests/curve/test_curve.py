"""The curve on the teaching cases, whose figures come from the papers."""

import pickle

import numpy as np
import pytest

import pricing
from pricing.curve.curve import PriceCurve
from tests.support import oracle

PJM5_BREAKPOINTS = [0, 600, 640, 711.8083, 742.7965, 963.9391, 1137.0152, 1484.0556]
PJM5_PRICES = [
    [10, 10, 10, 10, 10],
    [14, 14, 14, 14, 14],
    [15, 15, 15, 15, 15],
    [15, 21.7412, 24.3321, 31.4571, 10],
    [15.8256, 23.6798, 26.6985, 35, 10],
    [15.2379, 28.1818, 30, 35, 10],
    [16.9774, 26.3845, 30, 39.9427, 10],
]


def scenario(name="pjm5", **changes):
    return pricing.Scenario(pricing.load_case(name), **changes)


@pytest.fixture(scope="module")
def curve():
    return pricing.price_curve(scenario())


def test_the_pjm5_table(curve):
    np.testing.assert_allclose(curve.breakpoints, PJM5_BREAKPOINTS, atol=1e-3)
    middles = (curve.breakpoints[1:] + curve.breakpoints[:-1]) / 2
    np.testing.assert_allclose([curve.lmp(load) for load in middles], PJM5_PRICES, atol=1e-3)


def test_pjm5_at_900_mw(curve):
    np.testing.assert_allclose(curve.dispatch(900), [40, 170, 0, 116.0757, 573.9243], atol=1e-3)
    assert curve.shares(900).to_dict() == pytest.approx({4: 0.7384, 5: 0.2616}, abs=1e-4)
    assert curve.flows(900)[1] == pytest.approx(379.75, abs=1e-2)
    assert curve.critical_loads(900) == pytest.approx((742.7965, 963.9391), abs=1e-3)
    result = curve.at(900)
    assert result.units.status.tolist() == ["maximum", "maximum", "minimum", "marginal", "marginal"]
    (row,) = result.constraints.itertuples()
    assert (row.branch, row.direction, row.side) == (6, -1, "from E to D")
    assert (row.flow, row.limit, row.shadow_price) == pytest.approx((-240, 240, 52.0344), abs=1e-3)


def test_ames5_at_the_papers_loads():
    result = pricing.prices(scenario("ames5", loads={2: 245.50, 3: 211.64, 4: 170.17}))
    np.testing.assert_allclose(
        result.buses.lmp, [15.124, 29.488, 26.766, 19.282, 15.861], atol=1e-3
    )
    np.testing.assert_allclose(result.units.output, [110, 10.337, 88.312, 0, 418.661], atol=1e-3)


def test_a_breakpoint_has_two_sides_and_an_end_has_one(curve):
    for load in (600, 600 - 9e-7, 600 + 9e-7):
        assert (curve.lmp(load, "left")[1], curve.lmp(load)[1]) == pytest.approx((10, 14))
    assert curve.lmp(600 - 1e-5)[1] == pytest.approx(10)
    assert curve.lmp(0, "left")[1] == pytest.approx(10)
    assert curve.lmp(curve.breakpoints[-1])[4] == pytest.approx(39.9427, abs=1e-3)


def test_one_load_agrees_with_the_curve_at_every_breakpoint(curve):
    for load in curve.breakpoints:
        np.testing.assert_allclose(pricing.prices(scenario(), load).buses.lmp, curve.lmp(load))


def test_events_give_the_cause_first(curve):
    assert curve.describe(curve.breakpoints[3]) == (
        "Branch 6 (D–E) binds from E to D; Brighton becomes marginal"
    )
    assert curve.describe(curve.breakpoints[6]) == (
        "Sundance reaches its maximum; Branch 1 (A–B) stops binding"
    )
    assert curve.describe(900) == ""
    assert set(curve.events.load) == set(curve.breakpoints[1:-1])


def test_events_name_the_blocks_of_a_stepped_offer():
    stepped = pricing.price_curve(scenario(offers={5: [(100, 10), (500, 12)]}))
    assert stepped.describe(100) == (
        "Brighton fills its block at 10.00 $/MWh; "
        "Brighton becomes marginal on its block at 12.00 $/MWh"
    )


def test_a_switch_between_tied_units_is_an_event_but_no_step():
    tied = pricing.price_curve(scenario(offers={1: 10, 2: 10}, ratings={6: 999}))
    switch = tied.breakpoints[1]
    assert "becomes marginal" in tied.describe(switch)
    assert switch not in tied.knots
    assert tied.lmp(switch, "left").tolist() == tied.lmp(switch).tolist() == [10] * 5


def test_beyond_the_range_says_what_limits_it(curve):
    for price in (curve.lmp, lambda load: pricing.prices(scenario(), load)):
        with pytest.raises(pricing.InfeasibleError, match=r"1,484\.06.*Branch 6") as caught:
            price(1500)
        assert caught.value.feasible_range == pytest.approx((0, 1484.0556), abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "end", "load", "words"),
    [
        ({"ratings": {1: 999, 6: 999}}, 1, 1530, "every unit is at its maximum"),
        ({"unit_limits": {3: (50, 520)}}, 0, 50, "every unit is at its minimum"),
        ({"participation": {2: 1}}, 0, 600, "bus 2 (B) reaches zero"),
        ({"shortage_price": 1000}, 1, 1.25 * 1530, "1.25 times"),
        (
            {"branch_outages": [1, 5], "loads": {2: 100, 3: 100}, "ratings": {6: 999}},
            1,
            1300,
            "Solitude in the island of bus 2",
        ),
    ],
)
def test_what_ends_the_range(changes, end, load, words):
    found = pricing.price_curve(scenario(**changes)).ends[end]
    assert found.load == pytest.approx(load)
    assert words in found.reason


def test_an_infeasible_base_load_still_has_a_curve():
    heavy = scenario(loads={2: 550, 3: 550, 4: 550})
    np.testing.assert_allclose(pricing.price_curve(heavy).breakpoints, PJM5_BREAKPOINTS, atol=1e-3)
    with pytest.raises(pricing.InfeasibleError):
        pricing.prices(heavy)


def test_no_feasible_load_names_the_limit():
    stuck = scenario(unit_limits={5: (600, 600)}, ratings={3: 100, 6: 100})
    with pytest.raises(pricing.InfeasibleError, match=r"every system load.*Branch") as caught:
        pricing.price_curve(stuck)
    assert caught.value.feasible_range is None


def test_a_range_of_one_load():
    changes = {"unit_limits": {5: (260, 260)}, "unit_outages": [2, 3, 4], "loads": {2: 0, 3: 0}}
    only = pricing.price_curve(scenario(participation={2: 1, 4: 1}, **changes))
    assert only.breakpoints == pytest.approx([300, 300])
    assert only.cost(300) == pytest.approx(260 * 10 + 40 * 14)


def test_a_window_is_that_part_of_the_curve(curve):
    part = pricing.price_curve(scenario(), window=(700, 1000))
    np.testing.assert_allclose(part.breakpoints, [700, *curve.breakpoints[3:6], 1000])
    np.testing.assert_allclose(part.lmp(900), curve.lmp(900))
    with pytest.raises(pricing.InputError, match="outside this curve's window"):
        part.lmp(600)
    with pytest.raises(pricing.InputError, match="whole curve"):
        part.continuous_lmp(900)


def test_a_window_past_the_range():
    part = pricing.price_curve(scenario(), window=(1400, 1600))
    assert part.breakpoints == pytest.approx([1400, 1484.0556], abs=1e-3)
    with pytest.raises(pricing.InputError):
        part.lmp(1700)
    with pytest.raises(pricing.InfeasibleError, match="Branch 6") as caught:
        part.lmp(1500)
    assert caught.value.feasible_range == pytest.approx((0, 1484.0556), abs=1e-3)
    with pytest.raises(pricing.InfeasibleError, match=r"0\.00 to 1,484\.06"):
        pricing.price_curve(scenario(), window=(1500, 1600))


@pytest.mark.parametrize("window", [(900, 800), (0, np.nan), 5, (1, 2, 3), ("a", "b")])
def test_a_bad_window_is_refused(window):
    with pytest.raises(pricing.InputError, match="window"):
        pricing.price_curve(scenario(), window=window)


@pytest.mark.parametrize("load", [np.nan, np.inf, "900", None, True])
def test_a_bad_load_is_refused(curve, load):
    with pytest.raises(pricing.InputError, match="finite number"):
        curve.lmp(load)


def test_a_curve_survives_its_array_form():
    first = pricing.price_curve(scenario("ames5"))
    second = PriceCurve.from_arrays(first.problem.network, first.to_arrays())
    assert second.ends == first.ends
    assert second.events.equals(first.events)
    assert second.lmp(900).equals(first.lmp(900))


def test_progress_rises_and_can_cancel():
    large, seen = scenario("pglib_opf_case1354_pegase"), []
    pricing.price_curve(large, progress=lambda done, _: seen.append(done))
    assert len(seen) > 3
    assert seen == sorted(seen)
    assert 0 <= seen[0] < seen[-1] <= 1

    def cancel(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pricing.price_curve(large, progress=cancel)


def test_supply_cut_off_at_a_dead_bus_is_not_unserved_load():
    cut_off = scenario("pjm5", branch_outages=[1, 4], fixed_loads={2: -400})
    assert pricing.prices(cut_off).buses.unserved.tolist() == [0] * 5


def test_a_shortage_price_never_makes_a_load_infeasible():
    supplied = {"fixed_loads": {2: -2000}}
    low, high = pricing.price_curve(scenario("pjm5", **supplied)).breakpoints[[0, -1]]
    shedding = pricing.price_curve(scenario("pjm5", **supplied, shortage_price=100))
    assert shedding.breakpoints[0] <= low + 1e-6
    assert shedding.breakpoints[-1] > high

    short = scenario("pjm5", shortage_price=1000)
    expected = oracle.solve(short.network, 4000).cost
    assert pricing.prices(short, 4000).cost == pytest.approx(expected)
    assert pricing.screen_outages(short, 4000).attrs["base_cost"] == pytest.approx(expected)


def test_a_curve_can_be_sent_to_another_process():
    curve = pricing.price_curve(scenario("pjm5"))
    sent = pickle.loads(pickle.dumps(curve))
    assert sent.lmp(900).equals(curve.lmp(900))
    assert sent.events.equals(curve.events)
