"""MATPOWER's answers on public cases, and on tiny cases with one convention each."""

import pandas as pd
import pytest

import pricing
from tests.support.shared import read_reference, shared_files


@pytest.mark.parametrize("path", shared_files("reference/dc/*.json", "reference/edge/*.json"))
def test_every_reference_point(path):
    source, points = read_reference(path)
    scenario = pricing.Scenario(pricing.load_case(source))
    curve = pricing.price_curve(scenario)
    assert curve.restarts == 0
    for point in points:
        load = point["load_mw"]
        for price in (curve.at, lambda load: pricing.prices(scenario, load)):
            if not point["feasible"]:
                with pytest.raises(pricing.InfeasibleError):
                    price(load)
                continue
            result = price(load)
            assert result.cost == pytest.approx(point["cost"], rel=1e-6)
            expected = pd.Series(point["lmp"]).rename(int)
            buses = result.buses.loc[expected.index]
            assert result.buses.unique.all() == point["unique_prices"]
            assert (buses.lmp - expected)[buses.unique].abs().max() < 1e-3
