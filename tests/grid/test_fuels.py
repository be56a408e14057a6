"""Fuels and emission rates as case files give them."""

from collections import Counter

import numpy as np
import pypsa
import pytest
from pypower.case9 import case9
from scipy.io import savemat

import pricing
from pricing import InputError, Scenario, load_case
from pricing.grid.export import to_matpower
from pricing.grid.fuels import emission_notes
from pricing.grid.load import read_case
from pricing.scenarios.document import price_key
from tests.support.what_if import PJM5_FILE

WITHOUT_FUELS = PJM5_FILE.read_text().partition("% Made up")[0]


def pjm5_with(statement):
    return read_case("grid.m", (WITHOUT_FUELS + statement).encode())


def test_genfuel_gives_plain_names_and_typical_rates():
    case = pjm5_with("mpc.genfuel = {'NG'; 'dfo'; 'wood'; 'unknown'; 'Nuclear'};")
    assert case.units.fuel == ("gas", "oil", "wood", "", "nuclear")
    network = Scenario(case).network
    np.testing.assert_array_equal(network.emission_rates, [0.44, 1.11, np.nan, np.nan, 0])
    assert network.burns_fuel.tolist() == [True, True, True, False, True]
    typical, lacking = emission_notes(network)
    assert "typical" in typical
    assert "gas 0.44 and oil 1.11 t/MWh" in typical
    assert "Solitude and Sundance" in lacking


def test_fuels_that_do_not_fit_the_units_are_left_out_and_said_to_be():
    case = pjm5_with("mpc.genfuel = {'ng'; 'coal'};")
    assert case.units.fuel == ("",) * 5
    assert "2 fuels for 5 units" in emission_notes(Scenario(case).network)[0]


def test_the_teaching_case_calls_its_fuels_made_up():
    network = Scenario(load_case("pjm5")).network
    assert np.isfinite(network.emission_rates).all()
    assert "made up" in emission_notes(network)[0]


def test_pglib_comments_are_fuels_and_condensers_emit_nothing():
    case = load_case("pglib_opf_case118_ieee")
    assert Counter(case.units.fuel) == {"": 35, "gas": 11, "coal": 7, "oil": 1}
    condensers = np.array(case.units.fuel) == ""
    assert not Scenario(case).network.emission_rates[condensers].any()


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("statement", "fuels"),
    [
        ("", ("gas", "", "", "", "coal")),
        ("mpc.gen = mpc.gen([5 2 3 4 1], :);", ("",) * 5),
        ("mpc.genfuel = {'wind'; 'wind'; 'wind'; 'wind'; 'wind'};", ("wind",) * 5),
    ],
)
def test_a_comment_counts_only_beside_its_own_row(statement, fuels, newline):
    text = WITHOUT_FUELS.replace("40\t0;", "40\t0; % NG").replace("600\t0;", "600\t0; % COW")
    text = text.replace("520\t0;", "520\t0; % NG until 2020") + statement
    assert read_case("grid.m", text.replace("\n", newline).encode()).units.fuel == fuels


def test_a_dict_keeps_its_fuels_when_stored_and_a_mat_file_has_them(tmp_path):
    fields = case9() | {"genfuel": np.array([["coal"], ["ng"], ["hydro"]], dtype=object)}
    case = load_case(fields)
    savemat(tmp_path / "nine.mat", {"mpc": fields})
    for each in case, read_case(case.file_name, case.file_bytes), load_case(tmp_path / "nine.mat"):
        assert each.units.fuel == ("coal", "gas", "hydro")


def test_fuels_change_the_cache_key_but_not_the_digest_in_links():
    statements = [
        "",
        "mpc.genfuel = {'ng'; 'ng'; 'ng'; 'ng'; 'ng'};",
        "mpc.genfuel = {'ng'; 'ng'; 'ng'; 'ng'; 'coal'};",
        "mpc.gen_emission_rate = [1; 1; 1; 1; 1];",
    ]
    cases = [pjm5_with(statement) for statement in statements]
    assert {case.digest for case in cases} == {load_case("pjm5").digest}
    assert len({price_key(Scenario(case)) for case in cases}) == len(cases)


def test_an_export_has_the_scenarios_offers_fuels_and_rates():
    scenario = Scenario(
        load_case("pjm5"),
        offers={3: [(200, 28), (300, 33)]},
        new_units=[(2, 50, 5)],
        fuel_factors={"gas": 1.5},
        emission_rates={5: 0.9, 6: 0.2},
        carbon_price=60,
        shortage_price=500,
    )
    text = to_matpower(scenario.network)
    assert "'ng'" in text
    back = Scenario(read_case("back.m", text.encode()))
    assert back.case.units.fuel[:6] == ("wind", "coal", "gas", "gas", "coal", "")
    assert back.network.emission_rates.tolist() == [0, 1.05, 0.44, 0.44, 0.9, 0.2, 0, 0, 0]
    ours, theirs = pricing.prices(scenario), pricing.prices(back)
    np.testing.assert_allclose(theirs.buses.lmp, ours.buses.lmp)
    assert theirs.cost == pytest.approx(ours.cost)
    with pytest.raises(InputError, match="Unit 1 "):
        to_matpower(Scenario(load_case("case9"), carbon_price=5).network)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["folder", "grid.nc"])
@pytest.mark.parametrize(
    ("co2", "rates"),
    [([0.4, 0.2, 0], [0.4 / 0.32, 0.2 / 0.5, 0, np.nan]), (0, [1.05, 0.44, np.nan, np.nan])],
)
def test_pypsa_rates_are_for_each_mwh_of_output(tmp_path, name, co2, rates):
    with pypsa.option_context("general.allow_network_requests", False):
        n = pypsa.Network()
        n.add("Carrier", ["lignite", "CCGT", "biomass"], co2_emissions=co2)
        n.add("Bus", ["A", "B"])
        n.add("Line", "AB", bus0="A", bus1="B", x=1, s_nom=90)
        n.add("Load", "town", bus="B", p_set=50)
        carriers, efficiency = ["lignite", "CCGT", "biomass", ""], [0.32, 0.5, 0.3, 1]
        n.add("Generator", [*"wxyz"], bus="A", p_nom=40, carrier=carriers, efficiency=efficiency)
        (n.export_to_csv_folder if name == "folder" else n.export_to_netcdf)(tmp_path / name)
    case = load_case(tmp_path / name)
    assert case.units.fuel == ("coal", "gas", "biomass", "")
    np.testing.assert_allclose(Scenario(case).network.emission_rates, rates)
