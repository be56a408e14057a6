"""From `along=` to an axis: which keyword of a scenario moves, and over what range."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pricing.curve import axes
from pricing.curve.axes import Axis
from pricing.curve.curve import PriceCurve
from pricing.errors import InputError
from pricing.grid.labels import branch_label, bus_title, unit_label
from pricing.grid.network import Network
from pricing.model.problem import Problem
from pricing.scenarios.along import (
    CARBON,
    KEYWORDS,
    LOAD,
    Along,
    along_from_text,
    along_text,
    checked_along,
)
from pricing.scenarios.scenario import Scenario
from pricing.studies.arguments import load_or_base, network_of

__all__ = [
    "Along",
    "along_text",
    "axis_for",
    "axis_of",
    "current_value",
    "parse_along",
    "scenario_at",
]

_LEAST_RATING = 0.01  # MW; a rating of 0 is refused as ambiguous
_HIGHEST_FACTOR, _HIGHEST_CARBON_PRICE = 3.0, 200.0


def parse_along(text: str, scenario: Scenario | None = None) -> Along:
    """From the command's spelling. Given a scenario it is checked, and may name its element."""
    along = along_from_text(text)
    return along if scenario is None else checked_along(scenario.edited_case, along)


def axis_of(curve: PriceCurve) -> Axis | None:
    """None along system load."""
    return getattr(curve, "_axis", None)


def scenario_at(scenario: Scenario, along: Along, value: float) -> Scenario:
    """The scenario with the axis's one keyword changed."""
    if isinstance(along, str):
        return replace(scenario, carbon_price=value) if along == CARBON else scenario
    kind, key = along
    given: Any = value
    if kind == "unit_size":
        given = float(scenario.edited_case.units.p_min[int(key) - 1]), value
    changes: dict[str, Any] = {KEYWORDS[kind]: {**getattr(scenario, KEYWORDS[kind]), key: given}}
    return replace(scenario, **changes)


def current_value(scenario: Scenario, along: Along) -> float:
    """Where the scenario stands on the axis. For an offer that is not flat, its mean price."""
    case = scenario.edited_case
    if isinstance(along, str):
        return scenario.carbon_price if along == CARBON else case.base_load
    kind, key = along
    if kind in ("fixed_load", "fuel"):
        return getattr(scenario, KEYWORDS[kind]).get(key, float(kind == "fuel"))
    at = int(key) - 1
    if kind != "offer":
        return float((case.units.p_max if kind == "unit_size" else case.branches.rating)[at])
    units = replace(scenario, fuel_factors={}, carbon_price=0.0).edited_case.units
    low = units.p_min
    high = np.where(np.isfinite(units.p_max) & (units.p_max > low), units.p_max, low + 1)
    return float(
        np.nan_to_num((units.offers.cost(high) - units.offers.cost(low)) / (high - low))[at].round(
            9
        )
    )


def _network_at(scenario: Scenario, along: Along, value: float) -> Network:
    return scenario_at(scenario, along, value).network


def axis_for(scenario: Scenario, along: Any, load: float | None) -> Axis | None:
    """None for system load."""
    network = network_of(scenario)
    along = checked_along(network.case, along)
    if along == LOAD:
        if load is not None:
            raise InputError("This curve runs along system load. Give a window, not a load.")
        return None
    load, case, current = load_or_base(network, load), network.case, current_value(scenario, along)
    kind, key = (along, "") if isinstance(along, str) else along
    at = (
        case.bus_index(int(key))
        if kind == "fixed_load"
        else key - 1
        if isinstance(key, int)
        else -1
    )
    make: Callable[..., Axis] = partial(
        Axis,
        along,
        load=load,
        network_at=partial(_network_at, scenario, along),
        element=at,
        current=current,
    )
    # No unit or branch carries more than everything that is injected, loop flows aside.
    units, on = case.units, case.units.in_service
    demand = (
        np.abs(network.bus_loads(load)) + np.abs(network.fixed_load) + np.abs(case.buses.shunt_load)
    )
    plenty = 2 * max(
        demand.sum() - units.p_min[on].clip(max=0).sum(), np.nan_to_num(current, posinf=0), 1
    )

    if kind == "fixed_load":
        _require(
            network.live_buses[at], f"{bus_title(case, at)} is dead", "Restore what cuts it off"
        )
        capacity = (
            np.nan_to_num(units.p_max[on], posinf=plenty).clip(min=0).sum()
            - network.fixed_load.clip(max=0).sum()
        )
        title = f"the fixed load at {bus_title(case, at).replace('Bus', 'bus', 1)}"
        window = min(current, 0.0), max(float(capacity), 2 * current, 1.0)
        return make(title, "MW", define=axes.fixed_load, least=-np.inf, window=window)
    if kind == "rating":
        name = branch_label(case, at)
        _require(
            network.live_branches[at], f"{name} is out of service or cut off", "Put it in service"
        )
        title, window = f"the rating of {name}", (_LEAST_RATING, plenty)
        return make(
            title, "MW", define=axes.rating, least=_LEAST_RATING, window=window, ends_early=True
        )
    if kind in ("unit_size", "offer"):
        name, least = unit_label(case, at), float(units.p_min[at])
        runs = on[at] if kind == "unit_size" else network.live_units[at]
        _require(runs, f"{name} is out of service or cut off", "Put it in service")
        if kind == "unit_size":
            window = least, max(least, 0.0) + plenty
            return make(
                f"the size of {name}",
                "MW",
                define=axes.unit_size,
                least=least,
                window=window,
                ends_early=True,
            )
        dearest = max(Problem(_network_at(scenario, along, current)).dearest_offer, abs(current))
        window = min(1.25 * current, 0.0), 10 * dearest
        return make(
            f"the offer of {name}",
            "$/MWh",
            define=axes.costs,
            least=-np.inf,
            window=window,
            ends_early=True,
        )
    if kind == "fuel":
        window = 0.0, max(_HIGHEST_FACTOR, 1.5 * current)
        return make(f"the factor on {key}", "×", define=axes.costs, least=0.0, window=window)
    window = 0.0, max(_HIGHEST_CARBON_PRICE, 1.5 * current)
    return make("the carbon price", "$/t", define=axes.costs, least=0.0, window=window)


def _require(holds: object, fault: str, remedy: str) -> None:
    if not holds:
        raise InputError(
            f"{fault}, so nothing would change along this axis. {remedy}, or choose another."
        )
