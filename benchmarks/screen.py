"""Screening every branch against a cold HiGHS solve for each, and the gain from a second worker.

Run with `python -m benchmarks.screen [CASE]`, on a case with linear offers. HiGHS is timed on its
solves alone, so it is charged nothing for finding islands or building each model. The screen is
timed from a loaded case to the finished table.
"""

import sys

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.baselines import HighsModel
from benchmarks.measure import cpu_timed, timed
from pricing import Scenario, compiled, load_case, screen_outages
from pricing.grid.network import Network

CASE = "pglib_opf_case1354_pegase"
LEAST_SPEED_UP = 12
COST_TOLERANCE = 1e-7  # relative


def cold_solve(network: Network) -> tuple[float, float]:
    """The cost, NaN if infeasible, and the CPU seconds that solving took."""
    model = HighsModel(network)
    spent, cost = cpu_timed(lambda: model.solve(network.case.buses.load))
    constant = network.case.units.offers.constant[network.live_units].sum()
    return np.nan if cost is None else cost + constant, spent


def main(name: str = CASE) -> int:
    case = load_case(name)
    compiled.prepare()
    one_worker, (ours, table) = timed(
        lambda: cpu_timed(lambda: screen_outages(Scenario(case), units=[]))
    )
    two_workers, shared = timed(lambda: screen_outages(Scenario(case), units=[], workers=2))

    network = Scenario(case).network
    costs, seconds = np.array([cold_solve(network.without(branch=row - 1)) for row in table.row]).T
    agree = np.isclose(table.cost, costs, rtol=COST_TOLERANCE, atol=0, equal_nan=True)
    theirs, count, same = seconds.sum(), len(table), shared.equals(table)

    print(f"{name}: {count:,} branch outages, {table.status.value_counts().to_dict()}")
    print(f"  screen         {ours:7.2f} s of CPU, {1e3 * ours / count:.2f} ms each")
    print(f"  cold HiGHS     {theirs:7.2f} s of CPU, {1e3 * theirs / count:.2f} ms each")
    print(f"  speed-up       {theirs / ours:7.1f} times (target: at least {LEAST_SPEED_UP})")
    print(f"  agreement      {agree.sum():7,} of {count:,} costs, within {COST_TOLERANCE:g}")
    print(f"  one worker     {one_worker:7.2f} s by the clock")
    print(f"  two workers    {two_workers:7.2f} s, their start included; same table: {same}")
    print(f"  gain           {one_worker / two_workers:7.2f} times")
    return 0 if theirs >= LEAST_SPEED_UP * ours and agree.all() and same else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main(*sys.argv[1:2]))
