"""What do hubs cost, and what is the spread between two places?

A hub's price is the weighted average over those of its buses that have a price. It has none if no
bus has one, or if a bus is missing from weights of mixed sign, where the rest are no average.
"""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from pricing.curve.curve import PriceCurve
from pricing.errors import InputError
from pricing.grid.arrays import Bools, Floats
from pricing.grid.labels import listing
from pricing.scenarios.apply import negative_sum_notes
from pricing.scenarios.scenario import Scenario
from pricing.studies.arguments import network_of

Hubs = Mapping[str, Mapping[int, float]]
Place = int | str  # a bus's number or a hub's name
ByBus = TypeVar("ByBus", pd.Series, pd.DataFrame)


def hub_prices(scenario: Scenario, lmp: ByBus) -> ByBus:
    """The scenario's hubs in $/MWh, from a Series by bus or a DataFrame of hours by buses.

    A bus with no price is left out and the other weights are scaled up. A hub with none is NaN.
    """
    network_of(scenario)
    return average_over_hubs(scenario.hubs, lmp)


def average_over_hubs(hubs: Hubs, lmp: ByBus) -> ByBus:
    if not isinstance(lmp, pd.Series | pd.DataFrame):
        raise InputError(
            f"Hub prices need a Series by bus, such as result.buses.lmp, or a DataFrame of hours "
            f"by buses, such as series.lmp, not a {type(lmp).__name__}."
        )
    by_hour = lmp.to_frame().T if isinstance(lmp, pd.Series) else lmp
    # Bus numbers come back from a CSV header as text.
    numbers = pd.to_numeric(by_hour.columns.to_series(), errors="coerce")
    by_hour = by_hour.set_axis(numbers, axis=1)
    averages = np.empty((len(by_hour), len(hubs)))
    for column, (name, members) in enumerate(hubs.items()):
        weights = {bus: weight for bus, weight in members.items() if weight}
        prices = _prices_at(by_hour, list(weights), name)
        shares = _shares(np.array(list(weights.values()), dtype=float), ~np.isnan(prices))
        averages[:, column] = (shares * np.nan_to_num(prices)).sum(axis=1)
    names = pd.Index(list(hubs), name="hub", dtype=str)
    if isinstance(lmp, pd.Series):
        return pd.Series(averages[0], names, name=lmp.name)
    return pd.DataFrame(averages, lmp.index, names)


def _prices_at(by_hour: pd.DataFrame, buses: list[int], hub: str) -> Floats:
    counts = by_hour.columns.value_counts().reindex(buses, fill_value=0)
    if (counts != 1).any():
        raise InputError(
            f"Hub {hub} needs one price for bus {listing(counts.index[counts != 1].tolist())}. "
            "Give this scenario's prices labelled by bus number: result.buses.lmp or series.lmp."
        )
    try:
        return by_hour[buses].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"The prices at the buses of hub {hub} must be numbers.") from None


def _shares(weights: Floats, priced: Bools) -> Floats:
    """Weights that sum to 1 over the priced buses, or NaN where there is no such average."""
    kept = weights * priced
    total = kept.sum(axis=-1, keepdims=True)
    defined = total != 0
    if weights.min() < 0 < weights.max():
        defined &= (kept == weights).all(axis=-1, keepdims=True)
    return np.divide(kept, total, out=np.full(kept.shape, np.nan), where=defined)


def regional_hubs(scenario: Scenario) -> dict[str, dict[int, float]]:
    """A hub for each area and zone, if the case has several, weighted by base load.

    One with no load weighs its buses equally.
    """
    case, hubs = scenario.edited_case, {}
    buses = case.buses
    for kind, region_of, names in (
        ("Area", buses.area, case.area_names),
        ("Zone", buses.zone, case.zone_names),
    ):
        regions = np.unique(region_of).tolist()
        for region in regions if len(regions) > 1 else ():
            inside = region_of == region
            weights = inside * buses.load.clip(min=0)
            if not weights.any():
                weights = inside * 1.0
            title = f"{kind} {region}" + (f" ({names[region]})" if names.get(region) else "")
            numbers = buses.number[weights > 0].tolist()
            hubs[title] = dict(zip(numbers, weights[weights > 0].tolist(), strict=True))
    return hubs


