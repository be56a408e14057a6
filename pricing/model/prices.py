"""The one result shape that every model returns, and the reference that splits its prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.grid.arrays import Floats
from pricing.grid.case import Case
from pricing.grid.network import Network
from pricing.tolerances import RELATIVE

# A bus number, "load", weights by bus number, or None for each island's own reference bus.
Reference = int | str | Mapping[int, float] | None


@dataclass(frozen=True, eq=False, repr=False)
class Prices:
    """Prices and dispatch at one system load. It is plain data, so that it can be stored.

    Every model gives at least these columns:

    - `buses`, by bus number: load, unserved, lmp, energy, congestion, loss, shortage, unique.
      The DC models add marginal_emissions and unique_emissions.
      A dead bus has NaN prices. `unique` is false where another price would be just as right.
    - `units`, by row: name, bus, output, status (minimum, marginal, maximum, out).
    - `branches`, by row: from_bus, to_bus, flow, limit, shadow_price, overload.
    - `constraints`, a row for each limit that binds, largest rent first: name, direction, flow,
      limit, shadow_price, rent, overload, branch, contingency. The last two are nullable rows.
    - `dc_lines`, by row: from_bus, to_bus, sent, received.
    """

    model: str
    load: float  # system load, MW
    cost: float  # $/h, with the penalties for shed load and overloads
    buses: pd.DataFrame
    units: pd.DataFrame
    branches: pd.DataFrame
    constraints: pd.DataFrame
    dc_lines: pd.DataFrame
    notes: tuple[str, ...] = ()  # what a reader should know before trusting these numbers
    rounds: tuple["Prices", ...] = ()  # of the linear AC model; the first is the lossless one
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # tables of one model only
    emissions: float = np.nan  # t/h of CO₂; NaN if a unit that runs has no rate
    losses: float = field(default=np.nan, kw_only=True)  # MW lost on the branches

    def __repr__(self) -> str:
        return f"<Prices ({self.model}) at {self.load:,.2f} MW: {self.cost:,.2f} $/h>"


def bus_index(case: Case) -> pd.Index:
    return pd.Index(case.buses.number, name="bus")


def row_index(count: int, name: str) -> pd.Index:
    return pd.RangeIndex(1, count + 1, name=name)


def limit_table(names: Sequence[tuple], direction: Floats, bound: Floats) -> pd.DataFrame:
    return pd.DataFrame(limit_columns(names, direction, bound))


def limit_columns(names: Sequence[tuple], direction: Floats, bound: Floats) -> dict[str, Any]:
    """`names` holds each limit's name, side, branch and contingency."""
    name, side, branch, lost = ([each[part] for each in names] for part in range(4))
    return {
        "name": pd.array(name, dtype=str),
        "direction": direction.astype(np.int64),
        "side": pd.array(side, dtype=str),
        "limit": bound,
        "branch": pd.array(branch, dtype="Int64"),
        "contingency": pd.array(lost, dtype="Int64"),
    }


def reference_weights(network: Network, reference: Reference, bus_loads: Floats) -> Floats:
    """Weights by bus that sum to 1 over each live island.

    An island to which `reference` gives no weight keeps its own reference bus.
    """
    given = _given_weights(network, reference, bus_loads)
    weights = np.zeros(len(given))
    for island, own_reference in enumerate(network.islands.references):
        inside = network.islands.of_bus == island
        total, size = given[inside].sum(), np.abs(given[inside]).sum()
        if abs(total) > RELATIVE * size:
            weights[inside] = given[inside] / total
        elif size and hasattr(reference, "items"):
            raise InputError("The reference weights sum to zero. Give some bus more weight.")
        else:
            weights[own_reference] = 1.0
    return weights


def against_reference(network: Network, weights: Floats, values: Floats) -> Floats:
    """By bus, the weighted sum of the values over its island. NaN at a dead bus."""
    live, island = network.live_buses, network.islands.of_bus
    return np.where(live, np.bincount(island[live], (weights * values)[live])[island], np.nan)


def _given_weights(network: Network, reference: Reference, bus_loads: Floats) -> Floats:
    weights = np.zeros(len(bus_loads))
    if reference is None:
        return weights
    if isinstance(reference, str):
        if reference != "load":
            raise InputError(
                f"Unknown reference {reference!r}. Give a bus number, 'load', or weights by bus."
            )
        return bus_loads
    for number, weight in reference.items() if hasattr(reference, "items") else [(reference, 1)]:
        bus = network.case.bus_index(number)
        if not isinstance(weight, Real) or not abs(cast(float, weight)) < 1e300:
            raise InputError(f"The reference weight of bus {number} must be a finite number.")
        if weight and not network.live_buses[bus]:
            raise InputError(
                f"Bus {number} is dead and has no price, so it cannot be the reference. "
                "Choose a live bus."
            )
        weights[bus] = weight
    if not weights.any():
        raise InputError("The reference weights are all zero. Give some bus a positive weight.")
    return weights
