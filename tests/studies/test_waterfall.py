import numpy as np
import pytest

import pricing
from pricing.studies.waterfall import price_waterfall
from tests.support.priced_curves import (
    REFERENCE_CASES,
    inner_loads,
    named_curve,
    random_curves,
    reference_curve,
    some,
)


def test_the_five_bus_waterfall():
    found = price_waterfall(named_curve("pjm5").solution(900), 5)
    (row,) = found.limits.itertuples()
    assert (found.energy, row.part, found.lmp) == pytest.approx((35, -25, 10))
    assert row.shift_factor == pytest.approx(-0.4805, abs=1e-4)


def check_identities(curve, load):
    solution, plain = curve.solution(load), curve.at(load).buses
    live = plain.index[plain.lmp.notna()].tolist()
    tolerance = 1e-6 + 1e-9 * plain.lmp.abs().max()
    for reference in ("load", {live[0]: 1, live[-1]: 3}):
        buses = curve.at(load, reference=reference).buses
        parts = buses[["energy", "congestion", "loss", "shortage"]].sum(axis=1, skipna=False)
        np.testing.assert_allclose(parts, plain.lmp, atol=tolerance)
        moved = (buses.congestion - plain.congestion).groupby(
            solution.problem.network.islands.of_bus
        )
        assert (moved.max() - moved.min()).max() <= tolerance
        for bus in some(live, 2):
            found = price_waterfall(solution, bus, reference)
            limits = found.limits
            assert found.energy == pytest.approx(buses.energy[bus], abs=tolerance)
            total = found.energy + limits.part.sum() + found.shortage
            assert total == pytest.approx(plain.lmp[bus], abs=tolerance)
            by_formula = -limits.direction * limits.shift_factor * limits.shadow_price
            np.testing.assert_allclose(limits.part, by_formula)


@pytest.mark.parametrize("path", REFERENCE_CASES)
def test_parts_sum_to_the_price_and_differences_ignore_the_reference(path):
    curve = reference_curve(path)
    check_identities(curve, inner_loads(curve, 4)[-2:][0])


def test_the_same_holds_on_random_scenarios():
    for _, curve in random_curves():
        check_identities(curve, curve.breakpoints[-2:].mean())


def test_a_dead_bus_has_nothing_to_explain():
    scenario = pricing.Scenario(pricing.load_case("pjm5"), branch_outages=[1, 4])
    with pytest.raises(pricing.InputError, match=r"Bus 2 \(B\) is dead"):
        price_waterfall(pricing.price_curve(scenario).solution(900), 2)
