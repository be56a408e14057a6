"""A DC solution as `Prices`: indices become bus numbers and rows here."""

import numpy as np
import pandas as pd

from pricing.grid.arrays import Floats
from pricing.grid.case import Case
from pricing.grid.labels import listing, unit_label
from pricing.grid.notes import reverse_flow_notes
from pricing.opf.dc.blocks import Kind
from pricing.opf.dc.names import name_limits
from pricing.opf.dc.notes import network_notes
from pricing.opf.dc.solution import DcSolution
from pricing.opf.reference import Reference, reference_weights
from pricing.opf.result import Prices

# Below this shadow price in $/MWh, a limit at its bound is not congestion.
PRICED = 1e-7
_SOME_MW = 1e-6


def bus_index(case: Case) -> pd.Index:
    return pd.Index(case.buses.number, name="bus")


def row_index(count: int, name: str) -> pd.Index:
    return pd.RangeIndex(1, count + 1, name=name)


def priced_load(solution: DcSolution, asked: float) -> float:
    """The load asked for, or the end of the range if that was asked for as it is shown."""
    load = float(solution.conditions.bus_loads.sum())
    return asked if abs(load - asked) < 2 * _SOME_MW else load


def tabulate(solution: DcSolution, load: float, reference: Reference = None) -> Prices:
    buses, constraints = _buses(solution, reference), constraint_table(solution)
    return Prices(
        model="dc",
        load=load,
        cost=solution.cost,
        buses=buses,
        units=_units(solution),
        branches=_branches(solution),
        constraints=constraints,
        dc_lines=_dc_lines(solution),
        notes=(*_notes(solution, buses), *network_notes(solution.problem)),
    )


def _buses(solution: DcSolution, reference: Reference) -> pd.DataFrame:
    network, loads = solution.problem.network, solution.conditions.bus_loads
    live, island, values = network.live_buses, network.islands.of_bus, solution.bus_values
    weights = reference_weights(network, reference, loads)
    energy = np.where(live, np.bincount(island[live], (weights * values)[live])[island], np.nan)
    shed = solution.problem.blocks.by_owner(Kind.SHED, solution.x, len(live))
    columns = {
        "load": loads,
        "unserved": np.where(live, shed, (loads + network.fixed_load).clip(min=0)),
        "lmp": solution.lmp,
        "energy": energy,
        "congestion": values - energy,
        "loss": np.where(live, 0.0, np.nan),
        "shortage": solution.lmp - values,
        "unique": solution.ambiguity.unique_buses,
    }
    return pd.DataFrame(columns, index=bus_index(network.case))


def unit_status(solution: DcSolution) -> np.ndarray:
    """A unit between its limits is marginal, also where it rests on a step of its offer."""
    network, blocks = solution.problem.network, solution.problem.blocks
    count = len(network.case.units)
    loaded = solution.at_upper.copy()
    loaded[solution.free] = True
    rising = blocks.by_owner(Kind.OFFER, loaded, count) > 0
    room = blocks.by_owner(Kind.OFFER, ~solution.at_upper, count) > 0
    return np.select(
        [~network.live_units, ~rising, room], ["out", "minimum", "marginal"], "maximum"
    )


def _units(solution: DcSolution) -> pd.DataFrame:
    case = solution.problem.network.case
    columns = {
        "name": [unit_label(case, unit) for unit in range(len(case.units))],
        "bus": case.units.bus_number,
        "output": solution.problem.blocks.unit_outputs(solution.x),
        "status": unit_status(solution),
    }
    return pd.DataFrame(columns, index=row_index(len(case.units), "unit"))


