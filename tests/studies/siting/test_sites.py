import gc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pricing
from pricing.solver.log import Log
from pricing.studies.siting.hours import compare_sites, site_hours
from pricing.studies.siting.security import with_security
from pricing.studies.siting.sites import with_site
from tests.support.siting import check_site, random_scenario

PJM5 = pricing.Scenario(pricing.load_case("pjm5"))


def with_reference(scenario, index):
    buses = scenario.case.buses
    moved = replace(buses, is_reference=np.arange(len(buses)) == index)
    return replace(scenario, case=replace(scenario.case, buses=moved))


@pytest.mark.parametrize("seed", [0, 1, 3, 6])
def test_awkward_grids_equal_the_oracle(seed):
    scenario, load = random_scenario(seed)
    for offer in (None, 21.5):
        table = pricing.screen_sites(scenario, size=120, load=load, offer=offer)
        for bus in table.index[[1, -1]]:
            check_site(scenario, load, table, bus)


@pytest.mark.parametrize("changes", [{}, {"contingencies": "all"}, {"shortage_price": 80}])
def test_the_teaching_case_equals_the_oracle_from_any_reference_bus(changes):
    scenario = replace(PJM5, **changes)
    table = pricing.screen_sites(scenario, size=600, load=700)
    check_site(scenario, 700, table, table.headroom.idxmin())
    assert table.headroom.min() < 600
    assert set(table.security) == {"secure" if "contingencies" in changes else "intact"}
    for index in (0, 4):
        moved = pricing.screen_sites(with_reference(scenario, index), size=600, load=700)
        assert_frame_equal(moved, table, atol=1e-6)


def test_the_first_step_is_where_the_exact_curve_first_jumps():
    table = pricing.screen_sites(PJM5, size=400, load=650)
    assert table.first_step.notna().any()
    for bus, row in table.iterrows():
        curve = pricing.price_curve(PJM5, (0, row.headroom), along=("fixed_load", bus), load=650)
        inner = curve.breakpoints[1:-1]
        jumps = [at for at in inner if abs(curve.lmp(at)[bus] - curve.lmp(at, "left")[bus]) > 1e-6]
        assert row.first_step == pytest.approx([*jumps, np.nan][0], nan_ok=True)
        assert row.lmp_before == pytest.approx(curve.lmp(0)[bus])


@pytest.mark.parametrize("offer", [None, 12])
def test_emissions_equal_the_scenario_solved_alone(offer):
    table = pricing.screen_sites(PJM5, size=100, offer=offer)
    after = [pricing.prices(with_site(PJM5, bus, 100, offer)).emissions for bus in table.index]
    expected = np.array(after) - pricing.prices(PJM5).emissions
    np.testing.assert_allclose(table.emissions_change, expected, atol=1e-6, equal_nan=False)


def test_a_load_ranks_by_headroom_then_the_lowest_price_and_a_plant_by_the_highest():
    loads = pricing.screen_sites(PJM5, size=480).sort_values("rank")
    order = list(zip(-loads.headroom.round(3), loads.lmp_after.round(4), strict=True))
    assert order == sorted(order)
    assert loads.headroom.nunique() > 1
    plants = pricing.screen_sites(PJM5, size=20, offer=0)
    assert plants["rank"].idxmin() == plants.lmp_after.idxmax() == 4


def test_a_dead_bus_takes_nothing_and_ranks_last():
    table = pricing.screen_sites(replace(PJM5, branch_outages=[1, 4]), size=10, load=600)
    assert table.loc[2, ["status", "headroom", "rank"]].tolist() == ["dead", 0, 5]
    assert table.loc[2, ["lmp_before", "lmp_after", "cost_change"]].isna().all()


