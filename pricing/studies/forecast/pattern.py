"""One learned pattern, and the test of whether it holds at new loads."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # its parts load when first used

from pricing.studies.forecast.affine import AffineFit, Span

# How far beyond a pattern's past prices an answer is still given, in $/MWh.
REACH = 0.1
SAME_PRICE = 0.05
# The most that rounding in the history may blur an answer.
_MOST_PRICE_BLUR = 0.1
_MOST_POWER_BLUR = 50  # times the rounding, or 0.5 MW if that is more
_MOST_FACET_DIMENSIONS = 4  # above this, facets grow too many to list


class Bounds(NamedTuple):
    low: np.ndarray
    high: np.ndarray

    def excess(self, values: np.ndarray, part: slice = slice(None)) -> np.ndarray:
        return np.maximum(values - self.high[part], self.low[part] - values).clip(min=0)


class PriceHull:
    """Prices have few dimensions however many buses there are: one more than the binding lines."""

    def __init__(self, prices: np.ndarray, rounding: float) -> None:
        self._span = Span.of(prices, rounding)
        self._low, self._high = prices.min(axis=0), prices.max(axis=0)
        self._corners = self._span.coordinates(prices)
        self._facets: np.ndarray | None = None
        if 2 <= self._span.rank <= _MOST_FACET_DIMENSIONS:
            with suppress(scipy.spatial.QhullError):  # too flat for facets, a mere shortcut
                hull = scipy.spatial.ConvexHull(self._corners)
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
            weights, _ = scipy.optimize.nnls(
                np.vstack([offsets, np.ones(offsets.shape[1])]), target
            )
        except RuntimeError:
            return np.inf
        return float(np.abs(offsets @ weights @ self._span.axes).max() / weights.sum())


class Match(NamedTuple):
    """The hours at which a pattern agrees with itself, and how well."""

    hours: np.ndarray
    price_gap: np.ndarray  # $/MWh outside the hull of the pattern's past prices
    violation: np.ndarray  # MW past a limit, which is never more than rounding explains
    novelty: np.ndarray  # MW outside the pattern's past dispatch and flows
    trusted: np.ndarray


@dataclass(frozen=True)
class Pattern:
    """The fit's outputs are those of `Observations`. Flags and bounds cover all but the prices."""

    flags: np.ndarray
    units: int
    fit: AffineFit
    allowed: Bounds  # what the flags, and any known ends of offer blocks, allow
    seen: Bounds
    trusted: Bounds  # the dispatch within which no unknown offer block is feared
    hull: PriceHull
    load_slack: float  # how far loads may lie off the fitted span
    proven: bool = True  # whether it passed the test on hours that it did not learn from
    error_rate: float = 0.0  # the share of its answers over the history that were wrong

    @property
    def hours(self) -> int:
        return self.fit.span.count

    @property
    def prices(self) -> slice:
        return slice(len(self.flags), None)

    @property
    def is_confirmed(self) -> bool:
        """Whether it has more hours than any fit would pass through, or one set of prices."""
        constant = not self.fit.slopes[:, self.prices].any()
        return self.hours > self.fit.span.rank + 1 or constant

    def outputs(self, loads: np.ndarray, part: slice = slice(None)) -> np.ndarray:
        return self.fit.at(self.fit.span.coordinates(loads), part)

    def match(self, loads: np.ndarray) -> Match:
        """Assume the pattern, predict, and keep the hours whose prediction agrees with it.

        Limits show that a dispatch is feasible. That it is also the cheapest depends on prices
        alone, and holds on a convex set of them, so the hull of past prices vouches for it.
        """
        fit, power = self.fit, slice(len(self.flags))
        hours, points, blur = self._within_span(loads)
        for part in (slice(self.units), power):  # units first: they rule out most hours cheaply
            excess = self.allowed.excess(fit.at(points, part), part)
            keep = (excess <= blur[:, None] * fit.noise[part]).all(axis=1)
            hours, points, blur = hours[keep], points[keep], blur[keep]
        outputs = fit.at(points)
        gap = self.hull.distance(outputs[:, self.prices], REACH)
        keep = gap <= REACH
        outputs, noise = outputs[keep, power], fit.noise[power]
        gap = np.where(gap <= fit.noise[self.prices].max(), 0, gap)[keep]
        violation = self.allowed.excess(outputs) * fit.slopes[:, power].any(axis=0)
        novelty = (self.seen.excess(outputs) - noise).max(axis=1, initial=0)
        trusted = self._is_clear(outputs) & (gap == 0) & self.proven
        return Match(hours[keep], gap, violation.max(axis=1, initial=0), novelty, trusted)

    def _is_clear(self, power: np.ndarray) -> np.ndarray:
        """Whether neither an unknown offer block nor rounding could change the prices."""
        noise, units = self.fit.noise[: len(self.flags)], slice(self.units)
        familiar = (self.trusted.excess(power[:, units]) <= noise[units]).all(axis=1)
        moving = self.fit.slopes[:, : len(self.flags)].any(axis=0)
        room = np.minimum(power - self.allowed.low, self.allowed.high - power)
        sharp = self.fit.noise[self.prices].max() <= 4 * SAME_PRICE  # four times the usual error
        return familiar & (room > noise)[:, moving].all(axis=1) & sharp

    def _within_span(self, loads: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The hours that the fit can speak for, their coordinates, and how it magnifies errors."""
        span = self.fit.span
        points = span.coordinates(loads)
        blur = span.leverage(points).clip(min=1)
        keep = blur <= self._most_blur()
        if span.rank < loads.shape[1]:
            keep &= span.distance(loads) <= self.load_slack * blur
        return np.flatnonzero(keep), points[keep], blur[keep]

    def _most_blur(self) -> float:
        if not self.is_confirmed:
            return 1.001
        noise, moves = self.fit.noise, self.fit.slopes.any(axis=0)
        power = noise[: len(self.flags)].max(initial=1e-6)
        price = (noise * moves)[self.prices].max(initial=1e-9)
        return max(1.001, min(max(_MOST_POWER_BLUR, 0.5 / power), _MOST_PRICE_BLUR / price))
