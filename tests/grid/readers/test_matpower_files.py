"""Case files as MATPOWER ships them and as people save them."""

import io
import json
import struct
import zlib

import numpy as np
import pytest
from scipy.io import savemat

from pricing import InputError, PricingError, load_case
from pricing.grid.load import read_case
from pricing.grid.readers.matpower_m import read_fields
from tests.support.case_files import PJM5_TEXT, lmp
from tests.support.shared import MATPOWER_DATA, shared_files


@pytest.mark.parametrize("path", shared_files("inputs/cases/*.m"))
def test_saved_files_give_their_expected_result(path):
    expected = json.loads((path.parent / "expected.json").read_text())[path.name]
    if expected.get("refused"):
        with pytest.raises(PricingError) as refusal:
            lmp(load_case(path))
        assert any(word.lower() in str(refusal.value).lower() for word in expected["mentions"])
    else:
        prices = np.array(expected["lmp"], dtype=float)
        np.testing.assert_allclose(lmp(load_case(path)), prices, atol=1e-4)


# baseMVA and the sums of Pd, Qd, r, x and baseKV, from MATPOWER 8.1's loadcase under Octave.
COMPUTED = {
    "case33bw": [10, 3.715, 2.3, 1.7206861182, 1.5463551532, 417.78],
    "case69": [10, 3.8021, 2.6947, 1.4741607581, 0.68757190739, 873.54],
    "case141": [10, 11.944625, 7.4026137181, 0.49209361489, 0.33175434997, 1758.27],
    "case533mt_hi": [
        16.666666667,
        14.873542325,
        0.148736106,
        63.848041762,
        21.287137468,
        3834.760488,
    ],
    "case8387pegase": [100, 357940.17827, 102125.18, 8180.883662, 16108.481581, 1826360],
}


@pytest.mark.parametrize("name", COMPUTED)
def test_files_that_compute_their_tables_are_read_as_matpower_reads_them(name):
    case = load_case(MATPOWER_DATA / f"{name}.m")
    buses, branches = case.buses, case.branches
    columns = buses.load, buses.reactive_load, branches.r, branches.x, buses.base_kv
    assert [case.base_mva, *map(np.sum, columns)] == pytest.approx(COMPUTED[name], rel=1e-9)


def test_every_small_matpower_case_is_read():
    paths = [path for path in MATPOWER_DATA.glob("case*.m") if path.stat().st_size < 300_000]
    assert len(paths) > 50
    assert all(load_case(path).base_load for path in paths)


@pytest.mark.parametrize("name", ["contab_ACTIVSg200", "scenarios_ACTIVSg200"])
def test_change_tables_are_refused_as_such(name):
    with pytest.raises(InputError, match="not a case but a table of changes"):
        load_case(MATPOWER_DATA / f"{name}.m")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-32"]
)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    text = PJM5_TEXT.replace("'Alta'", "'Zürich'")
    case = read_case("grid.m", text.replace("\n", line_end).encode(encoding))
    assert case == read_case("grid.m", text.encode())
    assert case.units.name[0] == "Zürich"


def mat_file(variables, **options):
    file = io.BytesIO()
    savemat(file, variables, **options)
    return file.getvalue()


@pytest.fixture(scope="module")
def mpc():
    return read_fields("pjm5.m", PJM5_TEXT.encode())[0]


@pytest.mark.parametrize("variable", ["mpc", "my_case", None])
@pytest.mark.parametrize("compressed", [False, True])
def test_a_mat_file_is_the_same_case(mpc, variable, compressed):
    data = mat_file({variable: mpc} if variable else mpc, do_compression=compressed)
    assert read_case("grid.mat", data) == load_case("pjm5")


def test_mat_files_without_one_case_are_refused(mpc):
    for data, cause in [
        (mat_file({"a": mpc, "b": mpc}), "several cases"),
        (mat_file({"x": 1}), "no baseMVA"),
        (mat_file({"mpc": mpc})[:900], "truncated"),
        (b"# Created by Octave", "-v7"),
        (b"MATLAB 7.3".ljust(124) + b"\x00\x02IM", "-v7"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_case("grid.mat", data)


def test_a_mat_file_may_not_unpack_past_the_limit(monkeypatch):
    monkeypatch.setattr("pricing.grid.readers.limits.MAX_FILE_BYTES", 10**6)
    packed = zlib.compress(bytes(10**7))
    with pytest.raises(InputError, match="unpacks to more than"):
        read_case("grid.mat", mat_file({}) + struct.pack("<2I", 15, len(packed)) + packed)


def test_a_damaged_mat_file_gives_a_case_or_a_refusal(mpc):
    data, random = mat_file({"mpc": mpc}), np.random.default_rng(0)
    refused = 0
    for at in random.integers(32, len(data) // 4, 300) * 4:
        try:
            read_case("grid.mat", data[:at] + bytes([random.integers(20)]) + data[at + 1 :])
        except InputError:
            refused += 1
    assert 30 < refused < 300


def test_a_mat_file_may_not_claim_more_cells_than_it_holds():
    data = mat_file({"c": np.array([["a"], ["b"], ["c"]], dtype=object)})
    claim = data.replace(struct.pack("<2i", 3, 1), struct.pack("<2i", 10**5, 10**5), 1)
    assert claim != data
    with pytest.raises(InputError, match="damaged"):
        read_case("grid.mat", claim)
