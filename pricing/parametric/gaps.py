"""The arithmetic of a step. Its arrays are short, so the number of calls is what costs."""

import numpy as np
from scipy.linalg.blas import daxpy, idamax

from pricing.grid.arrays import Floats


def first_to_close(gaps: Floats, rates: Floats, padding: float) -> tuple[float, int, float]:
    """How far until the first gap closes, infinite if none does; which it is; and how fast."""
    urgency = np.maximum(gaps, 0.0)
    urgency += padding
    first = int(np.divide(rates, urgency, urgency).argmin())
    speed = -rates.item(first)
    return (max(gaps.item(first), 0.0) / speed if speed > 0 else np.inf), first, speed


def faster_than(noise: float, rates: Floats) -> Floats:
    """The rates, with 0 for each that closes its gap no faster than `noise`."""
    return rates * (rates < -noise)


def advance(values: Floats, step: float, rates: Floats) -> None:
    """values += step · rates, where `values` is contiguous."""
    if len(rates):
        daxpy(rates, values, len(rates), step)


def largest(values: Floats) -> float:
    """The largest size among them, or 0."""
    return abs(values.item(idamax(values))) if len(values) else 0.0
