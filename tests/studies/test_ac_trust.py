import numpy as np
import pytest

import pricing
from pricing.ac import linear
from pricing.studies.ac_trust import VOLTAGE_BANDS, ac_trust
from tests.support.ac_cases import ring


def test_the_papers_118_bus_study_in_the_tight_band():
    case, fractions = pricing.load_case("case118"), []
    scenario = pricing.Scenario(
        case, voltage_band=VOLTAGE_BANDS["tight"], reactive_cost="like-active"
    )
    trust = ac_trust(scenario, 0.95 * case.base_load, lambda share, _: fractions.append(share))
    errors = trust.errors
    assert [*errors.index[:3], errors.index[-1]] == ["DC", "Lossless", "Round 2", "Settled"]
    assert errors.active_error[:2].tolist() == pytest.approx([3.42, 2.75], abs=0.01)
    assert np.isnan(errors.reactive_error["DC"])
    assert errors.reactive_error["Lossless"] == pytest.approx(65, abs=1)
    assert errors.active_error["Settled"] < 0.001
    assert errors.reactive_error["Settled"] < 0.1
    assert errors.cost_gap["DC"] < -1000
    assert fractions == sorted(fractions)
    assert not trust.notes


def test_worst_bus_and_gap():
    errors = ac_trust(pricing.Scenario(pricing.load_case("pglib_opf_case5_pjm"))).errors
    assert errors.worst_bus["DC"] == 4
    assert errors.worst_gap["DC"] == pytest.approx(39.9427 - 39.7121, abs=1e-3)


def test_models_without_an_answer_are_named_and_not_shown(monkeypatch):
    monkeypatch.setattr(linear, "MOST_ROUNDS", 2)
    # The units' minimum is above the load, and only losses take up the rest.
    scenario = pricing.Scenario(ring(), unit_limits={1: (150, 400), 3: (153, 250)})
    trust = ac_trust(scenario)
    assert trust.errors.empty
    assert "DC model finds no dispatch" in trust.notes[0]
    assert "did not settle" in trust.notes[1]
