"""Two closer looks at an AC solution: who serves the next MW, and what moves a branch's flow."""

from numbers import Integral

import numpy as np
import pandas as pd

from pricing.ac.controls import Kind
from pricing.ac.independent import require_prices_reproduced, supplier_shares
from pricing.ac.reading import Reading, read_answer
from pricing.ac.refusals import require_options
from pricing.ac.solution import AcSolution
from pricing.ac.spread import Spreader
from pricing.errors import InputError
from pricing.grid.labels import branch_label, bus_title, dc_line_label, unit_label
from pricing.grid.network import Network
from pricing.model.prices import Reference

_LEAST_SHOWN = 1e-6  # MW for each MW


def next_mw(network: Network, solution: AcSolution, bus: int) -> pd.DataFrame:
    """Who serves one more MW of load at the bus with this number. Needs the model "ac".

    A row for each supplier in the bus's island that moves, largest change first: name, unit (its
    row; missing for shed load and DC line terminals), bus, price (at that bus), change (MW for each
    MW), loss_factor and weight. The weights sum to 1, and may be negative or above 1.
    Σ price·weight·loss_factor is the bus's loss part in the independent split.
    """
    require_options(solution.model, "independent")
    reading = read_answer(network, solution)
    problem, case, size = reading.problem, network.case, reading.problem.grid.size
    place = problem.grid.position[case.bus_index(bus)]
    if place < 0:
        raise InputError(f"Bus {bus} is dead, so nothing serves it. Choose a live bus.")
    here = np.arange(size) == place
    require_prices_reproduced(problem, reading.point, reading.response, among=here)

    moves, _ = reading.response.to_loads(here.astype(float))
    puts = problem.injection[:size].tocoo()
    table = pd.DataFrame(
        {
            "kind": problem.controls.kind[puts.col],
            "owner": problem.controls.owner[puts.col],
            "place": puts.row,
            "change": puts.data * moves[puts.col],
        }
    )
    table = table[problem.island[puts.row] == problem.island[place]]
    table = table.groupby(["kind", "owner", "place"], as_index=False).sum()
    delivery = reading.spreader.own_delivery[table.place]
    table["loss_factor"], table["weight"] = supplier_shares(table.change.to_numpy(), delivery)
    table = table[table.change.abs() > _LEAST_SHOWN]
    table = table.sort_values("change", key=np.abs, ascending=False, ignore_index=True)
    names = [_supplier_name(reading, *pair) for pair in zip(table.kind, table.owner, strict=True)]
    return table.assign(
        name=names,
        unit=(table.owner + 1).astype("Int64").where(table.kind == Kind.OUTPUT),
        bus=case.buses.number[problem.grid.buses[table.place]],
        price=reading.point.prices[table.place],
    )[["name", "unit", "bus", "price", "change", "loss_factor", "weight"]]


def shift_factors(
    network: Network,
    solution: AcSolution,
    branch: int,
    reference: Reference = None,
    *,
    linear: bool = False,
) -> pd.DataFrame:
    """By bus, how the flow into the first end of the branch in this row answers an injection.

    The columns are mw_per_mw, mw_per_mvar, mvar_per_mw and mvar_per_mvar: flow per injection. The
    reference takes the active power out, and the buses that hold their voltage take the reactive.
    The factors are the true ones at the answer, or with `linear` those of the fixed linear network.
    """
    count = len(network.case.branches)
    if not isinstance(branch, Integral) or not 1 <= branch <= count:
        raise InputError(
            f"{network.case.name} has no branch {branch}. Use a row from 1 to {count}."
        )
    if not network.live_branches[branch - 1]:
        raise InputError(
            f"{branch_label(network.case, branch - 1)} is out of service or in a dead island, so "
            "it carries no flow. Choose a live branch."
        )
    if not isinstance(linear, bool | np.bool_):
        raise InputError(f"linear must be True or False, not {type(linear).__name__}.")
    reading = read_answer(network, solution)
    grid, weights = reading.problem.grid, reading.weights(reference)
    flows = grid.linear(reading.point.state) if linear else reading.flows
    spreader = Spreader(reading.problem, reading.point, flows)
    place = int(np.searchsorted(grid.branches, branch - 1))
    columns = {}
    for flow, row in (("mw", place), ("mvar", place + len(grid.branches))):
        gradient = flows.ends_jacobian[[row]].toarray().ravel()
        per_load = spreader.weighted(gradient, weights).reshape(2, -1)
        for injection, values in zip(("mw", "mvar"), per_load, strict=True):
            columns[f"{flow}_per_{injection}"] = reading.by_bus(0.0 - values)
    return pd.DataFrame(columns, index=reading.bus_index)


def _supplier_name(reading: Reading, kind: int, owner: int) -> str:
    if kind == Kind.SHED:
        return f"Load shed at {bus_title(reading.case, owner)}"
    return (unit_label if kind == Kind.OUTPUT else dc_line_label)(reading.case, owner)
