import csv
import io

import numpy as np
import pandas as pd
import pytest

from pricing.tables import read_hourly, read_weights, safe_csv

FORMULAS = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\t=1", "\r=1", " =1", "a\r=1", "'=1"]


def cells(text):
    return [cell for row in csv.reader(io.StringIO(text, newline="")) for cell in row]


@pytest.mark.parametrize("name", FORMULAS)
def test_no_cell_header_or_label_is_a_formula(name):
    frame = pd.DataFrame({name: [name], "kind": pd.Categorical([name]), "mixed": [(name,)]})
    frame = frame.set_axis(pd.Index([name], name=name))
    for table in (frame, frame.set_index("kind", append=True), frame.T, frame[name]):
        written = cells(safe_csv(table))
        assert not any(cell.lstrip(" ").startswith(tuple("=+-@\t\r")) for cell in written)
        assert name in {cell.removeprefix("'") for cell in written}
    assert frame.iloc[0, 0] == name


def test_negative_numbers_stay_numbers():
    frame = pd.DataFrame({"a": [-1.5, np.nan], "b": [-2, "x"]}, index=[-1, 2])
    assert safe_csv(frame) == ",a,b\n-1,-1.5,-2\n2,,x\n"
    assert safe_csv(frame, index=False) == "a,b\n-1.5,-2\n,x\n"


def test_names_read_back():
    weights = {"=1+1": 1.0, "-a": -2.5, "'@b": 1.234, 'c, "d"': 1e-9, "#1 Main": 4.0}
    text = safe_csv(pd.Series(weights, name="weight").rename_axis("bus"))
    assert read_weights(("a.csv", text.encode())) == weights


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(
    "hours",
    [
        pd.RangeIndex(48, name="hour"),
        pd.date_range("2024-11-02", periods=48, freq="h", name="time"),
        pd.date_range("2024-11-02", periods=48, freq="h", tz="America/New_York", name="time"),
    ],
)
def test_hourly_tables_read_back_exactly(hours, named):
    frame = pd.DataFrame(np.random.default_rng(0).normal(0, 1e3, (48, 3)), hours, [1, 2, 30])
    frame.iloc[[0, 7, 47]] = np.nan
    text = safe_csv(frame if named else frame.rename_axis(None))
    back = read_hourly(("a.csv", text.encode())).values
    np.testing.assert_array_equal(back, frame)
    assert list(back.index) == list(hours) and list(back.columns) == [1, 2, 30]
