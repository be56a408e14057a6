"""The AC optimal power flow at one load, as both models and the optimality check see it.

The variables are the state (θ, V) followed by the controls u. Everything is per unit, and cost is
divided by the base MVA, so that duals are in $/MWh and $/MVArh.

    minimise    linear·u + quadratic·u²
    subject to  outflow(θ, V) + demand == injection·u        duals: the active and reactive prices
                |each end's (P, Q)| <= rating + overload·u
                row_lower <= rows·variables <= row_upper     angle limits and held power factors
                lower <= variables <= upper
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pricing.ac.controls import (
    Controls,
    Kind,
    build_controls,
    holds_power_factor,
    injection_matrix,
)
from pricing.ac.flows import Grid, live_grid
from pricing.grid.arrays import Bools, Floats, FrozenArrays, Ints
from pricing.grid.network import Network

_NOTHING = 1e-9  # pu


@dataclass(frozen=True, eq=False)
class Problem(FrozenArrays):
    network: Network
    load: float
    grid: Grid
    controls: Controls
    injection: sparse.csr_array
    demand: Floats
    rows: sparse.csr_array  # first a row for each of `angle_limited`, then the power factors
    row_lower: Floats
    row_upper: Floats
    angle_limited: Ints  # places among the live branches
    cornered: Bools  # by live bus: its island has no choice, so other prices would be as right

    @property
    def states(self) -> int:
        """How many variables come before the controls."""
        return 2 * self.grid.size

    @cached_property
    def island(self) -> Ints:
        return self.network.islands.of_bus[self.grid.buses]

    @cached_property
    def references(self) -> Ints:
        """By island, the place of its reference among the live buses."""
        return self.grid.position[self.network.islands.references]

    @cached_property
    def rating(self) -> Floats:
        case = self.network.case
        return case.branches.rating[self.grid.branches] / case.base_mva

    @cached_property
    def overload(self) -> sparse.csr_array:
        """Takes the controls to the amount by which each live branch may pass its rating."""
        totals = self.controls.totals(Kind.OVERLOAD, len(self.network.case.branches))
        return totals[self.grid.branches]

    @cached_property
    def lower(self) -> Floats:
        return self._bounds(-np.inf, self.network.case.buses.v_min, self.controls.lower)

    @cached_property
    def upper(self) -> Floats:
        return self._bounds(np.inf, self.network.case.buses.v_max, self.controls.upper)

    def island_sums(self, by_bus: Floats | Bools) -> Floats:
        """At each live bus, the sum over its island."""
        return np.bincount(self.island, by_bus).astype(float)[self.island]

    def _bounds(self, angle: float, voltage: Floats, controls: Floats) -> Floats:
        angles = np.full(self.grid.size, angle)
        angles[self.references] = 0
        return np.concatenate([angles, voltage[self.grid.buses], controls])


def build_problem(network: Network, load: float) -> Problem:
    grid = live_grid(network)
    controls = build_controls(network, network.bus_loads(load))
    limited, angles, angle_min, angle_max = _angle_rows(network, grid, controls)
    factors = _power_factor_rows(network, grid, controls)
    zeros = np.zeros(factors.shape[0])
    problem = Problem(
        network=network,
        load=load,
        grid=grid,
        controls=controls,
        injection=injection_matrix(network, controls, grid.position),
        demand=_demand(network, load, grid),
        rows=sparse.vstack([angles, factors], format="csr"),
        row_lower=np.concatenate([angle_min, zeros]),
        row_upper=np.concatenate([angle_max, zeros]),
        angle_limited=limited,
        cornered=np.zeros(grid.size, dtype=bool),
    )
    return _free_cornered_islands(problem)


def reactive_loads(network: Network, load: float) -> Floats:
    """MVAr by bus. Each follows its own bus's load, or the system's under the default factors."""
    buses = network.case.buses
    if network.proportional:
        return buses.reactive_load * (load / network.base_load)
    growth = np.ones(len(buses))
    np.divide(network.bus_loads(load), buses.load, out=growth, where=buses.load != 0)
    return buses.reactive_load * growth


def _demand(network: Network, load: float, grid: Grid) -> Floats:
    lines, linked = network.case.dc_lines, network.live_dc_lines
    active = network.bus_loads(load) + network.fixed_load
    np.add.at(active, lines.to_bus[linked], lines.loss0[linked])
    reactive = reactive_loads(network, load)
    return np.concatenate([active[grid.buses], reactive[grid.buses]]) / network.case.base_mva


def _angle_rows(
    network: Network, grid: Grid, controls: Controls
) -> tuple[Ints, sparse.csr_array, Floats, Floats]:
    table = network.case.branches
    limited = np.flatnonzero(
        (np.isfinite(table.angle_min) | np.isfinite(table.angle_max))[grid.branches]
    )
    branches = grid.branches[limited]
    above, below = (
        controls.totals(kind, len(table))[branches] for kind in (Kind.ABOVE_ANGLE, Kind.BELOW_ANGLE)
    )
    radians_per_flow = sparse.diags_array(np.abs(table.x * table.tap)[branches])
    rows = sparse.hstack([grid.to_branches[limited], radians_per_flow @ (below - above)])
    return limited, rows, table.angle_min[branches], table.angle_max[branches]


def _power_factor_rows(network: Network, grid: Grid, controls: Controls) -> sparse.csr_array:
    units = network.case.units
    tied = np.flatnonzero(holds_power_factor(network))
    ratio = sparse.diags_array((units.q_min[tied] + units.q_max[tied]) / units.p_min[tied])
    active, reactive = (
        controls.totals(kind, len(units))[tied] for kind in (Kind.OUTPUT, Kind.REACTIVE_OUTPUT)
    )
    return sparse.hstack([sparse.csr_array((len(tied), 2 * grid.size)), reactive - ratio @ active])


def _free_cornered_islands(problem: Problem) -> Problem:
    """Price an island whose units must all sit at one limit, such as a unit cut off with no load.

    Its duals are unbounded, and an interior-point solver would return a huge one. The balance alone
    pins the unit that would move first, so dropping that unit's bound leaves the dispatch as it is
    and makes its offer the price.
    """
    size, controls = problem.grid.size, problem.controls
    lower, upper, cornered = controls.lower.copy(), controls.upper.copy(), problem.cornered.copy()
    for island in range(len(problem.references)):
        buses = np.flatnonzero(problem.island == island)
        for rows in (buses, buses + size) if len(buses) == 1 else (buses,):
            puts = problem.injection[rows]
            own = np.unique(puts.indices)
            plain_sum = (puts.data == 1).all() and not (controls.kind[own] == Kind.TRANSFER).any()
            if problem.grid.shunt[rows].any() or not plain_sum:
                continue
            # With branches there are losses, which settle the price unless nothing flows.
            if len(buses) > 1 and (problem.demand[rows].any() or lower[own].any()):
                continue
            if _free_first_mover(controls, own, problem.demand[rows].sum(), lower, upper):
                cornered[rows[rows < size]] = True
    return replace(problem, controls=replace(controls, lower=lower, upper=upper), cornered=cornered)


def _free_first_mover(
    controls: Controls, own: Ints, demand: float, lower: Floats, upper: Floats
) -> bool:
    """If `demand` holds all of `own` at one bound, fix them there but one. Edits the bounds."""
    movable = own[lower[own] < upper[own]]
    for near, far, outward in ((lower, upper, -1), (upper, lower, 1)):
        if len(movable) and abs(near[own].sum() - demand) < _NOTHING:
            costs = controls.linear[movable] + 2 * controls.quadratic[movable] * near[movable]
            mover = movable[np.argmax(outward * costs)]
            others = movable[movable != mover]
            far[others] = near[others]
            near[mover] += outward
            return True
    return False
