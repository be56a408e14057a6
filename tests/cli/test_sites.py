from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import pricing

PJM5 = pricing.Scenario(pricing.load_case("pjm5"))


def test_sites_json_equals_the_package_best_first(run):
    found = run("sites pjm5 --size 300 --offer 12 --load 800 --bus D,2,5 --kv 230 --json").json()
    table = pricing.screen_sites(PJM5, size=300, offer=12, load=800, buses=[4, 2, 5])
    table = table.sort_values("rank")
    assert [row["bus"] for row in found["sites"]] == table.index.tolist()
    assert [row["cost_change"] for row in found["sites"]] == pytest.approx(table.cost_change)
    assert (found["security"], found["size_mw"], found["load_mw"]) == ("intact", 300, 800)


def test_each_form_says_secure_or_intact_and_offers_the_other(run):
    assert "add --secure" in " ".join(run("sites pjm5").out.split())
    secure = run("sites pjm5 --secure --load 700 --csv")
    expected = pricing.screen_sites(replace(PJM5, contingencies="all"), load=700)
    assert secure.csv().set_index("bus").headroom.to_dict() == pytest.approx(
        dict(expected.headroom)
    )
    assert set(secure.csv().security) == {"secure"}
    assert "add --intact" in secure.err
    assert run("upgrades pjm5 --contingency all --intact --json").json()["security"] == "intact"
    assert "not both" in run("sites pjm5 --secure --intact").err


def test_upgrades_at_one_load_and_over_a_load_file(run):
    assert "Branch 6 (D–E) saves most: 1,101.89 $/h" in " ".join(run("upgrades pjm5").out.split())
    assert "no branch binds" in run("upgrades pjm5 --load 300").out
    Path("loads.csv").write_text("time,load\n2024-01-01 00:00,900\n2024-01-01 01:00,1200\n")
    expected = pricing.screen_upgrades(PJM5, add=20, loads=pd.Series([900, 1200]))
    found = run("upgrades pjm5 loads.csv --add 20 --json").json()
    assert (found["hours"], found["upgrades"][0]["saving"]) == (
        2,
        pytest.approx(expected.saving[6]),
    )
    assert "not both" in run("upgrades pjm5 loads.csv --load 900").err
