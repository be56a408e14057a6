from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pricing
from tests.support.market import simulate, varying_loads

PJM5 = pricing.load_case("pjm5")
PLAIN = pricing.Scenario(PJM5)
LOADS = varying_loads(PJM5, days=4, level=1.25)


def totals(history):
    revenue = (history.dispatch * history.lmp[PJM5.units.bus_number].to_numpy()).sum().sum()
    cost = history.dispatch.sum() @ PJM5.units.offers.linear
    paid = (history.loads * history.lmp[[2, 3, 4]]).sum().sum()
    return np.array([cost, paid, revenue, revenue - cost, paid - revenue, 0, 0])


def test_an_outage_over_the_hours_that_both_can_serve():
    found = pricing.compare(PLAIN, replace(PLAIN, branch_outages=[2]), loads=LOADS)
    before, after = simulate(PJM5, LOADS), simulate(PJM5, LOADS, out=[2])
    both = (before.lmp[1] + after.lmp[1]).notna().to_numpy()
    assert 0 < both.sum() < before.lmp[1].count() and found.compared.tolist() == both.tolist()
    assert f"leaves out {(~both).sum()} of 96 hours" in found.notes[0]

    before, after = before.take(both), after.take(both)
    np.testing.assert_allclose(found.totals.before, totals(before), rtol=1e-8)
    np.testing.assert_allclose(found.totals.change, totals(after) - totals(before), rtol=1e-6)
    assert found.cost_change == found.totals.change["cost"]
    assert found.constraints.rent_change.sum() == pytest.approx(found.totals.change["rent"])
    np.testing.assert_allclose(found.buses.lmp_change, (after.lmp - before.lmp).mean(), atol=1e-6)
    moved = (after.dispatch - before.dispatch).sum()
    np.testing.assert_allclose(found.units.mwh_change, moved, atol=1e-4)
    spread = found.spread(5, 4).loc["All hours"]
    for side, history in (("before", before), ("after", after)):
        assert spread[side, "value"] == pytest.approx((history.lmp[4] - history.lmp[5]).sum())
    assert spread["change", "left_out"] == (~both).sum()


def test_a_dated_outage_in_the_second_scenario_alone():
    loads = pd.Series([500, 500, 500])
    found = pricing.compare(PLAIN, PLAIN, loads=loads, other_outages=[("unit", 5, 1, 2)])
    assert found.cost_change == pytest.approx(40 * 14 + 170 * 15 + 290 * 30 - 500 * 10)
    assert pricing.compare(PLAIN, PLAIN, loads=loads, outages=[("unit", 5, 1, 2)]).cost_change == 0


def test_a_new_wind_farm_has_availability_only_where_it_exists():
    windy = replace(PLAIN, new_units=[(4, 300, 0)])
    available = pd.DataFrame({6: [100, 300]})
    found = pricing.compare(PLAIN, windy, loads=pd.Series([500, 200]), availability=available)
    assert found.cost_change == pytest.approx(-10 * 300)
    assert found.totals.change["curtailed_mwh"] == pytest.approx(100)
    farm = found.units.loc[6, ["mwh_before", "mwh_after", "profit_change"]]
    assert farm.tolist() == pytest.approx([0, 300, 1000])


def test_a_hub_of_one_scenario_serves_both():
    edited = replace(PLAIN, ratings={6: 999}, hubs={"West": {1: 1, 5: 1}})
    spread = pricing.compare(PLAIN, edited, loads=pd.Series([900])).spread("West", 4)
    assert spread["before", "mean"].item() == pytest.approx(35 - (15.8256 + 10) / 2, abs=1e-4)


def test_with_no_hour_in_common_there_is_no_comparison():
    with pytest.raises(pricing.InfeasibleError, match="the first prices 1, and the second 0"):
        pricing.compare(PLAIN, replace(PLAIN, unit_outages=[5]), loads=pd.Series([1200]))


@pytest.mark.parametrize("place", [None, [2, 3], 2.5])
def test_a_spread_is_between_buses_or_hubs(place):
    with pytest.raises(pricing.InputError, match="not a hub's name"):
        pricing.compare(PLAIN, PLAIN, loads=[900]).spread(place, 4)


WIND, GAS = (5, 300, 0), (4, 200, 5)


