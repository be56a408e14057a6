"""Every axis on the public grids, and the carbon curve against one cvxpy solve.

    python -m benchmarks.axes [MOST_BUSES]

Fuels and rates are seeded where a case has none. HiGHS confirms each curve's cost at one
value, as in `benchmarks.robustness`.
"""

import sys
from collections import Counter
from functools import partial

import numpy as np

import pricing
from benchmarks.baselines import HighsModel, cvxpy_solve
from benchmarks.measure import cpu_timed, median_seconds
from benchmarks.robustness import COST_TOLERANCE, cost_error, public_grids
from benchmarks.seeded import every_axis, with_fuels
from pricing.solver.threads import one_blas_thread
from pricing.studies.axes import along_text, scenario_at

RACED, MOST_SOLVES = "pglib_opf_case1354_pegase", 2


def survey(most_buses: int) -> bool:
    totals = Counter[str]()
    for seed, name in enumerate(public_grids(0, most_buses)):
        scenario = with_fuels(pricing.Scenario(pricing.load_case(name)), seed)
        try:
            low, high = pricing.price_curve(scenario).breakpoints[[0, -1]]
        except pricing.InfeasibleError:
            totals["infeasible cases"] += 1
            continue
        base = scenario.case.base_load
        load = base if low < base < high else (low + high) / 2
        for along in every_axis(scenario, load, seed):
            try:
                seconds, curve = cpu_timed(
                    partial(pricing.price_curve, scenario, along=along, load=load)
                )
                value = float(np.median(curve.breakpoints[:-1] + np.diff(curve.breakpoints) / 2))
                network = scenario_at(scenario, along, value).network
                error = cost_error(HighsModel(network), network, curve.at(value))
                error = max(error, abs(curve.cost(value) / curve.at(value).cost - 1))
                status = "checked" if error <= COST_TOLERANCE else "FAILED"
                detail = f"{len(curve.path):5} segments {seconds:6.2f} s, error {error:.0e}"
                totals["restarts"] += curve.restarts
            except (pricing.PricingError, RuntimeError) as failure:
                status, detail = "FAILED", str(failure)
            totals[status] += 1
            print(f"{name:34}{along_text(along):18}{status:8} {detail}", flush=True)
    print(", ".join(f"{count} {what}" for what, count in totals.items()))
    return not totals["FAILED"]


def race() -> bool:
    scenario = with_fuels(pricing.Scenario(pricing.load_case(RACED)), 0)
    with one_blas_thread():
        ours, theirs = median_seconds(
            5,
            lambda: pricing.price_curve(scenario, (0, 100), along="carbon"),
            lambda: cvxpy_solve(scenario.network),
        )
    print(f"{RACED}, 0 to 100 $/t: {ours:.3f} s, {ours / theirs:.2f} solves (target {MOST_SOLVES})")
    return ours <= MOST_SOLVES * theirs


if __name__ == "__main__":
    sys.exit(not (race() & survey(int(sys.argv[1]) if sys.argv[1:] else 3000)))
