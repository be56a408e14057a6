"""Hours with losses: off the curve, and each from the one before."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pricing
from tests.support import oracle

MODEL = "dc-losses"
PJM5 = pricing.Scenario(pricing.load_case("pjm5"))


def hourly(values):
    return pd.DataFrame(values).set_axis(pd.date_range("2024-01-01", periods=4, freq="h"))


def test_system_load_is_read_off_the_curve():
    loads = hourly([1000, 300, 1482, 720.0])[0]
    series = pricing.price_series(PJM5, loads, model=MODEL)
    assert series.status.tolist() == [
        "ok",
        "ok",
        "infeasible",
        "ok",
    ]  # 1,482 is fine without losses
    for hour, load in loads[series.status == "ok"].items():
        theirs = oracle.solve(PJM5.network, load, losses=True)
        assert series.lmp.loc[hour].tolist() == pytest.approx(theirs.lmp, abs=1e-3)
        assert series.hours.losses[hour] == pytest.approx(theirs.output.sum() - load, abs=1e-3)


def test_bus_loads_and_availability_match_the_conic_model():
    loads = hourly({2: [300, 50, 400, 310.0], 3: [300, 400, 100, 290], 4: [300, 100, 500, 900]})
    available = hourly({5: [600, 0, 250, 600.0]})
    series = pricing.price_series(PJM5, loads, available, model=MODEL)
    assert series.status.tolist() == ["ok", "ok", "ok", "infeasible"]
    for hour in loads.index[:3]:
        limits = {5: (0, available[5][hour])}
        network = replace(PJM5, loads=loads.loc[hour].to_dict(), unit_limits=limits).network
        theirs = oracle.solve(network, network.base_load, losses=True)
        assert series.cost[hour] == pytest.approx(theirs.cost, rel=1e-6)
        assert series.lmp.loc[hour].tolist() == pytest.approx(theirs.lmp, abs=1e-3)
    assert not any("local optimum" in note for note in series.notes)


def test_hours_with_negative_prices_are_local_optima_and_say_so():
    # Two such offers tie, and sharing the load between them would be a saddle.
    scenario = replace(PJM5, offers={3: -10, 5: -10})
    series = pricing.price_series(scenario, hourly([100, 200, 400, 1400.0])[0], model=MODEL)
    assert (series.status == "ok").all()
    assert any(note.startswith("In 3 of the hours") for note in series.notes)
    assert np.count_nonzero(series.dispatch.iloc[:3] > 1e-6, axis=1).tolist() == [1, 1, 1]
    with pytest.raises(pricing.InputError, match="pattern"):
        series.pattern_at(series.lmp.index[0])
