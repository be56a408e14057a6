"""The curve with every contingency and an overload price: its memory, and its time in plain curves.

Run with `python -m benchmarks.secure [CASE]`, on a case with linear offers and one island.

Writing out every outaged network would take millions of rows, so the check works from both sides.
The curve's dispatch is run through each outaged network, factored afresh, and its overloads are
charged: that is what the dispatch really costs. HiGHS then solves a model with only the contingency
pairs that the curve says bind, whose cost no secure dispatch can beat. The three must agree.
"""

import sys
from statistics import median

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

import pricing
from benchmarks.baselines import Matrices
from benchmarks.measure import cpu_timed, peak_megabytes
from pricing.grid.arrays import Floats, Ints
from pricing.grid.network import Network, build_network

CASE = "pglib_opf_case1354_pegase"
OVERLOAD_PRICE = 1000.0
MOST_MEMORY = 1000  # MB
COST_TOLERANCE = 1e-7  # relative
LOAD_SHARES = (0.6, 1.0, 1.15)  # of base load


class Grid:
    """Flows in MW on the branches in service, with any one of them lost."""

    def __init__(self, network: Network) -> None:
        self.network, self.matrices = network, Matrices(build_network(network.case))
        self.on = np.flatnonzero(network.live_branches)
        self.emergency = network.case.branches.emergency_rating[self.on]

    def demand(self, load: float) -> Floats:
        return self.network.bus_loads(load) + self.matrices.fixed_load

    def flows(self, injections: Floats, lost: int | None = None) -> Floats:
        """A column for each column of injections."""
        grid, free = self.matrices, ~self.matrices.grounded
        susceptance = grid.base * grid.susceptance * (np.arange(len(self.on)) != lost)
        to_flows = sparse.diags_array(susceptance) @ grid.incidence[:, free]
        shifted = (susceptance * grid.shift)[:, None]
        factors = splu(sparse.csc_array(grid.incidence[:, free].T @ to_flows))
        return to_flows @ factors.solve((injections + grid.incidence.T @ shifted)[free]) - shifted

    def holds_together(self, lost: int) -> bool:
        rest = self.matrices.incidence[np.arange(len(self.on)) != lost]
        return connected_components(rest.T @ rest)[0] == 1

    def true_costs(self, loads: list[float], outputs: Floats) -> Floats:
        """What each dispatch costs with its overloads. `outputs` is loads by units."""
        grid = self.matrices
        demand = np.column_stack([self.demand(load) for load in loads])
        injections = grid.placement @ outputs[:, grid.units].T - demand
        flows = self.flows(injections)
        low, high = grid.base * grid.flow_min[:, None], grid.base * grid.flow_max[:, None]
        worst = np.zeros(flows.shape)
        for lost in filter(self.holds_together, range(len(self.on))):
            after = self.flows(injections, lost)
            worst = np.maximum(worst, np.abs(after) * (np.abs(after - flows) > 1e-7))
        over = np.maximum(flows - high, low - flows).clip(min=0)
        over += (worst - self.emergency[:, None]).clip(min=0)
        offers = self.network.case.units.offers.cost(outputs)[:, grid.units]
        return offers.sum(axis=1) + OVERLOAD_PRICE * over.sum(axis=0)

    def least_cost(self, load: float, monitored: Ints, lost: Ints, directions: Ints) -> float:
        """With every branch's own limit, but only these contingency pairs, by branch index."""
        grid, count = self.matrices, len(self.on)
        monitored, lost = np.searchsorted(self.on, monitored), np.searchsorted(self.on, lost)
        # Flows with no output, then with one MW from each unit.
        trials = np.column_stack([np.zeros(len(grid.live)), grid.placement.toarray()])
        trials -= self.demand(load)[:, None]
        plain = self.flows(trials)
        pairs = [self.flows(trials, out)[at] for at, out in zip(monitored, lost, strict=True)]
        flows = np.vstack([plain, -plain, *(directions[:, None] * np.array(pairs))])
        own_limits = grid.base * np.append(grid.flow_max, -grid.flow_min)
        room = np.append(own_limits, self.emergency[monitored]) - flows[:, 0]
        payer = np.concatenate([np.arange(count), np.arange(count), count + monitored])
        relief = sparse.eye_array(2 * count, format="csr")[payer]
        rows = sparse.hstack([sparse.csr_array(flows[:, 1:] - flows[:, :1]), -relief], "csr")
        offers, limited = self.network.case.units.offers, np.isfinite(room)
        answer = linprog(
            np.append(offers.linear[grid.units], np.full(2 * count, OVERLOAD_PRICE)),
            A_ub=rows[limited],
            b_ub=room[limited],
            A_eq=[np.append(np.ones(len(grid.units)), np.zeros(2 * count))],
            b_eq=[self.demand(load).sum()],
            bounds=[*grid.base * np.column_stack([grid.p_min, grid.p_max])]
            + [(0, None)] * 2 * count,
        )
        return float(answer.fun + offers.constant[grid.units].sum())


def passes_check(network: Network, curve: pricing.PriceCurve) -> bool:
    grid, loads = Grid(network), [share * network.base_load for share in LOAD_SHARES]
    real_costs = grid.true_costs(loads, np.array([curve.dispatch(load) for load in loads]))
    gaps = []
    for load, real in zip(loads, real_costs, strict=True):
        pairs = curve.at(load).constraints.dropna(subset="contingency")
        branch, lost, direction = pairs[["branch", "contingency", "direction"]].to_numpy(int).T
        least, cost = grid.least_cost(load, branch - 1, lost - 1, direction), curve.cost(load)
        gaps.append(max(abs(real - cost), abs(least - cost)) / abs(cost))
        print(f"  {load:,.0f} MW: {cost:,.2f} $/h; in every outage {real:,.2f}; HiGHS {least:,.2f}")
    return max(gaps) < COST_TOLERANCE


def main(name: str = CASE) -> int:
    case = pricing.load_case(name)
    plain = median(
        cpu_timed(lambda: pricing.price_curve(pricing.Scenario(case)))[0] for _ in range(5)
    )
    scenario = pricing.Scenario(case, contingencies="all", overload_price=OVERLOAD_PRICE)
    (secure, curve), memory = cpu_timed(lambda: pricing.price_curve(scenario)), peak_megabytes()
    print(f"{name}, every contingency, overloads at {OVERLOAD_PRICE:g} $/MWh")
    print(f"  plain curve    {plain:7.3f} s of CPU")
    print(f"  secure curve   {secure:7.3f} s of CPU, {len(curve.breakpoints) - 1:,} segments")
    print(f"  ratio          {secure / plain:7.1f} plain curves")
    print(f"  peak memory    {memory:7.0f} MB, the whole process (target: under {MOST_MEMORY})")
    return 0 if passes_check(scenario.network, curve) and memory < MOST_MEMORY else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
