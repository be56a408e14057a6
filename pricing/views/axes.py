"""The axes as people read them: their names, their values and the element to show first."""

from typing import Any, NamedTuple

import numpy as np

from pricing.curve.curve import PriceCurve
from pricing.grid.fuels import fuels_of
from pricing.model.prices import Prices
from pricing.scenarios.scenario import Scenario
from pricing.studies.axes import axis_of


class Kind(NamedTuple):
    title: str
    value: str
    unit: str
    element: Any = None  # "bus", "unit", "branch" or "fuel"


# By the command's spelling.
KINDS = {
    "load": Kind("System load", "Load", "MW"),
    "fixed-load": Kind("A load at one bus", "Fixed load", "MW", "bus"),
    "unit-size": Kind("A plant's size", "Size", "MW", "unit"),
    "rating": Kind("A line's rating", "Rating", "MW", "branch"),
    "offer": Kind("A unit's offer", "Offer", "$/MWh", "unit"),
    "fuel": Kind("A fuel's price", "Factor", "×", "fuel"),
    "carbon": Kind("Carbon price", "Price", "$/t"),
}


def kind_and_element(curve: PriceCurve) -> tuple[str, Any]:
    """As `along` gives them, such as ("unit_size", 6) or ("carbon", None)."""
    along = axis.along if (axis := axis_of(curve)) else "load"
    return (along, None) if isinstance(along, str) else along


def is_along_load(curve: PriceCurve) -> bool:
    return axis_of(curve) is None


def axis_unit(curve: PriceCurve) -> str:
    return axis.unit if (axis := axis_of(curve)) else "MW"


def axis_title(curve: PriceCurve) -> str:
    title = axis.title.removeprefix("the ") if (axis := axis_of(curve)) else "system load"
    return f"{title[0].upper()}{title[1:]} ({axis_unit(curve)})"


def decimals(unit: str) -> int:
    return 3 if unit == "×" else 2


def amount(value: float, unit: str) -> str:
    digits = f",.{decimals(unit)}f" if value == 0 or abs(value) >= 0.005 else ".1g"
    return f"{value:z{digits}} {unit}"


def on_axis(curve: PriceCurve, value: float) -> str:
    return amount(value, axis_unit(curve))


def default_element(scenario: Scenario, kind: str, now: Prices | None) -> int | str:
    """One that the user added, or else one that matters at these prices, if there are any."""
    case, network = scenario.edited_case, scenario.network
    if kind == "fuel":
        known = fuels_of(case.units)
        return known[0] if known and "gas" not in known else "gas"
    if kind == "fixed-load":
        load = np.where(network.live_buses, case.buses.load, -np.inf)
        return max(scenario.fixed_loads, default=int(case.buses.number[load.argmax()]))
    if kind == "rating":
        live, scores = network.live_branches, np.isfinite(case.branches.rating) * 1.0
        if now is not None:
            flows = now.branches.flow.abs().to_numpy()
            scores = flows / case.branches.rating + flows * now.branches.shadow_price.to_numpy()
    elif scenario.new_units:
        return len(case.units)
    else:
        live, scores = network.live_units, case.units.p_max
        if now is not None:
            outputs = now.units.output.to_numpy()
            scores = outputs + outputs.max() * (now.units.status == "marginal").to_numpy()
    return int(np.where(live, scores, -np.inf).argmax()) + 1 if len(live) else 1
