from dataclasses import replace
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pricing
from pricing import InfeasibleError, InputError, Scenario, load_case
from pricing.grid.load import read_case
from tests.support.what_if import PJM5_FILE, changes, solve_by_hand

PJM5 = load_case("pjm5")


@settings(max_examples=30)
@given(st.sampled_from(["pjm5", "ames5"]), changes(), st.floats(0.05, 0.95))
def test_curves_agree_with_cvxpy_on_the_edited_case(name, edits, share):
    case = load_case(name)
    try:
        curve = pricing.price_curve(Scenario(case, **edits))
    except InfeasibleError:
        assert solve_by_hand(case, edits, 900) is None
        return
    longest = np.diff(curve.breakpoints).argmax()
    inside = np.interp(longest + share, range(len(curve.breakpoints)), curve.breakpoints)
    cost, lmp = solve_by_hand(case, edits, inside)
    assert curve.cost(inside) == pytest.approx(cost, rel=1e-6, abs=1e-3)
    if curve.at(inside).buses["unique"].all():
        assert curve.lmp(inside).to_numpy() == pytest.approx(lmp, abs=2e-3)
    assert solve_by_hand(case, edits, curve.breakpoints[-1] + 1) is None


def test_a_plain_scenario_shares_its_case_and_is_applied_once():
    scenario = Scenario(PJM5)
    assert scenario.network.case is PJM5
    assert scenario.network is scenario.network


def test_edited_loads_reset_the_base_and_keep_their_power_factor():
    network = Scenario(PJM5, loads={2: 600, 1: 300}, fixed_loads={5: 40}).network
    assert network.base_load == 1500
    assert network.participation == pytest.approx([0.2, 0.4, 0.2, 0.2, 0])
    assert network.case.buses.reactive_load.tolist() == [0, 200, 100, 100, 0]
    assert network.fixed_load.tolist() == [0, 0, 0, 0, 40]


def test_the_emergency_rating_moves_in_proportion():
    rating, emergency = np.array([100, inf, 100, 9, 9, 9]), np.array([120, inf, 120, 9, 9, 9])
    case = replace(PJM5, branches=replace(PJM5.branches, rating=rating, emergency_rating=emergency))
    branches = Scenario(case, ratings={1: 200, 2: 50, 3: inf}).edited_case.branches
    assert branches.rating[:3].tolist() == [200, 50, inf]
    assert branches.emergency_rating[:3].tolist() == [240, 50, inf]


@pytest.mark.parametrize(
    ("limits", "most"), [({}, 300), ({1: (5, 250)}, 250), ({1: (5, 999)}, 300)]
)
def test_a_unit_gives_no_more_than_it_offers_or_its_limit(limits, most):
    units = Scenario(PJM5, offers={1: [(100, 10), (200, 20)]}, unit_limits=limits).edited_case.units
    assert units.p_max[0] == most
    assert units.offers.cost(np.array([150.0, 0, 0, 0, 0]))[0] == 2000


def test_offers_give_a_case_without_costs_its_costs():
    text = PJM5_FILE.read_text()
    bare = read_case("bare.m", text[: text.index("mpc.gencost")].encode())
    with pytest.raises(InputError, match="no cost"):
        pricing.prices(Scenario(bare))
    offers = dict(enumerate([14, 15, 30, 35, 10], start=1))
    assert pricing.prices(Scenario(bare, offers=offers)).buses.lmp[2] == pytest.approx(
        23.6798, 1e-5
    )


def test_contingencies_are_the_branches_in_service():
    scenario = Scenario(PJM5, new_branches=[(1, 3, 0.1, 50)], branch_outages=[2])
    assert replace(scenario, contingencies="all").network.contingencies.tolist() == [
        0,
        2,
        3,
        4,
        5,
        6,
    ]
    assert replace(scenario, contingencies=[2, 7]).network.contingencies.tolist() == [6]


def test_the_ac_keywords_reach_the_case():
    case = Scenario(
        load_case("ames5"),
        new_units=[(2, 100, 20)],
        offers={1: 12},
        voltage_band=(0.97, 1.03),
        reactive_cost="like-active",
    ).edited_case
    assert case.units.reactive_offers.quadratic.tolist() == [0, 0.006, 0.01, 0.012, 0.007, 0]
    assert (case.units.q_min[5], case.units.q_max[5]) == pytest.approx((-48.4, 48.4))
    assert (set(case.buses.v_min), set(case.buses.v_max)) == ({0.97}, {1.03})


def test_names_label_results_and_move_no_price():
    case = pricing.load_case("pjm5")
    plain = pricing.Scenario(case, new_units=[(2, 50, 0)], new_branches=[(1, 3, 0.1, 20)])
    named = replace(plain, unit_names={1: "Hill", 6: "Wind"}, branch_names={7: "Tie"})
    library = pricing.Library()
    before, after = library.prices(plain), library.prices(named)
    assert after.units.name[[1, 2, 6]].tolist() == ["Hill", "Park City", "Wind"]
    assert "Branch 7 (Tie, A–C)" in after.constraints.name.tolist()
    assert after.buses.lmp.equals(before.buses.lmp)


@pytest.mark.parametrize(
    ("out", "edit", "note"),
    [
        ({"unit_outages": [1]}, {"offers": {1: 5}}, "Alta is out of service"),
        ({"unit_outages": [1, 2]}, {"unit_limits": {1: (0, 5), 2: (0, 5)}}, "Park City are out"),
        ({"branch_outages": [2]}, {"ratings": {2: 5}}, "Branch 2 (A–D) is out of service"),
        ({"participation": {2: 1, 3: 3}}, {"participation": {2: -1, 3: -3}}, "negative sum"),
    ],
)
def test_an_edit_that_does_not_do_what_it_says_gets_a_note(out, edit, note):
    plain = pricing.Scenario(pricing.load_case("pjm5"), **out)
    before, after = pricing.prices(plain, 800), pricing.prices(replace(plain, **edit), 800)
    assert after.buses.lmp.equals(before.buses.lmp)
    (added,) = set(after.notes) - set(before.notes)
    assert note in added
