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


def test_the_profit_of_a_unit_that_must_run_has_no_peak():
    scenario = pricing.Scenario(pricing.load_case("pjm5"), unit_outages=[3])
    found = answer_of(scenario, pricing.price_curve(scenario, along=("offer", 5), window=(0, 60)))
    # The others make 410 MW of the 900, and its cost is 10 $/MWh.
    assert found.figures == {"Most profit": f"{490 * 50:,.2f} $/h or more"}
