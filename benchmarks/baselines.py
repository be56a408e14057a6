"""Ordinary DC OPF models, with angles as variables, to time and check the tracer against.

They share no code with it, and cover polynomial offers, islands and penalty prices.
"""

import highspy
import numpy as np
from scipy import sparse

from pricing.grid.arrays import Floats
from pricing.grid.network import Network


class Matrices:
    """A network in per unit: flow = susceptance · (incidence @ angle − shift)."""

    def __init__(self, network: Network) -> None:
        case = network.case
        units, branches, count = case.units, case.branches, len(case.buses)
        if units.offers.piecewise or network.live_dc_lines.any() or len(network.contingencies):
            raise ValueError("The baselines have no piecewise offers, DC lines or contingencies.")
        self.base = case.base_mva
        self.units, on = np.flatnonzero(network.live_units), np.flatnonzero(network.live_branches)
        each = np.arange(len(self.units))
        self.placement = sparse.csr_array(
            (np.ones(len(each)), (units.bus[self.units], each)), shape=(count, len(each))
        )
        ends = np.concatenate([branches.from_bus[on], branches.to_bus[on]])
        signs, rows = np.repeat([1.0, -1.0], len(on)), np.tile(np.arange(len(on)), 2)
        self.incidence = sparse.csr_array((signs, (rows, ends)), shape=(len(on), count))
        self.susceptance, self.shift = 1 / (branches.x * branches.tap)[on], branches.shift[on]
        angles = np.stack([branches.angle_min[on], branches.angle_max[on]])
        by_angle, rating = self.susceptance * (angles - self.shift), branches.rating[on] / self.base
        self.flow_min = np.maximum(-rating, by_angle.min(axis=0))
        self.flow_max = np.minimum(rating, by_angle.max(axis=0))
        self.p_min, self.p_max = (
            each[self.units] / self.base for each in (units.p_min, units.p_max)
        )
        self.live = network.live_buses
        self.grounded = ~self.live
        self.grounded[network.islands.references] = True
        self.fixed_load = case.buses.shunt_load + network.fixed_load


