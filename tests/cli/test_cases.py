import shutil

from tests.support.what_if import PJM5_FILE


def test_the_catalogue_is_listed_with_its_credit(run):
    assert {"pjm5", "case118", "pglib_opf_case118_ieee__api"} <= set(run("cases --csv").csv().name)
    assert "CC BY 4.0" in run("cases").out


def test_a_file_is_summarised(run):
    shutil.copy(PJM5_FILE, "réseau 1.m")
    summary = run("cases --json", "réseau 1.m").json()
    assert (summary["buses"], summary["load_mw"], summary["source"]) == (5, 900, "réseau 1.m")
    row = run("cases pjm5 --csv").csv()
    assert row.capacity_mw.tolist() == [1530]
    assert list(row)[19:21] == ["credit", "offers_linear"]  # where they were released
    assert "900.0 MW" in run("cases pjm5").out


def test_a_scenario_is_summarised_after_its_changes(run):
    run("scenario save cut pjm5 --branch-out 1 --branch-out 4 --fixed-load 2=25")
    summary = run("cases --scenario cut --unit-out Brighton --json").json()
    assert (summary["islands"], summary["dead_buses"], summary["unserved_mw"]) == (2, 1, 325)
    assert (summary["capacity_mw"], summary["branches_in_service"]) == (930, 4)
    assert "No price at bus 2. 325.0 MW" in run("cases --scenario cut").out
    assert run("cases --branch-out 1").status == 2


def test_an_exported_scenario_given_as_a_case_is_named_as_one(run):
    run("scenario save plain pjm5")
    run("scenario export plain plain.json")
    refused = run("cases plain.json")
    assert refused.status == 2 and "--scenario" in refused.err
