"""From a problem to its curve, or to its optimum at one load, or to the reason there is none."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pricing.curve.curve import PriceCurve, Window, outside_range
from pricing.curve.system_load import RangeEnd, allowed_range, system_load
from pricing.errors import InfeasibleError, SolverError
from pricing.model.problem import Problem
from pricing.progress import Progress
from pricing.solver.active_set import LOOK_AHEAD, ActiveSet
from pricing.solver.farkas import Infeasible
from pricing.solver.optimum import Solution
from pricing.tolerances import ZERO_MW

_LIGHT = 0.2371  # of the way up to the base load; not round, so unlikely to be a breakpoint
_NEAR_THE_END = 0.01  # MW; the curve decides there, since it takes an end as it is shown


def solve_load(
    problem: Problem, load: float, progress: Progress | None = None, start: Solution | None = None
) -> Solution:
    """The optimum at one system load, to the right of a breakpoint.

    An InfeasibleError carries the feasible range. With a `start` it may have only its reason.
    """
    parameter, (low, high) = system_load(problem), allowed_range(problem.network, for_curve=False)
    if low.load - ZERO_MW <= load <= high.load + ZERO_MW:
        at = parameter.at(min(max(load, low.load), high.load))
        if load > high.load - LOOK_AHEAD:
            parameter = replace(parameter, rate=problem.rates(loads=-parameter.rate.loads))
        try:
            return ActiveSet(problem, parameter, ticker(progress)).solve_point(at, start)
        except Infeasible as infeasible:
            (proof,) = infeasible.certificates
            if start and proof.surplus < -_NEAR_THE_END * max(abs(proof.slope), 1.0):
                message = f"The load is infeasible because {proof.reason()}."
                raise InfeasibleError(message, None, (proof.reason(),)) from None
        except SolverError:
            if load > allowed_range(problem.network)[1].load:
                raise
    return trace_curve(problem, None, progress).solution(load)


def trace_curve(
    problem: Problem,
    window: Window | None = None,
    progress: Progress | None = None,
    past_the_stop: bool = False,
) -> PriceCurve:
    """`past_the_stop` lets a window reach beyond where a curve with a shortage price stops."""
    low, high = ends = traced_range(problem, window, past_the_stop)
    least, base = _output_range(problem)[0], problem.network.base_load
    # Few limits bind at a light load, so it is quick to reach.
    first = low.load if least <= low.load else least + _LIGHT * abs(base - least)
    first = first if first < high.load else (low.load + high.load) / 2

    solver = ActiveSet(problem, system_load(problem), ticker(progress))
    try:
        if low.load > high.load:
            raise Infeasible
        path, proofs = solver.trace(low.load, high.load, first, reporter(problem, ends, progress))
    except Infeasible as infeasible:
        if window is None:
            raise _never_feasible(problem, infeasible) from None
        whole = trace_curve(problem, None, progress).ends
        raise outside_range("Every load from {} to {} MW", window, whole) from None
    low, high = (
        end
        if abs(reached - end.load) <= 2 * ZERO_MW
        else RangeEnd(
            reached, proof.reason() if proof else "the solver finds no dispatch beyond it"
        )
        for end, proof, reached in zip(
            (low, high), proofs, path.points[[0, 1], [0, -1]].tolist(), strict=True
        )
    )
    return PriceCurve(problem, path, (low, high), window, solver.restarts)


def traced_range(
    problem: Problem, window: Window | None, past_the_stop: bool
) -> tuple[RangeEnd, RangeEnd]:
    low, high = allowed_range(problem.network, for_curve=not past_the_stop)
    if window and window[0] > low.load:
        low = RangeEnd(window[0], "the window starts here", True)
    if window and window[1] < high.load:
        high = RangeEnd(window[1], "the window ends here", True)
    return low, high


def _output_range(problem: Problem) -> list[float]:
    blocks = problem.blocks
    return [float(blocks.offers.outputs(x).sum()) for x in (blocks.lower, blocks.upper)]


def ticker(progress: Progress | None) -> Callable[[], None]:
    return lambda: progress(0.0, "Finding a first feasible dispatch") if progress else None


def reporter(
    problem: Problem, ends: tuple[RangeEnd, RangeEnd], progress: Progress | None
) -> Callable[[float], None]:
    (least, most), reached = _output_range(problem), [np.inf, -np.inf]
    most = np.inf if len(problem.blocks.shedding.owner) else most
    span = min(ends[1].load, most) - max(ends[0].load, least)

    def report(load: float) -> None:
        reached[:] = min(reached[0], load), max(reached[1], load)
        if progress:
            done = (reached[1] - reached[0]) / max(span, 1.0)
            progress(min(done, 1.0), f"Tracing prices at {load:,.0f} MW")

    return report


def _never_feasible(problem: Problem, infeasible: Infeasible) -> InfeasibleError:
    reasons, causes = tuple(proof.reason() for proof in infeasible.certificates), ""
    for proof, reason in zip(infeasible.certificates, reasons, strict=True):
        which = "Lower" if proof.slope > 0 else "Higher" if proof.slope < 0 else "All"
        causes += f"{which} loads fail because {reason}. "
    return InfeasibleError(
        f"{problem.network.case.name} is infeasible at every system load. {causes}"
        "Raise a limit, or set an overload price or a shortage price.",
        None,
        reasons,
    )
