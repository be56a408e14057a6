"""Who pays, who is paid, and where does the difference go?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing.errors import SolverError
from pricing.grid.arrays import Floats
from pricing.grid.labels import unit_label
from pricing.opf.dc.blocks import Kind
from pricing.opf.dc.check import MW_TOLERANCE
from pricing.opf.dc.solution import DcSolution
from pricing.opf.dc.tables import dc_line_transfers, row_index

MEANINGS = {
    "System load": "Each live bus's load at its price, without fixed loads",
    "Shed load": "Load that is not served does not pay",
    "Shunts": "What shunts draw, at their bus's price",
    "Fixed loads": "Loads outside system load, at their bus's price",
    "Unit revenue": "Each unit's output at its bus's price",
    "Congestion rent": "Each binding limit times its shadow price",
    "Overloads": "Flow beyond a limit, at the limit's shadow price",
    "Phase shifters": "The room that phase shifters make on binding limits, or take",
    "DC lines": "What DC lines deliver less what they take, at the prices of their ends",
    "Shortage cap": "What the shortage price withholds from net supply at the buses it caps",
}


@dataclass(frozen=True, eq=False)
class Settlement:
    """Money in $/h. `payments` sum to the market's surplus, and so do its `sources`.

    Both go by the names in `MEANINGS`; what is paid out is negative. `units` has, by unit: name,
    bus, output, price, revenue, cost and profit.
    """

    payments: pd.Series
    sources: pd.Series
    units: pd.DataFrame

    @property
    def surplus(self) -> float:
        return float(self.payments.sum())


def settle(solution: DcSolution) -> Settlement:
    """Every line is worked out on its own, and SolverError is raised if they do not close."""
    prices = np.nan_to_num(solution.lmp)
    units = _unit_accounts(solution, prices)
    payments = pd.Series(_charges(solution, prices) | {"Unit revenue": -units.revenue.sum()}) + 0.0
    sources = pd.Series(_sources(solution, prices)) + 0.0
    allowed = MW_TOLERANCE * (1 + np.abs(solution.y).sum()) + 1e-9 * payments.abs().sum()
    if not abs(payments.sum() - sources.sum()) <= allowed:
        raise SolverError("The settlement failed our check that it closes, so it is not reported.")
    return Settlement(payments, sources, units)


def _charges(solution: DcSolution, prices: Floats) -> dict[str, float]:
    network = solution.problem.network
    shed = solution.problem.blocks.by_owner(Kind.SHED, solution.x, len(prices))
    return {
        "System load": np.dot(prices, solution.conditions.bus_loads),
        "Shed load": -np.dot(prices, shed),
        "Shunts": np.dot(prices, network.case.buses.shunt_load),
        "Fixed loads": np.dot(prices, network.fixed_load),
    }


def _sources(solution: DcSolution, prices: Floats) -> dict[str, float]:
    problem, found = solution.problem, solution.ambiguity
    limits, overloads = problem.limits.select(found.limits), problem.overloads(solution.x)
    lines = problem.network.case.dc_lines
    sent, received = dc_line_transfers(solution)
    withheld = np.nan_to_num(solution.bus_values) - prices
    return {
        "Congestion rent": found.shadow_prices @ limits.bound,
        "Overloads": 0.0 if overloads is None else found.shadow_prices @ overloads[limits.group],
        "Phase shifters": -found.shadow_prices @ limits.loading(problem.flow.circulation),
        "DC lines": prices[lines.to_bus] @ received - prices[lines.from_bus] @ sent,
        "Shortage cap": withheld @ solution.feasibility.injections[0],
    }


def _unit_accounts(solution: DcSolution, prices: Floats) -> pd.DataFrame:
    network = solution.problem.network
    case, units = network.case, network.case.units
    output = solution.problem.blocks.unit_outputs(solution.x)
    revenue = output * prices[units.bus] + 0.0
    cost = np.where(network.live_units, units.offers.cost(output), 0.0)
    columns = {
        "name": [unit_label(case, unit) for unit in range(len(units))],
        "bus": units.bus_number,
        "output": output,
        "price": np.where(units.bus >= 0, solution.lmp[units.bus], np.nan),
        "revenue": revenue,
        "cost": cost,
        "profit": revenue - cost,
    }
    return pd.DataFrame(columns, index=row_index(len(units), "unit"))
