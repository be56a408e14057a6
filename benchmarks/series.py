"""A year of prices against warm HiGHS, hour by hour. Run with `python -m benchmarks.series`.

Ours runs from a new Scenario and the loads to every bus's price and the cost in every hour, all
checked. HiGHS keeps one model and its basis, and is timed without building it. Times are CPU time.
`--quick` gives HiGHS every tenth day only, and scales its time up.
"""

import sys
import tracemalloc
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit
from threadpoolctl import threadpool_limits

import pricing
from benchmarks.baselines import HighsModel
from benchmarks.measure import cpu_timed
from pricing.grid.case import Case
from pricing.studies.series.synthetic import shapes

YEAR = 8_760
SMALL, LARGE = "pglib_opf_case118_ieee", "pglib_opf_case1354_pegase"
# The case, how many zones and wind units vary apart, and the least speed-up.
RACES = ((SMALL, 3, 0, 10), (LARGE, 3, 0, 5), (LARGE, 1, 0, 50), (LARGE, 3, 10, 8))
WIND_MW = 1_500.0  # each
PEAK = {SMALL: 1.2, LARGE: 1.08}  # times base load
MOST_GROWTH = 11  # for ten times the hours; the one over is for noise


def loads_for(name: str, case: Case, zones: int, hours: int) -> pd.Series | pd.DataFrame:
    """System load, or a column for every bus, which is the slowest way to give three zones."""
    factors = shapes(hours, zones)
    factors *= PEAK[name] / factors.iloc[:YEAR].mean(axis=1).max()
    if zones == 1:
        return factors[0] * case.base_load
    zone = np.arange(len(case.buses)) * zones // len(case.buses)
    by_bus = factors.to_numpy()[:, zone] * case.buses.load
    return pd.DataFrame(by_bus, factors.index, case.buses.number)


def with_wind(
    case: Case, count: int, times: pd.Index
) -> tuple[pricing.Scenario, pd.DataFrame | None]:
    """Wind units at the buses of the largest units, each with its own weather."""
    if not count:
        return pricing.Scenario(case), None
    buses = pd.unique(case.buses.number[case.units.bus[np.argsort(-case.units.p_max)]])[:count]
    gusts = np.random.default_rng(0).normal(size=(len(times), count))
    weather = lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], gusts, axis=0)
    rows = len(case.units) + 1 + np.arange(count)
    scenario = pricing.Scenario(case, new_units=[(int(bus), WIND_MW, 0.0) for bus in buses])
    return scenario, pd.DataFrame(WIND_MW * expit(1.7 * weather - 0.6), times, rows)


def priced(
    scenario: pricing.Scenario, loads: pd.Series | pd.DataFrame, wind: pd.DataFrame | None
) -> tuple[pd.DataFrame, pd.Series]:
    series = pricing.price_series(replace(scenario), loads, availability=wind)
    if (series.status == "failed").any():
        raise RuntimeError("\n".join(series.notes))
    return series.lmp, series.cost


def seconds(work: Callable[[], object], rounds: int = 3) -> float:
    return min(cpu_timed(work)[0] for _ in range(rounds))


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def race(name: str, zones: int, winds: int, target: int, quick: bool) -> bool:
    case = pricing.load_case(name)
    loads = loads_for(name, case, zones, YEAR)
    scenario, wind = with_wind(case, winds, loads.index)
    network, ours = scenario.network, seconds(lambda: priced(scenario, loads, wind))
    lmp, cost = (each.to_numpy() for each in priced(scenario, loads, wind))
    units, available = len(case.units) + np.arange(winds), np.asarray(wind)

    hours = np.flatnonzero(np.arange(YEAR) // 24 % (10 if quick else 1) == 0)
    model, given = HighsModel(network), loads.to_numpy()
    costs, prices = np.full(YEAR, np.nan), np.full(lmp.shape, np.nan)

    def solve_each() -> None:
        for hour in hours:
            if winds:
                model.set_capacities(units, available[hour])
            found = model.solve(network.bus_loads(given[hour]) if zones == 1 else given[hour])
            if found is not None:
                costs[hour], prices[hour] = found, model.prices()

    theirs = seconds(solve_each, 1) * YEAR / len(hours)

    agree = np.allclose(cost[hours], costs[hours], rtol=1e-7, equal_nan=True)
    gap = np.nanmax(np.abs(lmp[hours] - prices[hours]))
    print(
        f"{name:27}{zones:6}{winds:5}{ours:9.3f}{theirs:9.2f}{theirs / ours:10.1f}{target:8}"
        f"{np.isnan(cost).sum():12}{gap:12.1e}  {'agree' if agree else 'DIFFER'}"
    )
    return bool(agree and gap < 1e-3 and theirs >= target * ours)


def growth(name: str, zones: int) -> bool:
    case, measured = pricing.load_case(name), []
    for hours in (YEAR, 10 * YEAR):
        loads = loads_for(name, case, zones, hours)

        def work(loads: pd.Series | pd.DataFrame = loads) -> object:
            series = pricing.price_series(pricing.Scenario(case), loads)
            return series.cost, series.lmp_at(case.buses.number[:5].tolist())

        measured.append((seconds(work, rounds=2), peak_bytes(work) / 1e6))
    (time_one, size_one), (time_ten, size_ten) = measured
    print(
        f"{name:27}{zones:6}{time_ten:9.2f}{time_ten / time_one:8.1f}"
        f"{size_ten:9.0f}{size_ten / size_one:8.1f}"
    )
    return max(time_ten / time_one, size_ten / size_one) <= MOST_GROWTH


def main(quick: bool) -> int:
    print(
        f"{'8,760 hours':27} zones wind   ours s  HiGHS s  speed-up  target  infeasible   price gap"
    )
    met = [race(*each, quick) for each in RACES]
    print(f"\n{'87,600 hours':27} zones  seconds  growth  peak MB  growth")
    met += [growth(name, zones) for name, zones, winds, _ in RACES if not winds]
    return 0 if all(met) else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main("--quick" in sys.argv))
