"""Who pays, who is paid, and where does the difference go?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing.errors import SolverError
from pricing.grid.labels import unit_label
from pricing.model.prices import row_index
from pricing.solver.optimum import Solution
from pricing.tolerances import CHECK_MW, RELATIVE

MEANINGS = {
    "System load": "Each live bus's load at its price, without fixed loads",
    "Shed load": "Load that is not served does not pay",
    "Shunts": "What shunts draw, at their bus's price",
    "Fixed loads": "Loads outside system load, at their bus's price",
    "Unit revenue": "Each unit's output at its bus's price",
    "Congestion rent": "Each binding limit times its shadow price",
    "Loss surplus": "Prices charge for losses at the margin, which is twice what they come to",
    "Overloads": "Flow beyond a limit, at the limit's shadow price",
    "Phase shifters": "What phase shifters are worth to binding limits and to any losses",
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


def settle(solution: Solution) -> Settlement:
    """Every line is worked out on its own, and SolverError is raised if they do not close."""
    network, units = solution.network, _unit_accounts(solution)
    payments = {
        "System load": solution.paid_for(solution.loads),
        "Shed load": -solution.paid_for(solution.shed),
        "Shunts": solution.paid_for(network.case.buses.shunt_load),
        "Fixed loads": solution.paid_for(network.fixed_load),
        "Unit revenue": -units.revenue.sum(),
    }
    prices, lines = np.nan_to_num(solution.lmp), network.case.dc_lines
    sources = {
        "Congestion rent": solution.rent,
        **({"Loss surplus": solution.loss_surplus} if solution.model != "dc" else {}),
        **dict(zip(("Overloads", "Phase shifters"), solution.other_rents, strict=True)),
        "DC lines": prices[lines.to_bus] @ solution.received
        - prices[lines.from_bus] @ solution.sent,
        "Shortage cap": (np.nan_to_num(solution.uncapped_lmp) - prices) @ solution.injections,
    }
    found = Settlement(pd.Series(payments, dtype=float) + 0.0, pd.Series(sources) + 0.0, units)
    scale = 1 + np.abs(prices[network.islands.references]).sum() + solution.shadow_prices[1].sum()
    allowed = CHECK_MW * scale + RELATIVE * found.payments.abs().sum()
    if not abs(found.surplus - found.sources.sum()) <= allowed:
        raise SolverError("The settlement failed our check that it closes, so it is not reported.")
    return found


def _unit_accounts(solution: Solution) -> pd.DataFrame:
    case, units = solution.network.case, solution.network.case.units
    columns = {
        "name": [unit_label(case, unit) for unit in range(len(units))],
        "bus": units.bus_number,
        "output": solution.dispatch,
        "price": np.where(units.bus >= 0, solution.lmp[units.bus], np.nan),
        "revenue": solution.unit_revenue,
        "cost": solution.unit_costs,
    }
    table = pd.DataFrame(columns, index=row_index(len(units), "unit"))
    return table.assign(profit=table.revenue - table.cost)
