import numpy as np
import pytest

import pricing
from pricing.views.axis_answers import answer_of
from tests.support import oracle

AMES = pricing.load_case("ames5")


def test_curved_profit_is_drawn_through_inner_points_up_to_its_peak():
    def profit(size):
        found = oracle.solve(pricing.Scenario(AMES, new_units=[(2, size, 12)]).network, 900)
        return (found.lmp[1] - 12) * found.output[-1]

    scenario = pricing.Scenario(AMES, new_units=[(2, 100, 12)])
    curve = pricing.price_curve(scenario, along=("unit_size", 6), load=900)
    line = answer_of(scenario, curve).measures[-1].lines(curve).iloc[:, 0]
    sizes = (curve.breakpoints[:-1] + curve.breakpoints[1:]) / 2
    expected = [profit(size) for size in sizes]
    assert np.interp(sizes, line.index, line) == pytest.approx(expected, abs=0.5)
    assert line.max() >= max(expected)
    assert line.max() == pytest.approx(profit(line.idxmax() - 1e-3), abs=1)
