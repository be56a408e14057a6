import numpy as np
import pytest
from pypower.case30pwl import case30pwl

from pricing import InputError, load_case
from pricing.grid.load import read_case
from pricing.grid.readers.limits import MAX_FILE_BYTES
from tests.support.case_files import PJM5_FILE, PJM5_TEXT


def test_a_file_keeps_its_name_and_bytes(tmp_path):
    path = tmp_path / "mon réseau (2).M"
    path.write_bytes(PJM5_TEXT.encode())
    case = load_case(str(path))
    assert (case.name, case.file_name, case.catalogue_name) == (path.stem, path.name, None)
    assert read_case(case.file_name, case.file_bytes) == case == load_case("pjm5")


def test_an_uploads_name_is_never_opened():
    with pytest.raises(InputError, match=r"^pjm5\.m is empty"):
        read_case(str(PJM5_FILE), b"")
    assert read_case("..\\up/grid.m", PJM5_TEXT.encode()).file_name == "grid.m"


def test_a_dict_gets_an_equivalent_file_and_is_left_alone():
    fields = case30pwl()
    fields["bus"][:, 2] /= 3
    fields["bus_name"] = [f"it's %{n}\n}}; ...\xa0é" for n in range(30)]
    fields["branch"][0, 11:13] = -5, 5
    del fields["version"]
    case = load_case(fields)
    assert read_case(case.file_name, case.file_bytes) == case
    assert case.buses.name[1] == "it's %1 }; ... é"
    assert case.branches.angle_max[0] == pytest.approx(np.radians(5))
    fields["bus"][:, 2] = 0
    assert case.base_load == pytest.approx(189.2 / 3)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("pjm6", "Did you mean pjm5"),
        ("ieee118", "Did you mean pglib_opf_case118_ieee"),
        ("case9.m", "Did you mean case9"),
        (PJM5_FILE.with_suffix(""), r"Did you mean .*pjm5\.m"),
        ("", "no file or catalogue case"),
        ("a\0b", "no file or catalogue case"),
        ("x" * 5000, "x"),
        (__file__, "not a kind of case file"),
        (PJM5_FILE.parent, "folder without buses.csv"),
        (None, "NoneType"),
        ({"bus": []}, "no baseMVA, gen and branch"),
        ({**case30pwl(), "bus": [[1, 2], [3]]}, "bus is not a table"),
    ],
    ids=range(12),
)
def test_bad_sources(source, cause):
    with pytest.raises(InputError, match=cause):
        load_case(source)


def test_a_huge_file_is_refused_unread(tmp_path, monkeypatch):
    path = tmp_path / "huge.m"
    with path.open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    monkeypatch.setattr(type(path), "open", None)
    with pytest.raises(InputError, match="limit of 200 MB"):
        load_case(path)
