"""Where a value of the axis stands on its curve, in figures and in words."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pricing.curve.curve import PriceCurve, Side
from pricing.grid.labels import bus_title, listing, unit_label
from pricing.studies.axes import axis_of
from pricing.tolerances import ZERO_MW, ZERO_PRICE
from pricing.views.axes import amount, is_along_load, kind_and_element, on_axis

_LONGEST_CAUSE = 4  # changes
_NO_CHANGE = "the same limits bind and the same units are marginal on both sides"


@dataclass(frozen=True)
class Position:
    """Values of the axis. Each neighbour is strictly below or above, and None past an end."""

    value: float
    load: float  # system load in MW, which along system load is the value
    is_breakpoint: bool
    previous: float | None
    following: float | None
    next_step: float | None  # the next value at which some price jumps


def position(curve: PriceCurve, value: float) -> Position:
    (_, value), axis = curve.locate(value), axis_of(curve)
    points, steps = curve.breakpoints, curve.knots[1:-1]
    below, above, ahead = points[points < value], points[points > value], steps[steps > value]
    return Position(
        value,
        axis.load if axis else value,
        bool((points == value).any()),
        float(below[-1]) if len(below) else None,
        float(above[0]) if len(above) else None,
        float(ahead[0]) if len(ahead) else None,
    )


def what_comes_next(curve: PriceCurve, at: Position) -> str:
    if at.following is None:
        return ""
    shown, last = partial(on_axis, curve), curve.breakpoints[-1]
    # With losses most steps become ramps, so the next breakpoint says more than the next step.
    is_ramped = curve.segments.model != "dc" and at.next_step != at.following
    if is_ramped or (at.next_step is None and not is_along_load(curve)):
        if at.following == last:
            return f"No breakpoint lies between here and the curve's end, at {shown(last)}."
        return f"The next breakpoint is at {shown(at.following)}: {_cause(curve, at.following)}."
    if at.next_step is None:
        return f"No price steps before the curve ends, {shown(last - at.value)} further on."
    return (
        f"Prices next step in {shown(at.next_step - at.value)}, at {shown(at.next_step)}: "
        f"{_cause(curve, at.next_step)}. {largest_jump(curve, at.next_step)}"
    )


def what_happens_here(curve: PriceCurve, at: Position) -> str:
    """For a value at a breakpoint."""
    if at.previous is None or at.following is None:
        return f"{curve.describe(at.value)}."
    jump = largest_jump(curve, at.value) if at.value in curve.knots else "No price jumps here."
    noun = "load" if is_along_load(curve) else "value"
    return f"This {noun} is a breakpoint: {_cause(curve, at.value)}. {jump}"


def who_serves_next(curve: PriceCurve, at: Position) -> str:
    shares = marginal_units(curve, at.value).query("share.abs() > 0.005")
    if at.following is None or shares.empty:
        return ""
    parts = [
        f"{share:.1f}% from {name}" for name, share in zip(shares.name, shares.share, strict=True)
    ]
    return f"The next MW comes {listing(parts, 4)}."


def marginal_units(curve: PriceCurve, value: float) -> pd.DataFrame:
    """By unit: its name and its share of the next MW in per cent, largest first."""
    case, shares = curve.problem.network.case, 100 * curve.shares(value)
    names = [unit_label(case, row - 1) for row in shares.index]
    table = pd.DataFrame({"name": pd.array(names, dtype=str), "share": shares})
    return table.sort_values("share", key=abs, ascending=False)


def unserved_in_words(curve: PriceCurve, value: float) -> str:
    network = curve.problem.network
    if network.live_buses.all() and network.shortage_price is None:
        return ""
    unserved, live = curve.at(value).buses.unserved, network.live_buses
    causes = {"cut off": unserved[~live].sum(), "shed at the shortage price": unserved[live].sum()}
    parts = [f"{mw(power)} is {cause}" for cause, power in causes.items() if power > ZERO_MW]
    return f"Not all load is served: {' and '.join(parts)}." if parts else ""


def range_in_words(curve: PriceCurve) -> str:
    low, high = curve.ends
    return (
        f"The curve starts at {on_axis(curve, low.load)} because {low.reason}. It ends at "
        f"{on_axis(curve, high.load)} because {high.reason}."
    )


def mw(power: float) -> str:
    return amount(power, "MW")


def price_span(prices: pd.Series) -> str:
    ends = dict.fromkeys(f"{each:z,.2f}" for each in (prices.min(), prices.max()))
    return f"{' to '.join(ends)} $/MWh"


def _cause(curve: PriceCurve, value: float) -> str:
    events = curve.events
    changes = events.description[events.value == value].tolist() or [_NO_CHANGE]
    more = len(changes) - _LONGEST_CAUSE
    return "; ".join(changes[:_LONGEST_CAUSE] + [f"and {more:,} more changes"] * (more > 0))


def largest_jump(curve: PriceCurve, value: float) -> str:
    left, right = (curve.lmp(value, side).to_numpy() for side in ("left", "right"))
    jumps = right - left
    bus = int(np.nanargmax(np.abs(jumps)))
    decimals = int(np.clip(-np.floor(np.log10(max(abs(jumps[bus]), ZERO_PRICE))), 2, 7))
    move = f"from {left[bus]:z,.{decimals}f} to {right[bus]:z,.{decimals}f} $/MWh"
    if max(np.nanmax(side) - np.nanmin(side) for side in (left, right)) < ZERO_PRICE:
        return f"Every bus goes {move}."
    return f"{bus_title(curve.problem.network.case, bus)} moves most, {move}."


def growing_bus(curve: PriceCurve) -> int | None:
    """The index of the one bus whose load moves, if there is only one and it has a price."""
    network, (kind, element) = curve.problem.network, kind_and_element(curve)
    if kind != "load":
        bus = network.case.bus_index(element) if kind == "fixed_load" else None
        return bus if bus is not None and network.live_buses[bus] else None
    first, *others = np.flatnonzero(network.participation).tolist()
    return first if network.live_buses[first] and not others else None


def room_in_words(curve: PriceCurve, at: Position) -> str:
    bus = growing_bus(curve)
    if bus is None or at.following is None:
        return ""

    def price(load: float, side: Side = "right") -> str:
        return f"{curve.lmp(load, side).iloc[bus]:z,.2f}"

    title, last = bus_title(curve.problem.network.case, bus), curve.breakpoints[-1]
    room = "Its price does not step before the curve ends"
    if (step := at.next_step) is not None:
        room = (
            f"It takes {mw(step - at.value)} more before its price steps from "
            f"{price(step, 'left')} to {price(step)}. The curve ends"
        )
    return (
        f"All load growth is at {title}, now priced at {price(at.value)} $/MWh. {room} after "
        f"{mw(last - at.value)} more, at {price(last)} $/MWh."
    )
