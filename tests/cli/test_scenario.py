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
