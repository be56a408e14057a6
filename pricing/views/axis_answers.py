"""What each axis other than system load is asked for: a limit, a profit, a saving or emissions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pricing.curve.axes import Axis
from pricing.curve.curve import PriceCurve
from pricing.grid.arrays import Floats
from pricing.grid.fuels import emission_notes
from pricing.grid.labels import branch_label, bus_title, unit_label
from pricing.scenarios.scenario import Scenario
from pricing.solver.optimum import Optimum
from pricing.studies.axes import axis_of
from pricing.tolerances import ZERO_MW
from pricing.views.axes import amount, kind_and_element, on_axis

_INNER_POINTS = 200  # over the whole axis
_CENT = 0.005  # $/h


@dataclass(frozen=True)
class Measure:
    """A quantity along the curve. `read` gives a column for each of `parts`, if it has any."""

    name: str
    unit: str
    read: Callable[[Optimum], Floats]
    parts: Sequence[str] = ()
    is_gain: bool = False  # what matters is how far it rises above zero

    @property
    def key(self) -> str:
        return self.name.split()[-1].lower()

    def at(self, curve: PriceCurve, value: float) -> Floats:
        segment, value = curve.locate(value)
        return self._read(curve, [segment], [value])[0]

    def ends(self, curve: PriceCurve) -> pd.DataFrame:
        """By value of the axis, at the start and then the end of each segment."""
        values = np.repeat(curve.breakpoints, 2)[1:-1]
        table = self._read(curve, np.arange(len(values)) // 2, values)
        return pd.DataFrame(table, values, list(self.parts) or [self.name])

    def lines(self, curve: PriceCurve) -> pd.DataFrame:
        """`ends`, and inner points where a segment is curved, its turning point among them."""
        ends, points = self.ends(curve), curve.breakpoints
        if self.unit != "$/h":
            return ends
        # Money is a price times MW, and so a parabola within a segment.
        first, last = ends.iloc[::2, 0].to_numpy(), ends.iloc[1::2, 0].to_numpy()
        middles, widths = (points[:-1] + points[1:]) / 2, np.diff(points)
        sag = (first + last) / 2 - self._read(curve, np.arange(len(middles)), middles)[:, 0]
        curved = np.flatnonzero(np.abs(sag) > _CENT)
        if not len(curved):
            return ends
        shift = (first - last)[curved] / (8 * sag[curved])
        turns = (middles[curved] + shift * widths[curved])[np.abs(shift) < 0.5]
        even = np.linspace(points[0], points[-1], _INNER_POINTS)
        inner = np.setdiff1d(np.concatenate([even, middles, turns]), points)
        inner = inner[np.isin(np.searchsorted(points, inner) - 1, curved)]
        table = self._read(curve, np.searchsorted(points, inner) - 1, inner)
        return pd.concat([ends, pd.DataFrame(table, inner, ends.columns)]).sort_index(kind="stable")

    def _read(self, curve: PriceCurve, segments: ArrayLike, values: ArrayLike) -> Floats:
        found = curve.segments.at(np.asarray(segments), np.asarray(values)).read(self.read)
        return found.reshape(len(found), -1)


@dataclass(frozen=True)
class Answer:
    """`figures` and `words` hold for the whole curve. `caveats` change what its numbers mean."""

    measures: Sequence[Measure]
    figures: dict[str, str]
    words: str
    caveats: Sequence[str] = ()
    setting: str = ""


def answer_of(scenario: Scenario, curve: PriceCurve) -> Answer:
    """Along system load it is empty."""
    if (axis := axis_of(curve)) is None:
        return Answer((), {}, "")
    found = _ANSWERS[kind_and_element(curve)[0]](scenario, curve, axis)
    own = amount(axis.current, axis.unit) if np.isfinite(axis.current) else "unlimited"
    stands = f"The curve stands at a system load of {amount(axis.load, 'MW')}"
    return replace(found, setting=f"{stands}. In the scenario, {axis.title} is {own}.")


def starting_value(curve: PriceCurve, axis: Axis) -> float:
    """The scenario's own value of the axis, or the nearest one on the curve."""
    return float(np.clip(axis.current, *curve.breakpoints[[0, -1]]))


