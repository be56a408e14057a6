import numpy as np
import pandas as pd
import pytest

import pricing
from pricing import History, InputError
from pricing.studies.history import history_files, history_zip, read_history, write_history
from tests.support.market import simulate, varying_loads


@pytest.fixture(scope="module")
def history():
    case = pricing.load_case("pjm5")
    return simulate(case, varying_loads(case, days=2))


def uploads(history):
    return {name: text.encode() for name, text in history_files(history).items()}


def assert_same(found, history):
    for part, table in vars(history).items():
        np.testing.assert_array_equal(getattr(found, part), table)
        assert list(getattr(found, part).index) == list(table.index)
        assert list(getattr(found, part).columns) == list(table.columns)


def test_a_written_history_reads_back_exactly(history, tmp_path):
    write_history(history, tmp_path / "new")
    assert_same(read_history(tmp_path / "new"), history)
    with pytest.raises(InputError, match="exists already"):
        write_history(history, tmp_path / "new")


def test_uploads_are_told_apart_by_name(history):
    names = ["Bus loads", "Generation", "line_flows", "Prices 2025", "unit_limits", "flow_limits"]
    files = [(f"{n}.CSV", data) for n, data in zip(names, uploads(history).values(), strict=True)]
    assert_same(read_history(files), history)
    with pytest.raises(InputError, match="no file for limits"):
        read_history(files[:-1])
    with pytest.raises(InputError, match="could each be"):
        read_history([*files, ("old prices.csv", b"")])


def test_files_are_paired_by_time(history):
    files = uploads(history)
    late = uploads(history.take(slice(2, None)))["lmp.csv"]
    found = read_history((files | {"lmp.csv": late}).items())
    assert found.lmp.iloc[:2].isna().all(axis=None)
    np.testing.assert_array_equal(found.lmp.iloc[2:], history.lmp.iloc[2:])
    with pytest.raises(InputError, match="alike"):
        read_history((files | {"lmp.csv": late.replace(b"2025-", b"2026-")}).items())


def test_rows_and_limits_are_matched_by_label(history):
    shuffled = {"lmp": history.lmp[::-1], "capacities": history.capacities[::-1]}
    assert_same(History(**vars(history) | shuffled), history)


@pytest.mark.parametrize(
    ("part", "change", "message"),
    [
        ("lmp", lambda table: table[1:], "47 hours.*48 hours"),
        ("flows", lambda table: table.to_numpy(), "must be a DataFrame"),
        ("dispatch", lambda table: table + np.inf, "infinity"),
        ("loads", lambda table: pd.concat([table, table], axis=1), "only once"),
        ("loads", lambda table: table.assign(note="x"), "only numbers"),
        ("capacities", lambda table: table[1:], 'no row for "1"'),
        ("limits", lambda table: table[["max"]], '"min" and "max"'),
        ("limits", lambda table: -table, "min is above max"),
    ],
)
def test_tables_that_do_not_fit_together_are_refused(history, part, change, message):
    with pytest.raises(InputError, match=message):
        History(**vars(history) | {part: change(getattr(history, part))})


def test_a_zip_reads_back_with_its_availability(history):
    windy = History(**vars(history), availability=history.dispatch[[5]][::-1] + 1)
    found = read_history(("history.zip", history_zip(windy)))
    assert_same(found, windy)
    np.testing.assert_array_equal(found.availability[5], history.dispatch[5] + 1)
    with pytest.raises(InputError, match="cannot be unzipped"):
        read_history(("history.zip", history_zip(windy)[:-30]))
