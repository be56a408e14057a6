"""The price curve with losses, against a conic model and the full AC prices.

    python -m benchmarks.losses [speed]
    python -m benchmarks.losses ac [NAME ...]
    python -m benchmarks.losses survey [--least-buses N] [--most-buses N] [NAME ...]

The conic model lets each branch lose at least r·f². It is exact where it wastes nothing.
"""

import argparse
import sys
import warnings
from collections import Counter
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

import pricing
from benchmarks.baselines import Matrices
from benchmarks.measure import cpu_timed
from benchmarks.robustness import public_grids
from pricing.grid.arrays import Floats
from pricing.grid.network import Network

MODEL = "dc-losses"
SPEED_CASE, MOST_SOLVES = "pglib_opf_case1354_pegase", 10
COST_TOLERANCE, PRICE_TOLERANCE = 1e-6, 0.01  # relative; $/MWh, where the price is unique
LOADS_A_CASE = 3
AC_CASES = (
    "5_pjm",
    "14_ieee",
    "24_ieee_rts",
    "30_ieee",
    "39_epri",
    "57_ieee",
    "73_ieee_rts",
    "118_ieee",
    "200_activ",
    "300_ieee",
    "500_goc",
    "1354_pegase",
)
AC_LOADS = (0.7, 0.85, 1.0, 1.05)  # of the base load
# Clarabel's defaults, which the timing uses, leave prices less exact than the tolerance.
TIGHT = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}


class Conic(NamedTuple):
    cost: float
    lmp: Floats
    wasted: float  # MW


def conic_solve(network: Network, load: float, **options: float) -> Conic | None:
    """Build and solve the relaxation with Clarabel. None if it finds no optimum."""
    import cvxpy as cp

    grid, offers = Matrices(network), network.case.units.offers
    r = network.case.branches.r[network.live_branches]
    lossy, above, below = r > 0, np.isfinite(grid.flow_max), np.isfinite(grid.flow_min)
    output, angle = cp.Variable(len(grid.units)), cp.Variable(len(grid.live))
    flow, squared = cp.Variable(len(r)), cp.Variable(int(lossy.sum()))
    drawn = abs(grid.incidence[lossy]).T @ cp.multiply(r[lossy] / 2, squared)
    demand = (network.bus_loads(load) + grid.fixed_load) / grid.base
    cost = offers.linear[grid.units] @ output
    if offers.quadratic[grid.units].any():
        cost += (offers.quadratic[grid.units] * grid.base) @ cp.square(output)
    balance = (grid.incidence.T @ flow + drawn - grid.placement @ output + demand)[grid.live] == 0
    rules = [
        balance,
        cp.multiply(1 / grid.susceptance, flow) == grid.incidence @ angle - grid.shift,
        cp.square(flow[lossy]) <= squared,
        angle[grid.grounded] == 0,
        flow[above] <= grid.flow_max[above],
        flow[below] >= grid.flow_min[below],
        output >= grid.p_min,
        output <= grid.p_max,
    ]
    model = cp.Problem(cp.Minimize(cost), rules)
    with suppress(cp.SolverError), warnings.catch_warnings(action="ignore"):
        model.solve(solver=cp.CLARABEL, **options)
    if flow.value is None:
        return None
    lmp = np.full(len(grid.live), np.nan)
    lmp[grid.live] = balance.dual_value
    wasted = grid.base * r[lossy] @ (squared.value - flow.value[lossy] ** 2)
    return Conic(model.value * grid.base + offers.constant[grid.units].sum(), lmp, wasted)


def speed() -> bool:
    case = pricing.load_case(SPEED_CASE)
    works = (
        lambda: pricing.price_curve(pricing.Scenario(case), model=MODEL),
        lambda: conic_solve(pricing.Scenario(case).network, case.base_load),
    )
    ours, theirs = np.median([[cpu_timed(work)[0] for work in works] for _ in range(5)], axis=0)
    print(
        f"{SPEED_CASE}: the curve takes {ours:.2f} s and a conic solve {theirs:.2f} s, so "
        f"{ours / theirs:.1f} solves (target {MOST_SOLVES})"
    )
    return bool(ours <= MOST_SOLVES * theirs)


