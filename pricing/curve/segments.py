"""Values at both ends of every segment, for drawing a curve from its breakpoints.

Each result has the shape (2, segments, ...): first the starts, then the ends. Nothing here holds
every bus for every segment at once. With losses the curve bends between its breakpoints, and these
segments are pieces of it that are short enough to draw straight.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from pricing.errors import SolverError
from pricing.grid.arrays import Bools, Floats, Ints
from pricing.model.losses import WITH_LOSSES
from pricing.model.parameter import Parameter
from pricing.model.problem import Problem
from pricing.solver.lossy import LossySolutions
from pricing.solver.optimum import Optimum
from pricing.solver.solutions import Solutions
from pricing.solver.states import Path
from pricing.tolerances import CHECK_MW, EPSILON, ZERO_PRICE


@dataclass(frozen=True, eq=False)
class PriceSummary:
    low: Floats  # over the live buses, at both ends of each segment
    high: Floats
    largest_jump: Floats  # by corner, signed; 0 at the ends of the range
    jump_bus: Ints  # where it is


class Segments:
    """`corners` are where the segments meet, and the two ends. Some or all are `is_breakpoint`."""

    model = "dc"

    def __init__(
        self, problem: Problem, parameter: Parameter, path: Path, low: float, high: float
    ) -> None:
        self._problem, self._parameter, self._path = problem, parameter, path
        self.corners = np.concatenate([[low], path.points[1, :-1], [high]])
        self.is_breakpoint = np.ones(len(self.corners), dtype=bool)

    def at(self, segments: Ints, t: Floats) -> Solutions:
        return Solutions.on_path(self._problem, self._parameter, self._path, segments, t, t)

    @cached_property
    def middles(self) -> Solutions:
        return self.at(np.arange(len(self._path)), self._path.points.mean(axis=0))

    @property
    def binding(self) -> tuple[Ints, Bools]:
        """Some limits, and by segment which of them have a shadow price."""
        ids, prices = self.middles.shadow_prices
        return ids, (prices > 0).toarray()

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
        live, is_flat = (
            self._problem.network.live_buses,
            self.model == "dc" and np.array_equal(*self._path.rows.values),
        )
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


class LossySegments(Segments):
    model = WITH_LOSSES

    def __init__(
        self, problem: Problem, parameter: Parameter, path: Path, low: float, high: float
    ) -> None:
        super().__init__(problem, parameter, path, low, high)
        keys = [path.key(piece) for piece in range(len(path))]
        self.is_breakpoint[1:-1] = [before != after for before, after in pairwise(keys)]

    def at(self, segments: Ints, t: Floats) -> Solutions:
        return Solutions.joined([self._at(*each) for each in zip(segments, t, strict=True)])

    def _at(self, piece: int, t: float) -> Solutions:
        problem, parameter, path, point = self._problem, self._parameter, self._path, np.array([t])
        if t in (ends := path.points[:, piece].tolist()):
            return self._ends[ends.index(t)].take(np.array([piece]))
        found = LossySolutions.near_path(problem, parameter, path, piece, point, parameter, point)
        if len(found):
            return found
        # Newton's method at a fixed load fails where prices stand almost upright.
        if abs(ends[near := int(t > np.mean(ends))] - t) < CHECK_MW:
            return self._ends[near].take(np.array([piece]))
        raise SolverError(f"With losses, we could not prove the prices at {t:,.3f} MW.")

    @cached_property
    def _ends(self) -> list[Solutions]:
        return [
            LossySolutions.at_ends(self._problem, self._parameter, self._path, e) for e in (0, 1)
        ]

    @property
    def binding(self) -> tuple[Ints, Bools]:
        ids, prices = Solutions.joined(self._ends).shadow_prices
        return ids, (prices > 0).toarray().reshape(2, len(self._path), -1).any(axis=0)

    def flows(self, branches: Ints) -> Floats:
        return self.read(lambda part: part.flows[:, branches])


def jump_between(left: Floats, right: Floats) -> Floats:
    """Right minus left by bus, with what is only rounding set to zero."""
    jump = right - left
    rounding = EPSILON * np.nanmax(np.abs(right), axis=-1, keepdims=True)
    jump[np.abs(jump) < ZERO_PRICE + rounding] = 0.0
    return jump