def test_buses_are_chosen_by_voltage_area_and_list():
    scenario = pricing.Scenario(pricing.load_case("pglib_opf_case24_ieee_rts"))

    def chosen(**choices):
        return pricing.screen_sites(scenario, size=1, **choices).index.tolist()

    assert chosen(kv=138) == list(range(1, 11))
    assert chosen(kv=[230], areas=[3, 2]) == [11, 12, 13, 14, 19, 20, 23]
    assert chosen(buses=[20, 3, 11, 20], kv=230) == [20, 11]
    assert chosen(buses=[]) == []
    assert pricing.screen_sites(PJM5, buses=["D"]).index.tolist() == [4]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"size": 0}, "size must be above zero"),
        ({"size": "500"}, "size must be a number"),
        ({"offer": float("nan")}, "offer is NaN"),
        ({"buses": [9]}, "no bus 9"),
        ({"buses": 4}, "must be a list"),
        ({"kv": 500}, "no bus at 500 kV. Its voltages are 230"),
        ({"areas": [7]}, "no bus in area 7. Its areas are 1"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(pricing.InputError, match=message):
        pricing.screen_sites(PJM5, **arguments)


def test_an_infeasible_base_is_refused_with_its_range():
    with pytest.raises(pricing.InfeasibleError, match="nothing to add a site to") as caught:
        pricing.screen_sites(PJM5, load=5000)
    assert caught.value.feasible_range[1] == pytest.approx(1484.06, abs=0.01)


def test_an_interrupted_screen_resumes_and_serves_no_other_question(tmp_path):
    library, seen = pricing.Library(tmp_path / "s.db"), []

    def interrupt(done, _phrase):
        seen.append(done)
        if len(seen) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        library.sites(PJM5, progress=interrupt)
    resumed = library.sites(PJM5, progress=interrupt)
    assert seen == pytest.approx([0.2, 0.4, 0.6, 0.8, 1.0])
    assert_frame_equal(resumed, pricing.screen_sites(PJM5), check_exact=True)
    for more in ({"size": 100}, {"offer": 0}, {"load": 700}):
        assert_frame_equal(library.sites(PJM5, **more), pricing.screen_sites(PJM5, **more))


def test_the_other_security_keeps_a_scenarios_own_list_and_drops_a_files():
    own = replace(PJM5, contingencies=[2])
    assert with_security(own, "secure") is own
    assert with_security(PJM5, "secure").contingencies == "all"
    limits = PJM5.case._limits._replace(contingencies=(1,))
    in_file = pricing.Scenario(replace(PJM5.case, _limits=limits))
    assert not len(with_security(in_file, "intact").network.contingencies)


@pytest.mark.parametrize("offer", [None, 25])
def test_sites_are_compared_over_the_hours_that_all_can_serve(offer):
    loads, size = pd.Series([500.0, 900.0, 1350.0, 2000.0]), 120
    edited = {bus: with_site(PJM5, bus, size, offer) for bus in (4, 5)}
    hours = {
        bus: site_hours(pricing.price_series(each, loads), bus, size, offer is not None)
        for bus, each in edited.items()
    }
    totals, mask = compare_sites(pricing.price_series(PJM5, loads), hours)
    compared = loads[: 2 if offer is None else 3]
    assert mask.sum() == len(compared)
    assert totals.hours_short.tolist() == [int(offer is None), 0]
    for bus, each in edited.items():
        alone = [pricing.prices(each, load) for load in compared]
        mw = [size if offer is None else one.units.output.iloc[-1] for one in alone]
        assert totals.money[bus] == pytest.approx(np.dot(mw, [one.buses.lmp[bus] for one in alone]))


@pytest.mark.parametrize("offer", [None, 0])
def test_a_size_beyond_all_reach_gives_the_same_headroom(offer):
    scenario = pricing.Scenario(pricing.load_case("pjm5"))
    large, vast = (pricing.screen_sites(scenario, size=mw, offer=offer) for mw in (1500, 1e12))
    np.testing.assert_allclose(vast.headroom, large.headroom, atol=1e-6)
    assert vast.limit.tolist() == large.limit.tolist()


def test_a_headroom_where_prices_soar_is_confirmed_by_the_second_solver():
    scenario = pricing.Scenario(pricing.load_case("pglib_opf_case9241_pegase"))
    row = pricing.screen_sites(scenario, size=500, buses=[3620]).loc[3620]
    assert row.status == "ok"
    assert row.headroom == pytest.approx(273.0446, abs=1e-3)  # an LP over angles, in HiGHS


def test_a_blocked_walk_leaves_no_log_for_the_collector():
    gc.collect()
    gc.disable()
    try:
        scenario = pricing.Scenario(pricing.load_case("pjm5"))
        assert (pricing.screen_sites(scenario, size=5000).headroom < 5000).all()
        pricing.price_curve(scenario)
        assert not [each for each in gc.get_objects() if type(each) is Log]
    finally:
        gc.enable()
