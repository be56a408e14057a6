"""Stores over rolling windows, with the commitment fixed, and the prices of their hours.

The multiplier e of a store's energy balance is the value of a stored MWh. In each hour the store
is then a bid at e·√η and an offer at e/√η, and the hour passes the KKT check with those.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pricing.curve.system_load import system_load
from pricing.errors import SolverError
from pricing.grid.arrays import Bools, Floats, Ints
from pricing.hours.conditions import HourlyProblem, StoreTerms
from pricing.hours.program import Answer, Program, Tick
from pricing.hours.sweep import Report, Unserved, sweep
from pricing.hours.window import NOTHING, ROWS, TARGETS, Timeline, Window
from pricing.solver.active_set import ActiveSet
from pricing.solver.farkas import Infeasible
from pricing.solver.kkt import Stuck
from pricing.solver.optimum import Solution
from pricing.solver.region import CriticalRegion
from pricing.solver.solutions import Solutions
from pricing.solver.states import States
from pricing.tolerances import CHECK_PRICE, ROUNDING_MW, ZERO_MW

_CUTS = np.array([-9.0, -3, -2, -1, 0, 1, 2, 3, 9])  # around an output, in steps
_MOST_CUTTINGS = 60
_DIRECTIONS_SECONDS, _DIRECTIONS_GAP = 20.0, 1e-7
_LEEWAYS = 1e-3, 5e-5  # MW


class StorePlan(NamedTuple):
    """By hour and store, and some also by side: charging, which is negative, then discharging."""

    mw: Floats  # by side
    terms: StoreTerms  # a side that is forbidden has no room
    energy: Floats  # MWh at the hour's end

    @property
    def held(self) -> StoreTerms:
        return StoreTerms(self.mw.copy(), self.mw.copy(), self.terms.cost)


def schedule_stores(timeline: Timeline, report: Report) -> StorePlan:
    count, first, energy, parts = len(timeline.problems), 0, timeline.half_full, []
    while first < count:
        hours, kept = timeline.spans(first)
        tables = _solve_window(timeline, hours, energy, _ticks(report, first / count))
        parts.append([each[:kept] for each in tables])
        first, energy = first + kept, parts[-1][-1][-1]
    mw, room, value, energy = map(np.concatenate, zip(*parts, strict=True))
    root = np.sqrt([store.efficiency for store in timeline.stores])
    prices = value[..., None] * np.column_stack([root, 1 / root])
    return StorePlan(mw * [-1, 1], StoreTerms(room * [-1, 0], room * [0, 1], prices), energy)


def _ticks(report: Report, done: float) -> Callable[[], None]:
    return lambda: report(done)


def _solve_window(timeline: Timeline, hours: range, energy: Floats, tick: Tick) -> list[Floats]:
    """The stores' MW and their room, by side, then the value of their energy, and that energy.

    A store never charges and discharges at once. Where the LP would, a MIP picks the direction.
    """
    program = Program(tick, is_exact=True)
    window, forbidden = Window(program, timeline, hours, energy, len(_CUTS) + 1), None
    while (wasteful := window.both_ways(z := _optimum(window).z)).any():
        if forbidden is None:
            forbidden, is_busy = _directions(timeline, hours, energy, tick, z[window.flows])
            wasteful |= is_busy
        program.change(window.flows[forbidden & wasteful[..., None]], upper=0.0)
    net, most = z[window.flows] @ [-1, 1], [store.energy for store in timeline.stores]
    mw = np.stack([-net, net], axis=-1).clip(0, program.upper[window.flows])
    value = -program.duals()[0][window.energy_rows]
    return [mw, program.upper[window.flows], value, z[window.energy].clip(0, most)]


def _directions(
    timeline: Timeline, hours: range, energy: Floats, tick: Tick, flows: Floats
) -> tuple[Bools, Bools]:
    """By hour and store: the side to forbid, and whether the other is in use.

    If the MIP finds nothing in time, these `flows` keep their net direction.
    """
    window = Window(Program(tick), timeline, hours, energy, len(_CUTS) + 1)
    modes, deadline = window.add_modes(), time.monotonic() + _DIRECTIONS_SECONDS
    window.allow_what_idle_stores_miss()
    relaxed = window.solve()
    tolerance = _DIRECTIONS_GAP * max(abs(window.true_cost(relaxed)) if relaxed else 0.0, 1.0)
    while best := window.program.search(modes, tolerance, deadline).best:
        flows = best.z[window.flows]
        if not window.add_broken_limits(best.z):
            break
    discharges = flows[..., 1] > flows[..., 0]
    return np.stack([discharges, ~discharges], axis=-1), flows.max(axis=-1) > ZERO_MW


def _optimum(window: Window) -> Answer:
    """What must give way does so first, and is then held, so that no penalty reaches a price."""
    for level in (NOTHING, TARGETS, ROWS):
        window.allow(level)
        if level == ROWS:
            window.allow_what_idle_stores_miss()
        if answer := window.solve():
            if level > NOTHING:
                answer = window.hold_slacks(answer.z) or answer
            return _with_true_curves(window, answer)
    raise SolverError("HiGHS could not schedule the stores.")


def _with_true_curves(window: Window, answer: Answer) -> Answer:
    """Cut the quadratic blocks ever finer around their outputs, until prices fit the offers."""
    program, curved = window.program, window.curved
    for _ in range(_MOST_CUTTINGS if len(curved.cost) else 0):
        x, first = curved.lower + answer.z[curved.columns].sum(axis=1), curved.columns[:, 0]
        worth = program.cost[first] - program.duals()[1][first]
        excess = curved.cost + curved.curvature * x - worth
        can_move = np.where(excess > 0, x - curved.lower, curved.upper - x) > ROUNDING_MW
        if (error := np.abs(excess * can_move).max()) < CHECK_PRICE / 10:
            break
        sizes, prices = curved.pieces(x[:, None] + np.outer(error / 3 / curved.curvature, _CUTS))
        program.change(curved.columns, upper=sizes, cost=prices)
        if (finer := window.solve()) is None:
            raise SolverError("HiGHS could not schedule the stores.")
        answer = finer
    return answer


def price_with_stores(
    hourly: HourlyProblem, hours: Ints, plan: StorePlan, report: Report
) -> tuple[Solutions | None, Unserved]:
    """As `sweep`, with the stores at their plan, and each hour checked with their bids and offers.

    `hourly` has the plan's `held` terms. They are edited, to give a store's side its room back in
    the hours in which it sets a price.
    """
    problem, held, offered = hourly.problem, hourly.stores, hourly.with_stores(plan.terms)
    assert held
    swept, unserved = sweep(hourly.with_stores(held._replace(cost=None)), hours, report)
    found: dict[int, Solution] = {}
    for place, hour in enumerate(swept.points.tolist() if swept else ()):
        assert swept
        with suppress(SolverError):
            found[hour] = _checked_with(offered, hour, swept.point(place))
    for hour in np.setdiff1d(hours, list(found)).tolist():
        report(1.0)
        for leeway in _LEEWAYS:
            with suppress(Infeasible, SolverError, Stuck):
                found[hour] = _priced_by_stores(offered, hour, plan.mw[hour], leeway)
                free = np.isin(np.arange(len(problem.blocks)), found[hour]._state.free)
                sides = np.zeros(plan.mw.shape[1:], dtype=bool)
                sides[problem.blocks.stores.owner[::2]] = free[problem.blocks.stores.span].reshape(
                    -1, 2
                )
                held.lower[hour][sides] = plan.terms.lower[hour][sides]
                held.upper[hour][sides] = plan.terms.upper[hour][sides]
                break
    if not found:
        return None, unserved
    states = States.joined([_as_states(hour, solution) for hour, solution in found.items()])
    return Solutions.checked(problem, hourly, states)[0], unserved


def _checked_with(offered: HourlyProblem, hour: int, one: Solution) -> Solution:
    at = offered.at(np.array([hour])).take(0)
    return Solution(offered.problem, at, one._state, one._x, one._multipliers[1])


def _priced_by_stores(offered: HourlyProblem, hour: int, mw: Floats, leeway: float) -> Solution:
    """An hour whose prices are open while the stores are held. A little leeway shows which of
    them is marginal, and the rest go back to their plan.
    """
    problem, at = offered.problem, offered.at(np.array([hour])).take(0)
    span, planned = problem.blocks.stores.span, mw[problem.blocks.stores.owner[::2]].ravel()

    def within(reach: float) -> dict[str, Floats]:
        bounds = {"lower": at.lower.copy(), "upper": at.upper.copy()}
        for each, way in zip(bounds.values(), (-1, 1), strict=True):
            each[span] = (planned + way * reach).clip(at.lower[span], at.upper[span])
        return bounds

    solver = ActiveSet(problem, system_load(problem))
    state = solver.solve_point(at._replace(**within(leeway)))._state
    region = CriticalRegion(problem, state)
    (x,), (y,) = region.values(at._replace(**within(0.0)))
    if np.abs(x[span] - planned).max(initial=0) > leeway / 2:
        raise Stuck
    return Solution(problem, at, state, x, y)


def _as_states(hour: int, one: Solution) -> States:
    state, y = one._state, one._multipliers[1]
    return States.of_one(np.array([hour]), state, one._x[None, state.free], y[None])
