"""What the maps can be coloured by, on which scales, and what they show in words."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pricing.curve.curve import PriceCurve
from pricing.grid.arrays import Floats
from pricing.grid.case import Case
from pricing.grid.labels import bus_title_by_number
from pricing.model.prices import Prices
from pricing.views.default_lines import sample_loads
from pricing.views.position import mw

_OUTLIERS = 2  # per cent of buses that may run off each end of the colour scale
MARGINAL = (
    "A bus's marginal emissions are the change in the system's CO₂ for one more MW of load there. "
    "Behind a binding limit they can be negative, or above every unit's rate."
)
_CLICK = "Click a bus to select it on every page."


@dataclass(frozen=True)
class Colouring:
    column: str  # of `Prices.buses`
    title: str
    unit: str
    signed: bool = False  # zero is the middle of its scale
    # A fixed scale, in place of one that fits the values. Its colours fall evenly on these levels.
    levels: tuple[float, ...] = ()
    unique: str = "unique"  # the column that is false where another value would be just as right
    missing: str = "Not known"  # what it means that a live bus has no value

    @property
    def decimals(self) -> int:
        return {"$/MWh": 2, "MW": 1, "$/h": 0}.get(self.unit, 3)


EMISSIONS = Colouring(
    "marginal_emissions", "Marginal emissions", "t/MWh", unique="unique_emissions"
)
DC_COLOURINGS = {
    "lmp": Colouring("lmp", "LMP", "$/MWh"),
    "energy": Colouring("energy", "Energy part", "$/MWh"),
    "congestion": Colouring("congestion", "Congestion part", "$/MWh", signed=True),
    "loss": Colouring("loss", "Loss part", "$/MWh", signed=True),
    "shortage": Colouring("shortage", "Shortage part", "$/MWh", signed=True),
    "emissions": EMISSIONS,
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
    if colouring.levels:
        low, high = colouring.levels[0], colouring.levels[-1]
    if colouring.signed:
        reach = max(-low, high, least)
        return -reach, reach
    margin = max(least - (high - low), 0.0) / 2
    return low - margin, high + margin


def on_one_scale(curve: PriceCurve, colouring: Colouring) -> Colouring:
    """A scale for the usual values over all buses and loads. Spikes run off its ends.

    Over half its colours go to the values at base load, or else at the loads where buses differ.
    """
    base = np.clip(curve.problem.network.base_load, *curve.breakpoints[[0, -1]])
    solutions = map(curve.solution, [base, *sample_loads(curve, 40)])
    by_load = np.array([getattr(each, colouring.column) for each in solutions])
    if not len(values := by_load[np.isfinite(by_load)]):
        return colouring
    lowest, low, first, third, high, highest = np.percentile(values, [2, 10, 25, 75, 90, 98])
    fence = 1.5 * (third - first)  # Tukey's
    low, high = np.clip([first - fence, third + fence], [lowest, high], [low, highest])
    spreads = np.fmax.reduce(by_load, axis=1) - np.fmin.reduce(by_load, axis=1)
    differ = spreads > 10.0**-colouring.decimals
    if not differ.any():
        return replace(colouring, levels=(low, high))
    telling = by_load[0] if differ[0] else by_load[differ].clip(low, high)
    telling = telling[np.isfinite(telling)]
    start, end = colour_range(telling, colouring)
    quantiles = np.quantile(telling.clip(start, end), np.linspace(0, 1, 7))
    # Quantiles tell regions apart, and the even part keeps rounding from showing as one.
    inner = 0.7 * quantiles + 0.3 * np.linspace(start, end, 7)
    outer = values[(low <= values) & (values < start)], values[(end < values) & (values <= high)]
    levels = [min(low, start), *inner, max(high, end)]
    levels += [np.median(each) for each in outer if each.size]
    return replace(colouring, levels=tuple(np.unique(np.round(levels, colouring.decimals))))


def on_the_scale_of(result: Prices, colouring: Colouring) -> Colouring:
    values = result.buses[colouring.column].dropna().to_numpy()
    return replace(colouring, levels=colour_range(values, colouring))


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
    active = span_in_words(case, buses.lmp.dropna(), "$/MWh")
    if "rlmp" in buses:
        reactive = span_in_words(case, buses.rlmp.dropna(), "$/MVArh")
        overview = f"At {mw(result.load)}, active prices {active}, and reactive prices {reactive}."
    else:
        overview = f"At {mw(result.load)}, prices {active}."
    if selected is None:
        return f"{overview} {_CLICK}"
    bus, title = buses.loc[selected], bus_title_by_number(case, selected)
    if pd.isna(bus.lmp):
        return f"{overview} Selected: {title}, which is dead and has no price."
    reactive = f" and {bus.rlmp:z,.3f} $/MVArh" if "rlmp" in buses else ""
    doubt = "" if bus["unique"] else " (not unique)"
    return f"{overview} Selected: {title}, at {bus.lmp:z,.2f} $/MWh{reactive}{doubt}."


def emissions_in_words(case: Case, result: Prices, selected: int | None) -> str:
    values = result.buses.marginal_emissions
    total = "not known" if np.isnan(result.emissions) else f"{result.emissions:z,.1f} t/h of CO₂"
    overview = f"At {mw(result.load)}, emissions are {total}."
    if values.isna().all():
        return f"{overview} Marginal emissions are not known at any bus."
    overview += f" Marginal emissions {span_in_words(case, values, EMISSIONS.unit, 3)}."
    if selected is None:
        return f"{overview} {_CLICK}"
    value = "not known" if np.isnan(values[selected]) else f"{values[selected]:z,.3f} t/MWh"
    return f"{overview} Selected: {bus_title_by_number(case, selected)}, {value}."


def emission_doubts(result: Prices) -> list[str]:
    """Where marginal emissions are not known, or not unique, if they are known anywhere."""
    live = result.buses[result.buses.lmp.notna()]
    known = live.marginal_emissions.notna()
    notes = []
    if known.any() and (count := (~known).sum()):
        notes.append(
            f"Marginal emissions are not known at {count:,} of {len(live):,} buses: one more MW "
            "there would move a unit with no rate."
        )
    if count := (known & ~live.unique_emissions).sum():
        notes.append(
            f"Marginal emissions are not unique at {count:,} of {len(live):,} buses: other values "
            "are just as right at a price step, or where offers with different rates tie."
        )
    return notes


def span_in_words(case: Case, values: pd.Series, unit: str, decimals: int = 2) -> str:
    low, high = (f"{each:z,.{decimals}f}" for each in (values.min(), values.max()))
    if low == high:
        return f"are {low} {unit} {'wherever known' if values.hasnans else 'everywhere'}"
    lowest, highest = (
        bus_title_by_number(case, values.idxmin()),
        bus_title_by_number(case, values.idxmax()),
    )
    return f"run from {low} {unit} at {lowest} to {high} at {highest}"
