"""Price many hours with losses: off the curve for system load, else each from the one before."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from pricing.curve.lossy import solve_from, trace_with_losses
from pricing.curve.system_load import allowed_range, system_load
from pricing.errors import PricingError, SolverError
from pricing.grid.arrays import Ints
from pricing.hours.conditions import HourlyProblem
from pricing.hours.sweep import Report, Unserved, within_ends
from pricing.model.losses import LEFT_OUT_WITH_LOSSES
from pricing.model.parameter import Conditions
from pricing.solver.active_set import ActiveSet
from pricing.solver.continuation import PathEnd
from pricing.solver.farkas import Infeasible
from pricing.solver.kkt import Stuck
from pricing.solver.lossy import LossySolutions
from pricing.solver.optimum import Solution
from pricing.solver.solutions import Solutions
from pricing.solver.threads import one_blas_thread
from pricing.tolerances import ZERO_MW

_MARGIN = 0.001  # MW traced beyond the hours, so that none lies at the end of the window


def sweep_with_losses(
    hourly: HourlyProblem, hours: Ints, report: Report
) -> tuple[Solutions | None, Unserved]:
    """As `sweep`."""
    problem, total = hourly.problem, hourly.demand.total
    solved, infeasible = list[Solutions](), Unserved()
    if hourly.demand.follows_participation:
        hours = within_ends(
            allowed_range(problem.network, for_curve=False), hours, total, infeasible
        )
    with one_blas_thread():
        if hourly.on_curve and len(hours):
            with suppress(PricingError):
                hours = _read_off_the_curve(hourly, hours, report, solved, infeasible)
            hours = hours[np.argsort(total[hours])]
        solver, last = ActiveSet(problem, system_load(problem)), None
        for done, hour in enumerate(hours[:, None]):
            report(done / len(hours))
            try:
                last = _solve_hour(solver, hourly.at(hour).take(0), last)
                solved.append(LossySolutions.of(last, hourly, hour))
            except PathEnd as end:
                infeasible.append((hour, end.reason))
            except (Stuck, SolverError):
                pass
    return Solutions.joined(solved) if any(map(len, solved)) else None, infeasible


def _read_off_the_curve(
    hourly: HourlyProblem, hours: Ints, report: Report, solved: list, infeasible: Unserved
) -> Ints:
    """Add to `solved` and `infeasible`, and return the hours that are in neither."""
    total = hourly.demand.total
    window = float(total[hours].min()) - _MARGIN, float(total[hours].max()) + _MARGIN
    curve = trace_with_losses(hourly.problem, window, lambda done, _: report(done / 2), True)
    hours, corners = within_ends(curve.ends, hours, total, infeasible), curve.segments.corners
    covered = hours[np.abs(total[hours].clip(*corners[[0, -1]]) - total[hours]) <= ZERO_MW]
    pieces = np.searchsorted(corners[1:-1], total[covered] + ZERO_MW, side="right")
    for piece in np.unique(pieces).tolist():
        report((1 + piece / len(corners)) / 2)
        some = covered[pieces == piece]
        for part in np.array_split(some, -(-len(some) // 64)):
            solved.append(
                LossySolutions.near_path(
                    hourly.problem,
                    system_load(hourly.problem),
                    curve.path,
                    piece,
                    total[part],
                    hourly,
                    part,
                )
            )
    return np.setdiff1d(hours, [hour for each in solved for hour in each.points]).astype(np.int64)


def _solve_hour(solver: ActiveSet, at: Conditions, last: Solution | None) -> Solution:
    """From the last hour. Short of a global optimum, from this hour's lossless one as well."""
    ahead, found = solver.parameter.rate, []
    with suppress(PathEnd, Stuck, SolverError):
        found += [solve_from(last, at, ahead)] if last else []
    if found and found[0].is_global:
        return found[0]
    try:
        found.append(solve_from(_lossless(solver, at), at, ahead))
    except (PathEnd, Stuck, SolverError):
        if not found:
            raise
    return min(found, key=lambda each: float(each.cost))


def _lossless(solver: ActiveSet, at: Conditions) -> Solution:
    try:
        return solver.solve_point(at, look_ahead=False)
    except Infeasible as infeasible:
        reason = infeasible.certificates[0].reason(bounds_vary=True)
    # Losses may take up what the units' minimums have too much.
    with suppress(Infeasible):
        return solver.solve_point(at._replace(lower=at.lower - 0.1 * np.abs(at.lower)), None, False)
    raise PathEnd(reason)


def loss_notes(batches: Sequence[Solutions]) -> list[str]:
    """What to say of these hours, in place of `LEFT_OUT`."""
    local = sum(np.count_nonzero(~part.is_global) for each in batches for part in each.parts())
    note = (
        f"In {local:,} of the hours, prices below zero make the model with losses non-convex, so "
        "the dispatch is a local optimum and a cheaper one may exist."
    )
    return [*[note] * bool(local), LEFT_OUT_WITH_LOSSES]
