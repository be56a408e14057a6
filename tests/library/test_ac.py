import pytest

import pricing
from pricing.library import ac


def test_a_solve_is_stored_for_its_load_model_and_band(tmp_path, monkeypatch):
    cache, case = pricing.Library(tmp_path / "a.db").cache, pricing.load_case("pjm5")
    scenario = pricing.Scenario(case)
    lmp = ac.ac_lmp_by_load(cache, scenario, [900, 5000], lambda *_: None)
    expected = pricing.prices(scenario, 900, "ac").buses.lmp
    assert lmp.loc[900].tolist() == pytest.approx(expected.tolist())
    assert lmp.loc[5000].isna().all()

    monkeypatch.setattr(ac, "solve_ac", lambda *_: 1 / 0)
    assert ac.ac_solution(cache, scenario, 900, "ac").load == 900
    tight = pricing.Scenario(case, voltage_band=(0.97, 1.03))
    for other in [(scenario, 901, "ac"), (scenario, 900, "linear-ac"), (tight, 900, "ac")]:
        with pytest.raises(ZeroDivisionError):
            ac.ac_solution(cache, *other)
