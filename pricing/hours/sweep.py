"""Price many hours on one network, without solving a problem for each.

System load alone is read off the curve. Otherwise the solver steps from hour to hour, and a batch
of hours then goes through the KKT check. An hour that breaks a limit which was not watched waits
again, and that limit is watched from then on.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from pricing.curve.solve import trace_curve
from pricing.curve.system_load import RangeEnd, allowed_range, decimals_apart, system_load
from pricing.errors import InfeasibleError, SolverError
from pricing.grid.arrays import Floats, Ints
from pricing.hours.conditions import HourlyProblem
from pricing.solver.active_set import ActiveSet
from pricing.solver.farkas import Infeasible
from pricing.solver.solutions import Solutions
from pricing.solver.states import States
from pricing.solver.threads import one_blas_thread
from pricing.tolerances import ZERO_MW

# Batches of a bounded size keep time and memory in proportion to the hours.
_BATCH_CELLS, _LONGEST_BATCH = 4_000_000, 4_096
_SHORTEST_RUN = 32  # hours between checks; it doubles while they pass
_MARGIN = 0.001  # MW traced beyond the hours, so that none lies at the end of the window

Report = Callable[[float], None]  # takes the share of the hours that are done
Unserved = list[tuple[Ints, str]]  # infeasible hours, with words for "because"


def sweep(hourly: HourlyProblem, hours: Ints, report: Report) -> tuple[Solutions | None, Unserved]:
    """An hour that is neither solved nor infeasible could not be proved either way."""
    problem, total = hourly.problem, hourly.demand.total
    solved, infeasible = list[Solutions](), Unserved()
    # Hours of like load share regions, and are a few steps apart.
    hours = hours[
        np.argsort(total[hours] - hourly.availability.values[hours].sum(axis=1), stable=True)
    ]
    if hourly.demand.follows_participation:
        hours = within_ends(
            allowed_range(problem.network, for_curve=False), hours, total, infeasible
        )
    if hourly.on_curve and len(hours):
        with suppress(InfeasibleError, SolverError):
            window = float(total[hours[0]]) - _MARGIN, float(total[hours[-1]]) + _MARGIN
            curve = trace_curve(problem, window, lambda done, _: report(done), past_the_stop=True)
            hours, points = within_ends(curve.ends, hours, total, infeasible), curve.breakpoints
            covered = np.abs(total[hours].clip(*points[[0, -1]]) - total[hours]) <= ZERO_MW
            read, hours = hours[covered], hours[~covered]
            segments = np.searchsorted(points[1:-1], total[read] + ZERO_MW, side="right")
            solved.append(
                Solutions.on_path(problem, hourly, curve.path, segments, total[read], read)
            )

    done, width = 0, max(len(problem.blocks), problem.flow.bus_count, problem.limits.branches.size)
    size = int(np.clip(_BATCH_CELLS // width, 64, _LONGEST_BATCH))
    solver = ActiveSet(problem, system_load(problem), lambda: report(done / len(hours)))
    with one_blas_thread():
        for some in np.array_split(hours, -(-len(hours) // size)) if len(hours) else ():
            for settled in _solve_batch(solver, hourly, some, solved, infeasible):
                done += settled
                report(done / len(hours))
    return Solutions.joined(solved) if any(map(len, solved)) else None, infeasible


def within_ends(
    ends: tuple[RangeEnd, ...], hours: Ints, total: Floats, infeasible: Unserved
) -> Ints:
    """The hours that these ends do not rule out. The rest are added to `infeasible`."""
    for end, side, word in zip(ends, (-1, 1), ("below", "above"), strict=True):
        beyond = side * (total[hours] - end.load)
        if not end.is_stop and (outside := beyond > ZERO_MW).any():
            shown = f"{end.load:,.{decimals_apart(beyond[outside].min())}f}"
            infeasible.append((hours[outside], f"load is {word} {shown} MW, where {end.reason}"))
            hours = hours[~outside]
    return hours


def _solve_batch(
    solver: ActiveSet,
    hourly: HourlyProblem,
    hours: Ints,
    solved: list[Solutions],
    infeasible: Unserved,
) -> Iterator[int]:
    """Add to the two lists, and yield how many more hours are settled."""
    broken, run = hours[:0], _SHORTEST_RUN if solver.is_new else len(hours)
    while count := len(hours):
        # The first has the whole retry policy, so each round settles at least that one.
        try:
            first = solver.solve_point(hourly.at(hours[:1]).take(0))
        except Infeasible as error:
            (proof,) = error.certificates
            ruled_out = proof.surplus_at(hourly.at(hours)) < -ZERO_MW
            ruled_out[0] = True
            infeasible.append((hours[ruled_out], proof.reason(bounds_vary=True)))
            hours = hours[~ruled_out]
        except SolverError:
            hours = hours[1:]
        else:
            state, (_, y), rest = first._state, first._multipliers, hours[1:run]
            claims = [States.of_one(hours[:1], state, first._x[None, state.free], y[None])]
            claims += [solver.claims(hourly.at(rest), rest, broken)] if len(rest) else []
            passed, broken = Solutions.checked(hourly.problem, hourly, States.joined(claims))
            solved.append(passed)
            hours = hours[1:][~np.isin(hours[1:], passed.points)]
            run = max(_SHORTEST_RUN, 2 * len(passed))
        yield count - len(hours)
