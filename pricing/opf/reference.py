"""The reference against which a price is split into energy and the rest."""

from collections.abc import Mapping
from numbers import Real

import numpy as np

from pricing.errors import InputError
from pricing.grid.arrays import Floats
from pricing.grid.network import Network

# A bus number, "load", weights by bus number, or None for each island's own reference bus.
Reference = int | str | Mapping[int, float] | None


def reference_weights(network: Network, reference: Reference, bus_loads: Floats) -> Floats:
    """Weights by bus that sum to 1 over each live island.

    An island to which `reference` gives no weight keeps its own reference bus.
    """
    given = _given_weights(network, reference, bus_loads)
    weights = np.zeros(len(given))
    for island, own_reference in enumerate(network.islands.references):
        inside = network.islands.of_bus == island
        total, size = given[inside].sum(), np.abs(given[inside]).sum()
        if abs(total) > 1e-9 * size:
            weights[inside] = given[inside] / total
        elif size and hasattr(reference, "items"):
            raise InputError("The reference weights sum to zero. Give some bus more weight.")
        else:
            weights[own_reference] = 1.0
    return weights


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
        if not isinstance(weight, Real) or not abs(weight) < 1e300:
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
