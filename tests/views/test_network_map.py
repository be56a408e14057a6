from dataclasses import replace

import numpy as np
import pytest

import pricing
from pricing.studies.congestion import congestion_at
from pricing.studies.waterfall import price_waterfall
from pricing.views import congestion, curves, explanation
from pricing.views.layout import computed_layout
from pricing.views.maps import DC_COLOURINGS, EMISSIONS, colour_range, on_one_scale
from pricing.views.network_map import NetworkMap
from tests.support.priced_curves import named_curve, random_curves

PJM5 = pricing.load_case("pjm5")
LMP = DC_COLOURINGS["lmp"]


def map_of(scenario, result):
    return NetworkMap(scenario, computed_layout(scenario.case), result, LMP, [LMP])


def trace(drawn, name):
    return next(each for each in drawn.figure.data if each.name == name)


def test_the_arrow_points_from_e_to_d():
    scenario, points = pricing.Scenario(PJM5), computed_layout(PJM5)
    (angle,) = trace(map_of(scenario, pricing.prices(scenario)), "Direction").marker.angle
    heading = 1j * np.exp(-1j * np.radians(angle))
    assert heading == pytest.approx((points[3] - points[4]) / abs(points[3] - points[4]))


def test_outages_new_branches_and_dead_buses_are_told_apart():
    scenario = pricing.Scenario(PJM5, branch_outages=[1, 4], new_branches=[(1, 3, 0.1, 500)])
    drawn = map_of(scenario, pricing.prices(scenario))
    out, dead = trace(drawn, "Out of service"), trace(drawn, "Dead bus")
    assert (out.line.dash, np.isnan(out.x).sum()) == ("dash", 2)
    assert trace(drawn, "New branch").x[:2] == pytest.approx(computed_layout(PJM5)[[0, 2]].real)
    clicked = [
        drawn.bus_at({"curve_number": number, "point_index": len(each.x) - 1})
        for number, each in enumerate(drawn.figure.data)
    ]
    assert [bus for bus in clicked if bus] == [5, 2]
    assert dead.customdata.tolist() == [[2, 300]]


def test_rounding_shows_no_colour_and_an_outlier_does_not_take_it_all():
    assert colour_range(np.array([10, 10 + 1e-9]), LMP) == pytest.approx((9.95, 10.05))
    assert colour_range(np.append(np.linspace(20, 30, 200), 1e9), LMP)[1] < 31


def test_names_stay_text_in_every_figure():
    case = replace(PJM5, buses=replace(PJM5.buses, name=("A", "B", "C", "<i>D", "<i>E")))
    scenario = pricing.Scenario(case)
    curve = pricing.price_curve(scenario)
    drawn = map_of(scenario, curve.at(900))
    drawn.select(4)
    timeline = curves.price_figure(curve, curves.bus_lines(curve, [1]))
    congestion.add_timeline(timeline, curve, congestion_at(curve, 900))
    waterfall = explanation.waterfall_figure(price_waterfall(curve.solution(900), 2))
    for figure in (drawn.figure, timeline, waterfall):
        assert "&lt;i&gt;D" in str(figure.to_dict())
        assert "<i>" not in str(figure.to_dict())


def test_a_waterfall_of_many_limits_still_reaches_the_price():
    curve = named_curve("pglib_opf_case240_pserc")
    found = price_waterfall(curve.solution(140_000), curve.lmp(140_000).idxmax())
    *steps, total = explanation.waterfall_figure(found).data[0].x
    assert len(steps) < len(found.limits)
    assert sum(steps) == pytest.approx(total) == curve.lmp(140_000).max()


def test_random_scenarios_colour_each_live_bus_by_its_price():
    for scenario, curve in random_curves()[:10]:
        result = curve.at(curve.breakpoints[-2:].mean())
        buses = next(each for each in map_of(scenario, result).figure.data if each.meta)
        np.testing.assert_allclose(buses.marker.color, result.buses.lmp.dropna(), atol=1e-3)


@pytest.mark.parametrize("colouring", [LMP, EMISSIONS], ids=["lmp", "emissions"])
def test_a_fixed_scale_keeps_the_order_of_the_known_values(colouring):
    drawn = 0
    for plain, _ in random_curves()[:15]:
        rates = {unit: unit % 3 / 2 for unit in range(2, len(plain.edited_case.units) + 1)}
        scenario = replace(plain, emission_rates=rates)
        curve = pricing.price_curve(scenario)
        result, fixed = curve.at(curve.breakpoints[-2:].mean()), on_one_scale(curve, colouring)
        if len(values := result.buses[colouring.column].dropna().to_numpy()):
            points = computed_layout(scenario.case)
            figure = NetworkMap(scenario, points, result, fixed, [fixed]).figure
            marker = next(each for each in figure.data if each.meta).marker
            assert marker.cmin < marker.cmax
            assert (np.diff(marker.color[values.argsort()]) >= 0).all()
            drawn += 1
    assert drawn > 10
