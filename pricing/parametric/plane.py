"""The price regions in the plane of two columns of load, as exact polygons."""

from dataclasses import dataclass, replace

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.network import Network
from pricing.parametric.hourly import Availability, Demand, HourlyProblem
from pricing.parametric.outcomes import Outcomes
from pricing.parametric.patterns import plain_limits
from pricing.parametric.regions import Region, RowFactors
from pricing.parametric.sweep import Report, sweep

_GRID = 12  # points along each side, to start from
_STEP_ACROSS = 1e-4  # of the box, to reach a neighbour
_ROUNDING = 1e-7  # MW or $/MWh
_MOST_ROUNDS = 12
# The box, scaled. Its first, second and last corners fix any affine value.
_SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])
_FRAME = np.array([0, 1, 3])


@dataclass(frozen=True, eq=False)
class Cell:
    """One region's part of the box."""

    corners: Floats  # a row of the two loads for each, anticlockwise
    free: Ints
    binding: Ints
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
        self.problem, self._frame = corners.problem, corners.conditions(_FRAME)
        self.complete = False  # whether `cells` found every region

    def cells(self, most: int, report: Report = lambda _: None) -> list[Cell]:
        """Solve a coarse grid, then step across each edge that has no known neighbour."""
        side = (np.arange(_GRID) + 0.5) / _GRID
        points = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
        polygons: list[Floats] = []
        edges: list[tuple[Floats, Floats]] = []
        cells: list[Cell] = []
        factors = RowFactors(self.problem, self.problem.balance_rows)
        for _ in range(_MOST_ROUNDS):
            known = len(polygons)
            # The corners come along so that every round's problem has the same blocks.
            hourly = HourlyProblem(self._network, *self._demand_at(np.vstack([points, _SQUARE])))
            solved = sweep(
                hourly, np.arange(len(points)), lambda _: report(len(cells) / most)
            ).solved
            for one in _one_for_each_state(solved):
                if len(cells) == most:
                    return cells
                report(len(cells) / most)
                if not _covered(points[one.hours], edges)[0]:
                    full = one.full_blocks(len(self.problem.blocks))[0]
                    region = Region(factors, one.free.ids, full, one.rows.ids)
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

    def _polygon(self, region: Region) -> Floats:
        """Cut the unit square by every margin, and by the contingencies that its corners break."""
        problem, frame = self.problem, self._frame
        x, _ = region.values(frame)
        flows = problem.flow.flows(problem.injections(x, frame.bus_loads))
        polygon, limits = (
            _SQUARE,
            np.setdiff1d(plain_limits(problem), region.rows, assume_unique=True),
        )
        seen = np.append(limits, region.rows)
        while True:
            polygon = _cut(polygon, region.margins(frame, limits))
            if problem.limits.outages is None or len(polygon) < 3:
                return polygon
            weights = _weights(polygon)
            broken = problem.limits.near(weights @ flows, problem.overloads(weights @ x), -1e-6)
            if not len(limits := np.setdiff1d(broken, seen)):
                return polygon
            seen = np.append(seen, limits)

    def _cell(self, region: Region, polygon: Floats) -> Cell:
        _, y = region.values(self._frame)
        middle = _weights(polygon).mean(axis=0) @ y
        binding = region.rows[(region.rows >= 0) & (middle > _ROUNDING)]
        prices = self.problem.bus_prices(region.rows, middle)
        return Cell(self._loads(polygon), region.free, binding, prices)


def _weights(points: Floats) -> Floats:
    """Each point as a blend of (0, 0), (1, 0) and (0, 1), where an affine value is known."""
    return np.column_stack([1 - points.sum(axis=1), points])


def _one_for_each_state(solved: list[Outcomes]) -> list[Outcomes]:
    firsts = (part.take(np.unique(part.state, return_index=True)[1]) for part in solved)
    return [one for part in firsts for one in part.split(1)]


def _cut(polygon: Floats, margins: Floats) -> Floats:
    """The part of a convex polygon in which every margin is positive."""
    while len(polygon) > 2:
        values = _weights(polygon) @ margins
        broken = values.min(axis=0) < -_ROUNDING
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
    return normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(min=1e-9)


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
        covered |= (points @ normals.T - offsets <= 1e-9).all(axis=1)
    return covered
