"""A solution as tables: indices become bus numbers and rows here."""

import numpy as np
import pandas as pd

from pricing.grid.arrays import Floats
from pricing.grid.fuels import emission_notes
from pricing.grid.labels import listing, unit_label
from pricing.grid.notes import reverse_flow_notes
from pricing.model.losses import LEFT_OUT_WITH_LOSSES, LOCAL_OPTIMUM, WITH_LOSSES
from pricing.model.parameter import Parameter
from pricing.model.prices import (
    Prices,
    Reference,
    against_reference,
    bus_index,
    limit_columns,
    reference_weights,
    row_index,
)
from pricing.model.problem import LEFT_OUT, Problem
from pricing.solver.active_set import LOOK_AHEAD, ActiveSet
from pricing.solver.check import check_feasibility
from pricing.solver.lossy import LossySolution
from pricing.solver.optimum import Solution
from pricing.tolerances import CHECK_PRICE, ZERO_MW


def tabulate(solution: Solution, load: float, reference: Reference = None) -> Prices:
    """`load` is as it was asked for, which may be an end of the range as that is shown."""
    case, priced = solution.network.case, float(solution.loads.sum())
    lines, units = case.dc_lines, case.units
    by_unit = {
        "name": [unit_label(case, unit) for unit in range(len(units))],
        "bus": units.bus_number,
        "output": solution.dispatch,
        "status": solution.unit_status,
    }
    by_line: dict[str, np.ndarray] = {"from_bus": lines.from_number, "to_bus": lines.to_number}
    by_line |= {"sent": solution.sent, "received": solution.received}
    notes = [*_notes(solution), *solution.problem.notes]
    return Prices(
        model=solution.model,
        load=load if abs(priced - load) < LOOK_AHEAD else priced,
        cost=float(solution.cost),
        buses=_buses(solution, reference),
        units=pd.DataFrame(by_unit, row_index(len(units), "unit")),
        branches=_branches(solution),
        constraints=constraint_table(solution).reset_index(drop=True),
        dc_lines=pd.DataFrame(by_line, row_index(len(lines), "dc_line")),
        emissions=float(solution.emissions),
        losses=float(solution.losses),
        notes=(*dict.fromkeys(notes), *left_out(solution.problem, solution.model)),
    )


def left_out(problem: Problem, model: str) -> list[str]:
    """The last notes of any result of a DC model."""
    if model != WITH_LOSSES:
        return [LEFT_OUT]
    network = problem.network
    resistance = network.case.branches.r[network.live_branches]
    notes = ["No branch has a resistance, so there are no losses."] * (not (resistance > 0).any())
    if negative := np.count_nonzero(resistance < 0):
        notes.append(f"A negative resistance counts as zero, on {negative:,} of the branches.")
    return [*notes, LEFT_OUT_WITH_LOSSES]


def _buses(solution: Solution, reference: Reference) -> pd.DataFrame:
    network, values = solution.network, solution.uncapped_lmp
    weights = reference_weights(network, reference, solution.loads)
    energy, factors = against_reference(network, weights, values), solution.delivery_factors
    loss = energy * 0.0
    if solution.model == WITH_LOSSES:
        loss = energy * (factors / against_reference(network, weights, factors) - 1)
    columns = {
        "load": solution.loads,
        "unserved": solution.unserved,
        "lmp": solution.lmp,
        "energy": energy,
        "congestion": values - energy - loss,
        "loss": loss + 0.0,
        "shortage": solution.lmp - values,
        "unique": solution.unique,
        "marginal_emissions": solution.marginal_emissions,
        "unique_emissions": solution.unique_emissions,
    }
    return pd.DataFrame(columns, index=bus_index(network.case))


def _branches(solution: Solution) -> pd.DataFrame:
    problem, flows, (ids, prices) = solution.problem, solution.flows, solution.shadow_prices
    branches, count, own = problem.network.case.branches, len(flows), problem.limits.branches
    limit, monitored = (
        np.where(flows > -ZERO_MW, own.upper, -own.lower),
        problem.limits.select(ids).branch,
    )
    columns = {
        "from_bus": branches.from_number,
        "to_bus": branches.to_number,
        "flow": flows + 0.0,
        "limit": np.where(problem.network.live_branches, limit, branches.rating),
        "shadow_price": np.bincount(monitored[monitored >= 0], prices[monitored >= 0], count) + 0.0,
        "overload": problem.blocks.overloads.totals(solution._x)[:count],
    }
    return pd.DataFrame(columns, index=row_index(count, "branch"))


