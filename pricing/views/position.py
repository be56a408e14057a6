"""Where a load stands on its curve, in figures and in words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing.curve.curve import PriceCurve, Side
from pricing.grid.labels import bus_title, listing, unit_label
from pricing.tolerances import ZERO_MW, ZERO_PRICE

_LONGEST_CAUSE = 4  # changes


@dataclass(frozen=True)
class Position:
    """Loads in MW. Each neighbour is strictly below or above, and None past an end."""

    load: float
    is_breakpoint: bool
    previous: float | None
    following: float | None
    next_step: float | None  # the next load at which some price jumps


def position(curve: PriceCurve, load: float) -> Position:
    _, load = curve.locate(load)
    points, steps = curve.breakpoints, curve.knots[1:-1]
    below, above, ahead = points[points < load], points[points > load], steps[steps > load]
    return Position(
        load,
        bool((points == load).any()),
        float(below[-1]) if len(below) else None,
        float(above[0]) if len(above) else None,
        float(ahead[0]) if len(ahead) else None,
    )


def what_comes_next(curve: PriceCurve, at: Position) -> str:
    if at.following is None:
        return ""
    if at.next_step is None:
        end = curve.ends[1]
        return f"No price steps before the curve ends, {mw(end.load - at.load)} further on."
    return (
        f"Prices next step in {mw(at.next_step - at.load)}, at {mw(at.next_step)}: "
        f"{_cause(curve, at.next_step)}. {_largest_jump(curve, at.next_step)}"
    )


def what_happens_here(curve: PriceCurve, at: Position) -> str:
    """For a load at a breakpoint."""
    if at.previous is None or at.following is None:
        return f"{curve.describe(at.load)}."
    jump = _largest_jump(curve, at.load) if at.load in curve.knots else "No price jumps here."
    return f"This load is a breakpoint: {_cause(curve, at.load)}. {jump}"


def who_serves_next(curve: PriceCurve, at: Position) -> str:
    shares = marginal_units(curve, at.load).query("share.abs() > 0.005")
    if at.following is None or shares.empty:
        return ""
    parts = [
        f"{share:.1f}% from {name}" for name, share in zip(shares.name, shares.share, strict=True)
    ]
    return f"The next MW comes {listing(parts, 4)}."


def marginal_units(curve: PriceCurve, load: float) -> pd.DataFrame:
    """By unit: its name and its share of the next MW in per cent, largest first."""
    case, shares = curve.problem.network.case, 100 * curve.shares(load)
    names = [unit_label(case, row - 1) for row in shares.index]
    table = pd.DataFrame({"name": pd.array(names, dtype=str), "share": shares})
    return table.sort_values("share", key=abs, ascending=False)


def unserved_in_words(curve: PriceCurve, load: float) -> str:
    network = curve.problem.network
    if network.live_buses.all() and network.shortage_price is None:
        return ""
    unserved, live = curve.at(load).buses.unserved, network.live_buses
    causes = {"cut off": unserved[~live].sum(), "shed at the shortage price": unserved[live].sum()}
    parts = [f"{mw(power)} is {cause}" for cause, power in causes.items() if power > ZERO_MW]
    return f"Not all load is served: {' and '.join(parts)}." if parts else ""


def range_in_words(curve: PriceCurve) -> str:
    low, high = curve.ends
    return (
        f"The curve starts at {mw(low.load)} because {low.reason}. It ends at {mw(high.load)} "
        f"because {high.reason}."
    )


def mw(power: float) -> str:
    return f"{power:,.2f} MW" if power == 0 or abs(power) >= 0.005 else f"{power:.1g} MW"


def price_span(prices: pd.Series) -> str:
    ends = dict.fromkeys(f"{each:z,.2f}" for each in (prices.min(), prices.max()))
    return f"{' to '.join(ends)} $/MWh"


def _cause(curve: PriceCurve, load: float) -> str:
    events = curve.events
    changes = events.description[events.load == load].tolist()
    more = len(changes) - _LONGEST_CAUSE
    return "; ".join(changes[:_LONGEST_CAUSE] + [f"and {more:,} more changes"] * (more > 0))


def _largest_jump(curve: PriceCurve, load: float) -> str:
    left, right = (curve.lmp(load, side).to_numpy() for side in ("left", "right"))
    jumps = right - left
    bus = int(np.nanargmax(np.abs(jumps)))
    decimals = int(np.clip(-np.floor(np.log10(max(abs(jumps[bus]), ZERO_PRICE))), 2, 7))
    move = f"from {left[bus]:z,.{decimals}f} to {right[bus]:z,.{decimals}f} $/MWh"
    if max(np.nanmax(side) - np.nanmin(side) for side in (left, right)) < ZERO_PRICE:
        return f"Every bus goes {move}."
    return f"{bus_title(curve.problem.network.case, bus)} moves most, {move}."


def growing_bus(curve: PriceCurve) -> int | None:
    """The index of the one bus whose load moves, if there is only one and it has a price."""
    network = curve.problem.network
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
            f"It takes {mw(step - at.load)} more before its price steps from {price(step, 'left')} "
            f"to {price(step)}. The curve ends"
        )
    return (
        f"All load growth is at {title}, now priced at {price(at.load)} $/MWh. {room} after "
        f"{mw(last - at.load)} more, at {price(last)} $/MWh."
    )
