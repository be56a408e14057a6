import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import pricing
from pricing.studies import continuous
from pricing.views.curves import bus_lines
from tests.support.priced_curves import (
    REFERENCE_CASES,
    inner_loads,
    named_curve,
    random_curves,
    reference_curve,
    some,
)


def test_the_figures_of_the_paper():
    curve = named_curve("pjm5")
    np.testing.assert_allclose(curve.continuous_lmp(630), 14.75)
    table = continuous.continuous_prices(curve, 900)
    np.testing.assert_allclose(table.clmp, [15.4078, 26.8799, 29.0453, 35, 10], atol=5e-4)
    np.testing.assert_allclose(table.flr, [-0.4178, 3.2001, 2.3468, 0, 0], atol=5e-4)
    np.testing.assert_allclose(table.direct, [0, 960.03, 704.04, 0, 0], atol=0.15)
    np.testing.assert_allclose(table.redistributed, [0, 554.69, 554.69, 554.69, 0], atol=0.15)


def check_continuity_and_neutrality(curve):
    """The pieces are straight, so two loads near a knot give the exact limit at it."""
    points, numbers = curve.breakpoints, curve.problem.network.case.buses.number.tolist()
    for knot in some(curve.knots[1:-1], 5):
        np.testing.assert_allclose(curve.continuous_lmp(knot), curve.lmp(knot), atol=1e-9)
        step = min(1e-3, (knot - points[points < knot][-1]) / 4)
        if step < 1e-4:
            continue
        near, far = curve.continuous_lmp(knot - step), curve.continuous_lmp(knot - 2 * step)
        scale = 1 + curve.lmp(knot).abs().max()
        np.testing.assert_allclose(2 * near - far, curve.lmp(knot), atol=1e-5 * scale)

    for bus, corners in continuous.continuous_curves(curve, some(numbers, 2), True).items():
        for low, high in some(list(zip(curve.knots[:-1], curve.knots[1:], strict=True)), 3):
            loads = corners.loc[low:high].index.to_numpy()
            if np.isnan(corners.iloc[0]) or len(loads) > 8 or np.diff(loads).min(initial=1) < 1e-4:
                continue
            middles = (loads[1:] + loads[:-1]) / 2
            clmp = np.array([curve.continuous_lmp(load, neutral=True)[bus] for load in middles])
            risk = clmp - [curve.lmp(load)[bus] for load in middles]
            tolerance = 1e-6 * (1 + corners.loc[low:high].abs().max())
            assert abs(risk @ np.diff(loads)) <= tolerance * (high - low)
            # The corners take the right-hand value at each knot, so this shows continuity too.
            np.testing.assert_allclose(
                np.interp(middles, corners.index, corners), clmp, atol=tolerance
            )


def check_every_stretch(curve):
    """The drawn lines, which cannot step: they meet the LMP at every knot, or enclose its area."""
    network, knots = curve.problem.network, curve.knots
    buses = some(network.case.buses.number[network.live_buses].tolist(), 6)
    stepped = bus_lines(curve, buses).set_axis(buses, axis=1)
    plain, neutral = (continuous.continuous_curves(curve, buses, each) for each in (False, True))
    for bus, lmp in stepped.items():
        right_hand = lmp.groupby(level=0).last()
        np.testing.assert_allclose(plain[bus][knots], right_hand[knots], rtol=1e-9, atol=1e-6)
        areas = [np.diff(area_up_to(knots, line)) for line in (neutral[bus], lmp)]
        size = np.diff(area_up_to(knots, neutral[bus].abs() + 1))
        wide = np.diff(knots) > 1e-3  # in a narrower stretch, a float cannot place the corner
        assert (np.abs(areas[0] - areas[1]) <= 1e-6 * size)[wide].all()


def area_up_to(loads, line):
    return cumulative_trapezoid(line, line.index, initial=0)[line.index.searchsorted(loads)]


@pytest.mark.parametrize("path", REFERENCE_CASES)
def test_it_is_continuous_and_the_neutral_variant_collects_nothing(path):
    check_continuity_and_neutrality(reference_curve(path))
    check_every_stretch(reference_curve(path))


def test_the_same_holds_on_random_scenarios():
    for _, curve in random_curves()[:30]:
        check_continuity_and_neutrality(curve)


@pytest.mark.parametrize("neutral", [False, True])
def test_components_charges_and_corners_agree_on_random_scenarios(neutral):
    for scenario, curve in random_curves()[30:]:
        lines = continuous.continuous_curves(curve, scenario.case.buses.number.tolist(), neutral)
        for load in inner_loads(curve, 2):
            table = continuous.continuous_prices(curve, load, neutral, "load")
            parts = table[continuous.COMPONENTS].sum(axis=1, skipna=False)
            np.testing.assert_allclose(parts, table.clmp, atol=1e-6)
            assert table.redistributed.sum() == pytest.approx(table.direct.sum(), abs=1e-6)
            assert not table.redistributed[table.lmp.isna()].any()
            drawn = [np.interp(load, line.index, line) for line in lines.values()]
            np.testing.assert_allclose(drawn, table.clmp, atol=1e-6)


def test_a_window_is_refused():
    curve = pricing.price_curve(pricing.Scenario(pricing.load_case("pjm5")), window=(800, 950))
    with pytest.raises(pricing.InputError, match="whole curve"):
        continuous.continuous_curves(curve, [1])
    with pytest.raises(pricing.InputError, match="whole curve"):
        continuous.continuous_prices(curve, 900)


def test_a_huge_jump_at_a_sliver_is_reported_where_it_swamps():
    assert continuous.swamp_warning(named_curve("pjm5")) is None
    curve = named_curve("pglib_opf_case240_pserc")
    stretch = continuous.swamped_stretches(curve).iloc[-1]
    load = (stretch.from_mw + stretch.to_mw) / 2
    assert continuous.continuous_prices(curve, load).flr.abs().max() > 1000
    assert "Set a shortage price" in continuous.swamp_warning(curve, load)
    assert continuous.swamp_warning(curve, 100_000) is None
