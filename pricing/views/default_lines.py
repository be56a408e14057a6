"""Which few buses, units and branches to show before the user has chosen any."""

import numpy as np

from pricing.curve.curve import PriceCurve
from pricing.grid.arrays import Floats
from pricing.views.axes import kind_and_element
from pricing.views.position import growing_bus

_MOST = 5
_FEW = 6  # so few are all shown
_SAMPLES = 24
_ALIKE = 1e-3  # $/MWh


def default_buses(curve: PriceCurve) -> list[int]:
    """The one that grows, or else has most load, then each time the one least like those chosen."""
    network = curve.problem.network
    live, buses = np.flatnonzero(network.live_buses), network.case.buses
    if len(live) <= _FEW:
        return buses.number[live].tolist()
    prices = np.stack([curve.lmp(load).to_numpy()[live] for load in sample_loads(curve, _SAMPLES)])
    # Each load has an equal say, however wide its spread of prices.
    prices /= np.ptp(prices, axis=1, keepdims=True).clip(min=1.0)
    growing = growing_bus(curve)
    first = buses.load[live].argmax() if growing is None else np.searchsorted(live, growing)
    chosen, distance = [int(first)], np.full(len(live), np.inf)
    while len(chosen) < _MOST:
        distance = np.minimum(distance, np.abs(prices - prices[:, chosen[-1:]]).sum(axis=0))
        if distance.max() < _ALIKE:
            break
        chosen.append(int(distance.argmax()))
    return sorted(buses.number[live[chosen]].tolist())


def default_units(curve: PriceCurve) -> list[int]:
    """The rows of the units whose output moves most."""
    outputs = np.stack([curve.dispatch(end) for end in curve.breakpoints[[0, -1]]])
    scores = np.where(curve.problem.network.live_units, np.ptp(outputs, axis=0), -1)
    return _largest(scores, _row_of(curve, "unit_size", "offer"))


def default_branches(curve: PriceCurve) -> list[int]:
    """The rows of the branches that stay nearest their ratings, or else carry most."""
    network = curve.problem.network
    flows = np.abs([curve.flows(load) for load in sample_loads(curve, 8)]).mean(axis=0)
    score = flows / network.case.branches.rating + 1e-9 * flows
    return _largest(np.where(network.live_branches, score, -1), _row_of(curve, "rating"))


def sample_loads(curve: PriceCurve, count: int) -> Floats:
    low, high = curve.breakpoints[[0, -1]]
    return low + (high - low) * (np.arange(count) + 0.5) / count


def _row_of(curve: PriceCurve, *kinds: str) -> int | None:
    kind, element = kind_and_element(curve)
    return element if kind in kinds else None


def _largest(scores: Floats, first: int | None) -> list[int]:
    if first is not None:
        scores[first - 1] = np.inf
    ranked = np.argsort(-scores, kind="stable")[: (scores >= 0).sum()]
    return sorted((ranked[: _FEW if len(ranked) <= _FEW else _MOST] + 1).tolist())
