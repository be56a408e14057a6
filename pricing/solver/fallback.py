"""The problem in cvxpy: a second opinion, asked only when the active-set method gets stuck."""

import numpy as np
from scipy import sparse

from pricing.errors import SolverError
from pricing.grid.arrays import Ints
from pricing.model.parameter import Parameter
from pricing.model.problem import Problem
from pricing.solver.check import check_feasibility
from pricing.solver.start import Guess
from pricing.tolerances import CHECK_MW

_ROWS_A_ROUND = 200
_MOST_ENTRIES = 2_500_000  # of H; a larger model takes minutes a round, and cannot be cancelled


def solve_in_cvxpy(
    problem: Problem,
    parameter: Parameter,
    low: float,
    high: float,
    towards: int = 0,
    likely: Ints | None = None,
) -> tuple[float, Guess] | None:
    """The highest (1) or lowest (-1) feasible t between two, or else the cheapest dispatch.

    The `likely` limits are in the model from the start. Others join when an answer breaks them,
    the worst first, since all would not fit in memory.
    """
    rows = problem.balances.ids
    rows = rows if likely is None else np.append(rows, likely[likely >= 0])
    while answer := _solve_with(problem, parameter, rows, low, high, towards):
        found = check_feasibility(problem, answer[1].x[None], parameter.at(answer[0]), rows)
        broken = (found.slack[0] < -CHECK_MW / 10) & found.other_than(rows)
        if not broken.any():
            break
        worst_first = np.argsort(found.slack[0, broken], stable=True)
        rows = np.append(rows, found.rows[broken][worst_first[:_ROWS_A_ROUND]])
        if len(rows) * problem.blocks.overloads.span.start > _MOST_ENTRIES:
            raise SolverError(
                f"The prices near {low:,.3f} {parameter.unit} could not be proved, and with "
                f"{len(rows):,} limits in play the grid is too large for a second solver. Trace a "
                "window that leaves this value out, or set an overload price."
            )
    return answer


def _solve_with(
    problem: Problem, parameter: Parameter, rows: Ints, low: float, high: float, towards: int
) -> tuple[float, Guess] | None:
    import cvxpy as cp

    at, rate, curvature = parameter.at(low), parameter.rate, problem.blocks.curvature
    by_block, drift = problem.by_block_and_drift(rows, rate)
    x, further = cp.Variable(len(curvature)), cp.Variable(bounds=[0, high - low])
    slack = (
        problem.slack(rows, 0 * curvature, at) + sparse.csr_array(by_block) @ x + drift * further
    )
    islands = len(problem.balances.ids)
    priced = [-slack[:islands] == 0, *([slack[islands:] >= 0] if len(rows) > islands else [])]
    bounds = [x >= at.lower + rate.lower * further, x <= at.upper + rate.upper * further]
    objective = -towards * further if towards else at.cost @ x
    if len(curved := np.flatnonzero(curvature * (not towards))):
        objective += curvature[curved] / 2 @ cp.square(x[curved])
    model = cp.Problem(cp.Minimize(objective), priced + bounds)
    try:
        # `model.solve` would warn of an inaccurate answer, which is still a fair guess.
        data, chain, inverse = model.get_problem_data(cp.CLARABEL if len(curved) else cp.HIGHS)
        model.unpack(chain.invert(chain.solve_via_data(model, data), inverse))
    except (cp.SolverError, ValueError) as error:
        raise SolverError(f"The solver gave no answer near {low:,.3f} {parameter.unit}.") from error
    if x.value is None or further.value is None:
        return None
    y = np.concatenate([np.atleast_1d(each.dual_value) for each in priced])
    return low + float(further.value), Guess(rows, y, x.value)
