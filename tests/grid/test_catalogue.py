import pytest

from pricing import InputError, load_case
from pricing.grid.catalogue import catalogue_case, catalogue_entries
from tests.support.case_files import PJM5_FILE, PJM5_PRICES, assert_same_numbers, lmp
from tests.support.shared import MATPOWER_DATA


def test_the_teaching_cases():
    pjm5, ames5 = load_case("pjm5"), load_case("ames5")
    assert lmp(pjm5) == pytest.approx(PJM5_PRICES, abs=1e-4)
    assert ames5.buses.name == tuple("ABCDE")
    assert ames5.buses.load.tolist() == [0, 350, 300, 250, 0]
    assert ames5.units.name == ("Alta", "Park City", "Solitude", "Sundance", "Brighton")
    assert ames5.units.offers.quadratic.tolist() == [0.005, 0.006, 0.01, 0.012, 0.007]
    assert (ames5.catalogue_name, ames5.file_bytes) == ("ames5", None)


@pytest.mark.parametrize("name", [e.name for e in catalogue_entries() if e.family == "Classic"])
def test_classic_cases_are_matpowers(name):
    case, original = load_case(name), load_case(MATPOWER_DATA / f"{name}.m")
    assert_same_numbers(case.buses, original.buses)
    assert_same_numbers(case.branches, original.branches)
    # PYPOWER rounds these to six figures.
    assert_same_numbers(case.units, original.units, rtol=5e-6)
    assert_same_numbers(case.units.offers, original.units.offers, rtol=5e-6)


def test_entries_describe_their_cases():
    entries = {entry.name: entry for entry in catalogue_entries()}
    assert len(entries) == 2 + 1 + len(list(MATPOWER_DATA.glob("case*.m"))) + 3 * 66
    for name in ("pjm5", "case57", "pglib_opf_case118_ieee__api", "pglib_opf_case2869_pegase"):
        assert entries[name].buses == len(catalogue_case(name).buses)
    assert "CC BY 4.0" in entries["pglib_opf_case5_pjm__sad"].credit


@pytest.mark.parametrize("name", [str(PJM5_FILE), "../data/pjm5", "api/pglib_opf_case5_pjm__api"])
def test_a_name_is_never_a_path(name):
    with pytest.raises(InputError, match="no case named"):
        catalogue_case(name)