@pytest.mark.parametrize("order", [1, -1])
def test_availability_and_outages_follow_a_renumbered_plant(order):
    pair = replace(PLAIN, new_units=[WIND, GAS]), replace(PLAIN, new_units=[GAS])
    found = pricing.compare(
        *pair[::order],
        loads=[500, 500],
        availability=pd.DataFrame({6: [10, 20]}),
        outages=[("unit", 7, 1, 2)],
    )
    both, gas_alone = (found.before, found.after)[::order]
    np.testing.assert_allclose(both.dispatch[[6, 7]], [[10, 200], [20, 0]])
    np.testing.assert_allclose(gas_alone.dispatch[6], [200, 0])
    changes = found.units.mwh_change.iloc[5:].tolist()
    assert changes == pytest.approx([0, -30] if order == 1 else [30, 0])


def test_two_plants_in_one_row_are_not_merged():
    first, second = (replace(PLAIN, new_units=[each]) for each in (WIND, GAS))
    found = pricing.compare(first, second, loads=[500], availability=pd.DataFrame({6: [50]}))
    np.testing.assert_allclose(found.units[["mwh_before", "mwh_after"]][5:], [[0, 50], [50, 0]])
    assert any("applies to both" in note for note in found.notes)
    at_a_load = pricing.compare(first, second, 500).units[5:]
    assert at_a_load.name.tolist() == ["Unit 6 (bus 4)", "Unit 6 (bus 5), before only"]
    assert at_a_load.output_change.tolist() == pytest.approx([200, -300])


@pytest.mark.parametrize("hourly", [{"load": 700}, {"loads": [700]}])
def test_new_lines_are_matched_by_what_they_are(hourly):
    weak, idle, other = (5, 4, 0.03, 20), (2, 3, 9.0, 500), (5, 4, 0.02, 30)
    first = replace(PLAIN, new_branches=[idle, weak])
    renumbered = pricing.compare(first, replace(PLAIN, new_branches=[weak]), **hourly)
    assert renumbered.constraints.name.tolist() == ["Branch 7 (E–D)"]
    replaced = pricing.compare(first, replace(PLAIN, new_branches=[idle, other]), **hourly)
    assert set(replaced.constraints.name) == {"Branch 8 (E–D)", "Branch 8 (E–D), before only"}


def test_a_base_load_edit_says_that_the_total_is_held():
    def is_told(**edit):
        notes = pricing.compare(PLAIN, replace(PLAIN, **edit), loads=[900]).notes
        return any("total is held" in note and "fixed load" in note for note in notes)

    assert is_told(loads={2: 400}) and not is_told(fixed_loads={2: 100})


def test_holidays_move_hours_to_off_peak():
    loads = pd.Series([500, 900], pd.to_datetime(["2025-07-03 12:00", "2025-07-04 12:00"]))
    found = pricing.compare(PLAIN, PLAIN, loads=loads)
    assert found.spread(5, 4).before.peak.iloc[-1] == pytest.approx(12.5)
    split = found.spread(5, 4, holidays="nerc").before.iloc[-1][["peak", "off_peak"]]
    assert split.tolist() == pytest.approx([0, 25])
    for bad in ("us", pd.NA, np.array(["nerc", "nerc"]), True):
        with pytest.raises(pricing.InputError, match="nerc"):
            found.spread(5, 4, holidays=bad)


def test_a_battery_is_valued_with_its_effect_on_prices():
    # It sells enough in the dear hour to turn Sundance off at D.
    loads = pd.Series([400.0, 400.0, 800.0])
    found = pricing.compare(PLAIN, replace(PLAIN, storage=[(4, 100, 400, 1)]), loads=loads)
    sold = found.after.storage[1]
    change = found.totals.change
    assert change["storage_revenue"] == pytest.approx(sold @ found.after.lmp[4])
    assert change["load_payments"] == pytest.approx(
        change[["unit_revenue", "storage_revenue", "rent"]].sum()
    )
    assert found.buses.lmp_change[4] < 0 and found.cost_change < 0


def test_commitment_adds_starts_and_uplift():
    before = replace(PLAIN, unit_limits={4: (50, 200)}, start_costs={4: 70})
    after = replace(before, start_costs={4: 90})
    found = pricing.compare(before, after, loads=[500, 500, 900], commitment="auto", gap=0)
    assert found.totals.loc["start_cost"].tolist() == [70, 90, 20]
    assert found.units.uplift_change[4] == pytest.approx(20) == found.cost_change


def test_a_case_is_compared_over_its_own_hours():
    plain = pricing.Scenario(pricing.load_case("rts_gmlc"))
    period = ("2020-07-15 16:00", "2020-07-15 17:00")  # at which the case stands
    taxed = replace(plain, carbon_price=20)
    found = pricing.compare(plain, taxed, period=period)
    assert found.cost_change == pytest.approx(pricing.compare(plain, taxed).cost_change)
