"""The three splits, the suppliers of the next MW, and shift factors."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pypower.api import ppoption, runpf

import pricing
from pricing.ac import (
    MODELS,
    AcSolution,
    ac_prices,
    next_mw,
    shift_factors,
    solve_ac,
    split_prices,
)
from pricing.ac.independent import supplier_shares
from tests.support.ac_cases import (
    PARTS,
    bus,
    dc_line,
    line,
    network_of,
    offer,
    ring,
    ring_tables,
    unit,
    with_more,
)


def solved(case, **keywords):
    network = network_of(case, **keywords)
    return network, solve_ac(network, network.base_load, "ac")


@pytest.fixture(scope="module")
def five():
    return solved("pglib_opf_case5_pjm")


@pytest.fixture(scope="module")
def large():
    return solved("case118", reactive_cost="like-active", voltage_band=(0.97, 1.03))


def test_five_bus_weighted_split(five):
    buses = split_prices(*five, {2: 3, 3: 3, 4: 4}).buses
    assert_allclose(buses.energy, 32.8498, atol=1e-3)
    assert_allclose(buses.loss, [-0.3546, 0.0348, 0.0075, -0.0318, -0.4384], atol=1e-3)
    assert_allclose(buses.congestion, [-15.5618, -6.3337, -2.8561, 6.8923, -22.4133], atol=1e-3)
    assert_allclose(buses.load @ buses[["loss", "congestion", "voltage"]], 0, atol=1e-8)
    assert_allclose(split_prices(*five, "load").buses[PARTS], buses[PARTS], atol=1e-12)


def test_five_bus_independent_split(five):
    buses = split_prices(*five, 4, "independent").buses
    assert_allclose(buses.loss, [-0.0987, 0.0456, 0, -0.1034, 0], atol=1e-3)
    assert_allclose(buses.congestion, [-22.6783, -13.2078, -9.7121, 0.1034, -29.7121], atol=1e-3)
    assert (buses.voltage == 0).all()
    assert_allclose(buses.reactive, 0, atol=1e-6)


@pytest.mark.parametrize(
    ("number", "changes", "weight"),
    [
        (1, [0.3478, 0.6500], 0.3517),
        (2, [0.8259, 0.1773], 0.8252),
        (3, [1, 0], 1),
        (4, [1.4894, -0.4971], 1.4908),
        (5, [0, 1], 0),
    ],
)
def test_five_bus_suppliers(five, number, changes, weight):
    suppliers = next_mw(*five, number).set_index("unit")
    assert set(suppliers.index) <= {3, 5}
    assert_allclose(suppliers.change.reindex([3, 5], fill_value=0), changes, atol=1e-4)
    assert suppliers.weight.get(3, 0) == pytest.approx(weight, abs=1e-4)


def test_cheng_and_overbyes_three_bus_arithmetic():
    prices, changes = np.array([9.50, 10.80]), np.array([0.5561, 0.6102])
    printed = np.array([0.2232, 0.1188])
    # With bus 3 as the reference, a supplier's delivery factor is 1 / (1 + its loss factor).
    loss_factors, weights = supplier_shares(changes, 1 / (1 + printed))
    assert_allclose(loss_factors, printed, atol=1e-4)
    assert_allclose(weights, [0.4546, 0.5454], atol=1e-4)
    assert prices @ (weights * loss_factors) == pytest.approx(1.66, abs=0.005)
    assert (prices - prices[0]) @ weights == pytest.approx(0.71, abs=0.005)
    assert prices @ changes == pytest.approx(11.87, abs=0.005)


def test_reference_moves_only_what_it_should(large):
    here, there = (split_prices(*large, number).buses for number in (69, 1))
    assert here[["lmp", "rlmp", "vm"]].equals(there[["lmp", "rlmp", "vm"]])
    assert_allclose(there.loc[1, ["loss", "congestion", "voltage"]].tolist(), 0, atol=1e-9)
    assert np.ptp(here.loss - there.loss) > 0.01
    here, there = (split_prices(*large, number, "independent").buses for number in (69, 1))
    assert_allclose(here.loss, there.loss, atol=1e-9)
    assert np.ptp(here.congestion - there.congestion) < 1e-9
    assert here.reactive.abs().max() > 0.01


JOINED = {
    "bus": [bus(50), bus(60, 50, 15)],
    "branch": [line(50, 60, 0.1)],
    "gen": [unit(50, 100), unit(30, 0, (-20, 0), p_min=-60)],
    "gencost": [offer(5, 0.5), offer(72, 0.2)],
    "dcline": [dc_line(10, 60, 80)],
}


@pytest.mark.parametrize(
    ("case", "keywords", "number"),
    [
        ("case30", {"reactive_cost": "like-active"}, 8),
        ("pglib_opf_case24_ieee_rts", {}, 6),
        (ring(), {"offers": {1: [(100, 10), (300, 16)], 3: [(10, 30), (240, 45)]}}, 30),
        (ring(), {"shortage_price": 45}, 20),
        (ring(**JOINED), {}, 20),
        (ring(**JOINED), {}, 60),
    ],
)
def test_suppliers_agree_with_differences_and_with_the_split(case, keywords, number):
    network, solution = solved(case, **keywords)
    suppliers = next_mw(network, solution, number)
    up, down = (
        ac_prices(with_more(network, number, mw), network.base_load, "ac").units
        for mw in (0.01, -0.01)
    )
    moved = ((up.output - down.output) / 0.02).groupby(up.bus).sum()
    island = network.islands.of_bus[[network.case.bus_index(at) for at in moved.index]]
    moved = moved[island == network.islands.of_bus[network.case.bus_index(number)]]
    by_bus = suppliers.dropna(subset="unit").groupby("bus").change.sum()
    assert_allclose(by_bus.reindex(moved.index, fill_value=0), moved, atol=5e-3)

    parts = split_prices(network, solution, None, "independent").buses.loc[number]
    worth = suppliers.price * suppliers.weight
    assert suppliers.weight.sum() == pytest.approx(1, abs=1e-5)
    assert worth @ suppliers.loss_factor == pytest.approx(parts.loss, abs=1e-3)
    assert worth.sum() - parts.energy == pytest.approx(parts.congestion, abs=1e-3)


def test_shift_factors_agree_with_pypowers_power_flow():
    network, solution = solved(ring())
    result = split_prices(network, solution)

    def flow(column, injection):
        tables = ring_tables()
        tables["gen"][:, 1:3] = result.units[["output", "reactive_output"]]
        tables["gen"][:, 5] = result.buses.vm[result.units.bus]
        tables["bus"][1:, 1] = np.where(result.buses.holds_voltage[1:], 2, 1)
        tables["bus"][2, column] -= injection
        return runpf(tables, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11))[0]["branch"][3, 13:15]

    assert result.buses.holds_voltage[10]
    factors = shift_factors(network, solution, 4).loc[30]
    for column, per in ((2, "mw"), (3, "mvar")):
        expected = (flow(column, 0.01) - flow(column, -0.01)) / 0.02
        assert_allclose(factors[[f"mw_per_{per}", f"mvar_per_{per}"]], expected, atol=1e-6)


@pytest.mark.parametrize("reference", [None, 30, "load"])
def test_shift_factors_explain_congestion(reference):
    network, solution = solved(ring())
    result = split_prices(network, solution, reference)
    branch, factors = result.branches.loc[2], shift_factors(network, solution, 2, reference)
    on_p, on_q = branch.shadow_price * branch[["flow", "reactive_flow"]] / branch.limit
    for part, per in (("congestion", "mw"), ("rlmp_congestion", "mvar")):
        expected = -(on_p * factors[f"mw_per_{per}"] + on_q * factors[f"mvar_per_{per}"])
        assert_allclose(result.buses[part], expected, atol=1e-5)


def test_linear_shift_factors_are_the_dc_ones_where_r_is_in_step_with_x(five):
    factors = shift_factors(*five, 6, linear=True).mw_per_mw
    assert_allclose(factors, [-0.3685, -0.2176, -0.1595, 0, -0.4805], atol=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_stored_solution_gives_the_same_tables(model):
    network = network_of(ring())
    solution, file = solve_ac(network, 280, model), io.BytesIO()
    np.savez(file, **solution.to_arrays())
    file.seek(0)
    stored = AcSolution.from_arrays(np.load(file, allow_pickle=False))
    before, after = (split_prices(network, each, 30) for each in (solution, stored))
    assert (after.model, after.load, after.cost) == (model, 280, before.cost)
    assert after.buses.equals(before.buses)
    assert [each.cost for each in after.rounds] == [each.cost for each in before.rounds]


def test_closer_looks_refuse_what_is_not_there():
    dead = ring(bus=[bus(50, 12, 4)], branch=[line(40, 50, 0.1)])
    network, solution = solved(dead, branch_outages=[6])
    with pytest.raises(pricing.InputError, match="Bus 50 is dead"):
        next_mw(network, solution, 50)
    with pytest.raises(pricing.InputError, match="no bus 7"):
        next_mw(network, solution, 7)
    with pytest.raises(pricing.InputError, match="no branch 0"):
        shift_factors(network, solution, 0)
    with pytest.raises(pricing.InputError, match=r"Branch 6 .* out of service"):
        shift_factors(network, solution, 6)
    with pytest.raises(pricing.InputError, match="needs the full AC optimum"):
        next_mw(network, solve_ac(network, 300, "linear-ac"), 30)
    with pytest.raises(ValueError, match="another network"):
        split_prices(network_of("pjm5"), solution)
    assert shift_factors(network, solution, 1).loc[50].isna().all()
