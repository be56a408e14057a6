"""A region: the loads and bounds at which one state is optimal. Within it all values are affine."""

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.opf.dc.active_system import ActiveSystem
from pricing.opf.dc.problem import Conditions, DcProblem


class RowFactors:
    """Some rows written out. Each one's slack is `idle + by_block · x − by_bus · loads`."""

    def __init__(self, problem: DcProblem, rows: Ints) -> None:
        self.problem = problem
        self._flows = problem.flow.flows(problem.fixed_injection)
        self._place: dict[int, int] = {}
        self.rows = np.zeros(0, dtype=np.int64)
        self.idle = np.zeros(0)
        self._by_bus = np.zeros((0, problem.flow.bus_count))
        self._by_block = np.zeros((0, len(problem.blocks)))
        self.add(rows)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def by_bus(self) -> Floats:
        return self._by_bus[: len(self)]

    @property
    def by_block(self) -> Floats:
        return self._by_block[: len(self)]

    def add(self, rows: Ints) -> None:
        """Write out those that are new, after the rest."""
        new = np.array([row for row in rows.tolist() if row not in self._place], dtype=np.int64)
        if not len(new):
            return
        problem, places = self.problem, slice(len(self), len(self) + len(new))
        self._by_bus = with_room(self._by_bus, places.stop)
        self._by_block = with_room(self._by_block, places.stop)
        self._by_bus[places] = problem.by_bus(new)
        self._by_block[places] = problem.by_block(new, self._by_bus[places])
        nothing = np.zeros(len(problem.blocks))
        idle = problem.slack(new, nothing, problem.fixed_injection, self._flows)
        self._place.update(zip(new.tolist(), range(places.start, places.stop), strict=True))
        self.rows, self.idle = np.append(self.rows, new), np.append(self.idle, idle)

    def places_of(self, rows: Ints) -> Ints:
        self.add(rows)
        return np.array([self._place[row] for row in rows.tolist()], dtype=np.int64)


def with_room(table: Floats, rows: int) -> Floats:
    """The table itself if it has this many rows, or else a longer copy."""
    if rows <= len(table):
        return table
    longer = np.empty((rows + rows // 2, table.shape[1]))
    longer[: len(table)] = table
    return longer


class Region:
    def __init__(self, factors: RowFactors, free: Ints, at_upper: Bools, rows: Ints) -> None:
        """A state's free blocks, full blocks and active rows. Prices use the true offers."""
        blocks = factors.problem.blocks
        free = np.sort(free)
        curved = blocks.curvature[free] > 0
        self.factors, self.at_upper, self.rows = factors, at_upper, np.sort(rows)
        self.free = np.concatenate([free[~curved], free[curved]])
        self.at_lower = ~at_upper
        self.at_lower[free] = False
        self.places = factors.places_of(self.rows)
        self.by_block = factors.by_block[self.places]

        on_free, linear = self.by_block[:, self.free], int(np.count_nonzero(~curved))
        flexibility = 1 / blocks.curvature[self.free[linear:]]
        self.system = ActiveSystem(on_free, linear, flexibility)
        # Prices and outputs that agree with one another, though not yet with any load.
        cost = blocks.cost[self.free]
        self._y = self.system.reprice(cost)
        self._x = np.zeros(len(free))
        self._x[linear:] = (self._y @ on_free[:, linear:] - cost[linear:]) * flexibility
        self._supplied = on_free @ self._x

    def respond(self, slack: Floats) -> tuple[Floats, Floats]:
        """The free blocks' MW and the multipliers, given the active rows' slack without those.

        Each point is a column, in the argument and in both results.
        """
        y, x = self.system.meet(-self._supplied[:, None] - slack)
        x += self._x[:, None]
        if y is None:
            return x, np.broadcast_to(self._y[:, None], slack.shape)
        return x, y + self._y[:, None]

    def values(self, conditions: Conditions) -> tuple[Floats, Floats]:
        """Every block's MW and the multipliers, a row for each point, inside the region or not."""
        loads, factors = conditions.bus_loads, self.factors
        x = np.where(self.at_upper, conditions.upper, conditions.lower * self.at_lower)
        x = np.broadcast_to(x, (len(loads), x.shape[-1])).copy()
        slack = self.by_block @ x.T - factors.by_bus[self.places] @ loads.T
        x_free, y = self.respond(slack + factors.idle[self.places, None])
        x[:, self.free] = x_free.T
        return x, y.T

    def margins(self, conditions: Conditions, limits: Ints) -> Floats:
        """What stays positive inside the region, a row for each point.

        The columns are the free blocks' MW above their lower bounds, then below their upper ones,
        the slack of `limits`, every block's reluctance to leave its bound, and the active rows' y.
        """
        problem, blocks = self.factors.problem, self.factors.problem.blocks
        x, y = self.values(conditions)
        injections = problem.injections(x, conditions.bus_loads)
        reduced_cost = blocks.cost + blocks.curvature * x - y @ self.by_block
        return np.hstack(
            [
                (x - conditions.lower)[:, self.free],
                (conditions.upper - x)[:, self.free],
                problem.slack(limits, x, injections, problem.flow.flows(injections)),
                reduced_cost * (self.at_lower.astype(float) - self.at_upper),
                y * (self.rows >= 0),
            ]
        )
