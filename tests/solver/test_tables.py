"""Islands, penalties and prices that are not unique, as the tables show them."""

import numpy as np
import pytest

import pricing


def price(load=None, **changes):
    return pricing.prices(pricing.Scenario(pricing.load_case("pjm5"), **changes), load)


def test_a_dead_bus_has_no_price_and_its_load_is_unserved():
    result = price(branch_outages=[1, 4], fixed_loads={2: 25})
    assert result.buses.loc[2, ["lmp", "energy", "congestion", "loss", "shortage"]].isna().all()
    assert result.buses.unserved.tolist() == [0, 325, 0, 0, 0]
    assert result.units.output.sum() == pytest.approx(600)
    assert "No price at bus 2" in " ".join(result.notes)


def test_a_unit_stranded_above_its_islands_load_is_tripped():
    result = price(branch_outages=[3, 6], unit_limits={5: (100, 600)}, load=600)
    assert result.units.loc[5, ["output", "status"]].tolist() == [0, "out"]
    assert np.isnan(result.buses.lmp[5])


def test_live_islands_are_priced_apart():
    result = price(branch_outages=[1, 5], loads={2: 100, 3: 100})
    assert result.buses.lmp.tolist() == pytest.approx([10, 30, 30, 10, 10])
    assert result.buses.congestion.abs().max() == 0


def test_the_shortage_price_caps_loaded_buses():
    result = price(1800, shortage_price=200)
    buses = result.buses
    assert buses.lmp[buses.load > 0].max() == pytest.approx(200)
    assert result.units.output.sum() + buses.unserved.sum() == pytest.approx(1800)
    np.testing.assert_allclose(buses.energy + buses.congestion + buses.shortage, buses.lmp)
    offers = result.units.output @ np.array([14, 15, 30, 35, 10])
    assert result.cost == pytest.approx(offers + 200 * buses.unserved.sum())


def test_an_overloaded_branch_costs_the_overload_price():
    (row,) = price(800, overload_price=20).constraints.itertuples()
    assert row.shadow_price == pytest.approx(20)
    assert row.overload > 0
    assert -row.flow == pytest.approx(row.limit + row.overload)


def test_identical_parallel_lines_share_their_shadow_price():
    halves = [(4, 5, 0.0594, 120)] * 2
    result = price(branch_outages=[6], new_branches=halves)
    assert result.constraints.branch.tolist() == [7, 8]
    assert result.constraints.shadow_price.tolist() == pytest.approx([52.0344] * 2, abs=1e-3)
    assert result.buses.unique.all()


def test_a_full_unit_behind_a_full_line_has_an_open_price():
    result = price(branch_outages=[6], ratings={1: 999, 3: 600})
    assert result.buses.unique.tolist() == [True, True, True, True, False]
    assert "not unique at bus 5" in " ".join(result.notes)


def test_only_a_real_step_makes_prices_open():
    assert not price(600).buses.unique.any()
    assert price(600, offers={1: 10}, ratings={6: 999}).buses.unique.all()
    assert price(40, offers={1: 10}, ratings={6: 999}).buses.unique.all()
