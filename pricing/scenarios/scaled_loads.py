"""Bus loads as the case's own times a factor by area or zone, which is short enough for a link."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pricing.errors import one_of
from pricing.grid.arrays import Floats
from pricing.grid.case import Case
from pricing.scenarios import values

_REGIONS = ("area", "zone")
_DIGITS = 14  # of a factor: so few that dividing a scaled load by its base gives the factor back
_ROUNDING = 1e-12


def snapped_loads(case: Case, bus_loads: Floats) -> dict[int, float]:
    """The `loads` keyword for these MW by bus, moved by rounding at most to fit the factors."""
    fits = (_scaled(case, kind, _factors(case, kind, bus_loads)) for kind in _REGIONS)
    options = [(np.isclose(fit, bus_loads, rtol=_ROUNDING, atol=0), fit) for fit in fits]
    close, fit = max(options, key=lambda option: option[0].sum())
    return _differing(case, np.where(close, fit, bus_loads))


def as_factors(case: Case, loads: Mapping[int, float]) -> dict[str, Any]:
    """The `loads` keyword as factors and the exceptions to them, in which None means no entry."""
    bus_loads = case.buses.load.copy()
    bus_loads[[case.bus_index(number) for number in loads]] = list(loads.values())
    found = []
    for kind in _REGIONS:
        factors = _factors(case, kind, bus_loads)
        usual = _differing(case, _scaled(case, kind, factors))
        odd = {b: loads.get(b) for b in sorted({*usual, *loads}) if usual.get(b) != loads.get(b)}
        found.append({"by": kind, "times": factors, "except": odd})
    return min(found, key=lambda each: len(each["times"]) + len(each["except"]))


def from_factors(case: Case, given: Mapping[str, Any]) -> dict[int, float]:
    """The loads that `as_factors` stands for."""
    kind = one_of(given["by"], _REGIONS, "The regions of the load factors")
    factors = {
        region: values.number(factor, "A load factor")
        for region, factor in values.pairs(given.get("times"), "The load factors", "{area: factor}")
    }
    odd = values.pairs(given.get("except"), "The exceptions to the load factors", "{bus: MW}")
    loads = _differing(case, _scaled(case, kind, factors)) | dict(odd)
    return {bus: load for bus, load in loads.items() if load is not None}


def _factors(case: Case, kind: str, bus_loads: Floats) -> dict[int, float]:
    loaded = case.buses.load != 0
    regions, ratios = getattr(case.buses, kind)[loaded], bus_loads[loaded] / case.buses.load[loaded]
    middle = {
        region: float(f"{np.median(ratios[regions == region]):.{_DIGITS}g}")
        for region in np.unique(regions).tolist()
    }
    return {region: f for region, f in middle.items() if f != 1 and abs(f) <= values.LARGEST}


def _scaled(case: Case, kind: str, factors: Mapping[int, float]) -> Floats:
    return case.buses.load * [factors.get(at, 1.0) for at in getattr(case.buses, kind).tolist()]


def _differing(case: Case, bus_loads: Floats) -> dict[int, float]:
    differs = bus_loads != case.buses.load
    return dict(zip(case.buses.number[differs].tolist(), bus_loads[differs].tolist(), strict=True))
