"""The future limit risk price (FLR), which turns the stepped LMP into Li's continuous LMP."""

import numpy as np

from pricing.grid.arrays import Floats


def future_limit_risk(
    share: float | Floats, last_jump: Floats, next_jump: Floats, neutral: bool
) -> Floats:
    """The FLR at `share` of the way from one knot to the next, given the jumps at both."""
    if not neutral:
        return share * next_jump
    corner, at_corner = neutral_corner(last_jump, next_jump)
    before = -last_jump / 2 + (at_corner + last_jump / 2) * share / corner
    after = next_jump / 2 + (at_corner - next_jump / 2) * (1 - share) / (1 - corner)
    return np.where(share <= corner, before, after)


def neutral_corner(last_jump: Floats, next_jump: Floats) -> tuple[Floats, Floats]:
    """Where the two straight pieces of the revenue-neutral FLR meet: the share, and the value.

    They run from minus half the last jump to half the next, and their integral is zero.
    """
    a, b = last_jump / 2, next_jump / 2
    same_way = a * b > 0
    corner = np.divide(b, a + b, out=np.full(np.shape(a), 0.5), where=same_way)
    return corner.clip(1e-15, 1 - 1e-15), np.where(same_way, 0.0, (a - b) / 2)
