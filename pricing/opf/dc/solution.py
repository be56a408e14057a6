"""A checked optimum of the DC problem, and what can be read from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.opf.dc.active_system import ActiveSystem
from pricing.opf.dc.ambiguity import Ambiguity, find_ambiguity
from pricing.opf.dc.check import MW_TOLERANCE, Feasibility, require_optimal
from pricing.opf.dc.problem import Conditions, DcProblem


@dataclass(frozen=True, eq=False)
class DcSolution:
    """A state and its values. Making one runs the optimality check, and raises if that fails."""

    problem: DcProblem
    conditions: Conditions
    x: Floats  # by block
    free: Ints  # the marginal blocks
    at_upper: Bools  # by block
    rows: Ints  # the active rows
    y: Floats  # their multipliers

    def __post_init__(self) -> None:
        _ = self.feasibility

    @cached_property
    def feasibility(self) -> Feasibility:
        return require_optimal(
            self.problem, self.x, self.conditions, self.rows, self.y, self._at_buses
        )

    @cached_property
    def _at_buses(self) -> Floats:
        return self.problem.bus_values(self.rows, self.y)

    @property
    def flows(self) -> Floats:
        return self.feasibility.flows[0]

    @property
    def cost(self) -> float:
        return float(self.problem.cost(self.x))

    @cached_property
    def bus_values(self) -> Floats:
        """Energy plus congestion by bus: the price before a shortage price caps it."""
        return np.where(self.problem.network.live_buses, self._at_buses, np.nan)

    @cached_property
    def lmp(self) -> Floats:
        # A negative load has nothing to shed.
        cap = np.where(self.conditions.bus_loads < -MW_TOLERANCE, np.inf, self.problem.price_cap)
        return np.minimum(self.bus_values, cap)

    @cached_property
    def ambiguity(self) -> Ambiguity:
        return find_ambiguity(
            self.problem, self.x, self.conditions, self.rows, self.y, self.feasibility
        )

    def response(self, bus_rates: Floats) -> tuple[Floats, Floats]:
        """The rates of x and y, while this state holds, as bus loads move at these rates."""
        problem, blocks = self.problem, self.problem.blocks
        by_bus = problem.by_bus(self.rows)
        by_block = problem.by_block(self.rows, by_bus)
        curved = blocks.curvature[self.free] > 0
        free = np.concatenate([self.free[~curved], self.free[curved]])
        flexibility = 1 / blocks.curvature[self.free[curved]]
        system = ActiveSystem(by_block[:, free], len(free) - len(flexibility), flexibility)

        x_rate = problem.growth(bus_rates).upper * self.at_upper
        y_rate, x_rate[free] = system.meet(by_bus @ bus_rates - by_block @ x_rate)
        return x_rate, np.zeros(len(self.rows)) if y_rate is None else y_rate
