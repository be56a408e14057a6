"""The history-only forecaster, trained on 300 simulated days and tested on the next 65."""

import sys

import numpy as np
import pandas as pd

import pricing
from benchmarks.measure import cpu_timed
from pricing.studies.forecast import backtest

DAYS, TESTED_DAYS = 365, 65
# Each case with its number of independently varying zones (None for every bus) and its mean load.
RUNS = [
    ("ames5", None, 0.75),
    ("pglib_opf_case118_ieee", 3, 0.9),
    ("pglib_opf_case118_ieee", None, 0.9),
]


def simulate(name: str, zones: int | None, level: float) -> pricing.History:
    """A year with a daily and a seasonal swing, and 6% of independent noise in each zone."""
    case, hours = pricing.load_case(name), np.arange(24 * DAYS)
    swing = 1 - 0.2 * np.cos(2 * np.pi * (hours - 3) / 24) + 0.08 * np.cos(2 * np.pi * hours / 4380)
    loaded = np.flatnonzero(case.buses.load)
    zones = zones or len(loaded)
    noise = np.random.default_rng(0).normal(1, 0.06, (len(hours), zones))
    factors = level * swing[:, None] * noise[:, np.arange(len(loaded)) * zones // len(loaded)]
    loads = pd.DataFrame(factors * case.buses.load[loaded], columns=case.buses.number[loaded])
    return pricing.price_series(pricing.Scenario(case), loads).history


def measure(history: pricing.History) -> dict[str, float]:
    seconds, test = cpu_timed(lambda: backtest(history, held_out=TESTED_DAYS / DAYS))
    ours, baseline = test.scores.loc["patterns"], test.scores.loc["nearest neighbour"]
    return {
        "patterns": len(test.model.patterns),
        "answered %": 100 * ours.coverage,
        "within 0.05 %": 100 * ours.accuracy,
        "doubtful %": 100 * (test.forecast.status == "doubtful").mean(),
        "worst": ours.worst_error,
        "worst if ok": test.errors.patterns[test.forecast.status == "ok"].max(),
        "neighbour within 0.05 %": 100 * baseline.accuracy,
        "neighbour worst": baseline.worst_error,
        "seconds": seconds,
    }


def main() -> None:
    rows = {}
    for name, zones, level in RUNS:
        exact = simulate(name, zones, level)
        rounded = pricing.History(*(table.round(2) for table in vars(exact).values()))
        for data, history in (("exact", exact), ("2 decimals", rounded)):
            rows[name, f"{zones} zones" if zones else "by bus", data] = measure(history)
    table = pd.DataFrame.from_dict(rows, orient="index")
    print(table.round(2).to_string())
    first = table.iloc[0]
    if first["answered %"] < 95 or first["within 0.05 %"] < 99:
        sys.exit("ames5 misses its target: 95% answered, and 99% of answers within 0.05 $/MWh.")


if __name__ == "__main__":
    main()
