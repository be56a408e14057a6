import shutil
from pathlib import Path

import pytest

from pricing import Library, Scenario, load_case
from tests.support.what_if import HOSTILE_NAME, PJM5_FILE

OUTAGE = Scenario(load_case("pjm5"), branch_outages=[2])


def names(run, options=""):
    return [entry["name"] for entry in run(f"scenario list --json {options}").json()]


def test_a_saved_scenario_prices_alike_by_name_link_and_file(run):
    assert run("scenario save out pjm5 --branch-out 2").status == 0
    link = run("scenario link out --base https://example.org --page maps --load 800").out.strip()
    assert link.startswith("https://example.org/maps?load=800&")
    assert Scenario.from_link(link) == OUTAGE
    run("scenario export out out.json")
    costs = [run("prices --json --scenario", s).json()["cost"] for s in ("out", link, "out.json")]
    assert costs == pytest.approx([16786.75] * 3, abs=0.01)
    run("scenario save more --scenario out --branch-out 5")
    assert Library().load("more").branch_outages == (2, 5)


def test_commitment_data_and_storage_are_given_by_row_or_name(run):
    options = "--start-cost Alta=9,3=7 --stop-cost 3=2 --minimum-times 3=4,2 --storage D,5,20,0.9"
    assert run(f"scenario save a pjm5 {options}").status == 0
    assert run("scenario save b --scenario a --storage 2,1,1,1").status == 0
    assert Library().load("b").changes == {
        "start_costs": {1: 9, 3: 7},
        "stop_costs": {3: 2},
        "minimum_times": {3: (4, 2)},
        "storage": ((4, 5, 20, 0.9), (2, 1, 1, 1)),
    }
    assert "4,50,200,0.85" in run("prices pjm5 --storage 4,50").err


def test_a_cases_contingency_list_is_taken_alone_or_with_other_branches(run):
    run("scenario save a case_ACTIVSg500 --contingency listed")
    listed = Library().load("a")
    other = min(set(range(1, 598)) - set(listed.network.contingencies + 1))
    run(f"scenario save b --scenario a --contingency {other}")
    assert (listed.contingencies, len(Library().load("b").contingencies)) == ("listed", 592)


def test_the_life_of_a_scenario(run):
    run("scenario save a pjm5 --branch-out 2 --notes zebra")
    again = run("scenario save a pjm5")
    assert (again.status, "--replace" in again.err) == (2, True)
    for words in ("duplicate a", "rename a b", "delete b"):
        assert run(f"scenario {words}").status == 0
    assert (names(run, "zebra"), names(run, "--trash")) == (["a (copy)"], ["b"])
    run("scenario restore b")
    assert "Branch 2 (A–D)" in run("scenario show b").out
    assert run("scenario show b --json").json()["changes"] == {"branch_outages": [2]}


def test_an_upload_goes_to_another_database_by_file(run):
    shutil.copy(PJM5_FILE, "mine.m")
    run("scenario save mine mine.m --branch-out 2")
    Path("mine.m").unlink()
    assert "by hash" in run("scenario link mine").err
    Path("sent.json").write_text(run("scenario export mine").out)
    assert run("scenario export mine sent.json").status == 2
    assert run("--db other.db scenario import sent.json --name theirs").status == 0
    assert "theirs" in names(run, "--db other.db")
    assert Library("other.db").load("theirs") == OUTAGE


def test_the_edited_case_is_exported_for_matpower(run):
    Library().save("out", OUTAGE)
    assert run("scenario export out out.m --load 990").status == 0
    case = load_case("out.m")
    assert case.base_load == pytest.approx(990)
    assert case.branches.in_service.tolist() == [True, False, True, True, True, True]


def test_names_stay_text(run):
    for name in (HOSTILE_NAME, "=1+1"):
        run("scenario save", name, "pjm5", "--notes", "\x1b[2Jnote")
    table = run("scenario list").out
    assert HOSTILE_NAME in table
    assert "\x1b" not in table
    assert run("scenario list --csv").csv().name[:2].tolist() == ["'=1+1", HOSTILE_NAME]


def test_repeated_options_combine_or_are_refused(run):
    for name, rows in {"a": "1,5", "b": "2,6", "c": "Alta,7"}.items():
        Path(f"{name}.csv").write_text(f"unit,price\n{rows}\n")
    repeated = "--offers a.csv --offers b.csv --participation 2=1 --participation D=3"
    assert run(f"scenario save both pjm5 {repeated}").status == 0
    changes = run("scenario show both --json --json").json()["changes"]
    assert changes == {"participation": {"2": 1, "4": 3}, "offers": {"1": 5, "2": 6}}
    for words, cause in {
        "prices pjm5 --offers a.csv --offers c.csv": "unit 1 two values",
        "prices pjm5 --rating 6=100 --rating 06=200": "given twice",
        "prices pjm5 --participation proportional --participation 2=1": "alone",
        "prices pjm5 --load 800 --load=900": "--load takes one value",
        "scenario save x pjm5 --notes a --notes b": "--notes takes one value",
        "--db a.db --db b.db cases": "--db takes one value",
        "--db a.db scenario list --db b.db": "--db takes one value",
    }.items():
        outcome = run(words)
        assert (outcome.status, cause in outcome.err) == (2, True), words


def test_names_the_load_and_buses_are_saved_and_sent(run):
    options = "--unit-name 2=Hill --unit-out Hill --branch-out Tie --load 700 --bus D"
    run(f"scenario save mine pjm5 {options} --branch-name", "2=Tie")
    view = Library().open_view(run("scenario link mine").out)
    assert (view.load, view.buses) == (700, (4,))
    assert view.scenario.changes == {
        "branch_outages": (2,),
        "unit_outages": (2,),
        "unit_names": {2: "Hill"},
        "branch_names": {2: "Tie"},
    }
    assert "Rename it to case_2030_peak.m" in run("scenario export mine", "2030 peak.m").err
    assert load_case("2030 peak.m").base_load == pytest.approx(700)


def test_fuels_rates_and_carbon_add_to_a_saved_scenario(run):
    Path("fuels.csv").write_text("unit,fuel,CO2 (kg/MWh)\nAlta,peat,1200\n")
    first = "--fuels fuels.csv --fuel Sundance=DFO --fuel-factor gas=3 --carbon-price 40"
    assert run(f"scenario save a pjm5 {first} --unit-in Alta --branch-in 2").status == 0
    then = "--fuel-factor NG=1.5,Peat=0 --emission-rate oil=0.8,Brighton=1,2=0.9"
    assert run(f"scenario save b --scenario a {then}").status == 0
    assert Library().load("b").changes == {
        "units_in_service": (1,),
        "branches_in_service": (2,),
        "fuels": {1: "peat", 4: "oil"},
        "fuel_factors": {"gas": 1.5, "peat": 0},
        "emission_rates": {1: 1.2, 2: 0.9, 5: 1, "oil": 0.8},
        "carbon_price": 40,
    }
    assert run("cases --scenario b --json").json()["fuels"]["coal"] == 2
    assert run("prices pjm5 --emission-rate gass=1").status == 2


def test_a_link_opens_on_its_axis(run):
    run("scenario save mine pjm5")
    view = Library().open_view(run("scenario link mine --along offer:Brighton").out)
    assert view.options == {"along": "offer:5"}
    assert run("scenario link mine --along fuel:oil").status == 2
