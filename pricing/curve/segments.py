"""Values at both ends of every segment, for drawing a curve from its breakpoints.

Each result has the shape (2, segments, ...): first the starts, then the ends. Nothing here holds
every bus for every segment at once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.grid.arrays import Floats, Ints
from pricing.model.parameter import Parameter
from pricing.model.problem import Problem
from pricing.solver.optimum import Optimum
from pricing.solver.solutions import Solutions
from pricing.solver.states import Path
from pricing.tolerances import EPSILON, ZERO_PRICE


@dataclass(frozen=True, eq=False)
class PriceSummary:
    low: Floats  # over the live buses, at both ends of each segment
    high: Floats
    largest_jump: Floats  # by breakpoint, signed; 0 at the ends of the range
    jump_bus: Ints  # where it is


class Segments:
    def __init__(self, problem: Problem, parameter: Parameter, path: Path) -> None:
        self._problem, self._parameter, self._path = problem, parameter, path

    def at(self, segments: Ints, t: Floats) -> Solutions:
        return Solutions.on_path(self._problem, self._parameter, self._path, segments, t, t)

    @cached_property
    def middles(self) -> Solutions:
        return self.at(np.arange(len(self._path)), self._path.points.mean(axis=0))

    @cached_property
    def _ends(self) -> list[Solutions]:
        return [self.at(np.arange(len(self._path)), t) for t in self._path.points]

    def read(self, table: Callable[[Optimum], Floats]) -> Floats:
        return np.stack([end.read(table) for end in self._ends])

    def prices(self, buses: Ints) -> Floats:
        """The prices of a few buses, by index."""
        return np.stack([end.lmp_at(buses) for end in self._ends])

    def weighted_prices(self, weights: Floats) -> Floats:
        """Sums of prices, one for each row of `weights`, which must be 0 at dead buses."""
        return np.stack([end.weighted_lmp(weights) for end in self._ends])

    def outputs(self, units: Ints) -> Floats:
        """The MW of some units, by index."""
        return self.read(lambda part: part.dispatch[:, units])

    def flows(self, branches: Ints) -> Floats:
        """The flows on a few branches, by index."""
        ptdf, fixed = self._problem.flow.ptdf(branches).T, self._problem.flow.circulation[branches]
        return self.read(lambda part: part.injections @ ptdf + fixed)

    def costs(self) -> Floats:
        """The cost in $/h. With quadratic offers it is not straight between the ends."""
        return self.read(lambda part: part.cost)

    @cached_property
    def summary(self) -> PriceSummary:
        live, is_flat = self._problem.network.live_buses, np.array_equal(*self._path.rows.values)
        lows, highs, largest, buses, before = [], [], [], [], None
        for starts, ends in zip(*(end.parts() for end in self._ends), strict=True):
            first = starts.lmp.compress(live, axis=1)
            last = first if is_flat else ends.lmp.compress(live, axis=1)
            lows.append([first.min(axis=1), last.min(axis=1)])
            highs.append([first.max(axis=1), last.max(axis=1)])
            jumps = jump_between(
                np.vstack([first[:1] if before is None else before, last[:-1]]), first
            )
            at, before = np.abs(jumps).argmax(axis=1), last[-1:]
            largest.append(jumps[np.arange(len(at)), at])
            buses.append(np.flatnonzero(live)[at])
        low, high = np.concatenate(lows, axis=1), np.concatenate(highs, axis=1)
        return PriceSummary(low, high, np.hstack([*largest, 0.0]), np.hstack([*buses, 0]))


def jump_between(left: Floats, right: Floats) -> Floats:
    """Right minus left by bus, with what is only rounding set to zero."""
    jump = right - left
    rounding = EPSILON * np.nanmax(np.abs(right), axis=-1, keepdims=True)
    jump[np.abs(jump) < ZERO_PRICE + rounding] = 0.0
    return jump
