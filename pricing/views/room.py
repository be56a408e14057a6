"""How much more load one bus takes, where all growth lands on it."""

import numpy as np

from pricing.grid.labels import bus_title
from pricing.parametric.curve import PriceCurve, Side
from pricing.views.position import Position, mw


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
