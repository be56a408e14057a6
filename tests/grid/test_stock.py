"""MATPOWER's stock cases, and the years and contingency lists that come with some."""

import subprocess
import sys

import pytest

from pricing import InputError, Scenario, load_case
from pricing.grid.catalogue import catalogue_entries
from pricing.scenarios.describe import describe

TEXAS = load_case("case_ACTIVSg2000")


def test_the_catalogue_knows_each_small_cases_size():
    entries = [e for e in catalogue_entries() if e.family == "MATPOWER" and e.buses < 100]
    assert len(entries) > 30
    assert [len(load_case(entry.name).buses) for entry in entries] == [e.buses for e in entries]


def test_texas_has_its_year_by_area():
    loads = TEXAS._hours.read().loads
    assert (loads.shape, TEXAS._hours.mapping) == ((8784, 8), "areas")
    assert loads.loc["2016-01-01 01:00", [1, 8]].tolist() == [943.6, 1450.6]
    assert loads.loc["2016-12-31 23:00", 7] == 8284.2


def test_the_year_of_illinois_is_by_zone():
    case = load_case("case_ACTIVSg200")
    assert case._hours.mapping == "zones"
    assert set(case._hours.read().loads) == set(case.buses.zone.tolist())


def test_a_scenario_may_take_the_cases_contingency_list():
    secure = Scenario(TEXAS, contingencies="listed", branch_outages=[2])
    assert len(Scenario(TEXAS).network.contingencies) == 0
    assert (len(secure.network.contingencies), *secure.network.contingencies[:2]) == (3189, 0, 2)
    assert any("544 unit outages" in note for note in secure.network.notes)
    assert "3,190 listed" in describe(secure)[-1]
    assert Scenario.from_link(secure.link("localhost")) == secure
    with pytest.raises(InputError, match="pjm5 has no contingency list"):
        Scenario(load_case("pjm5"), contingencies="listed")


def test_texas_is_suggested_by_that_name():
    with pytest.raises(InputError, match="Did you mean case_ACTIVSg2000"):
        load_case("Texas")


def test_without_the_extra_the_message_says_how_to_install_it():
    program = (
        "import sys; sys.modules['matpower'] = None\n"
        "from pricing.cli import main; main(['cases', 'case_ACTIVSg2000'])"
    )
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ended.returncode == 2
    assert "[matpower]" in ended.stderr