def judge(name: str) -> tuple[str, str, list[tuple[float, float]]]:
    """A verdict on the curve, some words, and the cost and price errors at exact loads.

    Loads are drawn on the curve, and for `prices` over the whole lossless range.
    """
    scenario, random = pricing.Scenario(pricing.load_case(name)), np.random.default_rng(0)
    network, errors, curve = scenario.network, list[tuple[float, float]](), None
    try:
        least, most = pricing.price_curve(scenario).breakpoints[[0, -1]]
    except pricing.InfeasibleError:
        return "infeasible without losses too", "", []
    try:
        seconds, curve = cpu_timed(partial(pricing.price_curve, scenario, model=MODEL))
        low, high = curve.ends
        words = (
            f"{low.load:9.1f} to {high.load:9.1f} MW {len(curve.path):5} pieces {seconds:6.1f} s"
        )
        verdict = "ends early, not convex" if low.is_nonconvex or high.is_nonconvex else "whole"
    except pricing.SolverError as error:
        return "FAILED", str(error), []
    except pricing.PricingError as error:
        is_infeasible = isinstance(error, pricing.InfeasibleError)
        verdict, words = "refused, " + ("infeasible" if is_infeasible else "not convex"), ""

    asked = [(load, True) for load in random.uniform(least, most, LOADS_A_CASE - 1)]
    if curve:
        asked += [(load, False) for load in random.uniform(low.load, high.load, LOADS_A_CASE)]
    for load, is_alone in asked:
        theirs = conic_solve(network, load, **TIGHT)
        # On the curve it must agree even so: where a price is zero, waste costs nothing.
        if theirs is None or (is_alone and theirs.wasted > 1e-3):
            continue
        try:
            ours = (
                pricing.prices(scenario, load, MODEL) if is_alone or not curve else curve.at(load)
            )
        except pricing.PricingError as error:
            return "FAILED", f"{words} at {load} MW: {error}", errors
        gaps = (ours.buses.lmp - theirs.lmp)[ours.buses.unique].abs()
        errors.append((abs(ours.cost - theirs.cost) / max(abs(theirs.cost), 1), gaps.max()))
    if errors:
        cost, price = np.nanmax(errors, axis=0)
        words += f"  {len(errors)} loads: cost {cost:.0e} price {price:.0e}"
        verdict = "FAILED" if cost > COST_TOLERANCE or price > PRICE_TOLERANCE else verdict
    return verdict, words, errors


def survey(names: list[str]) -> bool:
    totals, errors = Counter[str](), list[tuple[float, float]]()
    for name in names:
        verdict, words, found = judge(name)
        totals[verdict], errors = totals[verdict] + 1, errors + found
        print(f"{name:36} {verdict:24} {words}", flush=True)
    cost, price = np.nanmax([(0.0, 0.0), *errors], axis=0)
    print("; ".join(f"{count} {what}" for what, count in totals.items()))
    print(f"Worst of {len(errors)} exact loads: cost {cost:.0e}, price {price:.0e} $/MWh")
    return not totals["FAILED"]


def against_ac(names: list[str]) -> bool:
    """The mean over buses and loads of |price − AC| / |AC|, in percent."""
    rows = {}
    for name in names:
        scenario, errors = pricing.Scenario(pricing.load_case(name)), []
        for load in scenario.case.base_load * np.array(AC_LOADS):
            with suppress(pricing.PricingError):  # a load counts if all three models answer
                *ours, full = (
                    pricing.prices(scenario, load, m).buses.lmp for m in ("dc", MODEL, "ac")
                )
                errors.append([100 * ((lmp - full) / full).abs().mean() for lmp in ours])
        if errors:
            rows[name.removeprefix("pglib_opf_case")] = len(errors), *np.mean(errors, axis=0)
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["loads", "lossless", "losses"])
    table.loc["median"] = table.median()
    print(table.to_string(float_format="{:.2f}".format))
    return bool(table.losses["median"] < table.lossless["median"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["speed", "ac", "survey"], nargs="?", default="speed")
    parser.add_argument("names", nargs="*", help="only these catalogue cases")
    parser.add_argument("--least-buses", type=int, default=0)
    parser.add_argument("--most-buses", type=int, default=3_000)
    options = parser.parse_args()
    if options.what == "survey":
        is_met = survey(options.names or public_grids(options.least_buses, options.most_buses))
    elif options.what == "ac":
        is_met = against_ac(options.names or [f"pglib_opf_case{name}" for name in AC_CASES])
    else:
        is_met = speed()
    sys.exit(0 if is_met else 1)


if __name__ == "__main__":
    main()