def _fixed_load(scenario: Scenario, curve: PriceCurve, axis: Axis) -> Answer:
    bus = axis.element
    title, end = bus_title(scenario.case, bus), curve.ends[1]
    price = Measure("Its price", "$/MWh", lambda part: part.lmp[:, bus])
    strain = curve.segments.read(lambda part: part.total_unserved + part.total_overload)
    limit = on_axis(curve, end.load)
    if len(growing := np.flatnonzero(strain[1] - strain[0] > ZERO_MW)):
        limit = on_axis(curve, curve.breakpoints[growing[0]])
        words = f"Past {limit} at {title}, more load goes unserved or a limit is exceeded."
    elif end.is_stop:
        words, limit = f"{title} takes all of the {limit} that are traced.", f"Beyond {limit}"
    else:
        last = amount(curve.lmp(end.load).iloc[bus], "$/MWh")
        words = f"{title} takes up to {limit}, at {last}. It takes no more because {end.reason}."
    return Answer([price], {"Its limit": limit}, words)


def _unit_size(scenario: Scenario, curve: PriceCurve, axis: Axis) -> Answer:
    unit, name = axis.element, unit_label(scenario.edited_case, axis.element)
    output, price = _output_and_price(scenario, unit)
    profit = Measure("Its profit", "$/h", lambda p: p.unit_revenue[:, unit] - p.unit_costs[:, unit])
    figures, words = _most_profit(curve, profit, name)
    if (size := _levels_off(output.ends(curve), ZERO_MW)) is not None:
        words += f" Past {on_axis(curve, size)} its output grows no more."
    words += " Profit is revenue less the cost of its offer, and leaves out the cost of building."
    return Answer([output, price, profit], figures, words)


def _offer(scenario: Scenario, curve: PriceCurve, axis: Axis) -> Answer:
    unit, case = axis.element, scenario.edited_case
    output, price = _output_and_price(scenario, unit)

    def earned(part: Optimum) -> Floats:
        return part.unit_revenue[:, unit] - case.units.offers.cost(part.dispatch)[:, unit]

    profit, name = Measure("Its profit", "$/h", earned), unit_label(case, unit)
    figures, words = _most_profit(curve, profit, name)
    words += " Profit takes the offer that it has in the scenario as its true cost."
    caveats = []
    if unit in case.units.offers.piecewise or case.units.offers.quadratic[unit]:
        caveats.append(
            f"The offer of {name} rises with its output. Along this axis one flat price replaces "
            "it, so even at its mean price the dispatch may differ from the scenario's."
        )
    return Answer([output, price, profit], figures, words, caveats)


def _rating(scenario: Scenario, curve: PriceCurve, axis: Axis) -> Answer:
    start, name = starting_value(curve, axis), branch_label(scenario.edited_case, axis.element)
    cost, base = curve.cost(start), on_axis(curve, start)
    saving = Measure("Saving", "$/h", lambda part: cost - part.cost, is_gain=True)
    flow = Measure("Its flow", "MW", lambda part: np.abs(part.flows[:, axis.element]))
    savings = saving.ends(curve)
    most, enough = _money(savings.iloc[-1, 0]), _levels_off(savings, _CENT)
    if enough is None:
        past = f"Beyond {on_axis(curve, curve.breakpoints[-1])}"
        words = f"{name} still saves more where the curve ends, at {most}."
    else:
        past = on_axis(curve, enough)
        if curve.window and enough == curve.window[0]:
            past += " or less"
        words = f"Raising the rating of {name} saves nothing."
        if enough > start:
            words = f"Raising the rating of {name} saves up to {most}, and no more past {past}."
    words += f" The saving is the fall in cost from a rating of {base}."
    return Answer([saving, flow], {"Most saving": most, "Saves nothing past": past}, words)


