"""Start and stop costs, minimum times and storage, and a scenario that holds one hour."""

from dataclasses import replace

import numpy as np
import pytest

from pricing import InputError, Scenario, load_case, prices
from pricing.grid.export import to_matpower
from pricing.grid.load import read_case
from pricing.scenarios.document import price_key
from pricing.scenarios.elements import without_new
from pricing.scenarios.held import StoreOffer, held_at

PJM5 = load_case("pjm5")
EDITS = {
    "start_costs": {3: 1200, 6: 7},
    "stop_costs": {6: 40},
    "minimum_times": {3: (3.5, 2)},
    "storage": [(4, 50, 200, 0.85)],
}
EDITED = Scenario(PJM5, new_units=[(2, 10, 99)], **EDITS)


def test_they_reach_the_network_and_move_no_price_at_one_load():
    units = EDITED.network.case.units
    assert (units.start_cost.tolist(), units.stop_cost[5]) == ([0, 0, 1200, 0, 0, 7], 40)
    assert (units.min_up[2], units.min_down[2]) == (4, 2)
    assert EDITED.network.storage == (("Store 1", 3, 50, 200, 0.85),)
    assert prices(EDITED).cost == pytest.approx(prices(Scenario(PJM5)).cost)
    assert without_new(EDITED, "unit", [6])[0].start_costs == {3: 1200}


@pytest.mark.parametrize("keyword", EDITS)
def test_each_is_in_the_cache_key(keyword):
    assert price_key(replace(EDITED, **{keyword: None})) != price_key(EDITED)


def test_start_costs_come_from_gencost_and_move_the_cache_key_but_no_stored_digest():
    with_costs = read_case("a.m", to_matpower(EDITED.network).encode())
    plain = replace(EDITED, **dict.fromkeys(EDITS))
    without = read_case("a.m", to_matpower(plain.network).encode())
    assert (with_costs.units.start_cost[2], with_costs.units.stop_cost[5]) == (1200, 40)
    assert with_costs.digest == without.digest
    assert price_key(Scenario(with_costs)) != price_key(Scenario(without))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"start_costs": {1: -5}}, "start cost of unit 1 cannot be negative"),
        ({"stop_costs": {9: 5}}, "no unit 9"),
        ({"minimum_times": {1: 4}}, "hours up, hours down"),
        ({"minimum_times": {1: (4, float("nan"))}}, "hours down is NaN"),
        ({"storage": [(4, 50, 200, 85)]}, "such as 0.85"),
        ({"storage": [(4, 50, 200, 0)]}, "efficiency of store 1 must be above zero"),
        ({"storage": [(4, 1, 1, 1), (4, -5, 1, 1)]}, "power of store 2"),
        ({"storage": [(9, 50, 200, 1)]}, "no bus 9"),
        ({"storage": (4, 50, 200, 1)}, "bus, MW, MWh"),
    ],
)
def test_bad_values_are_refused_with_the_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(PJM5, **changes)


def test_the_scenarios_limits_win_over_a_units_capacity():
    case = load_case("rts_gmlc")
    rows = np.array([case.units.name.index(n) for n in ("122_WIND_1", "122_HYDRO_1")])
    own = Scenario(case).network.at_capacity(rows).case.units
    assert (own.p_min[rows].tolist(), own.p_max[rows].tolist()) == ([0, 50], [713.5, 50])
    derated = Scenario(case, unit_limits=dict.fromkeys(rows + 1, (0, 20)))
    units = derated.network.at_capacity(rows).case.units
    assert (units.p_min[rows].tolist(), units.p_max[rows].tolist()) == ([0, 0], [20, 20])


@pytest.mark.parametrize(("store", "made"), [(StoreOffer(1, 2), 50), (StoreOffer(90, 99), -50)])
def test_a_held_store_acts_as_its_offer_and_bid(store, made):
    scenario, units = Scenario(PJM5, storage=[(4, 50, 200, 1)], carbon_price=9), PJM5.units
    held = held_at(
        scenario, PJM5.buses.load, units.p_min, units.p_max, units.in_service, stores={0: store}
    )
    expected = prices(replace(scenario, fixed_loads={4: -made}))
    assert prices(held).buses.lmp.tolist() == pytest.approx(expected.buses.lmp.tolist())
    assert held.storage == ()


def test_an_hour_of_texas_fits_in_a_link():
    case, random = load_case("case_ACTIVSg2000"), np.random.default_rng(1)
    loads = case.buses.load / 3 * (3 * random.uniform(0.4, 1, 9)[case.buses.area])
    loads[0] = 12.5
    running = random.random(len(case.units)) < 0.6
    held = held_at(Scenario(case), loads, case.units.p_min, case.units.p_max, running)
    assert held.edited_case.buses.load == pytest.approx(loads, rel=1e-12)
    assert len(link := held.link("localhost")) < 2000
    assert Scenario.from_link(link) == held
