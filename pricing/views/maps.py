"""What the maps can be coloured by, on which scales, and what they show in words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pricing.curve.curve import PriceCurve
from pricing.grid.arrays import Floats
from pricing.grid.case import Case
from pricing.grid.labels import bus_title
from pricing.model.prices import Prices
from pricing.views import theme
from pricing.views.default_lines import sample_loads
from pricing.views.position import mw

_OUTLIERS = 2  # per cent of buses that may run off each end of the colour scale


@dataclass(frozen=True)
class Colouring:
    column: str  # of `Prices.buses`
    title: str
    unit: str
    signed: bool = False  # zero is the middle of its scale
    span: tuple[float, float] | None = None  # a fixed scale, in place of one that fits the values
    stops: tuple[float, ...] = ()  # where its colours fall, from 0 to 1; evenly if not given

    @property
    def colours(self) -> Sequence[Any]:
        if self.signed:
            return theme.DIVERGING
        return tuple(zip(self.stops, theme.SEQUENTIAL, strict=False)) or theme.SEQUENTIAL

    @property
    def decimals(self) -> int:
        return 2 if self.unit == "$/MWh" else 3


DC_COLOURINGS = {
    "lmp": Colouring("lmp", "LMP", "$/MWh"),
    "energy": Colouring("energy", "Energy part", "$/MWh"),
    "congestion": Colouring("congestion", "Congestion part", "$/MWh", signed=True),
    "shortage": Colouring("shortage", "Shortage part", "$/MWh", signed=True),
}
AC_PARTS = ("energy", "congestion", "voltage", "loss")
VOLTAGE = Colouring("vm", "Voltage magnitude", "pu")


def colour_range(values: Floats, colouring: Colouring) -> tuple[float, float]:
    """Wide enough that rounding shows no colour, and not so wide that outliers take it all."""
    low, high = float(values.min()), float(values.max())
    usual_low, usual_high = np.percentile(values, [_OUTLIERS, 100 - _OUTLIERS], method="nearest")
    least = 10.0 ** (1 - colouring.decimals)
    if high - low > 3 * (usual_high - usual_low) > 3 * least:
        low, high = float(usual_low), float(usual_high)
    low, high = colouring.span or (low, high)
    if colouring.signed:
        reach = max(-low, high, least)
        return -reach, reach
    margin = max(least - (high - low), 0.0) / 2
    return low - margin, high + margin


def lmp_on_one_scale(curve: PriceCurve) -> Colouring:
    """A scale for the usual prices over all buses and loads. Spikes run off its ends.

    Its colours change fastest among the prices of congested loads, and most near the base load.
    """

    def prices_at(loads: Floats) -> Floats:
        return np.array([curve.lmp(load).dropna() for load in loads])

    prices = prices_at(sample_loads(curve, 40))
    lowest, low, first, third, high, highest = np.percentile(prices, [2, 10, 25, 75, 90, 98])
    fence = 1.5 * (third - first)  # Tukey's
    low, high = np.clip([first - fence, third + fence], [lowest, high], [low, highest]).tolist()
    stops = np.linspace(0, 1, len(theme.SEQUENTIAL))
    near_base = curve.problem.network.base_load * np.linspace(0.9, 1.1, 40)
    prices = np.vstack([prices, prices_at(near_base.clip(*curve.breakpoints[[0, -1]]))])
    congested = prices[np.ptp(prices, axis=1) > 0.01]
    if congested.size and low < high:
        quantiles = np.quantile((congested - low) / (high - low), stops[1:-1]).clip(0, 1)
        stops[1:-1] = 0.85 * quantiles + 0.15 * stops[1:-1]  # which keeps them apart
    return replace(DC_COLOURINGS["lmp"], span=(low, high), stops=tuple(stops.tolist()))


def on_the_scale_of(result: Prices, colouring: Colouring) -> Colouring:
    values = result.buses[colouring.column].dropna().to_numpy()
    return replace(colouring, span=colour_range(values, colouring))


def scale_in_words(load: float, band: tuple[float, float] | None) -> str:
    limits = f"a band of {band[0]:g} to {band[1]:g} pu" if band else "the case's voltage limits"
    return f"The colour scale is fixed at that of {mw(load)} with {limits}."


def ac_colourings(part: str) -> list[Colouring]:
    """The active and the reactive side of "lmp" or of one of `AC_PARTS`."""
    if part == "lmp":
        return [
            Colouring("lmp", "Active price (ALMP)", "$/MWh"),
            Colouring("rlmp", "Reactive price (RLMP)", "$/MVArh", signed=True),
        ]
    return [
        Colouring(part, f"ALMP: {part} part", "$/MWh", signed=part != "energy"),
        Colouring(f"rlmp_{part}", f"RLMP: {part} part", "$/MVArh", signed=True),
    ]


def in_words(case: Case, result: Prices, selected: int | None) -> str:
    buses = result.buses
    if "rlmp" in buses:
        active, reactive = _span(case, buses.lmp, "$/MWh"), _span(case, buses.rlmp, "$/MVArh")
        overview = f"At {mw(result.load)}, active prices {active}, and reactive prices {reactive}."
    else:
        overview = f"At {mw(result.load)}, prices {_span(case, buses.lmp, '$/MWh')}."
    if selected is None:
        return f"{overview} Click a bus to select it on every page."
    bus, title = buses.loc[selected], _title(case, selected)
    if pd.isna(bus.lmp):
        return f"{overview} Selected: {title}, which is dead and has no price."
    reactive = f" and {bus.rlmp:z,.3f} $/MVArh" if "rlmp" in buses else ""
    doubt = "" if bus["unique"] else " (not unique)"
    return f"{overview} Selected: {title}, at {bus.lmp:z,.2f} $/MWh{reactive}{doubt}."


def _span(case: Case, prices: pd.Series, unit: str) -> str:
    low, high = f"{prices.min():z,.2f}", f"{prices.max():z,.2f}"
    if low == high:
        return f"are {low} {unit} everywhere"
    cheapest, dearest = _title(case, prices.idxmin()), _title(case, prices.idxmax())
    return f"run from {low} {unit} at {cheapest} to {high} at {dearest}"


def _title(case: Case, number: int) -> str:
    return bus_title(case, case.bus_index(number))
