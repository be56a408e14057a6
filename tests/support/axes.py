"""The slope of cost along each axis, against what the prices and dispatch imply."""

import numpy as np

from pricing.studies.axes import axis_of, scenario_at


def slope_errors(scenario, along, curve):
    """By segment, how far the slope of cost is from what its middle implies, relative to that."""
    low, high = curve.breakpoints[:-1], curve.breakpoints[1:]
    segments = np.flatnonzero(high - low > 1e-3)
    low, high, axis = low[segments], high[segments], axis_of(curve)
    first, last, middle = (curve.segments.at(segments, t) for t in (low, high, (low + high) / 2))
    slopes = (last.read(lambda s: s.cost) - first.read(lambda s: s.cost)) / (high - low)
    at, kind = axis.element, along if along == "carbon" else along[0]
    if kind == "fixed_load":
        implied = middle.read(lambda s: s.uncapped_lmp[:, at])
    elif kind == "carbon":
        implied = middle.read(lambda s: s.emissions)
    elif kind in ("offer", "fuel"):
        one, two = (scenario_at(scenario, along, v).edited_case.units.offers for v in (1, 2))
        on = scenario.network.live_units
        implied = middle.read(lambda s: (two.cost(s.dispatch) - one.cost(s.dispatch))[:, on].sum(1))
    else:
        implied = np.array([_worth(scenario, along, curve, v) for v in middle.points])
    return np.append(np.abs(slopes - implied) / (1 + np.abs(implied)), 0)


def _worth(scenario, along, curve, value):
    result, row = curve.at(value), along[1]
    if along[0] == "rating":
        limits = result.constraints[result.constraints.branch == row]
        limits = limits[~limits.name.str.endswith("angle limit")]
        return -(limits.shadow_price * limits.limit).sum() / value
    units = scenario_at(scenario, along, value).edited_case.units
    size = np.where(np.arange(len(units)) == row - 1, value, units.p_min)
    offer = (units.offers.cost(size) - units.offers.cost(size - 1e-4))[row - 1] / 1e-4
    bus = result.buses.loc[result.units.bus[row]]
    return -max(0.0, bus.lmp - bus.shortage - offer)
