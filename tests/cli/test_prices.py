from pathlib import Path

import pytest

from pricing import Scenario, load_case, prices


def test_json_holds_the_papers_prices(run):
    result = run("prices pjm5 --json --continuous --reference A").json()
    assert (result["load_mw"], result["cost"]) == pytest.approx((900, 12911.9), abs=0.05)
    expected = {"bus": 2, "lmp": 23.6798, "energy": 15.8256, "clmp": 26.8799, "flr": 3.2001}
    assert {key: result["buses"][1][key] for key in expected} == pytest.approx(expected, abs=5e-4)
    assert (result["units"][0]["unit"], result["units"][0]["output"]) == (1, 40)
    (constraint,) = result["constraints"]
    assert (constraint["branch"], constraint["contingency"]) == (6, None)
    assert constraint["shadow_price"] == pytest.approx(52.0344, abs=1e-4)


def test_the_options_build_the_same_scenario_as_python(run):
    Path("weights.csv").write_text("Bus;Weight\nB;0,5\nD;1,5\n")
    Path("offers.csv").write_text("unit,MW,price\nSolitude,200,28\nSolitude,300,33\n")
    table = run(
        "prices pjm5 --csv --load 1300 --participation weights.csv --offers offers.csv "
        "--branch-out 2 --unit-out Alta --fixed-load C=20 --rating 6=250 --contingency 4 "
        "--shortage-price 900 --overload-price 300 --reference 2=1,3=3"
    ).csv()
    scenario = Scenario(
        load_case("pjm5"),
        participation={2: 1, 4: 3},
        offers={3: [(200, 28), (300, 33)]},
        branch_outages=[2],
        unit_outages=[1],
        fixed_loads={3: 20},
        ratings={6: 250},
        contingencies=[4],
        shortage_price=900,
        overload_price=300,
    )
    expected = prices(scenario, 1300, reference={2: 1, 3: 3}).buses[["load", "lmp", "energy"]]
    assert table[list(expected)].to_numpy() == pytest.approx(expected.to_numpy())


def test_the_ac_model_takes_its_options(run):
    words = "prices pjm5 --model ac --decomposition independent --voltage-band 0.98,1.02"
    result = run(words, "--json").json()
    assert result["model"] == "ac"
    assert max(bus["vm"] for bus in result["buses"]) == pytest.approx(1.02)
    assert "reactive" in run(words).out


def test_a_large_case_shows_its_extremes(run):
    lines = run("prices case300").out.splitlines()
    assert any("cheapest and dearest of 300 buses" in line for line in lines)
    assert max(map(len, lines)) <= 100
    assert len(run("prices case300 --csv").csv()) == 300


def test_dead_buses_are_marked(run):
    table = run("prices pjm5 --branch-out 1,4").out
    assert "dead" in table
    assert "300.00 MW of load is unserved" in table


def test_emissions_come_after_the_released_columns_and_keys(run):
    table = run("prices pjm5 --csv --continuous").csv()
    assert ",".join(table) == (
        "bus,name,load,unserved,lmp,energy,congestion,loss,shortage,unique,flr,clmp,"
        "marginal_emissions,unique_emissions"
    )
    # Gas is marginal at D, and coal at E. At 500 MW only coal runs.
    assert table.marginal_emissions.tolist()[3:] == pytest.approx([0.44, 1.05])
    result = run("prices pjm5 --load 500 --json").json()
    assert list(result.items())[-1] == ("emissions", pytest.approx(500 * 1.05))
    out = run("prices pjm5 --load 500").out
    assert "Emissions are 525.00 t/h of CO₂. The fuels of pjm5 are made up" in out
    assert out.count("1.050") == 5 and out.count("made up") == 1


def test_unknown_emissions_are_null(run):
    result = run("prices case9 --json").json()
    assert (result["emissions"], result["buses"][0]["marginal_emissions"]) == (None, None)
    assert "CO₂" not in run("prices case9").out
