from dataclasses import replace

import numpy as np
import pytest

from pricing import InputError, Scenario, load_case
from pricing.scenarios import participation

AMES5 = load_case("ames5")
CASE = replace(AMES5, buses=replace(AMES5.buses, area=np.array([3, 1, 2, 2, 3])))


@pytest.mark.parametrize(
    ("weights", "factors"),
    [
        (participation.proportional(), np.array([0, 350, 300, 250, 0]) / 900),
        (participation.equal(CASE), np.array([0, 1, 1, 1, 0]) / 3),
        (participation.by_region(CASE, "area", [2]), np.array([0, 0, 300, 250, 0]) / 550),
        (participation.one_bus(CASE, 5), [0, 0, 0, 0, 1]),
    ],
)
def test_presets(weights, factors):
    found = Scenario(CASE, participation=weights).network.participation
    assert found == pytest.approx(factors)


@pytest.mark.parametrize(("areas", "cause"), [([7], "no area 7"), ([3], "no load"), ([], "Choose")])
def test_a_region_must_exist_and_have_load(areas, cause):
    with pytest.raises(InputError, match=cause):
        participation.by_region(CASE, "area", areas)