class HighsModel:
    """One sparse LP in angles and dispatch. Each solve starts from the last one's basis."""

    def __init__(self, network: Network) -> None:
        self.network, self.grid = network, Matrices(network)
        grid, count = self.grid, len(network.case.buses)
        to_flows = sparse.diags_array(grid.susceptance) @ grid.incidence
        shifted = grid.susceptance * grid.shift
        limited = np.isfinite(grid.flow_min) | np.isfinite(grid.flow_max)
        self._fixed = grid.fixed_load / grid.base - grid.incidence.T @ shifted
        matrix = sparse.block_array(
            [[grid.placement, -grid.incidence.T @ to_flows], [None, to_flows[limited]]],
            format="csc",
        )
        angle = np.where(grid.grounded, 0.0, np.inf)
        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        self._cost = np.append(network.case.units.offers.linear[grid.units], np.zeros(count))
        model.col_cost_ = self._cost
        model.col_lower_, model.col_upper_ = (
            np.append(grid.p_min, -angle),
            np.append(grid.p_max, angle),
        )
        model.row_lower_ = np.append(np.zeros(count), (grid.flow_min + shifted)[limited])
        model.row_upper_ = np.append(np.zeros(count), (grid.flow_max + shifted)[limited])
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("solver", "simplex")
        self.highs.passModel(model)

        self._balances = np.arange(count, dtype=np.int32)
        self._shed = np.zeros(0, dtype=np.int32)
        if network.shortage_price is not None:
            self._shed = self._add_slacks(self._balances, 1.0, network.shortage_price)
        if network.overload_price is not None:
            for sign in (1.0, -1.0):
                self._add_slacks(np.arange(count, matrix.shape[0]), sign, network.overload_price)

    def _add_slacks(self, rows: np.ndarray, sign: float, price: float) -> np.ndarray:
        count, first = len(rows), self.highs.getNumCol()
        cost, starts = np.full(count, float(price)), np.arange(count)
        bounds = np.zeros(count), np.full(count, np.inf)
        self.highs.addCols(count, cost, *bounds, count, starts, rows, np.full(count, sign))
        self._cost = np.append(self._cost, cost)
        return first + np.arange(count, dtype=np.int32)

    def set_offers(self, prices: Floats) -> None:
        """Replace the linear offers, given for every unit of the case."""
        count = len(self.grid.units)
        self._cost[:count] = prices[self.grid.units]
        self.highs.changeColsCost(count, np.arange(count), self._cost[:count])

    def set_capacities(self, units: np.ndarray, most: Floats) -> None:
        """Cap these live units, by index, at these MW."""
        columns = np.searchsorted(self.grid.units, units).astype(np.int32)
        bounds = self.grid.p_min[columns], most / self.grid.base
        self.highs.changeColsBounds(len(columns), columns, *bounds)

    def solve(self, bus_loads: Floats) -> float | None:
        """The cost in $/h without constant terms, or None if infeasible."""
        self._set_loads(bus_loads)
        return self.highs.getObjectiveValue() * self.grid.base if self._run() else None

    def try_once(self, bus_loads: Floats) -> None:
        """One simplex run, for timing: where it gives up, no second method adds to its time."""
        self._set_loads(bus_loads)
        self.highs.run()

    def prices(self) -> Floats:
        """The balance duals of the last solve, by bus."""
        duals = np.array(self.highs.getSolution().row_dual[: len(self._balances)])
        return np.where(self.grid.live, duals, np.nan)

    def furthest_load(self, low: float, high: float, towards: int) -> float | None:
        """The highest (1) or lowest (-1) feasible system load. Use the model for nothing after."""
        network, highs, base = self.network, self.highs, self.grid.base
        self._set_loads(network.bus_loads(0.0))
        load = len(self._cost)
        if highs.getNumCol() == load:
            highs.changeColsCost(load, np.arange(load), np.zeros(load))
            growing = np.flatnonzero(network.participation)
            highs.addCol(0.0, 0.0, 0.0, len(growing), growing, -network.participation[growing])
            for bus in np.flatnonzero(network.load_sign > 0) if len(self._shed) else ():
                highs.changeColBounds(self._shed[bus], 0.0, np.inf)
                terms = [1.0, -network.participation[bus]]
                at_zero = network.bus_loads(0.0)[bus] / base
                highs.addRow(-np.inf, at_zero, 2, [self._shed[bus], load], terms)
        for bus in np.flatnonzero(network.load_sign > 0) if len(self._shed) else ():
            highs.changeColBounds(self._shed[bus], 0.0, np.inf)
        highs.changeColBounds(load, low / base, high / base)
        highs.changeColCost(load, -100.0 * towards)
        return highs.getSolution().col_value[load] * base if self._run() else None

    def _set_loads(self, bus_loads: Floats) -> None:
        grid, count = self.grid, len(self._balances)
        demand = bus_loads / grid.base + self._fixed
        bounds = np.where(grid.live, demand, -np.inf), np.where(grid.live, demand, np.inf)
        self.highs.changeRowsBounds(count, self._balances, *bounds)  # type: ignore[attr-defined]
        if len(self._shed):
            most = np.where(self.network.load_sign > 0, bus_loads.clip(min=0), 0.0) / grid.base
            self.highs.changeColsBounds(count, self._shed, np.zeros(count), most)

    def _run(self) -> bool:
        """Whether there is an optimum. Where the simplex gives up, the interior point has a go."""
        statuses = highspy.HighsModelStatus
        for method in ("simplex", "ipm"):
            self.highs.setOptionValue("solver", method)
            self.highs.run()
            status = self.highs.getModelStatus()
            if status in (statuses.kOptimal, statuses.kInfeasible):
                return status == statuses.kOptimal
            self.highs.clearSolver()
        raise RuntimeError(f"HiGHS ended with {status.name}")


def cvxpy_solve(network: Network) -> float:
    """Build and solve one DC OPF at base load with Clarabel, and give its cost in $/h."""
    import cvxpy as cp

    grid, offers = Matrices(network), network.case.units.offers
    output, angle = cp.Variable(len(grid.units)), cp.Variable(len(grid.live))
    flow = cp.Variable(len(grid.shift))
    demand = (network.case.buses.load + grid.fixed_load) / grid.base
    above, below = np.isfinite(grid.flow_max), np.isfinite(grid.flow_min)
    cost = offers.linear[grid.units] @ output
    if offers.quadratic[grid.units].any():
        cost += (offers.quadratic[grid.units] * grid.base) @ cp.square(output)
    rules = [
        grid.placement @ output - grid.incidence.T @ flow == demand,
        cp.multiply(1 / grid.susceptance, flow) == grid.incidence @ angle - grid.shift,
        angle[grid.grounded] == 0,
        flow[above] <= grid.flow_max[above],
        flow[below] >= grid.flow_min[below],
        output >= grid.p_min,
        output <= grid.p_max,
    ]
    value = cp.Problem(cp.Minimize(cost), rules).solve(solver=cp.CLARABEL)
    return float(value * grid.base + offers.constant[grid.units].sum())
