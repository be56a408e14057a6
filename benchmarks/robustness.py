"""Trace every public grid, and random scenarios, and check each curve against HiGHS.

    python -m benchmarks.robustness cases [--most-buses N] [--least-buses N] [NAME ...]
    python -m benchmarks.robustness scenarios [--count N]
    python -m benchmarks.robustness large

The check at a load is a proof for quadratic offers too: a dispatch is optimal exactly when no other
is cheaper at the marginal costs that it implies, and HiGHS's simplex answers that.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import pricing
from benchmarks.baselines import HighsModel
from benchmarks.measure import cpu_timed
from pricing.curve.system_load import allowed_range
from pricing.grid.catalogue import catalogue_entries
from pricing.grid.network import Network

SUPPORTED_BUSES = 14_000
SHARES_OF_RANGE = (0.11, 0.52, 0.93)
COST_TOLERANCE = 1e-6  # relative
PRICE_TOLERANCE = 1e-3  # $/MWh, where the price is unique
END_TOLERANCE = 1e-6  # of the highest load
MID_SIZED = ("118_ieee", "179_goc", "240_pserc", "300_ieee", "500_goc", "588_sdet", "793_goc")


@dataclass
class Verdict:
    status: str  # checked, infeasible, traced (not checked) or FAILED
    detail: str = ""
    restarts: int = 0


def judge(scenario: pricing.Scenario, check: bool = True) -> Verdict:
    network = scenario.network
    try:
        seconds, curve = cpu_timed(lambda: pricing.price_curve(scenario))
    except pricing.InfeasibleError:
        low, high = allowed_range(network)
        found = HighsModel(network).furthest_load(low.load, high.load, 1) if check else None
        return (
            Verdict("infeasible") if found is None else Verdict("FAILED", f"HiGHS serves {found}")
        )
    except pricing.SolverError as error:
        return Verdict("FAILED", str(error))
    low_mw, high_mw = curve.breakpoints[[0, -1]]
    detail = f"{low_mw:10.2f} to {high_mw:10.2f} MW {len(curve.path):6} segments {seconds:7.2f} s"
    if not check:
        return Verdict("traced", detail, curve.restarts)
    try:
        cost, price, end = errors_against_highs(curve)
    except RuntimeError as error:
        return Verdict("FAILED", f"{detail} {error}", curve.restarts)
    agrees = cost <= COST_TOLERANCE and price <= PRICE_TOLERANCE and end <= END_TOLERANCE
    detail += f"  errors: cost {cost:.0e} price {price:.0e} ends {end:.0e}"
    return Verdict("checked" if agrees else "FAILED", detail, curve.restarts)


def cost_error(model: HighsModel, network: Network, ours: pricing.Prices) -> float:
    """How much HiGHS saves, as a share of the cost, at the marginal costs of our dispatch."""
    offers, output = network.case.units.offers, ours.units.output.to_numpy()
    model.set_offers(offers.linear + 2 * offers.quadratic * output)
    theirs = model.solve(network.bus_loads(ours.load))
    if theirs is None:
        raise RuntimeError(f"HiGHS finds {ours.load} MW infeasible")
    at_margin = (
        ours.cost + (offers.quadratic * output**2 - offers.constant)[network.live_units].sum()
    )
    return float(abs(at_margin - theirs) / max(abs(ours.cost), 1.0))


def errors_against_highs(curve: pricing.PriceCurve) -> tuple[float, float, float]:
    network = curve.problem.network
    model = HighsModel(network)
    low, high = curve.breakpoints[[0, -1]]
    worst_cost = price_error = 0.0
    for share in SHARES_OF_RANGE:
        load = low + share * (high - low)
        ours = curve.at(load)
        worst_cost = max(worst_cost, cost_error(model, network, ours))
        gaps = np.minimum(model.prices(), curve.problem.price_cap) - ours.buses.lmp
        price_error = max(price_error, np.nan_to_num(gaps[ours.buses.unique].abs().max()))

    allowed = [end.load for end in allowed_range(network)]
    ends = [model.furthest_load(allowed[0], allowed[1], towards) for towards in (1, -1)]
    if ends[0] is None or ends[1] is None:
        raise RuntimeError("HiGHS finds no feasible load")
    return worst_cost, price_error, max(abs(ends[0] - high), abs(ends[1] - low)) / max(high, 1.0)


def public_grids(least: int, most: int) -> list[str]:
    entries = sorted(catalogue_entries(), key=lambda entry: (entry.buses, entry.name))
    return [e.name for e in entries if e.name.startswith("pglib") and least <= e.buses <= most]


def random_scenarios(count: int) -> Iterator[tuple[str, pricing.Scenario]]:
    """Random outages and participation, each first without penalty prices and then with them."""
    for seed in range(count):
        random = np.random.default_rng(seed)
        name = f"{MID_SIZED[seed % len(MID_SIZED)]}{'__api' if seed % 3 == 0 else ''}"
        case = pricing.load_case(f"pglib_opf_case{name}")
        loaded = case.buses.number[case.buses.load > 0]
        buses = random.choice(loaded, random.choice([1, 5, len(loaded)]), replace=False).tolist()
        changes: dict[str, Any] = {
            "branch_outages": random.choice(len(case.branches), random.integers(6), False) + 1,
            "unit_outages": random.choice(len(case.units), random.integers(3), False) + 1,
            "participation": {bus: random.uniform(0.1, 1) for bus in buses} if seed % 4 else None,
        }
        yield f"{seed} {name}", pricing.Scenario(case, **changes)
        penalties: dict[str, Any] = {"shortage_price": 3000.0, "overload_price": 1000.0}
        yield f"{seed} {name} with penalties", pricing.Scenario(case, **changes, **penalties)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["cases", "scenarios", "large"])
    parser.add_argument("names", nargs="*", help="only these catalogue cases")
    parser.add_argument("--least-buses", type=int, default=0)
    parser.add_argument("--most-buses", type=int, default=SUPPORTED_BUSES)
    parser.add_argument("--count", type=int, default=200)
    options = parser.parse_args()

    large = options.what == "large"
    sizes = (SUPPORTED_BUSES + 1, 10**6) if large else (options.least_buses, options.most_buses)
    names = options.names or public_grids(*sizes)
    scenarios = (
        random_scenarios(options.count)
        if options.what == "scenarios"
        else ((name, pricing.Scenario(pricing.load_case(name))) for name in names)
    )
    totals = Counter[str]()
    for label, scenario in scenarios:
        verdict = judge(scenario, check=not large)
        totals.update({verdict.status: 1, "solver restarts": verdict.restarts})
        restarts = f"  {verdict.restarts} restarts" if verdict.restarts else ""
        print(f"{label:36} {verdict.status:10} {verdict.detail}{restarts}", flush=True)
    print(", ".join(f"{count} {what}" for what, count in totals.items()))
    sys.exit(1 if totals["FAILED"] else 0)


if __name__ == "__main__":
    main()
