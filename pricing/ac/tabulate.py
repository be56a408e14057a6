"""An AC optimum as `Prices`, with its notes and which of its prices are unique."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pricing.ac.bus_table import bus_table
from pricing.ac.check import SETTLED, limit_excess, typical_price
from pricing.ac.controls import holds_power_factor, responsive_loads
from pricing.ac.element_tables import branch_tables, dc_line_table, total_cost, unit_table
from pricing.ac.flows import magnitudes
from pricing.ac.reading import Reading, read_answer
from pricing.ac.refusals import require_options
from pricing.ac.solution import AcSolution
from pricing.grid.arrays import Bools, Floats
from pricing.grid.fuels import emission_notes
from pricing.grid.labels import listing, unit_label
from pricing.grid.network import Network
from pricing.grid.notes import case_notes, reverse_flow_notes
from pricing.model.prices import Prices, Reference
from pricing.solver.optimum import total_emissions

# A price that would double within this many per unit of load, or of a limit, sits on a step.
_STEP_WIDTH = 1e-6
_SET_POINT_EFFECT = 0.1
_SOME_PRICE = 1e-3  # $/MWh


class Unique(NamedTuple):
    buses: Bools  # by live bus
    branches: Bools  # by the case's branches, of their shadow prices


def assume_unique(reading: Reading) -> Unique:
    """For an unsettled round, which is no optimum to probe."""
    return Unique(~reading.problem.cornered, np.ones(len(reading.case.branches), dtype=bool))


def find_unique(reading: Reading) -> Unique:
    """Probe with uneven changes, so that no two effects cancel."""
    problem, point, response = reading.problem, reading.point, reading.response
    size, count, limited = problem.grid.size, len(problem.rating), problem.angle_limited
    random, typical = np.random.default_rng(0), typical_price(point)

    _, slopes = response.to_loads(random.uniform(0.5, 1.5, size) / size)
    buses = np.abs(slopes) * _STEP_WIDTH < np.maximum(np.abs(point.prices[:size]), typical)

    nudge, length = random.uniform(0.5, 1.5, count), np.abs(problem.grid.impedance)
    on_rows = np.zeros(len(problem.row_lower))
    on_rows[: len(limited)] = (nudge * length)[limited]
    slopes = response.to_limits(np.concatenate([nudge, nudge, on_rows]))
    by_branch = np.abs(slopes[:count] + slopes[count : 2 * count])
    by_branch[limited] += np.abs(slopes[2 * count :][: len(limited)]) * length[limited]
    scale = np.maximum(magnitudes(point.flow_duals).sum(axis=0), typical)
    return Unique(buses & ~problem.cornered, reading.by_branch(by_branch / scale) * _STEP_WIDTH < 1)


def answer_notes(reading: Reading, prices: Prices) -> Iterator[str]:
    network, case, buses = reading.problem.network, reading.case, prices.buses
    yield from case_notes(case, ac=True)
    yield from network.notes
    yield from emission_notes(network)
    yield from reverse_flow_notes(network, prices.dc_lines.sent.to_numpy())
    yield (
        "This is a local optimum of the AC network. It leaves out reserves, commitment, ramps and "
        "storage, and keeps taps and shunts as the case gives them."
    )
    if len(network.islands) > 1:
        yield f"The grid has {len(network.islands)} live islands, each with its own reference."
    if not network.live_buses.all():
        yield (
            f"No price at {_buses(buses, ~network.live_buses)}: cut off with nothing that can "
            "balance. Load there is unserved, and any unit there is tripped."
        )
    if (shed := network.live_buses & (buses.unserved > 0)).any():
        yield (
            f"{buses.unserved[shed].sum():,.2f} MW is shed at {_buses(buses, shed)}, with its "
            "share of reactive load. The shortage price buys both, so the active price there can "
            "be below it."
        )
    if (overload := prices.branches.overload.sum()) > 0:
        yield f"Limits are exceeded by {overload:,.2f} MVA in all, at the overload price."
    if not buses["unique"].all():
        yield (
            f"Other prices would be just as right at {_buses(buses, ~buses['unique'])}: the least "
            "change in load there moves the price by a step."
        )
    if (negative := buses.lmp < -_SOME_PRICE).any():
        yield (
            f"The price is negative at {_buses(buses, negative)}, so losses there earn money. "
            "Other local optima are then likely, and the two AC models may find different ones."
        )
    if not case.buses.reactive_load.any():
        yield f"{case.name} has no reactive load (Qd), so only its branches draw reactive power."
    reactive = (case.units.q_min != 0) | (case.units.q_max != 0)
    loose = responsive_loads(network) & reactive & ~holds_power_factor(network)
    if loose.any():
        names = listing([unit_label(case, unit) for unit in np.flatnonzero(loose).tolist()])
        yield (
            "A price-responsive load holds its power factor only if one of its reactive limits is "
            f"0. These may take any reactive power within their limits: {names}."
        )
    if "set_point_effect" in buses:
        yield from _independent_notes(buses)


def round_notes(reading: Reading, number: int) -> Iterator[str]:
    if reading.lossless:
        yield "Round 1 is the lossless linear model. Its prices are not the answer."
    else:
        yield f"Round {number} has not settled. Its prices are not the answer."
    if limit_excess(reading.problem, reading.point, reading.point.ends) > SETTLED.power:
        yield "The lossless network cannot meet every branch limit, so this round passes some."
    if reading.point.used_slack:
        slack = np.abs(reading.point.reactive_slack).sum() * reading.case.base_mva
        yield f"This round could not balance reactive power, and made up {slack:,.2f} MVAr."


def _independent_notes(buses: pd.DataFrame) -> Iterator[str]:
    yield (
        "In the reference-independent split, congestion is any price gap between marginal units, "
        "whatever its cause. It can be far from 0 with no branch at its limit."
    )
    if (moved := (buses.set_point_effect - 1).abs() > _SET_POINT_EFFECT).any():
        yield (
            f"More load at {_buses(buses, moved)} moves voltage set points a lot, so the loss "
            "factors and weights there can be far outside 0 to 1."
        )


def _buses(buses: pd.DataFrame, chosen: pd.Series | np.ndarray) -> str:
    numbers = buses.index[chosen].tolist()
    return f"{'bus' if len(numbers) == 1 else 'buses'} {listing(numbers)}"


def split_prices(
    network: Network,
    solution: AcSolution,
    reference: Reference = None,
    decomposition: str = "conventional",
    *,
    rounds: bool = True,
) -> Prices:
    """The tables of `solution`, which must have been solved on `network`.

    The three splits are a single `reference`, a weighted one, and `decomposition="independent"`,
    which needs a solution of the model "ac". `rounds=False` skips the linear model's rounds, which
    take most of the time. Beyond the columns that `Prices` names:

    - `buses`: vm (pu), va (degrees), voltage, rlmp, rlmp_energy, rlmp_congestion, rlmp_voltage,
      rlmp_loss, reactive_load, delivery_factor, loss_factor, reactive_loss_factor,
      fictitious_demand, fictitious_reactive_demand, holds_voltage, and voltage_limit ("minimum",
      "maximum" or ""). The independent split adds reactive and set_point_effect.
    - `units`: reactive_output, and reactive_limit ("minimum", "maximum" or "").
    - `branches`: reactive_flow, apparent_flow (MVA at the fuller end) and loss. `flow` is MW at the
      first end, and `limit` is in MVA, as is a rating's `flow` in `constraints`.
    - `dc_lines`: reactive_from and reactive_to.
    """
    require_options(solution.model, decomposition)
    reading = read_answer(network, solution)
    weights = reading.weights(reference)
    answer = _tables(reading, solution.model, weights, decomposition, find_unique(reading))
    answer = replace(
        answer, notes=tuple(dict.fromkeys([*solution.notes, *answer_notes(reading, answer)]))
    )
    if solution.model != "linear-ac" or not rounds:
        return answer
    earlier = (
        _round(Reading(reading.problem, point, lossless=number == 1), number, weights)
        for number, point in enumerate(solution.points[:-1], start=1)
    )
    return replace(answer, rounds=(*earlier, answer))


def _round(reading: Reading, number: int, weights: Floats) -> Prices:
    prices = _tables(reading, "linear-ac", weights, "conventional", assume_unique(reading))
    return replace(prices, notes=tuple(round_notes(reading, number)))


def _tables(
    reading: Reading, model: str, weights: Floats, decomposition: str, unique: Unique
) -> Prices:
    branches, constraints = branch_tables(reading, unique.branches)
    units = unit_table(reading)
    return Prices(
        model=model,
        load=reading.problem.load,
        cost=total_cost(reading),
        buses=bus_table(reading, weights, decomposition, unique.buses),
        units=units,
        branches=branches,
        constraints=constraints,
        dc_lines=dc_line_table(reading),
        emissions=float(total_emissions(reading.problem.network, units.output.to_numpy())),
        losses=float(branches.loss.sum()),
    )
