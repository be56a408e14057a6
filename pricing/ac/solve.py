"""From a network and a load to a checked AC optimum, or to an error that shows no numbers."""

import numpy as np

from pricing.ac.check import EXACT, failed_conditions, imbalance
from pricing.ac.flows import magnitudes
from pricing.ac.problem import Problem, build_problem
from pricing.ac.refusals import require_ac_ready, require_options
from pricing.ac.solution import AcSolution, Point
from pricing.errors import InfeasibleError, PricingError, SolverError
from pricing.grid.labels import branch_label, bus_title
from pricing.grid.network import Network
from pricing.progress import Progress, checked

_FALLBACK = "The linear model's rounds did not settle, so the full AC model answered."
_USE_DC = "DC prices leave out losses and voltage, and may still be available."


def solve_ac(
    network: Network, load: float, model: str, progress: Progress | None = None
) -> AcSolution:
    """Solve "linear-ac" or "ac". The full model answers where the linear one does not settle.

    `progress` is called on this thread, by round and then about ten times a second while Ipopt
    runs. Whatever it raises cancels the solve.
    """
    require_options(model)
    require_ac_ready(network, load)
    problem = build_problem(network, float(load))
    report = checked(progress)
    _require_capacity(problem)
    if model == "ac":
        return AcSolution("ac", problem.load, (_full_optimum(problem, report),))

    from pricing.ac.linear import solve_linear

    reached = 0.0

    def report_round(fraction: float, text: str) -> None:
        nonlocal reached
        reached = fraction
        report(fraction, text)

    if rounds := solve_linear(problem, report_round):
        return AcSolution("linear-ac", problem.load, rounds)
    point = _full_optimum(
        problem, lambda share, text: report(reached + (1 - reached) * share, text)
    )
    return AcSolution("ac", problem.load, (point,), (_FALLBACK,))


def _full_optimum(problem: Problem, progress: Progress) -> Point:
    from pricing.ac.ipopt import solve_full

    point, status = solve_full(problem, progress)
    failed = failed_conditions(problem, point, EXACT)
    if failed:
        raise _no_answer(problem, point, failed, status)
    return point


def _no_answer(problem: Problem, point: Point, failed: list[str], status: str) -> PricingError:
    if "balance" in failed or "limits" in failed:
        return _not_found(problem, _obstacle(problem, point))
    return SolverError(
        f"The AC solver stopped ({status.replace('_', ' ').lower()}) at a dispatch that fails our "
        f"check of {' and '.join(failed)}, so its prices are withheld. Try a slightly different "
        f"load. {_USE_DC}"
    )


def _obstacle(problem: Problem, point: Point) -> str:
    """Where the solver's last point is furthest from feasible: a hint, and no more."""
    case, grid = problem.network.case, problem.grid
    gap = np.abs(imbalance(problem, point, grid.exact(point.state)))
    excess = magnitudes(point.ends).max(axis=0) - problem.rating - problem.overload @ point.controls
    worst = int(np.argmax(np.append(gap, excess)))
    if worst >= len(gap):
        branch = branch_label(case, grid.branches[worst - len(gap)])
        return f"the search could not keep {branch} within its rating"
    kind, bus = ("active", "reactive")[worst // grid.size], grid.buses[worst % grid.size]
    return f"the search could not balance {kind} power at {bus_title(case, bus)} within the limits"


def _require_capacity(problem: Problem) -> None:
    """Spare the solvers a long search when the load is more than can be made, before any loss."""
    grid, controls, base = problem.grid, problem.controls, problem.network.case.base_mva
    if (grid.impedance.real < 0).any() or (grid.shunt[: grid.size] < 0).any():
        return
    net = problem.injection[: grid.size].sum(axis=0)
    most = np.where(net > 0, controls.upper, controls.lower)[net != 0] @ net[net != 0]
    short = (problem.demand[: grid.size].sum() - most) * base
    if short > 1e-6:
        raise _not_found(
            problem, f"the units fall {short:,.2f} MW short of the load, before losses"
        )


def _not_found(problem: Problem, reason: str) -> InfeasibleError:
    return InfeasibleError(
        f"No AC-feasible dispatch was found for a load of {problem.load:,.2f} MW: {reason}. The AC "
        "search is local, so its failure alone is not a proof that the load is infeasible. Try "
        "another load, or change the scenario: widen the voltage limits with its voltage band, or "
        f"give it a shortage price or an overload price. {_USE_DC}",
        None,
        (reason,),
    )
