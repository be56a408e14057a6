"""The curve, and the optimum at one load, with losses. Both start from a lossless optimum."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from pricing.curve.curve import PriceCurve, Window, outside_range
from pricing.curve.solve import reporter, ticker, trace_curve, traced_range
from pricing.curve.system_load import RangeEnd, allowed_range, system_load
from pricing.errors import InfeasibleError, InputError, SolverError
from pricing.model.losses import WITH_LOSSES
from pricing.model.parameter import Conditions, Parameter
from pricing.model.problem import Problem
from pricing.progress import Progress
from pricing.solver.active_set import LOOK_AHEAD, ActiveSet
from pricing.solver.continuation import Continuation, PathEnd, not_convex
from pricing.solver.farkas import Infeasible
from pricing.solver.kkt import Stuck
from pricing.solver.lossy import LossySolution, checked_path
from pricing.solver.newton import losses_of
from pricing.solver.optimum import Solution
from pricing.solver.states import Path
from pricing.solver.threads import one_blas_thread
from pricing.tolerances import ZERO_MW

# Shares of the lossless range that are tried, after the base load, before a curve is refused.
_STARTS = np.append([1e-4, 1e-3, 1e-2], (np.arange(16) + 0.4371) / 16)


def solve_from(
    start: Solution, at: Conditions, ahead: Conditions, tick: Callable[[], None] = lambda: None
) -> Solution:
    """The optimum with losses that holds as conditions move `ahead`, from one with or without.

    Raises PathEnd, Stuck or SolverError.
    """
    path = Continuation(start, tick)
    path.move_to(at)
    path.look_ahead(ahead)
    return LossySolution(start.problem, at, *path.answer)


def solve_load_with_losses(
    problem: Problem, load: float, progress: Progress | None = None
) -> Solution:
    """As `solve_load`. Where the model is not convex, it is a local optimum."""
    parameter, (low, high) = system_load(problem), allowed_range(problem.network, for_curve=False)
    blocked = None
    if low.load - ZERO_MW <= load <= high.load + ZERO_MW:
        at, tick = parameter.at(min(max(load, low.load), high.load)), ticker(progress)
        way = -1.0 if load > high.load - LOOK_AHEAD else 1.0
        with one_blas_thread(), suppress(Infeasible, Stuck, SolverError):
            try:
                start = ActiveSet(problem, parameter, tick).solve_point(at, look_ahead=False)
                return solve_from(start, at, problem.rates(loads=way * parameter.rate.loads), tick)
            except PathEnd as end:
                blocked = end.reason
            except Infeasible as infeasible:
                blocked = infeasible.certificates[0].reason()
    try:
        return trace_with_losses(problem, None, progress).solution(load)
    except InputError:  # the curve stops short of this load
        if blocked is None:
            raise
    raise InfeasibleError(
        f"With losses, no dispatch was found for a system load of {load:,.2f} MW: {blocked}.",
        None,
        (blocked,),
    )


def trace_with_losses(
    problem: Problem,
    window: Window | None = None,
    progress: Progress | None = None,
    past_the_stop: bool = False,
) -> PriceCurve:
    """As `trace_curve`. It covers the loads around its start at which the model is convex."""
    parameter, ends = system_load(problem), traced_range(problem, window, past_the_stop)
    with one_blas_thread():
        try:
            if ends[0].load > ends[1].load:
                raise InfeasibleError("")
            first, start = _convex_start(problem, parameter, ends, ticker(progress))
        except InfeasibleError:
            if window is None:
                raise
            whole = trace_with_losses(problem, None, progress).ends
            raise outside_range("Every load from {} to {} MW", window, whole) from None
        report, parts, reached = reporter(problem, ends, progress), list[Path](), list[RangeEnd]()
        for end in ends:
            found, end = _follow(start, parameter, first, end, report)
            parts, reached = parts + found, [*reached, end]
    if not parts:
        raise InputError(
            f"With losses there is no curve: it starts at {first:,.2f} MW because "
            f"{reached[0].reason}, and ends there because {reached[1].reason}."
        )
    path = Path.joined(parts)
    path = path.take(np.argsort(path.points[0]))
    return PriceCurve(problem, path, (reached[0], reached[1]), window, _model=WITH_LOSSES)


def _follow(
    start: Solution, parameter: Parameter, t: float, end: RangeEnd, report: Callable[[float], None]
) -> tuple[list[Path], RangeEnd]:
    """The checked pieces from t towards an end, and the end that they reach."""
    path, parts, steps, kept = Continuation(start), list[Path](), [], t
    try:
        for step in path.follow(parameter, t, end.load, drawn=True):
            t = step.t[1]
            # A sliver goes to its neighbour, as without losses.
            if abs(t - kept) > 2 * ZERO_MW:
                steps.append(step)
                kept = t
            if len(steps) == 32:
                parts, steps = [*parts, checked_path(start.problem, parameter, steps)], []
            report(t)
    except PathEnd as stop:
        if abs(t - end.load) > 2 * ZERO_MW:
            end = RangeEnd(kept, stop.reason, stop.is_stop, stop.is_stop)
    except Stuck:
        raise SolverError(
            f"With losses, we could not prove the prices near {t:,.3f} MW, so we give none. Trace "
            "a window that leaves this load out."
        ) from None
    return [*parts, checked_path(start.problem, parameter, steps)] if steps else parts, end


def _convex_start(
    problem: Problem, parameter: Parameter, ends: tuple[RangeEnd, RangeEnd], tick: Callable
) -> tuple[float, Solution]:
    """A load at which the model is convex, the base load if possible, and its optimum."""
    losses, blocked, negative, tried = losses_of(problem), None, None, []
    for load, lossless in _lossless_starts(problem, parameter, ends, tick):
        tried.append(load)
        try:
            found = solve_from(lossless, parameter.at(load), problem.rates(), tick)
        except PathEnd as end:
            blocked = blocked or end.reason
            continue
        except (Stuck, SolverError):
            found = lossless
        if found is not lossless and found.is_global:
            return load, found
        if negative is None and not losses.are_convex(found._bus_values):
            negative = load, int(losses.lossy[losses.price_sums(found._bus_values).argmin()])
    loads = f"any of {len(tried)} loads from {min(tried):,.2f} to {max(tried):,.2f} MW"
    if negative:
        raise InputError(
            f"With losses there is no curve through {loads}. At {negative[0]:,.2f} MW "
            f"{not_convex(problem, negative[1])}. Use the lossless model, or price one load at a "
            "time, which gives a local optimum."
        )
    if blocked is None:
        raise SolverError(f"With losses, we could not prove the prices at {loads}.")
    raise InfeasibleError(
        f"With losses, no dispatch was found at {loads}: {blocked}. Raise a limit, or set an "
        "overload price or a shortage price.",
        None,
        (blocked,),
    )


def _lossless_starts(
    problem: Problem, parameter: Parameter, ends: tuple[RangeEnd, RangeEnd], tick: Callable
) -> Iterator[tuple[float, Solution]]:
    """Loads between the ends, each with a lossless optimum near it, the most promising first."""
    base, (low, high) = problem.network.base_load, (end.load for end in ends)
    first, start = base if low < base < high else (low + high) / 2, None
    with suppress(Infeasible, SolverError):
        start = ActiveSet(problem, parameter, tick).solve_point(parameter.at(first), None, False)
    if start:
        yield first, start
    curve = trace_curve(problem, None, lambda *_: tick())
    least, most = curve.breakpoints[[0, -1]]
    # Losses move the range down, so a window may lie below the lossless one.
    shared = (max(low, least), min(high, most)) if low <= most and least <= high else (low, high)
    loads = np.interp(_STARTS, [0, 1], shared)
    loads = loads[np.argsort(np.abs(loads - first))].tolist()
    starts = [(load, curve.solution(min(max(load, least), most))) for load in loads]
    yield from sorted(starts, key=lambda s: not losses_of(problem).are_convex(s[1]._bus_values))
