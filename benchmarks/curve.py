"""The whole price curve against its baselines. Run with `python -m benchmarks.curve [CASE ...]`.

Ours is timed from a loaded case to a checked curve, with no cache.
"""

import sys
import time
from functools import partial

import numpy as np

import pricing
from benchmarks.baselines import HighsModel, cvxpy_solve
from benchmarks.measure import in_fresh_process, median_seconds, peak_megabytes, timed
from pricing.grid.case import Case

# By case: at least this many times faster than the warm sweep, and at most this many cvxpy solves.
TARGETS = {
    "118_ieee": (2, 0.5),
    "1354_pegase": (7, 0.5),
    "2000_goc": (None, 0.5),
    "2869_pegase": (30, 0.5),
    "9241_pegase": (40, 0.8),
    "10000_goc": (None, 2),
    "8387_pegase": (None, 9.5),  # a fifth of the 47 that refactoring at every step takes
}
LONGEST_SWEEP = 150.0  # seconds; one that is cut short gives a lower bound on the speed-up
BISECTION_CASES = ("pjm5", "pglib_opf_case30_ieee", "pglib_opf_case118_ieee")
BISECTION_SOLVES = 10
MEMORY_CASE, MOST_MEGABYTES = "pglib_opf_case9241_pegase", 500


def whole_curve(case: Case) -> pricing.PriceCurve:
    return pricing.price_curve(pricing.Scenario(case))


def warm_sweep(curve: pricing.PriceCurve) -> None:
    network = curve.problem.network
    model, deadline = HighsModel(network), time.perf_counter() + LONGEST_SWEEP
    model.highs.setOptionValue("time_limit", LONGEST_SWEEP)
    for load in (curve.breakpoints[1:] + curve.breakpoints[:-1]) / 2:
        model.try_once(network.bus_loads(load))
        model.prices()
        if time.perf_counter() > deadline:
            return


def bisection(curve: pricing.PriceCurve) -> None:
    """Close in on each breakpoint with cold solves, as the paper's baseline does."""
    network = curve.problem.network
    for low, point in zip(curve.breakpoints[:-1], curve.breakpoints[1:], strict=True):
        high = curve.breakpoints[-1]
        for _ in range(BISECTION_SOLVES):
            middle = (low + high) / 2
            HighsModel(network).try_once(network.bus_loads(middle))
            low, high = (middle, high) if middle < point else (low, middle)


def against_solvers(name: str) -> bool:
    case = pricing.load_case(f"pglib_opf_case{name}")
    least_speed_up, most_solves = TARGETS[name]
    curve, rounds = whole_curve(case), 21 if len(case.buses) < 5000 else 5
    network, flow = curve.problem.network, curve.problem.flow
    gap = abs(cvxpy_solve(network) / curve.cost(network.base_load) - 1)
    ours, solve, one_flow = median_seconds(
        rounds,
        partial(whole_curve, case),
        partial(cvxpy_solve, network),
        lambda: [flow.flows(network.participation) for _ in range(100)],
    )
    met = ours / solve <= most_solves and not curve.restarts
    sweep = "—"
    if least_speed_up:
        races = 21 if len(case.buses) < 500 else 3 if len(case.buses) < 5000 else 1
        again, theirs = median_seconds(
            races, partial(whole_curve, case), partial(warm_sweep, curve)
        )
        met &= theirs / again >= least_speed_up
        bound = "over " if theirs > LONGEST_SWEEP else ""
        sweep = f"{bound}{theirs / again:.1f} (≥ {least_speed_up})"
    flow_solves = ours / len(curve.path) / (one_flow / 100)
    print(
        f"| {name} | {len(curve.path):,} | {ours * 1e3:,.1f} | {sweep} | {ours / solve:.2f} "
        f"(≤ {most_solves}) | {flow_solves:.1f} | {gap:.0e} | {'met' if met else 'MISSED'} |",
        flush=True,
    )
    return met


def memory_of_one_curve() -> float:
    curve = whole_curve(pricing.load_case(MEMORY_CASE))
    curve.continuous_lmp(curve.problem.network.base_load)
    assert len(curve.events)
    return peak_megabytes()


def window_cost() -> None:
    case = pricing.load_case(MEMORY_CASE)
    window = case.base_load * 0.99, case.base_load * 1.01
    whole, part, point = median_seconds(
        3,
        partial(whole_curve, case),
        lambda: pricing.price_curve(pricing.Scenario(case), window),
        lambda: pricing.prices(pricing.Scenario(case)),
    )
    print(f"On {MEMORY_CASE}, base load ±1% takes {part / whole:.2f} of the whole curve's time,")
    print(f"and one load with its tables {point / whole:.2f}.")


def main(names: list[str]) -> int:
    megabytes = in_fresh_process(memory_of_one_curve) if not names else 0.0
    print(
        "| case | segments | ms | times faster than the warm sweep | in cvxpy solves | "
        "flow solves a segment | cost gap to cvxpy | target |\n" + "|---" * 8 + "|"
    )
    met = [against_solvers(name) for name in names or TARGETS]
    if not names:
        print(f"Peak memory on {MEMORY_CASE}: {megabytes:.0f} MB (at most {MOST_MEGABYTES}).")
        window_cost()
        for name in BISECTION_CASES:
            case = pricing.load_case(name)
            (ours,) = median_seconds(21, partial(whole_curve, case))
            theirs, _ = timed(partial(bisection, whole_curve(case)))
            print(f"{name}: {theirs / ours:.0f} times faster than bisection.")
    return 0 if np.all(met) and megabytes <= MOST_MEGABYTES else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
