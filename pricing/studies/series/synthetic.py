"""A made-up year of load, so that there is something to look at before a file is brought."""

import numpy as np
import pandas as pd

from pricing.grid.arrays import Floats
from pricing.scenarios.participation import regions
from pricing.scenarios.scenario import Scenario
from pricing.tables import HourlyTable

NOTE = (
    "These loads are synthetic: a daily, weekly and seasonal shape with random weather. They are "
    "no measurement and no forecast of any grid."
)
YEAR = pd.date_range("2025-01-01", periods=8_760, freq="h", name="time")
_FEW_BUSES = 6
_GROUPS = 3


def shapes(hours: int, count: int, seed: int = 0) -> pd.DataFrame:
    """Load shapes around 1, each with its own weather on top of what they share."""
    index = pd.date_range(YEAR[0], periods=hours, freq="h", name="time")
    random = np.random.default_rng(seed)
    hour, day = index.hour.to_numpy()[:, None], index.day_of_year.to_numpy()[:, None]
    # Each has its peak at a slightly different hour.
    turn = 2 * np.pi * (hour + np.linspace(-1, 1, count) * (count > 1)) / 24
    summer = np.cos(2 * np.pi * (day - 200) / 365)
    daily = -(0.13 + 0.04 * summer) * np.cos(turn - 1.0) - 0.04 * np.cos(2 * turn - 1.2)
    seasonal = 0.04 * summer + 0.08 * (2 * summer**2 - 1)
    weekend = -0.07 * (index.day_of_week.to_numpy()[:, None] >= 5)
    weather = 0.04 * _wander(random, hours, 1) + 0.06 * (count > 1) * _wander(random, hours, count)
    return pd.DataFrame(1 + daily + seasonal + weekend + weather, index)


def _wander(random: np.random.Generator, hours: int, count: int) -> Floats:
    """Noise of spread 1 that remembers a couple of days."""
    memory = 0.98
    shocks = random.normal(size=(hours, count)) * np.sqrt(1 - memory**2)
    # scipy.signal would do this too, but takes over a second to import.
    means = pd.DataFrame(np.r_[np.zeros((1, count)), shocks]).ewm(alpha=1 - memory, adjust=False)
    return means.mean().to_numpy()[1:] / (1 - memory)


def load_groups(scenario: Scenario) -> dict[str, list[int]]:
    """Parts of the load that may move apart: a few buses, areas, zones, or thirds of the buses."""
    case = scenario.edited_case
    numbers, loaded = case.buses.number, case.buses.load > 0
    if loaded.sum() <= _FEW_BUSES:
        return {f"Bus {number}": [number] for number in numbers[loaded].tolist()}
    for kind, region_of in (("area", case.buses.area), ("zone", case.buses.zone)):
        groups = {
            title: numbers[loaded & (region_of == region)].tolist()
            for region, title in regions(case, "area" if kind == "area" else "zone").items()
        }
        if len(groups := {title: buses for title, buses in groups.items() if buses}) > 1:
            return groups
    thirds = np.array_split(np.sort(numbers[loaded]), _GROUPS)
    return {f"Buses {part[0]} to {part[-1]}": part.tolist() for part in thirds}


def synthetic_year(
    scenario: Scenario, peak: float, by_group: bool = False
) -> tuple[HourlyTable, dict[str, list[int]] | str]:
    """Loads whose highest system load is `peak` MW, and the mapping to price them with."""
    groups = load_groups(scenario) if by_group else {}
    if len(groups) < 2:
        frame = shapes(len(YEAR), 1).set_axis(["system"], axis=1)
        return _labelled(frame * (peak / frame.max(axis=None))), "system"
    case = scenario.edited_case
    base = pd.Series(case.buses.load, case.buses.number)
    frame = shapes(len(YEAR), len(groups)).set_axis(list(groups), axis=1)
    frame *= [base[buses].sum() for buses in groups.values()]
    steady = base[base < 0].sum()
    return _labelled(frame * ((peak - steady) / frame.sum(axis=1).max())), groups


def _labelled(frame: pd.DataFrame) -> HourlyTable:
    return HourlyTable(frame, frame.sum(axis=1), frame.index, (NOTE,))


def congested_peak(scenario: Scenario, feasible: tuple[float, float]) -> float:
    """A peak somewhat above base load, where congestion shows, that the grid can still serve."""
    low, high = feasible
    return float(
        np.clip(1.3 * scenario.network.base_load, (low + high) / 2, low + 0.95 * (high - low))
    )
