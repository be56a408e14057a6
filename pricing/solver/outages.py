"""Many branch outages at once, for those that leave the base's active set optimal.

Losing a branch on a loop is like keeping it and sending φ MW between its ends, with the added row
`its flow = φ`. Losing one that feeds only loads is like losing those loads. Either way the intact
grid's factors serve, and the outages share one KKT check.
"""

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.outaged_flow import SMALLEST_DETOUR
from pricing.solver.active_set import LARGEST_TRUSTED
from pricing.solver.check import check_feasibility, prices_support
from pricing.solver.optimum import Optimum, Solution
from pricing.tolerances import CHECK_MW, CHECK_PRICE, ZERO_MW, ZERO_PRICE


class AfterOutages(Optimum):
    """Cost and prices by outage. They count only where `holds`: checked, and not degenerate."""

    def __init__(self, base: Solution, branches: Ints, splits: Bools) -> None:
        """The branches are live, and their own limits are the problem's only family."""
        problem, flow, each = base.problem, base.problem.flow, np.arange(len(branches))
        self.problem, self.network, self._running = problem, base.network, base._running
        (rows, y), at, region = base._multipliers, base._conditions, base._region
        ptdf, ends = flow.ptdf(branches), (flow.from_bus[branches], flow.to_bus[branches])
        transfer = np.zeros(ptdf.shape)
        np.add.at(transfer, (each, ends[0]), 1.0 * ~splits)
        np.add.at(transfer, (each, ends[1]), -1.0 * ~splits)
        detour = 1 - (ptdf * transfer).sum(axis=1)

        self.cut_off = splits[:, None] & (np.abs(ptdf) > 0.5)
        demand = at.loads + at.fixed_loads
        lost = self.cut_off * (demand + self.network.case.buses.shunt_load)
        self.cut_off_load = self.cut_off @ demand.clip(min=0)

        # How x and y answer to the lost load, to φ, and to the added row's multiplier ν.
        by_phi, by_block = (
            problem.slack_changes(rows, transfer),
            (problem.blocks.injection @ ptdf.T).T,
        )
        own, nothing = by_block[:, region.free] * ~splits[:, None], np.zeros(len(region.free))
        y_0, x_0 = region.kkt.optimum(-problem.slack_changes(rows, lost).T, nothing)
        y_phi, x_phi = region.kkt.optimum(-by_phi.T, nothing)
        y_nu, x_nu = map(np.array, zip(*(region.kkt.optimum(0 * y, -g) for g in own), strict=True))
        # The added row, and φ's stationarity.
        a, b = _dots(own, x_phi.T) - detour, _dots(own, x_nu)
        c, d = _dots(by_phi, y_phi.T), _dots(by_phi, y_nu) - detour
        flows, worth = base.flows[branches] * ~splits, by_phi @ y
        is_regular = np.minimum(np.abs(detour), np.abs(a * d - b * c) ** 0.5) > SMALLEST_DETOUR
        determinant = np.where(is_regular, a * d - b * c, np.inf)
        phi, nu = (b * worth - d * flows) / determinant, (c * flows - a * worth) / determinant

        self._x = x = np.tile(base._x, (len(each), 1))
        x[:, region.free] += (x_0 + phi * x_phi + nu * x_nu.T).T
        y = y + (y_0 + phi * y_phi + nu * y_nu.T).T
        headroom = np.zeros((len(each), len(at.headroom)))
        headroom[each, 2 * branches] = headroom[each, 2 * branches + 1] = np.inf
        self._conditions = self._terms = at
        self._multipliers = rows, y
        self._bus_values = problem.bus_values(rows, y) + nu[:, None] * ptdf

        at = at._replace(
            fixed_loads=at.fixed_loads - lost - phi[:, None] * transfer, headroom=headroom
        )
        found = check_feasibility(problem, x, at, rows)
        worth, slack = problem.worth(rows, y) + nu[:, None] * by_block, found.slack_of(rows)
        room = np.minimum(x - at.lower, at.upper - x)[:, region.free]
        self.holds = (
            found.holds
            & prices_support(problem, x, at, rows, y, slack, worth)
            & is_regular
            & (np.abs(found.flows[each, branches] - phi) <= ZERO_MW)
            & (np.abs(_dots(self._bus_values, transfer) - nu) <= CHECK_PRICE)
            & (np.abs(y).max(axis=1) < LARGEST_TRUSTED)
            & (slack <= ZERO_MW).all(axis=1)
            & (np.hstack([room, found.slack[:, found.other_than(rows)]]) >= CHECK_MW).all(axis=1)
        )

    @property
    def loads(self) -> Floats:
        return np.broadcast_to(self._conditions.loads, self._bus_values.shape)

    def could_bind(self, outage: int) -> Ints:
        rows, y = self._multipliers
        return np.sort(rows[(rows >= 0) & (y[outage] > ZERO_PRICE)])


def _dots(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->i", first, second)
