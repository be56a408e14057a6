from dataclasses import replace

import numpy as np
import pytest

from pricing.studies.next_mw import next_mw
from tests.support import oracle
from tests.support.priced_curves import inner_loads, named_curve, random_curves, some


def test_two_marginal_units_share_the_next_mw_at_b():
    found = next_mw(named_curve("pjm5").solution(900), 2)
    share = (23.6798 - 10) / (35 - 10)
    moves = dict(zip(found.moves.name, found.moves.mw, strict=True))
    assert moves == pytest.approx({"Sundance": share, "Brighton": 1 - share}, abs=1e-4)
    assert found.cost == found.saving == pytest.approx(23.6798, abs=1e-4)
    assert found.whole_mw


@pytest.mark.parametrize("side", ["left", "right"])
def test_at_a_step_more_costs_more_than_less_saves(side):
    found = next_mw(named_curve("pjm5").solution(600, side), 3)
    assert (found.saving, found.cost) == pytest.approx((10, 14))
    assert found.moves.name.tolist() == ["Alta"]


def test_a_step_within_the_mw_is_flagged():
    found = next_mw(named_curve("pjm5").solution(599.5), 3)
    assert found.moves.name.tolist() == ["Brighton"]
    assert not found.whole_mw


def test_no_more_can_be_served_at_the_end_of_the_range():
    curve = named_curve("pjm5")
    found = next_mw(curve.solution(curve.breakpoints[-1]), 4)
    assert found.cost is None
    assert found.moves.empty


def with_more_load(network, load, bus, mw):
    """The network whose base loads are those at `load`, with more at one bus."""
    loads = network.bus_loads(load)
    loads[bus] += mw
    case = replace(network.case, buses=replace(network.case.buses, load=loads))
    changed = replace(network, case=case)
    vars(changed)["islands"] = network.islands
    return changed


def test_the_cost_is_a_second_solver_s_finite_difference_at_breakpoints():
    step, open_prices, refusals = 0.01, 0, 0
    for scenario, curve in random_curves()[:36]:
        network = scenario.network
        loaded = np.flatnonzero(network.live_buses & (network.load_sign > 0))
        if scenario.contingencies or not len(loaded):
            continue
        bus = loaded[-1]
        for load in some(curve.breakpoints, 3)[1:]:
            found = next_mw(curve.solution(load), network.case.buses.number[bus])
            after = oracle.solve(with_more_load(network, load, bus, step), load + step)
            if found.cost is None:
                refusals += 1
                assert after is None
                continue
            open_prices += found.cost != found.saving
            slope = (after.cost - curve.cost(load)) / step
            assert found.cost == pytest.approx(slope, rel=1e-3, abs=0.01)
            assert found.moves.cost.sum() == pytest.approx(found.cost, abs=1e-4)
    assert open_prices > 3
    assert refusals > 3


def test_quadratic_units_move_as_a_second_solver_says_even_at_a_breakpoint():
    curve, step = named_curve("ames5"), 0.1
    network = curve.problem.network
    for load in [*curve.breakpoints[1:-1], *inner_loads(curve, 2)]:
        found = next_mw(curve.solution(load, "left"), 3).moves.set_index("unit").mw
        after = oracle.solve(with_more_load(network, load, 2, step), load + step)
        expected = (after.output - curve.dispatch(load)) / step
        np.testing.assert_allclose(found.reindex(expected.index, fill_value=0), expected, atol=0.02)


def test_a_unique_price_is_the_cost_of_the_next_mw_on_random_scenarios():
    for _, curve in random_curves():
        for load in inner_loads(curve, 2)[-1:]:
            solution, buses = curve.solution(load), curve.at(load).buses.dropna()
            for bus in some(buses.index[buses["unique"]], 2):
                assert next_mw(solution, bus).cost == pytest.approx(buses.lmp[bus], abs=1e-5)
