import shutil

from tests.support.what_if import PJM5_FILE


def test_the_catalogue_is_listed_with_its_credit(run):
    assert {"pjm5", "case118", "pglib_opf_case118_ieee__api"} <= set(run("cases --csv").csv().name)
    assert "CC BY 4.0" in run("cases").out


def test_a_file_is_summarised(run):
    shutil.copy(PJM5_FILE, "réseau 1.m")
    summary = run("cases --json", "réseau 1.m").json()
    assert (summary["buses"], summary["load_mw"], summary["source"]) == (5, 900, "réseau 1.m")
    assert run("cases pjm5 --csv").csv().capacity_mw.tolist() == [1530]
    assert "900.0 MW" in run("cases pjm5").out
