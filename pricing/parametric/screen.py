"""Which of many hours lie in a region, judged on the watched rows alone. The check comes after."""

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.opf.dc.problem import Conditions
from pricing.parametric.hourly import HourlyProblem
from pricing.parametric.outcomes import Outcomes
from pricing.parametric.regions import Region, RowFactors, with_room
from pricing.parametric.walk import Blocked

# An hour on a region's edge goes to the region that holds this many MW more, as on the curve.
NUDGE = 2e-6
_MW_ROUNDING = 1e-8
_PRICE_ROUNDING = 1e-7  # $/MWh; above what breaks ties between offers
_SURELY_SHORT = 1e-7  # MW


class Screen:
    """One batch of hours. A *point* is a position in it, and tables have a column for each."""

    def __init__(self, hourly: HourlyProblem, factors: RowFactors, hours: Ints) -> None:
        self.hourly, self.factors = hourly, factors
        self.conditions = hourly.conditions(hours)
        self._slack, self._growth = np.zeros((0, len(hours))), np.zeros(0)

    def _unloaded_slack(self) -> Floats:
        """The watched rows' slack with every block at zero."""
        factors, known = self.factors, len(self._growth)
        if known < len(factors):
            by_bus = factors.by_bus[known:]
            self._slack = with_room(self._slack, len(factors))
            loading = by_bus @ self.conditions.bus_loads.T
            self._slack[known : len(factors)] = factors.idle[known:, None] - loading
            growth = -by_bus @ factors.problem.network.participation
            self._growth = np.append(self._growth, growth)
        return self._slack[: len(factors)]

    def inside(self, region: Region, points: Ints, keep: int) -> Outcomes:
        """The points that seem to lie in the region, with their values. `keep` always does."""
        at = self.conditions
        slack = self._unloaded_slack()[region.places].take(points, axis=1)
        slack += self._from_bound_blocks(region, region.by_block, points)
        x, y = region.respond(slack)
        _, x_rate = region.system.meet(-self._growth[region.places])

        beyond = x + NUDGE * x_rate[:, None]
        holds = beyond >= _bounds(at.lower, region.free, points) - _MW_ROUNDING
        holds &= beyond <= _bounds(at.upper, region.free, points) + _MW_ROUNDING
        chosen = np.flatnonzero(holds.all(axis=0) | (points == keep))
        if len(chosen) > 1:
            some = points[chosen]
            passes = self._limits_hold(region, some, beyond[:, chosen])
            passes &= self._signs_hold(region, some, y[:, chosen])
            chosen = chosen[passes | (some == keep)]
        values = region.free, x[:, chosen], region.rows, y[:, chosen]
        return Outcomes.of_state(points[chosen], region.at_upper, *values)

    def _from_bound_blocks(self, region: Region, by_block: Floats, points: Ints) -> Floats:
        """What the blocks at their bounds add to the slack of some rows."""
        at, hourly = self.conditions, self.hourly
        sides = (
            (at.lower, region.at_lower, hourly.lower_moves),
            (at.upper, region.at_upper, hourly.upper_moves),
        )
        still = sum(np.atleast_2d(table)[0] * (side & ~moves) for table, side, moves in sides)
        added = (by_block @ still)[:, None]
        for table, side, moves in sides:
            if len(riding := np.flatnonzero(side & moves)):
                added = added + by_block[:, riding] @ _bounds(table, riding, points)
        return added

    def _limits_hold(self, region: Region, points: Ints, x: Floats) -> Bools:
        by_block = self.factors.by_block
        slack = self._unloaded_slack().take(points, axis=1)
        slack += self._from_bound_blocks(region, by_block, points)
        slack += by_block[:, region.free] @ x
        slack[region.places] = np.inf
        return np.asarray((slack >= -_MW_ROUNDING - NUDGE * self._growth[:, None]).all(axis=0))

    def _signs_hold(self, region: Region, points: Ints, y: Floats) -> Bools:
        """Whether no limit has a negative price, and no block would leave its bound."""
        at, blocks = self.conditions, self.factors.problem.blocks
        holds = np.asarray((y[region.rows >= 0] >= -_PRICE_ROUNDING).all(axis=0))
        # The state was optimal somewhere, so only what moves can spoil its signs.
        doubtful = np.ones(len(blocks), dtype=bool)
        if region.system.is_vertex:
            doubtful = self.hourly.upper_moves & (blocks.curvature > 0)
        for table, side, sign in ((at.lower, region.at_lower, 1), (at.upper, region.at_upper, -1)):
            if len(some := np.flatnonzero(side & doubtful)):
                slope = blocks.curvature[some, None]
                cost = blocks.cost[some, None] + slope * _bounds(table, some, points)
                reluctance = sign * (cost - region.by_block[:, some].T @ y)
                holds &= (reluctance >= -_PRICE_ROUNDING).all(axis=0)
        return holds

    def ruled_out(self, blocked: Blocked, points: Ints) -> Ints:
        """The points at which a blocked walk's sum of slacks is negative for any dispatch."""
        at, places = self.conditions, self.factors.places_of(blocked.rows)
        weights = np.where(blocked.rows < 0, blocked.weights, blocked.weights.clip(min=0))
        weights /= np.abs(weights).max()
        helps = weights @ self.factors.by_block[places]
        best = weights @ self._unloaded_slack()[places].take(points, axis=1)
        # Rounding, times a bound that stands in for infinity, would spoil the proof.
        for table, side in ((at.upper, helps > 1e-12), (at.lower, helps < -1e-12)):
            best += helps[side] @ _bounds(table, np.flatnonzero(side), points)
        return points[best < -_SURELY_SHORT]


def _bounds(table: Floats, blocks: Ints, points: Ints) -> Floats:
    """Some blocks' bounds, with a column for each point, or just one if they do not move."""
    return table[blocks, None] if table.ndim == 1 else table[np.ix_(points, blocks)].T


def nudged(conditions: Conditions, participation: Floats) -> Conditions:
    loads = conditions.bus_loads + NUDGE * participation
    return Conditions(loads, conditions.lower, conditions.upper)