def _fuel_or_carbon(scenario: Scenario, curve: PriceCurve, _: Axis) -> Answer:
    network = scenario.network
    fuel_of = np.array([fuel or "unknown fuel" for fuel in network.case.units.fuel])
    fuels = np.unique(fuel_of[network.live_units])
    burns = (fuel_of[:, None] == fuels) * 1.0
    mix = Measure("Generation", "MW", lambda part: part.dispatch @ burns, fuels.tolist())
    emissions = Measure("Emissions", "t/h", lambda part: part.emissions)
    low, high = (on_axis(curve, end) for end in curve.breakpoints[[0, -1]])
    made, emitted = mix.ends(curve), emissions.ends(curve).iloc[:, 0]
    change = made.iloc[-1] - made.iloc[0]
    words = f"From {low} to {high}, no fuel gains on another."
    if change.max() > ZERO_MW:
        gains, loses = change.idxmax(), change.idxmin()
        moved = made.index[(made[gains] - made[gains].iloc[0] > ZERO_MW).argmax()]
        words = (
            f"From {low} to {high}, {gains} gains {amount(change.max(), 'MW')}, starting at "
            f"{on_axis(curve, moved)}, and {loses} loses {amount(-change.min(), 'MW')}."
        )
        ahead = (made[gains] > made[loses]).to_numpy()
        if ahead[-1] and not ahead[0]:
            words += f" At {on_axis(curve, made.index[ahead.argmax()])}, {gains} overtakes {loses}."
    if (network.case.units.p_min[network.live_units] < 0).any():
        words += " Generation is net of what some units consume."
    if emitted.isna().any():
        return Answer([mix], {}, f"{words} Emissions are not known.", emission_notes(network))
    words += f" Emissions go from {emitted.iloc[0]:z,.2f} to {amount(emitted.iloc[-1], 't/h')}."
    return Answer([mix, emissions], {}, words, emission_notes(network))


def _output_and_price(scenario: Scenario, unit: int) -> tuple[Measure, Measure]:
    bus = scenario.edited_case.units.bus[unit]
    return (
        Measure("Its output", "MW", lambda part: part.dispatch[:, unit]),
        Measure("Its price", "$/MWh", lambda part: part.lmp[:, bus]),
    )


def _money(dollars: float) -> str:
    return f"{dollars:z,.2f} $/h"


def _most_profit(curve: PriceCurve, profit: Measure, name: str) -> tuple[dict[str, str], str]:
    """Its highest value, and in words the first place that comes within a cent of that."""
    line = profit.lines(curve).iloc[:, 0]
    most = float(line.max())
    value = line.index[(line >= most - _CENT).argmax()]
    falls = line[line.index == value].iloc[-1] < most - _CENT
    figure, where = _money(most), on_axis(curve, value)
    words = f"{name} earns most {'just below' if falls else 'at'} {where}."
    if value == curve.breakpoints[-1] and curve.ends[1].is_stop:
        figure += " or more"
        words = f"The profit of {name} is still rising where the curve ends, at {where}."
    elif most <= _CENT:
        words = f"{name} makes no profit anywhere on this curve."
    return {"Most profit": figure}, words


def _levels_off(ends: pd.DataFrame, tolerance: float) -> float | None:
    """The breakpoint from which a line stays level. None if it moves in its last segment."""
    is_level = (ends.iloc[:, 0] - ends.iloc[-1, 0]).abs().to_numpy() <= tolerance
    first = np.flatnonzero(~is_level).max(initial=-1) + 1
    return float(ends.index[first]) if first < len(ends) - 1 else None


_ANSWERS: dict[str, Callable[[Scenario, PriceCurve, Axis], Answer]] = {
    "fixed_load": _fixed_load,
    "unit_size": _unit_size,
    "offer": _offer,
    "rating": _rating,
    "fuel": _fuel_or_carbon,
    "carbon": _fuel_or_carbon,
}
