"""The price regions in the plane of two columns of load, as exact polygons."""

from dataclasses import dataclass, replace

import numpy as np

from pricing.grid.arrays import Bools, Floats
from pricing.grid.network import Network
from pricing.hours.conditions import Availability, Demand, HourlyProblem
from pricing.hours.sweep import Report, sweep
from pricing.model.parameter import Conditions
from pricing.solver.optimum import Solution
from pricing.solver.region import CriticalRegion
from pricing.tolerances import RELATIVE, ZERO_PRICE

_GRID = 12  # points along each side, to start from
_STEP_ACROSS = 1e-4  # of the box, to reach a neighbour
_MOST_ROUNDS = 12
# The box, scaled. Its first, second and last corners fix any affine value.
_SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])
_FRAME = np.array([0, 1, 3])


@dataclass(frozen=True, eq=False)
class Cell:
    """One region's part of the box."""

    corners: Floats  # a row of the two loads for each, anticlockwise
    marginal: list[str]
    binding: list[str]
    prices: Floats  # by bus, at the mean of the corners


class Plane:
    """Two columns of a demand range over a box. The rest keep the values of its only hour."""

    def __init__(
        self,
        network: Network,
        demand: Demand,
        availability: Availability,
        columns: tuple[int, int],
        box: Floats,
    ) -> None:
        """`box` has the two lowest loads in its first row, and the two highest in its second."""
        self._demand, self._availability = demand, availability
        self._network, self._columns, self._box = network, list(columns), box
        corners = HourlyProblem(network, *self._demand_at(_SQUARE))
        self._problem, self._frame = corners.problem, corners.at(_FRAME)
        self.complete = False  # whether `cells` found every region

    def cells(self, most: int, report: Report = lambda _: None) -> list[Cell]:
        """Solve a coarse grid, then step across each edge that has no known neighbour."""
        side = (np.arange(_GRID) + 0.5) / _GRID
        points = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
        polygons: list[Floats] = []
        edges: list[tuple[Floats, Floats]] = []
        cells: list[Cell] = []
        for _ in range(_MOST_ROUNDS):
            known = len(polygons)
            # The corners come along so that every round's problem has the same blocks.
            hourly = HourlyProblem(self._network, *self._demand_at(np.vstack([points, _SQUARE])))
            solved, _ = sweep(hourly, np.arange(len(points)), lambda _: report(len(cells) / most))
            for place in solved.patterns()[1].tolist() if solved else ():
                if len(cells) == most:
                    return cells
                report(len(cells) / most)
                if solved and not _covered(points[solved.points[[place]]], edges)[0]:
                    region = solved.point(place)._region
                    if len(polygon := self._polygon(region)) > 2:
                        polygons.append(polygon)
                        edges.append(_edges(polygon))
                        cells.append(self._cell(region, polygon))
            points = _across_edges(polygons[known:])
            points = points[((points > 0) & (points < 1)).all(axis=1)]
            if not len(points := points[~_covered(points, edges)]):
                self.complete = True
                break
        return cells

    def _loads(self, points: Floats) -> Floats:
        return self._box[0] + points * (self._box[1] - self._box[0])

    def _demand_at(self, points: Floats) -> tuple[Demand, Availability]:
        values = np.repeat(self._demand.values, len(points), axis=0)
        values[:, self._columns] = self._loads(points)
        available = np.repeat(self._availability.values, len(points), axis=0)
        return replace(self._demand, values=values), replace(self._availability, values=available)

    def _blend(self, weights: Floats) -> Conditions:
        return Conditions(*(weights @ each if each.ndim > 1 else each for each in self._frame))

    def _polygon(self, region: CriticalRegion) -> Floats:
        """Cut the unit square by every margin, and by the contingencies that its corners break."""
        polygon, values = _SQUARE, region.values(self._frame)
        limits = seen = np.setdiff1d(self._problem.limits.listed(), region.rows)
        while True:
            slack = self._problem.slack(limits, values[0], self._frame)
            polygon = _cut(polygon, region.margins(self._frame, *values, slack))
            if len(polygon) < 3:
                return polygon
            broken = region.broken_contingencies(self._blend(_weights(polygon)))
            if not len(limits := np.setdiff1d(broken, seen)):
                return polygon
            seen = np.append(seen, limits)

    def _cell(self, region: CriticalRegion, polygon: Floats) -> Cell:
        problem, at = self._problem, self._blend(_weights(polygon).mean(axis=0, keepdims=True))
        (x,), (y,) = region.values(at)
        middle = Solution(problem, at.take(0), region.state, x, y)
        binding = problem.limits.names(np.sort(region.rows[(region.rows >= 0) & (y > ZERO_PRICE)]))
        marginal = problem.blocks.names(region.free)
        return Cell(self._loads(polygon), marginal, [each.name for each in binding], middle.lmp)


def _weights(points: Floats) -> Floats:
    """Each point as a blend of (0, 0), (1, 0) and (0, 1), where an affine value is known."""
    return np.column_stack([1 - points.sum(axis=1), points])


def _cut(polygon: Floats, margins: Floats) -> Floats:
    """The part of a convex polygon in which every margin is positive."""
    while len(polygon) > 2:
        values = _weights(polygon) @ margins
        broken = values.min(axis=0) < -ZERO_PRICE
        if not broken.any():
            break
        worst = int(values.min(axis=0).argmin())
        here, kept = values[:, worst], []
        ends = zip(polygon, np.roll(polygon, -1, axis=0), here, np.roll(here, -1), strict=True)
        for start, end, at_start, at_end in ends:
            if at_start >= 0:
                kept.append(start)
            if at_start * at_end < 0:
                kept.append(start + (end - start) * at_start / (at_start - at_end))
        broken[worst] = False
        polygon, margins = np.array(kept).reshape(-1, 2), margins[:, broken]
    return polygon


def _outward(polygon: Floats) -> Floats:
    along = np.roll(polygon, -1, axis=0) - polygon
    normals = np.column_stack([along[:, 1], -along[:, 0]])
    return normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(min=RELATIVE)


def _across_edges(polygons: list[Floats]) -> Floats:
    points = [
        (polygon + np.roll(polygon, -1, axis=0)) / 2 + _STEP_ACROSS * _outward(polygon)
        for polygon in polygons
    ]
    return np.vstack([np.zeros((0, 2)), *points])


def _edges(polygon: Floats) -> tuple[Floats, Floats]:
    """A point is inside where `point · normal ≤ offset` for every edge."""
    normals = _outward(polygon)
    return normals, (normals * polygon).sum(axis=1)


def _covered(points: Floats, edges: list[tuple[Floats, Floats]]) -> Bools:
    covered = np.zeros(len(points), dtype=bool)
    for normals, offsets in edges:
        covered |= (points @ normals.T - offsets <= RELATIVE).all(axis=1)
    return covered
