"""Why is this bus's price what it is?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.grid.labels import bus_title
from pricing.model.prices import Reference, reference_weights
from pricing.solver.optimum import Solution
from pricing.solver.tables import constraint_table


@dataclass(frozen=True, eq=False)
class Waterfall:
    """A price in $/MWh as `energy`, plus `loss`, the `part` of each binding limit, and `shortage`.

    `limits` has name, side, direction, shift_factor, shadow_price and part, largest part first.
    Each part is −direction · shift factor · shadow price. `loss` is None without losses.
    """

    lmp: float
    energy: float
    limits: pd.DataFrame
    shortage: float
    unique: bool
    loss: float | None = None


def live_bus(solution: Solution, number: int) -> int:
    """The index of a bus that has a price."""
    network = solution.network
    bus = network.case.bus_index(number)
    if not network.live_buses[bus]:
        raise InputError(
            f"{bus_title(network.case, bus)} is dead: it is cut off with nothing that can balance "
            "it, so it has no price. Choose a live bus, or restore the outage that cuts it off."
        )
    return bus


def price_waterfall(solution: Solution, bus: int, reference: Reference = None) -> Waterfall:
    network, at = solution.network, live_bus(solution, bus)
    island_of = network.islands.of_bus
    weights = reference_weights(network, reference, solution.loads)
    weights *= island_of == island_of[at]
    # The MW needed at the reference for one more at the bus.
    needed = solution.delivery_factors[at] / (weights @ solution.delivery_factors)
    transfer, energy = -needed * weights, float(weights @ np.nan_to_num(solution.uncapped_lmp))
    transfer[at] += 1.0

    limits = constraint_table(solution)[["name", "side", "direction", "shadow_price"]]
    relief = solution.relief(limits.index.to_numpy(), transfer)
    limits.insert(3, "shift_factor", -limits.direction * relief + 0.0)
    limits["part"] = relief * limits.shadow_price + 0.0
    return Waterfall(
        lmp=float(solution.lmp[at]),
        energy=energy,
        limits=limits.sort_values("part", key=abs, ascending=False, ignore_index=True),
        shortage=float(solution.lmp[at] - solution.uncapped_lmp[at]),
        unique=bool(solution.unique[at]),
        loss=None if solution.model == "dc" else energy * float(needed - 1),
    )
