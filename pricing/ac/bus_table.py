"""The table of prices and their parts by bus."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing.ac.check import imbalance
from pricing.ac.controls import Kind
from pricing.ac.flows import Expansion
from pricing.ac.independent import independent_parts
from pricing.ac.problem import reactive_loads
from pricing.ac.reading import Reading
from pricing.ac.solution import Point
from pricing.ac.spread import Spreader
from pricing.grid.arrays import Bools, Floats

_AT_VOLTAGE_LIMIT = 1e-6  # pu
_CAPPED = 1e-3  # $/MWh; a price capped by this much is the shortage price from both sides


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


def bus_table(reading: Reading, weights: Floats, decomposition: str, unique: Bools) -> pd.DataFrame:
    problem, network = reading.problem, reading.problem.network
    loads = network.bus_loads(problem.load)
    shed = reading.amounts(Kind.SHED, len(loads))
    cut_off = (loads + network.fixed_load).clip(min=0)
    live = _price_columns(reading, weights, decomposition) | _state_columns(reading)
    return pd.DataFrame(
        {
            "load": loads,
            "unserved": np.where(network.live_buses, shed, cut_off),
            **{name: reading.by_bus(values + 0.0) for name, values in live.items()},
            "reactive_load": reactive_loads(network, problem.load),
            "voltage_limit": reading.by_bus(_voltage_limits(reading), ""),
            "holds_voltage": reading.by_bus(reading.spreader.held, False),
            "unique": reading.by_bus(unique | (live["shortage"] < -_CAPPED), True),
        },
        index=reading.bus_index,
    )


def _price_columns(reading: Reading, weights: Floats, decomposition: str) -> dict[str, Floats]:
    parts = conventional_parts(reading.spreader, reading.tidy, reading.flows, weights)
    active, reactive = reading.point.prices.reshape(2, -1)
    price = _capped(reading, active)
    columns = {
        "lmp": price,
        "energy": parts.energy[0],
        "congestion": parts.congestion[0],
        "voltage": parts.voltage[0],
        "loss": parts.loss[0],
        "shortage": price - active,
    }
    if decomposition == "independent":
        own = independent_parts(reading.spreader, reading.point, reading.response)
        columns |= {
            "congestion": active - parts.energy[0] - own.loss - own.reactive,
            "voltage": np.zeros(len(active)),
            "loss": own.loss,
            "reactive": own.reactive,
            "set_point_effect": own.set_point_effect,
        }
    return columns | {
        "rlmp": reactive,
        "rlmp_energy": parts.energy[1],
        "rlmp_congestion": parts.congestion[1],
        "rlmp_voltage": parts.voltage[1],
        "rlmp_loss": parts.loss[1],
        "delivery_factor": parts.delivery[0],
        "loss_factor": 1 - parts.delivery[0],
        "reactive_loss_factor": -parts.delivery[1],
    }


def _capped(reading: Reading, prices: Floats) -> Floats:
    """Where load may be shed, one more MW of it never costs more than shedding that too."""
    problem = reading.problem
    cap = problem.network.shortage_price
    if cap is None:
        return prices
    sheds = problem.network.load_sign[problem.grid.buses] > 0
    return np.where(sheds, np.minimum(prices, cap), prices)


def _state_columns(reading: Reading) -> dict[str, Floats]:
    problem, point = reading.problem, reading.point
    angle, voltage = reading.tidy.state.reshape(2, -1)
    missed = -imbalance(problem, point, problem.grid.linear(point.state)).reshape(2, -1)
    missed[1] += point.reactive_slack
    active, reactive = missed * (0 if reading.lossless else reading.case.base_mva)
    return {
        "vm": voltage,
        "va": np.degrees(angle),
        "fictitious_demand": active,
        "fictitious_reactive_demand": reactive,
    }


def _voltage_limits(reading: Reading) -> np.ndarray:
    problem = reading.problem
    voltages = slice(problem.grid.size, problem.states)
    values, lower, upper = (
        v[voltages] for v in (reading.tidy.variables, problem.lower, problem.upper)
    )
    at_top, at_bottom = upper - values < _AT_VOLTAGE_LIMIT, values - lower < _AT_VOLTAGE_LIMIT
    at_top &= ~(at_bottom & (reading.point.bound_duals[voltages] < 0))
    return np.select([at_top, at_bottom], ["maximum", "minimum"], "").astype(object)
