"""Fuel factors, carbon and elements put in service, against offers worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

import pricing
from pricing import InputError, Scenario, load_case
from pricing.grid.load import read_case
from pricing.scenarios.elements import without_new
from tests.support import oracle
from tests.support.what_if import PJM5_FILE

PJM5 = load_case("pjm5")
STEPS = {3: [(100, 20), (400, 30)]}


def edited_pjm5(*statements):
    return read_case("grid.m", (PJM5_FILE.read_text() + "\n".join(statements)).encode())


def assert_priced_as(scenario, by_hand, load):
    ours, expected = pricing.prices(scenario, load), oracle.solve(by_hand.network, load)
    np.testing.assert_allclose(ours.buses.lmp, expected.lmp, atol=1e-4)
    assert ours.cost == pytest.approx(expected.cost, rel=1e-7)


@pytest.mark.parametrize("load", [300, 900, 1250])
@pytest.mark.parametrize(
    ("gas", "carbon", "offers"),
    [
        (2, 0, {3: [(100, 40), (400, 60)], 4: 70}),
        (0, 0, {3: [(100, 0), (400, 0)], 4: 0}),
        (1, 100, {2: 120, 3: [(100, 64), (400, 74)], 4: 79, 5: 115}),
        (1.5, 10, {2: 25.5, 3: [(100, 34.4), (400, 49.4)], 4: 56.9, 5: 20.5}),
    ],
)
def test_carbon_is_added_after_the_factor(gas, carbon, offers, load):
    scenario = Scenario(PJM5, offers=STEPS, fuel_factors={"gas": gas}, carbon_price=carbon)
    assert_priced_as(scenario, Scenario(PJM5, offers=offers), load)


def test_a_quadratic_offer_shifts_by_its_price_midway_between_the_cases_limits():
    case = edited_pjm5("mpc.gen(3, 10) = 80; mpc.gencost(3, 5:7) = [0.01 30 100];")
    limits = {3: (0, 400)}
    scenario = Scenario(case, unit_limits=limits, fuel_factors={"gas": 1.5})
    # At 300 MW the marginal price is 36 $/MWh, and half of that is added.
    by_hand = edited_pjm5("mpc.gencost(3:4, 5:7) = [0.01 48 150; 0 52.5 0];")
    assert_priced_as(scenario, Scenario(by_hand, unit_limits=limits), 1000)


def test_every_result_under_carbon_says_that_the_rates_are_typical():
    assert "typical" in " ".join(pricing.price_curve(Scenario(PJM5, carbon_price=10)).notes)


def test_the_ac_models_see_the_same_offers():
    carbon, by_hand = {"carbon_price": 10}, {"offers": {2: 25.5, 3: 34.4, 4: 39.4, 5: 20.5}}
    ours, theirs = (pricing.prices(Scenario(PJM5, **k), model="ac") for k in (carbon, by_hand))
    np.testing.assert_allclose(ours.buses.lmp, theirs.buses.lmp, atol=1e-4)


def test_gas_displaces_coal_in_the_teaching_case():
    def coal(price):
        return oracle.solve(Scenario(PJM5, carbon_price=price).network, 900).output[[1, 4]].sum()

    assert coal(0) > 700
    assert coal(200) == pytest.approx(900 - 40 - 720, abs=1e-3)


def test_a_units_rate_wins_then_its_fuels_then_the_cases_then_a_typical_one():
    case = edited_pjm5("mpc.gen_emission_rate = [NaN; 0.8; 0.3; 0.3; NaN];")
    scenario = Scenario(
        case,
        new_units=[(1, 10, 5), (1, 0, 5), (1, 10, 5)],
        fuels={7: "coal", 8: "peat"},
        emission_rates={3: 0.6, "NG": 0.5},
    )
    expected = [0, 0.8, 0.6, 0.5, 1.05, np.nan, 0, np.nan]
    np.testing.assert_array_equal(scenario.network.emission_rates, expected)
    assert "still holds for Park City" in Scenario(case, fuels={2: "wind"}).network.notes[0]


@pytest.mark.parametrize("model", ["dc", "ac"])
def test_carbon_is_refused_on_pricing_while_a_unit_that_can_run_has_no_rate(model):
    scenario = Scenario(PJM5, new_units=[(2, 50, 5)], unit_names={6: "Mill"}, carbon_price=10)
    with pytest.raises(InputError, match="has none for Mill\\."):
        pricing.prices(scenario, model=model)
    for remedy in {"unit_outages": [6]}, {"unit_limits": {6: (-50, 0)}}, {"fuels": {6: "solar"}}:
        assert pricing.prices(replace(scenario, **remedy), model=model).cost > 0


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"fuel_factors": {"oil": 2}}, "has the fuel 'oil'.*coal, gas and wind"),
        ({"fuel_factors": {"wind": 2}, "fuels": {1: "hydro"}}, "has the fuel 'wind'"),
        ({"fuel_factors": {"gas": -1}}, "cannot be negative"),
        ({"fuel_factors": {"gas": 1, "NG": 2}}, "gas appears twice"),
        ({"carbon_price": -1}, "cannot be negative"),
        ({"carbon_price": "high"}, "must be a number"),
        ({"emission_rates": {9: 1}}, "no unit 9"),
        ({"emission_rates": {"gas": np.nan}}, "NaN"),
        ({"fuels": {1: 3}}, "must be some text"),
        ({"units_in_service": [6]}, "no unit 6"),
    ],
)
def test_a_bad_keyword_names_its_cause(keywords, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(PJM5, **keywords)


@pytest.mark.parametrize(("rates", "note"), [({"gass": 0.4}, "gass"), ({"gas": 400}, "kg/MWh")])
def test_a_doubtful_rate_is_noted_with_the_prices(rates, note):
    assert note in " ".join(pricing.prices(Scenario(PJM5, emission_rates=rates)).notes)


@pytest.mark.parametrize("name", ["2", "fuel:2", "fuel:", "-1", "Tørv"])
def test_any_name_travels_as_a_fuel(name):
    scenario = Scenario(
        PJM5, fuels={1: name}, fuel_factors={name: 2}, emission_rates={name: 0.2, 2: 0.7}
    )
    back = Scenario.from_link(scenario.link("localhost"))
    assert back == scenario
    assert back.network.emission_rates[:2].tolist() == [0.2, 0.7]


def test_fuels_and_rates_follow_new_units_when_one_is_removed():
    both = Scenario(
        PJM5,
        new_units=[(1, 10, 5), (2, 20, 6)],
        units_in_service=[7],
        fuels={6: "peat", 7: "oil"},
        fuel_factors={"peat": 2, "oil": 3},
        emission_rates={6: 1.2, 7: 0.8, "gas": 0.5},
    )
    assert without_new(both, "unit", [6])[0] == Scenario(
        PJM5,
        new_units=[(2, 20, 6)],
        units_in_service=[6],
        fuels={6: "oil"},
        fuel_factors={"oil": 3},
        emission_rates={6: 0.8, "gas": 0.5},
    )


def test_what_is_put_in_service_prices_as_if_the_case_had_it_and_an_outage_wins():
    case = edited_pjm5("mpc.gen(2, 8) = 0; mpc.branch(2, 11) = 0;")
    restored = Scenario(case, units_in_service=[2], branches_in_service=[2])
    assert_priced_as(restored, Scenario(PJM5), 900)
    assert_priced_as(replace(restored, unit_outages=[2], branch_outages=[2]), Scenario(case), 900)


def test_a_branch_put_in_service_without_a_reactance_is_called_a_tie():
    case = edited_pjm5("mpc.branch(2, [4 11]) = [NaN 0];")
    assert "bus tie" in Scenario(case, branches_in_service=[2]).network.notes[0]


@pytest.mark.parametrize(
    ("statement", "keyword", "cause"),
    [
        ("mpc.bus(1, 2) = 4;", "units_in_service", "its bus, 1, is isolated"),
        ("mpc.bus(2, 2) = 4;", "branches_in_service", "its bus, 2, is isolated"),
        ("mpc.gen(1, [8 10]) = [0 99];", "units_in_service", "minimum is above"),
        ("mpc.branch(1, 2) = 1;", "branches_in_service", "at one bus"),
    ],
)
def test_a_row_that_cannot_run_is_not_put_in_service(statement, keyword, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(edited_pjm5(statement), **{keyword: [1]})
