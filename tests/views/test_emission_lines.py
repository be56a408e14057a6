import numpy as np
import pytest

import pricing
from pricing.views.curves import emission_lines


@pytest.mark.parametrize(
    ("changes", "model"),
    [
        ({"shortage_price": 37}, "dc"),
        ({"new_units": [(4, 50, 20)]}, "dc"),  # which has no rate
        ({"branch_outages": [1, 4]}, "dc"),  # which cuts off bus 2
        ({}, "dc-losses"),
    ],
)
def test_the_lines_end_where_each_load_priced_alone_does(changes, model):
    scenario = pricing.Scenario(pricing.load_case("pjm5"), **changes)
    curve = pricing.price_curve(scenario, model=model)
    lines = emission_lines(curve, [4, 2])
    assert lines.iloc[:, 0].nunique() > 1
    for load, start in lines.iloc[2::2].iterrows():
        alone = curve.at(load).buses.marginal_emissions[[4, 2]]
        np.testing.assert_allclose(start, alone, atol=1e-4)
