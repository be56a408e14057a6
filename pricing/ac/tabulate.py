"""From an AC solution to `Prices`, under any reference and split, without solving again."""

from dataclasses import replace

from pricing.ac.bus_table import bus_table
from pricing.ac.element_tables import branch_tables, dc_line_table, total_cost, unit_table
from pricing.ac.notes import answer_notes, round_notes
from pricing.ac.reading import Reading, read_answer
from pricing.ac.refusals import require_options
from pricing.ac.solution import AcSolution
from pricing.ac.unique import Unique, assume_unique, find_unique
from pricing.grid.arrays import Floats
from pricing.grid.network import Network
from pricing.model.prices import Prices, Reference
from pricing.solver.optimum import total_emissions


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
    answer = replace(answer, notes=(*solution.notes, *answer_notes(reading, answer)))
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
    )
