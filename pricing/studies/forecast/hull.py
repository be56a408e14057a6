"""How far a set of prices lies from the convex hull of past ones."""

from contextlib import suppress

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import ConvexHull, QhullError

from pricing.studies.forecast.affine import Span

_MOST_FACET_DIMENSIONS = 4  # above this, facets grow too many to list


class PriceHull:
    """Prices have few dimensions however many buses there are: one more than the binding lines."""

    def __init__(self, prices: np.ndarray, rounding: float) -> None:
        self._span = Span.of(prices, rounding)
        self._low, self._high = prices.min(axis=0), prices.max(axis=0)
        self._corners = self._span.coordinates(prices)
        self._facets: np.ndarray | None = None
        if 2 <= self._span.rank <= _MOST_FACET_DIMENSIONS:
            with suppress(QhullError):  # too flat for facets, which are only a shortcut
                hull = ConvexHull(self._corners)
                self._corners, self._facets = self._corners[hull.vertices], hull.equations

    def distance(self, prices: np.ndarray, reach: float) -> np.ndarray:
        """In $/MWh at the worst bus. Beyond `reach`, it may be understated."""
        distance = np.maximum(prices - self._high, self._low - prices).max(axis=1).clip(min=0)
        distance = np.maximum(distance, self._span.distance(prices))
        if self._span.rank < 2:
            return distance
        points = self._span.coordinates(prices)
        for hour in np.flatnonzero(distance <= reach):
            if not self._holds(points[hour]):
                distance[hour] = max(distance[hour], self._gap(points[hour]))
        return distance

    def _holds(self, point: np.ndarray) -> bool:
        facets = self._facets
        return facets is not None and (facets[:, :-1] @ point + facets[:, -1]).max() <= 0

    def _gap(self, point: np.ndarray) -> float:
        # Scaled to sum to 1, the weights of this problem give the hull's nearest point.
        offsets = (self._corners - point).T
        target = np.append(np.zeros(len(point)), 1.0)
        try:
            weights, _ = nnls(np.vstack([offsets, np.ones(offsets.shape[1])]), target)
        except RuntimeError:
            return np.inf
        return float(np.abs(offsets @ weights @ self._span.axes).max() / weights.sum())
