"""Least-squares fits that know the span of loads in which they hold."""

from dataclasses import dataclass

import numpy as np

_EXACT = 1e-6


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
