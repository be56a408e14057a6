"""The system loads worth tracing, before any limit of the grid is considered."""

from dataclasses import dataclass

import numpy as np

from pricing.grid.labels import bus_title
from pricing.grid.network import Network
from pricing.opf.dc.blocks import unlimited_mw

_SHORTAGE_HEADROOM = 1.25


@dataclass(frozen=True)
class RangeEnd:
    """Where a range of system load ends, in MW, and why, in words that follow "because"."""

    load: float
    reason: str


def allowed_range(network: Network, for_curve: bool = True) -> tuple[RangeEnd, RangeEnd]:
    """No bus's load may change sign, and a curve that nothing else would end stops somewhere.

    With a shortage price a curve stops soon after capacity, but a single load may lie beyond that.
    """
    case, factors, base = network.case, network.participation, network.base_load
    if network.shortage_price is None or not for_curve:
        far = 100 * unlimited_mw(network)
        high = RangeEnd(far, "nothing limits the load, so the curve stops here")
    else:
        capacity = case.units.p_max[case.units.in_service].clip(0, unlimited_mw(network)).sum()
        capacity += max(0.0, -network.fixed_load.sum())
        high = RangeEnd(
            _SHORTAGE_HEADROOM * max(float(capacity), base),
            f"with a shortage price the curve stops at {_SHORTAGE_HEADROOM} times the larger of "
            "total capacity and base load",
        )
    if network.proportional:
        zero = RangeEnd(0.0, "system load reaches zero")
        return (zero, high) if base > 0 else (RangeEnd(-high.load, high.reason), zero)

    low = RangeEnd(-abs(high.load) - abs(base), "nothing limits the load, so the curve stops here")
    moving = np.flatnonzero(factors)
    zero_at = base - case.buses.load[moving] / factors[moving]
    grows = network.load_sign[moving] * factors[moving] > 0

    def sign_change(at: int) -> RangeEnd:
        bus = bus_title(case, moving[at]).replace("Bus", "bus", 1)
        return RangeEnd(float(zero_at[at]), f"the load at {bus} reaches zero and would change sign")

    if grows.any():
        low = sign_change(int(np.where(grows, zero_at, -np.inf).argmax()))
    if not grows.all():
        shrinking = sign_change(int(np.where(grows, np.inf, zero_at).argmin()))
        high = min(high, shrinking, key=lambda end: end.load)
    return low, high
