"""Networks as other tools really write them, with those tools' answers."""

import json

import pytest

from tests.support.shared import SHARED, needs_shared

FIELD = SHARED / "inputs" / "field"
EXPECTED = json.loads((FIELD / "expected.json").read_text()) if FIELD.is_dir() else {}
REFUSED = {"raw_v30.raw": "version on its first line is 30", "raw_vsc.raw": "VSC DC LINE"}


@needs_shared
@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_modelled_is_refused_by_name(name, run, monkeypatch):
    monkeypatch.chdir(FIELD)
    outcome = run("", *EXPECTED[name]["arguments"])
    assert (outcome.status, EXPECTED[name]["may_refuse"]) == (2, True)
    assert REFUSED[name] in outcome.err


@needs_shared
@pytest.mark.parametrize("name", [n for n in EXPECTED if "lmp" in EXPECTED[n] and n not in REFUSED])
def test_the_prices_are_those_of_the_files_own_tool(name, run, monkeypatch):
    monkeypatch.chdir(FIELD)
    expected = EXPECTED[name]
    answer = run("", *expected["arguments"]).json()
    prices = [bus["lmp"] for bus in answer["buses"]][: len(expected["lmp"])]  # less star points
    assert prices == pytest.approx(expected["lmp"], abs=0.005)
    if "cost" in expected:
        assert answer["cost"] == pytest.approx(expected["cost"], abs=0.05)
