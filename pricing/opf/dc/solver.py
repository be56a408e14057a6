"""The DC problem in cvxpy: a second opinion for the tracer, which restarts from its answers."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pricing.errors import SolverError
from pricing.grid.arrays import Floats, Ints
from pricing.opf.dc.check import MW_TOLERANCE, check_feasibility
from pricing.opf.dc.problem import DcProblem


@dataclass(frozen=True, eq=False)
class Answer:
    """A solver's word, not yet checked."""

    load: float
    x: Floats
    rows: Ints
    y: Floats


def solve_at(problem: DcProblem, load: float) -> Answer | None:
    """The cheapest dispatch at a system load, or None if the solver finds none."""
    return _solve(problem, load, load, towards=0)


def furthest_load(problem: DcProblem, low: float, high: float, towards: int) -> float | None:
    """The highest (1) or lowest (-1) feasible system load between two, if there is one."""
    answer = _solve(problem, low, high, towards)
    return answer.load if answer else None


def _solve(problem: DcProblem, low: float, high: float, towards: int) -> Answer | None:
    """Limits join the model when an answer breaks them, since contingency pairs are too many."""
    limits = np.zeros(0, dtype=np.int64)
    while answer := _solve_within(problem, limits, low, high, towards):
        found = check_feasibility(problem, answer.x[None], problem.conditions(answer.load), limits)
        broken = found.rows[(found.rows >= 0) & (found.slack[0] < -MW_TOLERANCE / 10)]
        if np.isin(broken, limits).all():
            break
        limits = np.union1d(limits, broken)
    return answer


def _solve_within(
    problem: DcProblem, limits: Ints, low: float, high: float, towards: int
) -> Answer | None:
    import cvxpy as cp

    network, blocks = problem.network, problem.blocks
    rows = np.concatenate([problem.balance_rows, limits])
    base, growth = problem.conditions(low), problem.growth(network.participation)
    injections = problem.fixed_injection - base.bus_loads
    idle = problem.slack(rows, np.zeros(len(blocks)), injections, problem.flow.flows(injections))
    by_bus = problem.by_bus(rows)
    by_block = sparse.csr_array(problem.by_block(rows, by_bus))

    x, more_load = cp.Variable(len(blocks)), cp.Variable(bounds=[0, high - low])
    slack = idle + by_block @ x - (by_bus @ growth.bus_loads) * more_load
    islands = len(problem.balance_rows)
    constraints: list[Any] = [
        -slack[:islands] == 0,
        *([slack[islands:] >= 0] if len(limits) else []),
        x >= base.lower,
        x <= base.upper + growth.upper * more_load,
    ]
    curved = np.flatnonzero(blocks.curvature) if not towards else np.zeros(0, dtype=np.int64)
    objective = -towards * more_load if towards else blocks.cost @ x
    if len(curved):
        objective += blocks.curvature[curved] / 2 @ cp.square(x[curved])
    model = cp.Problem(cp.Minimize(objective), constraints)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model.solve(solver=cp.CLARABEL if len(curved) else cp.HIGHS)
    except (cp.SolverError, ValueError) as error:
        raise SolverError(f"The solver gave no answer near {low:,.3f} MW.") from error
    if x.value is None or more_load.value is None:
        return None
    y = np.concatenate([np.atleast_1d(each.dual_value) for each in constraints[:-2]])
    return Answer(low + float(more_load.value), x.value, rows, y)
