from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pricing
from tests.support.hourly import hours

SCENARIO = pricing.Scenario(pricing.load_case("ames5"))
LOADS = pd.DataFrame({2: [200, np.nan, 3000, 300], 3: 250.0}, hours(4))
INPUTS = {
    "scenario": SCENARIO,
    "loads": LOADS,
    "availability": pd.DataFrame({5: 300.0}, LOADS.index),
    "outages": [("branch", 2, LOADS.index[3], None)],
}


def assert_same(series, expected):
    for name in ("hours", "lmp", "units", "shadow_prices", "patterns"):
        pd.testing.assert_frame_equal(getattr(series, name), getattr(expected, name))
    assert series.notes == expected.notes


@pytest.mark.parametrize("loads", [LOADS, LOADS.sum(axis=1, skipna=False)], ids=["buses", "system"])
def test_a_series_comes_back_from_the_cache_without_solving(tmp_path, monkeypatch, loads):
    given = INPUTS if loads is LOADS else {"scenario": SCENARIO, "loads": loads}
    expected = pricing.price_series(**given)
    assert expected.status.tolist() == ["ok", "missing", "infeasible", "ok"]
    pricing.Library(tmp_path / "a.db").series(**given)
    monkeypatch.delattr("pricing.library.series.solve_series")
    assert_same(pricing.Library(tmp_path / "a.db").series(**given), expected)


def test_whatever_moves_a_price_misses_the_cache(tmp_path):
    library = pricing.Library(tmp_path / "a.db")
    first = library.series(**INPUTS)
    for change in (
        {"scenario": replace(SCENARIO, ratings={1: 100})},
        {"loads": LOADS + 1},
        {"loads": LOADS.set_axis([3, 2], axis=1)},
        {"availability": INPUTS["availability"] - 100},
        {"availability": INPUTS["availability"].set_axis([3], axis=1)},
        {"outages": [("unit", 1, LOADS.index[3], None)]},
        {"outages": [("branch", 2, None, LOADS.index[1])]},
        {"peak": 4000},
    ):
        series = library.series(**INPUTS | change)
        assert not series.cost.equals(first.cost)
        assert_same(series, pricing.price_series(**INPUTS | change))