def constraint_table(solution: Solution) -> pd.DataFrame:
    """`Prices.constraints`, by limit id."""
    problem, places = solution.problem, solution.binding
    ids, prices = (each[places] for each in solution.shadow_prices)
    limits = problem.limits.select(ids)
    named = limit_columns(problem.limits.names(ids), limits.direction, limits.bound)
    columns = {
        "name": named["name"],
        "direction": named["direction"],
        "side": named["side"],
        "flow": limits.direction * problem.loading(limits, solution._x, solution.flows),
        "limit": named["limit"],
        "shadow_price": prices,
        "rent": prices * limits.rent_mw,
        "overload": solution._overloads(ids),
        "branch": named["branch"],
        "contingency": named["contingency"],
        "unique": solution.unique_limits[places],
    }
    return pd.DataFrame(columns, pd.Index(ids, name="limit_id"))


def _notes(solution: Solution) -> list[str]:
    problem, notes = solution.problem, []
    if not solution.is_global:
        notes.append(LOCAL_OPTIMUM)
    if open_buses := solution.network.case.buses.number[~solution.unique].tolist():
        notes.append(
            f"Prices are not unique at {'bus' if len(open_buses) == 1 else 'buses'} "
            f"{listing(open_buses)}: one MW more there costs more than one MW less saves, as it "
            "does at a price step."
        )
    if (shed := solution.shed.sum()) > ZERO_MW:
        notes.append(f"{shed:,.2f} MW of load is shed at the shortage price.")
        at_cap = np.abs(solution.uncapped_lmp - problem.price_cap) < CHECK_PRICE
        blocks = np.arange(len(problem.blocks))[problem.blocks.shedding.span]
        if at_cap.sum() > np.isin(solution._state.free, blocks).sum():
            notes.append("Which of the buses at that price is shed is not unique.")
    if (overload := solution.total_overload) > ZERO_MW:
        notes.append(f"Limits are exceeded by {overload:,.2f} MW in all, at the overload price.")
    if (solution.unique & ~solution.unique_emissions).any():
        notes.append("Marginal emissions are not unique: offers tie whose emission rates differ.")
    notes += emission_notes(solution.network)
    return [*notes, *reverse_flow_notes(solution.network, solution.sent)]


def redispatch(solution: Solution, load_rates: Floats) -> tuple[pd.DataFrame, float | None, bool]:
    """What starts to move as bus loads do, its cost, and whether that holds for a whole unit.

    The table has name, unit, mw, price and cost. The cost is None if the loads cannot move so.
    """
    problem, at, blocks = solution.problem, solution._conditions, solution.problem.blocks
    rate = problem.rates(loads=load_rates)
    # What can be shed stops at zero.
    rate = rate._replace(upper=rate.upper * ((rate.upper > 0) | (at.upper > ZERO_MW)))
    if isinstance(solution, LossySolution):
        ahead, goes_on, there = solution.look_ahead(rate)
    else:
        solver = ActiveSet(problem, Parameter(at, rate))
        ahead, there = solver.solve_point(at, solution), at.and_ahead(rate).take(1)
        goes_on = not solver.is_at_end
    rates = ahead._response(rate) * goes_on
    prices = at.cost + blocks.curvature * ahead._x
    moving = np.flatnonzero(np.abs(rates) > ZERO_MW / 10)
    moving = moving[np.argsort(-rates[moving], kind="stable")]
    owners = [(family, family.owner[at]) for family, at in map(blocks.locate, moving.tolist())]
    columns = {
        "name": pd.array([family.name(owner) for family, owner in owners], dtype=str),
        "unit": pd.array([o + 1 if f is blocks.offers else None for f, o in owners], dtype="Int64"),
        "mw": rates[moving],
        "price": prices[moving],
        "cost": (rates * prices)[moving] + 0.0,
    }
    after = check_feasibility(problem, (ahead._x + rates)[None], there, problem.balances.ids)
    cost = float(prices @ rates) if goes_on else None
    return pd.DataFrame(columns), cost, bool(after.holds[0])
