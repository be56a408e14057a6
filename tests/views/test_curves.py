import re

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing.views import curves, theme
from pricing.views.clipping import clip_axis
from pricing.views.default_lines import default_branches, default_buses, default_units
from pricing.views.position import position, room_in_words, what_comes_next, what_happens_here
from tests.support import oracle
from tests.support.priced_curves import inner_loads, named_curve, random_curves


def read_off(trace, load):
    return np.interp(load, trace.x, trace.y)


@pytest.mark.parametrize("name", ["pjm5", "ames5", "pglib_opf_case118_ieee"])
def test_what_is_drawn_agrees_with_another_solver(name):
    curve = named_curve(name)
    network, buses = curve.problem.network, default_buses(curve)
    low, high, *lines, _ticks = curves.price_figure(curve, curves.bus_lines(curve, buses)).data
    for load in inner_loads(curve, 4):
        lmp = oracle.solve(network, load).lmp
        expected = [lmp.min(), lmp.max(), *lmp[[network.case.bus_index(bus) for bus in buses]]]
        drawn = [read_off(trace, load) for trace in (low, high, *lines)]
        np.testing.assert_allclose(drawn, expected, atol=2e-3)


def test_a_step_is_vertical_at_its_breakpoint():
    curve = named_curve("pjm5")
    line = curves.price_figure(curve, curves.bus_lines(curve, [5])).data[2]
    np.testing.assert_allclose(
        line.x, [0, 600, 600, 640, 640, 711.808, 711.808, 1484.056], atol=1e-3
    )
    np.testing.assert_allclose(line.y, [10, 10, 14, 14, 15, 15, 10, 10])


def test_awkward_curves_are_drawn_and_put_in_words():
    for _, curve in random_curves()[:25]:
        units, branches = default_units(curve), default_branches(curve)
        outputs = curves.line_figure(curve, curves.unit_lines(curve, units), "Output", "MW").data
        flows = curves.branch_lines(curve, branches)
        for load in inner_loads(curve, 2):
            drawn = [read_off(trace, load) for trace in outputs]
            np.testing.assert_allclose(drawn, curve.dispatch(load)[units], atol=1e-6)
            drawn = [np.interp(load, flows.index, flow) for _, flow in flows.items()]
            np.testing.assert_allclose(drawn, curve.flows(load)[branches], atol=1e-6)
        for load in curve.breakpoints:
            at = position(curve, load)
            assert at.is_breakpoint
            assert " nan" not in what_happens_here(curve, at) + what_comes_next(curve, at)


def test_the_axis_is_clipped_only_for_slivers_and_keeps_the_price_at_the_load():
    sliver = pd.Series([10, 10, 40, 40, 1e10, 1e10], [0, 500, 500, 999.9, 999.9, 1000])
    assert "10,000,000,000" in clip_axis(figure := theme.figure(), [sliver])
    assert 40 < figure.layout.yaxis.range[1] < 50
    assert not clip_axis(theme.figure(), [sliver], keep=[1e10])
    assert not clip_axis(theme.figure(), [sliver.set_axis([0, 500, 500, 800, 800, 1000])])


def test_the_room_at_a_bus_ends_where_another_solver_s_price_steps():
    scenario = pricing.Scenario(pricing.load_case("pglib_opf_case118_ieee"), participation={90: 1})
    curve, bus = pricing.price_curve(scenario), scenario.case.bus_index(90)
    words = room_in_words(curve, position(curve, 4242))
    now, room, below, above, most, _ = map(float, re.findall(r"\d+\.\d\d", words.replace(",", "")))
    loads = 4242 + np.array([0, room - 0.02, room + 0.02])
    prices = [oracle.solve(scenario.network, load).lmp[bus] for load in loads]
    assert prices == pytest.approx([now, below, above], abs=0.006)
    assert oracle.solve(scenario.network, 4242 + most + 0.02) is None
    assert 90 in default_buses(curve)
