from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pricing
from tests.support.market import varying_loads


@pytest.fixture
def past(run):
    varying_loads(pricing.load_case("ames5"), days=15).rename_axis("time").to_csv("past.csv")
    assert run("series ames5 past.csv --history past").status == 0


def test_a_written_history_forecasts_the_papers_example(run, past):
    Path("new.csv").write_text("hour,2,3,4\n1,245.50,211.64,170.17\n2,900,10,10\n")
    known, unknown = run("forecast past new.csv --json").json()["hours"]
    expected = [15.124, 29.488, 26.766, 19.282, 15.861]
    assert list(known["lmp"].values()) == pytest.approx(expected, abs=1e-3)
    assert known["dispatch"]["5"] == pytest.approx(418.661, abs=1e-3)
    assert list(known["congestion"].values()) == [1, 0, 0, 0, 0, 0]
    assert (unknown["status"], unknown["lmp"]["2"]) == ("unknown pattern", None)

    table = run("forecast past new.csv --bus 2 --csv").csv()
    assert table.filter(like="lmp").iloc[0].tolist() == pytest.approx([29.488], abs=1e-3)
    shown = run("forecast past new.csv").out
    assert "29.49" in shown and "1 unknown pattern" in " ".join(shown.split())


def test_without_loads_it_back_tests(run, past):
    ours, baseline = run("forecast past --held-out 0.25 --json").json()["scores"]
    assert ours["hours"] == 90 and ours["accuracy"] == 1 > baseline["accuracy"]
    assert "Back-test on the last 64 hours" in run("forecast past").out


def test_bad_input_exits_with_2(run, past):
    refusals = {
        "forecast nowhere": "nowhere",
        "forecast .": "no file for",
        "forecast past --bus 9": "bus 9",
    }
    for words, message in (refusals | {"series ames5 past.csv --history past": "exists"}).items():
        outcome = run(words)
        assert outcome.status == 2 and message in outcome.err


def test_availability_travels_with_the_history(run):
    loads = varying_loads(pricing.load_case("pjm5"), days=10, level=0.5)
    loads.rename_axis("time").to_csv("past.csv")
    wind = pd.DataFrame({"Brighton": np.random.default_rng(0).uniform(0, 600, 240)}, loads.index)
    wind.rename_axis("time").to_csv("wind.csv")
    assert run("series pjm5 past.csv --availability wind.csv --history past").status == 0
    Path("new.csv").write_text("hour,2,3,4\n1,150,150,150\n2,150,150,150\n")
    Path("soon.csv").write_text("hour,Brighton\n1,500\n2,100\n")
    table = run("forecast past new.csv --availability soon.csv --csv").csv()
    assert table.status.tolist() == ["ok", "ok"] and table.lmp_4.tolist() == pytest.approx([10, 30])
    blind = run("forecast past new.csv --csv")
    assert "ok" not in set(blind.csv().status) and "--availability" in blind.err
