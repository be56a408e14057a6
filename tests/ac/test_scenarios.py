"""Each thing that a scenario can hold, against a finite difference and the other model."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pricing.ac import MODELS, ac_prices, solve_ac, split_prices
from tests.support.ac_cases import (
    PARTS,
    REACTIVE_PARTS,
    bus,
    cost_of_more,
    dc_line,
    line,
    network_of,
    offer,
    ring,
    steps,
    unit,
)

SECOND_ISLAND = {
    "bus": [bus(50), bus(60, 50, 15)],
    "branch": [line(50, 60, 0.1)],
    "gen": [unit(50, 100)],
    "gencost": [offer(60, 0.05)],
}
SPUR = {"bus": [bus(50)], "branch": [line(40, 50, 0.1)]}


def responsive(q):
    return {"gen": [unit(30, 0, q, p_min=-60)], "gencost": [offer(72, 0.2)]}


def angle_limited(rows):
    return [rows[0], line(10, 30, 0.08, angle=4), *rows[2:]]


# By name: the changes to the ring's tables, and the scenario's keywords.
VARIANTS = {
    "plain": ({}, {}),
    "branch out": ({}, {"branch_outages": [3]}),
    "unit out": ({}, {"unit_outages": [2]}),
    "fixed loads": ({}, {"fixed_loads": {20: 35, 40: -20}}),
    "edited loads": ({}, {"loads": {10: 20, 30: 150}}),
    "new unit and branch": ({}, {"new_units": [(30, 25, 20)], "new_branches": [(20, 40, 0.3, 15)]}),
    "bus tie": ({"bus": [bus(50, 10, 3)], "branch": [line(30, 50, 0, r=0)]}, {}),
    "unlimited ratings": ({}, {"ratings": dict.fromkeys(range(1, 6), np.inf)}),
    "infinite Q": ({"gen": [unit(40, 5, (-np.inf, np.inf))] * 2, "gencost": [offer(9)] * 2}, {}),
    "piecewise": ({}, {"offers": {1: [(100, 10), (300, 16)], 3: [(10, 30), (240, 45)]}}),
    "piecewise reactive": ({"gencost": [steps((-40, 30), (0, 0), (40, 60))] * 3}, {}),
    "reactive cost": ({}, {"reactive_cost": {1: 0.02, 3: 0.05}}),
    "tight band": ({}, {"voltage_band": (0.99, 1.02)}),
    "responsive": (responsive((-20, 0)), {}),
    "responsive, free Q": (responsive((-5, 5)), {}),
    "angle limit": ({"branch": angle_limited}, {}),
    "angle overload": ({"branch": angle_limited}, {"overload_price": 15}),
    "overload": ({}, {"overload_price": 20}),
    "shortage": ({}, {"shortage_price": 45}),
    "DC line": ({"dcline": [dc_line(10, 30, 20)]}, {}),
    "two islands": (SECOND_ISLAND, {}),
    "joined islands": (SECOND_ISLAND | {"dcline": [dc_line(10, 60, 80)]}, {}),
    "dead bus": ({"bus": [bus(50, 12, 4)], "branch": SPUR["branch"]}, {"branch_outages": [6]}),
}


@cache
def network(name):
    tables, keywords = VARIANTS[name]
    return network_of(ring(**tables), **keywords)


@cache
def solution(name, model):
    return solve_ac(network(name), network(name).base_load, model)


@cache
def solved(name, model="ac", decomposition="conventional"):
    return split_prices(network(name), solution(name, model), None, decomposition, rounds=False)


@pytest.mark.parametrize("name", VARIANTS)
def test_price_is_the_cost_of_one_more(name):
    buses = solved(name).buses
    assert buses.lmp[30] == pytest.approx(cost_of_more(network(name), 30, mw=0.02), abs=1e-3)
    served = 1 - buses.unserved[30] / buses.load[30]  # of the added MVAr too
    more = cost_of_more(network(name), 30, mvar=0.02)
    assert buses.rlmp[30] * served == pytest.approx(more, abs=1e-3)
    assert buses["unique"].all()


@pytest.mark.parametrize("name", ["plain", "branch out"])
def test_linear_price_is_the_cost_of_one_more(name):
    buses, grid = solved(name, "linear-ac").buses, network(name)
    assert buses.lmp[30] == pytest.approx(cost_of_more(grid, 30, "linear-ac", mw=0.2), abs=5e-3)
    assert buses.rlmp[30] == pytest.approx(cost_of_more(grid, 30, "linear-ac", mvar=0.2), abs=5e-3)


@pytest.mark.parametrize("name", VARIANTS)
def test_models_agree(name):
    full, linear = solved(name), solved(name, "linear-ac")
    columns = ["lmp", "rlmp", *PARTS, *REACTIVE_PARTS]
    assert linear.model == "linear-ac"
    assert linear.cost == pytest.approx(full.cost, abs=0.01)
    assert_allclose(linear.buses[columns], full.buses[columns], atol=5e-3)
    assert linear.units.status.equals(full.units.status)
    assert linear.constraints.name.tolist() == full.constraints.name.tolist()


@pytest.mark.parametrize("name", VARIANTS)
def test_parts_sum_and_power_balances(name):
    result = solved(name)
    live, lines = result.buses.dropna(subset="lmp"), result.dc_lines
    assert_allclose(live[PARTS].sum(axis=1), live.lmp, rtol=0, atol=1e-10)
    assert_allclose(live[REACTIVE_PARTS].sum(axis=1), live.rlmp, rtol=0, atol=1e-10)
    # Loss is computed as the remainder, so this is what shows that the other parts are right.
    assert_allclose(live.loss, live.energy * (live.delivery_factor - 1), atol=1e-5)
    assert_allclose(live.rlmp_loss, -live.energy * live.reactive_loss_factor, atol=1e-5)
    own = solved(name, "ac", "independent").buses.loc[live.index]
    assert_allclose(own[[*PARTS, "reactive"]].sum(axis=1), live.lmp, rtol=0, atol=1e-10)

    served = (live.load - live.unserved).sum() + network(name).fixed_load.sum()
    lost = result.branches.loss.sum() + (lines.sent - lines.received).sum() + 2 * live.vm[20] ** 2
    assert result.units.output.sum() == pytest.approx(served + lost, abs=1e-4)


@pytest.mark.parametrize("model", MODELS)
class TestWhatEachChangeMeans:
    def test_participation_keeps_each_buses_power_factor(self, model):
        case = ring(bus=[bus(50, 0, 6)], branch=SPUR["branch"])
        grown = ac_prices(network_of(case, participation={30: 1, 50: 1}), 334, model)
        assert_allclose(grown.buses.load, [0, 40, 187, 90, 17])
        assert_allclose(grown.buses.reactive_load, [0, 10, 55, 25, 6])
        edited = ac_prices(network_of(case, loads={30: 187, 50: 17}), 334, "ac")
        assert_allclose(grown.buses[["lmp", "rlmp"]], edited.buses[["lmp", "rlmp"]], atol=5e-3)

    def test_default_participation_scales_every_reactive_load(self, model):
        case = ring(bus=[bus(50, 0, 6)], branch=SPUR["branch"])
        result = ac_prices(network_of(case, fixed_loads={20: 5}), 150, model)
        assert_allclose(result.buses.reactive_load, [0, 5, 25, 12.5, 3])

    def test_no_congestion_without_a_binding_limit(self, model):
        result = solved("unlimited ratings", model)
        assert result.constraints.empty
        assert (result.buses[["congestion", "rlmp_congestion"]] == 0).all(axis=None)

    def test_voltage_band(self, model):
        buses = solved("tight band", model).buses
        assert buses.vm.between(0.99, 1.02).all()
        assert set(buses.vm[buses.voltage_limit == "minimum"]) == {0.99}
        assert set(buses.vm[buses.voltage_limit == "maximum"]) == {1.02}

    def test_piecewise_offers(self, model):
        result = solved("piecewise", model)
        assert_allclose(result.buses.lmp[[10, 40]], [16, 45], atol=1e-4)
        result = solved("piecewise reactive", model)
        assert -80 < result.units.reactive_output[1] < 0
        assert result.buses.rlmp[10] == pytest.approx(-0.75, abs=1e-4)

    def test_reactive_cost_sets_the_reactive_price(self, model):
        result = solved("reactive cost", model)
        assert result.buses.rlmp[40] == pytest.approx(0.1 * result.units.reactive_output[3], 1e-4)
        assert result.buses.rlmp_energy[30] > 0.1

    def test_responsive_load_holds_its_power_factor(self, model):
        held, free = solved("responsive", model), solved("responsive, free Q", model)
        load = held.units.loc[4]
        assert load.status == "marginal"
        assert load.reactive_output == pytest.approx(load.output / 3, abs=1e-5)
        assert free.units.reactive_output[4] == pytest.approx(5)
        assert any("power factor" in note and "Unit 4" in note for note in free.notes)

    def test_angle_limit(self, model):
        result = solved("angle limit", model)
        assert result.buses.va[10] - result.buses.va[30] == pytest.approx(4, abs=1e-4)
        assert result.constraints.name.tolist() == ["Branch 2 (10–30) angle limit"]
        soft = solved("angle overload", model)
        excess = np.radians(soft.buses.va[10] - soft.buses.va[30] - 4)
        assert soft.branches.overload[2] == pytest.approx(100 * excess / 0.08, abs=1e-3)
        assert soft.branches.shadow_price[2] == pytest.approx(15, abs=1e-4)

    def test_overload_is_paid_for(self, model):
        result = solved("overload", model)
        branch = result.branches.loc[2]
        assert branch.shadow_price == pytest.approx(20, abs=1e-4)
        assert branch.overload == pytest.approx(branch.apparent_flow - 110, abs=1e-4)
        offered = network("overload").case.units.offers.cost(result.units.output.to_numpy()).sum()
        assert result.cost - offered == pytest.approx(20 * branch.overload, abs=1e-3)
        assert branch.overload > 1

    def test_shortage_sheds_only_system_load_and_caps_the_price(self, model):
        grid = network_of(ring(), loads={30: 10}, fixed_loads={30: 160}, shortage_price=44)
        buses = ac_prices(grid, 140, model).buses
        assert buses.unserved[30] == pytest.approx(10)
        assert buses.lmp[30] == 44
        assert buses.shortage[30] == pytest.approx(44 - cost_of_more(grid, 30, mw=0.02), abs=5e-3)
        assert buses.shortage[30] < -1
        assert (buses.shortage.drop(30) == 0).all()

    def test_shedding_takes_reactive_load_with_it(self, model):
        # No dispatch here could serve all of the reactive load, whatever active load were shed.
        grid = network_of("case30", shortage_price=1000)
        result = ac_prices(grid, 1.5 * grid.base_load, model)
        buses = result.buses
        partly = buses[(buses.unserved > 0) & (buses.unserved < buses.load - 1e-6)]
        worth = partly.lmp - partly.shortage + partly.rlmp * partly.reactive_load / partly.load
        assert result.model == model
        assert len(partly) > 0
        assert_allclose(worth, 1000, atol=1e-3)
        assert buses.lmp[buses.load > 0].max() <= 1000

    def test_dc_line_prices_its_loss(self, model):
        result = solved("joined islands", model)
        assert result.buses.lmp[60] == pytest.approx(result.buses.lmp[10] / 0.97, abs=1e-3)
        assert result.dc_lines.received[1] == pytest.approx(50, abs=0.1)

    def test_islands_are_priced_apart(self, model):
        buses = solved("two islands", model).buses
        assert_allclose(buses.lmp[:4], solved("plain").buses.lmp, atol=5e-3)
        assert_allclose(buses.energy, [buses.lmp[10]] * 4 + [buses.lmp[50]] * 2)

    def test_dead_bus_has_no_price(self, model):
        result = solved("dead bus", model)
        assert result.buses.loc[50, ["lmp", "rlmp", "vm", *PARTS]].isna().all()
        assert result.buses.unserved[50] == 12
        assert any("No price at bus 50" in note for note in result.notes)

    def test_supply_that_is_cut_off_is_not_unserved_load(self, model):
        network = network_of(ring(**SPUR), branch_outages=[6], fixed_loads={50: -20})
        assert ac_prices(network, 300, model).buses.unserved[50] == 0

    @pytest.mark.parametrize("q", [(-20, 20), (0, 20), (0, 0)])
    def test_idle_units_cut_off_are_priced_at_the_next_mw(self, model, q):
        case = ring(**SPUR, gen=[unit(50, 30, q)] * 3, gencost=[offer(70), offer(21), offer(21)])
        result = ac_prices(network_of(case, branch_outages=[6]), 300, model)
        assert result.model == model
        assert_allclose(result.buses.loc[50, ["lmp", "rlmp"]].tolist(), [21, 0], atol=1e-4)
        assert result.buses.index[~result.buses["unique"]].tolist() == [50]
        assert_allclose(result.units.output[3:], 0, atol=1e-5)

    def test_price_on_a_step_is_flagged(self, model):
        lossless = ring(
            bus=lambda rows: [bus(10, kind=3), bus(20, 60, 10)],
            branch=lambda rows: [line(10, 20, 0.1, r=0)],
            gen=lambda rows: [unit(10, 60), unit(20, 60)],
            gencost=lambda rows: [offer(10), offer(30)],
        )
        on_step, beside = (ac_prices(network_of(lossless), load, model) for load in (60, 60.1))
        assert not on_step.buses["unique"].any()
        assert beside.buses["unique"].all()

    def test_twin_circuits_share_one_shadow_price(self, model):
        twins = ring(branch=lambda rows: [rows[0], *[line(10, 30, 0.16, 55)] * 2, *rows[2:]])
        result = ac_prices(network_of(twins), 300, model)
        assert result.constraints["unique"].tolist() == [False, False]
        assert result.buses["unique"].all()
        assert solved("plain", model).constraints["unique"].all()


def test_shadow_price_is_the_worth_of_one_more_mva():
    up, down = (
        ac_prices(network_of(ring(), ratings={2: mva}), 300, "ac") for mva in (110.1, 109.9)
    )
    worth = (down.cost - up.cost) / 0.2
    assert solved("plain").branches.shadow_price[2] == pytest.approx(worth, abs=1e-3)


def test_lossless_round_may_pass_limits_that_only_it_cannot_meet():
    # At 1.06 pu the branch carries 12% more for each degree than it does in the linear network.
    case = ring(
        bus=lambda rows: [bus(10, kind=3), bus(20, 92, 10)],
        branch=lambda rows: [line(10, 20, 0.1, r=0, angle=5)],
        gen=lambda rows: [unit(10, 200), unit(20, 0, (0, 12))],
        gencost=lambda rows: [offer(10), offer(0)],
    )
    linear, full = (ac_prices(network_of(case), 92, model) for model in MODELS)
    assert linear.model == "linear-ac"
    assert "passes some" in linear.rounds[0].notes[1]
    assert_allclose(linear.buses.lmp, full.buses.lmp, atol=1e-3)