def all_hubs(scenario: Scenario) -> Hubs:
    """The scenario's own hubs, then the areas and zones whose names those leave free."""
    return {**scenario.hubs, **regional_hubs(scenario), **scenario.hubs}


def hub_notes(scenario: Scenario, places: Sequence[Place]) -> list[str]:
    """A sentence for each of these hubs that holds a dead bus."""
    live, notes = scenario.network.live_buses, list[str]()
    names = [place for place in places if isinstance(place, str)]
    for name, weights in zip(names, _weights(scenario, names), strict=True):
        notes += negative_sum_notes(scenario.hubs.get(name, {}), f"The weights of {name}")
        dead = scenario.case.buses.number[(weights != 0) & ~live].tolist()
        if dead:
            which = f"dead {'bus' if len(dead) == 1 else 'buses'} {listing(dead)}"
            notes.append(
                f"{name} has no price, because of {which}."
                if np.isnan(_shares(weights, live)).any()
                else f"{name} leaves out {which}, which held "
                f"{weights[~live].sum() / weights.sum():.1%} of its weight."
            )
    return notes


def place_curves(scenario: Scenario, curve: PriceCurve, places: Sequence[Place]) -> pd.DataFrame:
    """The corners of these buses' and hubs' prices, by load: both ends of every segment."""
    is_hub = np.array([isinstance(place, str) for place in places], dtype=bool)
    prices = np.full((2, len(curve.path), len(places)), np.nan)
    buses = [scenario.case.bus_index(place) for place in places if not isinstance(place, str)]
    prices[..., ~is_hub] = curve.segments.prices(np.array(buses, dtype=np.int64))
    if is_hub.any():
        weights = _weights(scenario, [place for place in places if isinstance(place, str)])
        shares = np.stack([_shares(each, scenario.network.live_buses) for each in weights])
        averages = curve.segments.weighted_prices(np.nan_to_num(shares))
        prices[..., is_hub] = np.where(np.isnan(shares).any(axis=1), np.nan, averages)
    loads = pd.Index(np.repeat(curve.segments.corners, 2)[1:-1], name="load")
    return pd.DataFrame(prices.swapaxes(0, 1).reshape(len(loads), -1), loads, list(places))


def spread_curve(scenario: Scenario, curve: PriceCurve, source: Place, sink: Place) -> pd.Series:
    """The corners of sink minus source, by load: what a MW of transmission right pays an hour."""
    prices = place_curves(scenario, curve, [source, sink])
    return (prices.iloc[:, 1] - prices.iloc[:, 0]).rename("spread")


def prices_at_places(scenario: Scenario, lmp: pd.Series, places: Sequence[Place]) -> list[float]:
    """The prices of some buses and hubs, from every bus's price."""
    hubs = {str(at): _members(scenario, place) for at, place in enumerate(places)}
    return average_over_hubs(hubs, lmp).tolist()


def _members(scenario: Scenario, place: Place) -> Mapping[int, float]:
    if not isinstance(place, str):
        return {place: 1.0}
    hubs = scenario.hubs if place in scenario.hubs else all_hubs(scenario)
    if place not in hubs:
        remedy = f"Choose from {listing(list(hubs))}." if hubs else "Add it to the scenario's hubs."
        raise InputError(f"There is no hub named {place!r}. {remedy}")
    return hubs[place]


def _weights(scenario: Scenario, names: Sequence[str]) -> Floats:
    weights = np.zeros((len(names), len(scenario.case.buses)))
    for row, name in zip(weights, names, strict=True):
        members = _members(scenario, name)
        row[[scenario.case.bus_index(bus) for bus in members]] = list(members.values())
    return weights