def _branches(solution: DcSolution) -> pd.DataFrame:
    problem, flows = solution.problem, solution.flows
    branches, count = problem.network.case.branches, len(flows)
    limit = np.where(flows >= 0, problem.limits.upper[:count], -problem.limits.lower[:count])
    monitored = problem.limits.select(solution.ambiguity.limits).branch
    shadow_prices = solution.ambiguity.shadow_prices[monitored >= 0]
    overloads = problem.overloads(solution.x)
    columns = {
        "from_bus": branches.from_number,
        "to_bus": branches.to_number,
        "flow": flows + 0.0,
        "limit": np.where(problem.network.live_branches, limit, branches.rating),
        "shadow_price": np.bincount(monitored[monitored >= 0], shadow_prices, count) + 0.0,
        "overload": np.zeros(count) if overloads is None else overloads[:count],
    }
    return pd.DataFrame(columns, index=row_index(count, "branch"))


def binding_limits(solution: DcSolution) -> np.ndarray:
    """Where the congestion table's rows are in `solution.ambiguity`, in the table's order."""
    found = solution.ambiguity
    rent = found.shadow_prices * solution.problem.limits.select(found.limits).bound
    order = np.lexsort((found.limits, -rent))
    return order[found.shadow_prices[order] > PRICED]


def constraint_table(solution: DcSolution) -> pd.DataFrame:
    problem, found, places = solution.problem, solution.ambiguity, binding_limits(solution)
    limits = problem.limits.select(found.limits[places])
    names, overloads = name_limits(problem, limits.ids), problem.overloads(solution.x)
    return pd.DataFrame(
        {
            "name": pd.array([each.name for each in names], dtype=str),
            "direction": limits.direction.astype(np.int64),
            "side": pd.array([each.side for each in names], dtype=str),
            "flow": limits.direction * limits.loading(solution.flows),
            "limit": limits.bound,
            "shadow_price": found.shadow_prices[places],
            "rent": found.shadow_prices[places] * limits.bound,
            "overload": np.zeros(len(places)) if overloads is None else overloads[limits.group],
            "branch": pd.array([each.branch for each in names], dtype="Int64"),
            "contingency": pd.array([each.contingency for each in names], dtype="Int64"),
            "unique": found.unique_limits[places],
        }
    )


def dc_line_transfers(solution: DcSolution) -> tuple[Floats, Floats]:
    """MW sent and received, by DC line."""
    network = solution.problem.network
    lines = network.case.dc_lines
    sent = solution.problem.blocks.by_owner(Kind.TRANSFER, solution.x, len(lines))
    return sent, np.where(network.live_dc_lines, sent * (1 - lines.loss1) - lines.loss0, 0.0)


def _dc_lines(solution: DcSolution) -> pd.DataFrame:
    lines = solution.problem.network.case.dc_lines
    sent, received = dc_line_transfers(solution)
    columns = {
        "from_bus": lines.from_number,
        "to_bus": lines.to_number,
        "sent": sent,
        "received": received,
    }
    return pd.DataFrame(columns, index=row_index(len(lines), "dc_line"))


def _notes(solution: DcSolution, buses: pd.DataFrame) -> list[str]:
    problem, notes = solution.problem, []
    open_buses = buses.index[~buses.unique].tolist()
    if open_buses:
        notes.append(
            f"Prices are not unique at {'bus' if len(open_buses) == 1 else 'buses'} "
            f"{listing(open_buses)}: one MW more there costs more than one MW less saves, as it "
            "does at a price step."
        )
    shed = solution.x[problem.shed]
    if shed.sum() > _SOME_MW:
        notes.append(f"{shed.sum():,.2f} MW of load is shed at the shortage price.")
        at_cap = np.abs(solution.bus_values - problem.price_cap) < 1e-6
        if at_cap.sum() > np.isin(solution.free, np.arange(len(solution.x))[problem.shed]).sum():
            notes.append("Which of the buses at that price is shed is not unique.")
    overloads = problem.overloads(solution.x)
    if overloads is not None and overloads.sum() > _SOME_MW:
        notes.append(
            f"Limits are exceeded by {overloads.sum():,.2f} MW in all, at the overload price."
        )
    return [*notes, *reverse_flow_notes(problem.network, dc_line_transfers(solution)[0])]
