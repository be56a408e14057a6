"""Least-squares fits that know the span in which they hold, and the hours that share one.

Flags do not show offer blocks or outages, so hours with equal flags can follow several laws.
"""

from dataclasses import dataclass

import numpy as np

_EXACT = 1e-6
_MOST_FAILURES = 12
_GROWTH_ROUNDS = 8


def rounding_of(values: np.ndarray, coarsest: float) -> float:
    """The step to which values were rounded, such as 0.01; tiny if they were not."""
    sample = values[:: max(1, len(values) // 500)]
    step = coarsest
    while step > _EXACT * 5:
        if (np.abs(sample / step - np.round(sample / step)) * step < 1e-9).all():
            return step
        step /= 10
    return _EXACT


@dataclass(frozen=True)
class Span:
    """The directions in which some points spread by more than their rounding."""

    centre: np.ndarray
    axes: np.ndarray  # a unit row for each direction
    lengths: np.ndarray  # the singular value of each
    count: int

    @classmethod
    def of(cls, points: np.ndarray, rounding: float) -> "Span":
        centre = points.mean(axis=0)
        _, lengths, axes = np.linalg.svd(points - centre, full_matrices=False)
        # Twice the largest singular value that rounding errors alone would give.
        real = lengths > 2 * rounding / np.sqrt(12) * np.sqrt(points.shape).sum()
        return cls(centre, axes[real], lengths[real], len(points))

    @property
    def rank(self) -> int:
        return len(self.lengths)

    def coordinates(self, points: np.ndarray) -> np.ndarray:
        return (points - self.centre) @ self.axes.T

    def distance(self, points: np.ndarray) -> np.ndarray:
        """How far each point lies off the span, in its worst coordinate."""
        return np.abs(points - self.centre - self.coordinates(points) @ self.axes).max(axis=1)

    def leverage(self, coordinates: np.ndarray) -> np.ndarray:
        """By what factor a fit magnifies the errors of its data at each point."""
        return np.sqrt(1 / self.count + ((coordinates / self.lengths) ** 2).sum(axis=1))


@dataclass(frozen=True)
class AffineFit:
    span: Span
    mean: np.ndarray
    slopes: np.ndarray  # the span's directions by outputs
    noise: np.ndarray  # the most that rounding can move each output

    @classmethod
    def of(
        cls, loads: np.ndarray, outputs: np.ndarray, load_rounding: float, rounding: np.ndarray
    ) -> "AffineFit":
        span = Span.of(loads, load_rounding)
        mean = outputs.mean(axis=0)
        slopes = (span.coordinates(loads) / span.lengths**2).T @ (outputs - mean)
        slopes[:, np.ptp(outputs, axis=0) <= 1.001 * rounding] = 0
        noise = rounding + 2 * load_rounding * np.linalg.norm(slopes, axis=0)
        return cls(span, mean, slopes, noise)

    def at(self, coordinates: np.ndarray, outputs: slice = slice(None)) -> np.ndarray:
        return self.mean[outputs] + coordinates @ self.slopes[:, outputs]

    def explains(self, loads: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """Which hours the fit reproduces to within rounding."""
        errors = self.at(self.span.coordinates(loads)) - outputs
        return (np.abs(errors) <= 2 * self.noise).all(axis=1)


@dataclass(frozen=True)
class Observations:
    loads: np.ndarray  # with any availability beside them, which is fitted as a load is
    outputs: np.ndarray  # dispatch, flows, dispatch less availability, and prices, side by side
    prices: slice
    load_rounding: float
    rounding: np.ndarray  # by output

    def fit(self, hours: np.ndarray) -> AffineFit | None:
        """The law that all these hours follow, if there is one."""
        loads, outputs = self.loads[hours], self.outputs[hours]
        fit = AffineFit.of(loads, outputs, self.load_rounding, self.rounding)
        if not fit.explains(loads, outputs).all():
            return None
        # A line through two levels of price is no evidence of the prices between them.
        prices = outputs[:, self.prices]
        levels = prices[:, np.ptp(prices, axis=0).argmax()]
        step = 2 * self.rounding[self.prices].max()
        at_an_end = np.minimum(levels - levels.min(), levels.max() - levels) <= step
        return None if at_an_end.all() and np.ptp(levels) > 3 * step else fit


def regimes(data: Observations, hours: np.ndarray) -> list[tuple[np.ndarray, AffineFit]]:
    """Each group with its fit. Hours that follow no law are left out."""
    if fit := data.fit(hours):
        return [(hours, fit)]
    found = []
    seeds = np.random.default_rng(0).permutation(hours)
    failures = 0
    while len(seeds) and failures < _MOST_FAILURES:
        regime = _around(data, seeds[0], hours)
        if regime is None:
            seeds, failures = seeds[1:], failures + 1
            continue
        found.append(regime)
        hours = np.setdiff1d(hours, regime[0])
        seeds, failures = seeds[np.isin(seeds, hours)], 0
    return found


def _around(
    data: Observations, seed: int, hours: np.ndarray
) -> tuple[np.ndarray, AffineFit] | None:
    """The regime of one hour, grown from the most hours of like prices that follow one law."""
    apart = np.abs(data.outputs[hours, data.prices] - data.outputs[seed, data.prices]).max(axis=1)
    nearest = hours[np.argsort(apart, kind="stable")]
    twins = int((apart <= data.rounding[data.prices].max()).sum())
    halves = {len(hours) >> shift for shift in range(len(hours).bit_length())}
    for size in sorted(halves | {twins}, reverse=True):
        fit = data.fit(nearest[:size]) if size > 1 else None
        # A fit passes through any few hours, so it takes two more to show a law.
        if fit and (size > fit.span.rank + 2 or (size == twins and size > fit.span.rank + 1)):
            return _grown(data, nearest[:size], fit, hours)
    return None


def _grown(
    data: Observations, members: np.ndarray, fit: AffineFit, hours: np.ndarray
) -> tuple[np.ndarray, AffineFit]:
    for _ in range(_GROWTH_ROUNDS):
        wider = np.union1d(members, hours[fit.explains(data.loads[hours], data.outputs[hours])])
        refit = data.fit(wider) if len(wider) > len(members) else None
        if refit is None:
            break
        members, fit = wider, refit
    return members, fit
