"""The conventional split of both prices, against one reference bus or weighted references."""

from dataclasses import dataclass

import numpy as np

from pricing.ac.flows import Expansion
from pricing.ac.solution import Point
from pricing.ac.spread import Spreader
from pricing.grid.arrays import Floats


@dataclass(frozen=True, eq=False)
class Parts:
    """Each array has a row for the active price and one for the reactive, by live bus."""

    energy: Floats
    congestion: Floats
    voltage: Floats
    loss: Floats
    delivery: Floats  # MW that the reference makes for one more MW, or MVAr, of load


def conventional_parts(
    spreader: Spreader, point: Point, flows: Expansion, weights: Floats
) -> Parts:
    problem, held = spreader.problem, spreader.held
    states, (_, reactive) = problem.states, point.prices.reshape(2, -1)
    held_prices = np.concatenate([np.zeros(len(held)), reactive * held])
    on_flows = (
        flows.ends_jacobian.T @ point.flow_duals + (problem.rows.T @ point.row_duals)[:states]
    )
    on_voltages = point.bound_duals[:states] + flows.outflow_jacobian.T @ held_prices

    energy = spreader.at_references(point.prices, weights).reshape(2, -1)
    energy[1] = problem.island_sums(reactive * held) / np.maximum(problem.island_sums(held), 1)
    congestion = spreader.weighted(on_flows, weights).reshape(2, -1)
    voltage = (spreader.weighted(on_voltages, weights) + held_prices).reshape(2, -1)
    voltage[1] -= energy[1]
    # Loss is energy·(delivery − 1), and energy·delivery for the reactive price. Taking it as the
    # remainder makes the sum exact; the optimality check has bounded the difference.
    loss = point.prices.reshape(2, -1) - energy - congestion - voltage
    return Parts(energy, congestion, voltage, loss, spreader.delivery(weights).reshape(2, -1))
