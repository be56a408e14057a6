"""The axis of system load: its parameter, and the loads that are worth tracing."""

from dataclasses import dataclass

import numpy as np

from pricing.grid.labels import bus_title
from pricing.grid.network import Network
from pricing.model.blocks import unlimited_mw
from pricing.model.parameter import Parameter
from pricing.model.problem import Problem
from pricing.tolerances import ZERO_MW

_SHORTAGE_HEADROOM = 1.25
_NO_LIMIT = "nothing limits the load, so the curve stops here"


@dataclass(frozen=True)
class RangeEnd:
    """Where a range of system load ends, in MW, and why, in words that follow "because"."""

    load: float
    reason: str
    is_stop: bool = False  # tracing merely stops here, and what lies beyond may be feasible
    is_nonconvex: bool = False  # it stops because the model with losses is not convex beyond


def system_load(problem: Problem) -> Parameter:
    network = problem.network
    start = problem.conditions(network.case.buses.load)
    return Parameter(start, problem.rates(loads=network.participation), network.base_load)


def allowed_range(network: Network, for_curve: bool = True) -> tuple[RangeEnd, RangeEnd]:
    """No bus's load may change sign, and a curve that nothing else would end stops somewhere.

    With a shortage price a curve stops soon after capacity, but a single load may lie beyond that.
    """
    case, factors, base = network.case, network.participation, network.base_load
    far, reason = 100 * unlimited_mw(network), _NO_LIMIT
    if network.shortage_price is not None and for_curve:
        capacity = case.units.p_max[case.units.in_service].clip(0, unlimited_mw(network)).sum()
        capacity += max(0.0, -network.fixed_load.sum())
        far = _SHORTAGE_HEADROOM * max(float(capacity), base)
        reason = (
            f"with a shortage price the curve stops at {_SHORTAGE_HEADROOM} times the larger of "
            "total capacity and base load"
        )
    low, high = RangeEnd(-abs(far) - abs(base), _NO_LIMIT, True), RangeEnd(far, reason, True)
    if network.proportional:
        zero = RangeEnd(0.0, "system load reaches zero")
        return (zero, high) if base > 0 else (RangeEnd(-far, reason, True), zero)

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


def decimals_apart(gap: float) -> int:
    """Enough decimals to tell two figures apart that differ by this much."""
    return int(max(np.ceil(-np.log10(max(gap, ZERO_MW))) + 1, 4)) if gap <= 0.01 else 2
