"""What moves to serve one more MW at a bus?

Mostly the marginal units do, in the state that the dispatch is in. Where that state cannot take the
MW, as at a breakpoint, the cheapest direction that keeps every tight constraint is found afresh.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from pricing.errors import SolverError
from pricing.grid.arrays import Floats
from pricing.grid.labels import bus_title, dc_line_label, unit_label
from pricing.opf.dc.blocks import Kind
from pricing.opf.dc.check import check_feasibility, require_optimal
from pricing.opf.dc.names import name_overload
from pricing.opf.dc.problem import Conditions, DcProblem
from pricing.opf.dc.solution import DcSolution
from pricing.studies.waterfall import live_bus

_TIGHT = 1e-6  # MW
_STILL = 1e-7  # MW per MW
_NO_PRICE = 1e-7  # $/MWh


@dataclass(frozen=True, eq=False)
class NextMw:
    """The rates at which the dispatch starts to move as a bus's load rises.

    `moves` has a row for each unit, DC line, shed load or overload that moves: name, unit (its row,
    if it is one), `mw` per MW of load, its `price` in $/MWh, and `cost`, their product.
    """

    moves: pd.DataFrame
    cost: float | None  # $/MWh for more load; None if no more can be served there
    saving: float | None  # $/MWh for less load; None if it cannot fall. It is `cost` if unique
    whole_mw: bool  # no limit stops these moves within the first MW


def next_mw(solution: DcSolution, bus: int) -> NextMw:
    at = live_bus(solution, bus)
    more = np.zeros(solution.problem.flow.bus_count)
    more[at] = 1.0
    prices = solution.problem.blocks.cost + solution.problem.blocks.curvature * solution.x
    rates = _block_rates(solution, more)
    cost = saving = None if rates is None else float(prices @ rates)
    if not solution.ambiguity.unique_buses[at]:
        falling = _block_rates(solution, -more)
        saving = None if falling is None else -float(prices @ falling)
    if rates is None:
        return NextMw(_moves(solution.problem, np.zeros(len(prices)), prices), None, saving, False)
    after = check_feasibility(
        solution.problem, (solution.x + rates)[None], _stepped(solution, more), solution.rows
    )
    return NextMw(_moves(solution.problem, rates, prices), cost, saving, bool(after.holds[0]))


def _stepped(solution: DcSolution, bus_rates: Floats) -> Conditions:
    return solution.problem.conditions_for(solution.conditions.bus_loads + bus_rates)


def _block_rates(solution: DcSolution, bus_rates: Floats) -> Floats | None:
    x_rate, y_rate = solution.response(bus_rates)
    x, y = solution.x + x_rate, solution.y + y_rate
    try:
        require_optimal(solution.problem, x, _stepped(solution, bus_rates), solution.rows, y)
    except SolverError:
        return _cheapest_direction(solution, bus_rates)
    return x_rate


def _cheapest_direction(solution: DcSolution, bus_rates: Floats) -> Floats | None:
    """Minimise the first-order cost, and among ties the second. None if there is no direction."""
    problem, x, at = solution.problem, solution.x, solution.conditions
    idle = np.setdiff1d(solution.ambiguity.limits, solution.rows)
    rows, y = np.append(solution.rows, idle), np.append(solution.y, np.zeros(len(idle)))
    by_bus = problem.by_bus(rows)
    # The unknowns are the rates of the blocks, then of the tight limits' slacks.
    matrix = np.hstack([problem.by_block(rows, by_bus), -np.eye(len(rows))[:, rows >= 0]])
    # Only a bus's shed load has a bound that moves, and that stops at zero.
    room = problem.growth(bus_rates).upper.clip(min=np.where(at.upper > _TIGHT, -np.inf, 0.0))
    lower = np.append(np.where(x > at.lower + _TIGHT, -np.inf, 0.0), np.zeros(sum(rows >= 0)))
    upper = np.append(
        np.where(x < at.upper - _TIGHT, np.inf, room), np.full(sum(rows >= 0), np.inf)
    )
    # Costs measured from today's prices have exact signs, so rounding cannot make this unbounded.
    cost = np.append(problem.blocks.cost + problem.blocks.curvature * x, np.zeros(sum(rows >= 0)))
    cost -= y @ matrix
    cost = cost.clip(np.where(upper == np.inf, 0, -np.inf), np.where(lower == -np.inf, 0, np.inf))

    demand = by_bus @ bus_rates
    answer = linprog(cost, A_eq=matrix, b_eq=demand, bounds=np.column_stack([lower, upper]))
    if answer.status == 2:
        return None
    if not answer.success:
        raise SolverError("We could not work out what serves the next MW here.")
    curvature = np.append(problem.blocks.curvature, np.zeros(sum(rows >= 0)))
    if not curvature.any():
        return answer.x[: len(x)]
    decided = np.abs(answer.lower.marginals + answer.upper.marginals) > _NO_PRICE
    rates = answer.x
    rates[~decided] = _flattest(
        matrix[:, ~decided], rates[~decided], lower[~decided], upper[~decided], curvature[~decided]
    )
    return rates[: len(x)]


def _flattest(
    matrix: Floats, start: Floats, lower: Floats, upper: Floats, curvature: Floats
) -> Floats:
    """Of the rates that do what `start` does, those whose quadratic cost is least."""
    if not (curvature * start).any():
        return start
    import cvxpy as cp

    rates = cp.Variable(len(start), bounds=[lower, upper])
    model = cp.Problem(
        cp.Minimize((curvature / curvature.max()) @ cp.square(rates)),
        [matrix @ rates == matrix @ start],
    )
    try:
        model.solve(solver=cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12)
    except cp.SolverError:
        return start  # as cheap, to first order
    return start if rates.value is None else rates.value


def _moves(problem: DcProblem, rates: Floats, prices: Floats) -> pd.DataFrame:
    moving = np.flatnonzero(np.abs(rates) > _STILL)
    moving = moving[np.argsort(-rates[moving], kind="stable")]
    kinds, owners = problem.blocks.kind[moving], problem.blocks.owner[moving]
    named = zip(kinds.tolist(), owners.tolist(), strict=True)
    return pd.DataFrame(
        {
            "name": pd.array([_name(problem, kind, owner) for kind, owner in named], dtype=str),
            "unit": pd.Series(owners + 1, dtype="Int64").where(kinds == Kind.OFFER),
            "mw": rates[moving],
            "price": prices[moving],
            "cost": rates[moving] * prices[moving] + 0.0,
        }
    )


def _name(problem: DcProblem, kind: int, owner: int) -> str:
    case = problem.network.case
    if kind == Kind.OFFER:
        return unit_label(case, owner)
    if kind == Kind.TRANSFER:
        return dc_line_label(case, owner)
    if kind == Kind.SHED:
        return f"Load shed at {bus_title(case, owner)}"
    return f"Overload of {name_overload(problem, owner)}"
