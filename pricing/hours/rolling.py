"""Unit commitment day after day, and the joining of stretches that were decided apart."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from pricing.errors import SolverError
from pricing.grid.arrays import Bools, Floats
from pricing.hours.commitment import Fleet, Plan, UnitCommitment
from pricing.hours.program import Tick
from pricing.hours.window import KEPT, LENGTH
from pricing.tolerances import CHECK_MW

_STRETCH = 14 * KEPT  # hours

# Gives the plan that is remembered under a name, or else works it out and remembers it.
Recall = Callable[[str, Callable[[], Plan | None]], Plan | None]


def stretches(fleet: Fleet) -> list[range]:
    """They depend on the hours alone, so the schedule is the same however many workers share it."""
    days = -(-len(fleet.out) // KEPT)
    count = max(1, round(len(fleet.out) / max(_STRETCH, 4 * _longest_time(fleet))))
    edges = [min(KEPT * (days * at // count), len(fleet.out)) for at in range(count + 1)]
    return list(map(range, edges, edges[1:]))


def roll(fleet: Fleet, stretch: range, recall: Recall, tick: Tick) -> list[Plan]:
    """A stretch's days, from a free first hour and half-full stores."""
    days: list[Plan] = []
    while (first := stretch.start + hours_in(days)) < stretch.stop:
        days.append(_next_day(fleet, first, days, f"day {first}", recall, tick))
    return days


def joined(fleet: Fleet, parts: Sequence[list[Plan]], recall: Recall, tick: Tick) -> list[Plan]:
    """The stretches' days as one schedule.

    Each stretch's first two days are decided again, to lead from the true state into the rest of
    it. Where they cannot, an ordinary day comes first, and the join is tried a day later.
    """
    if fleet.hours_are_apart:
        return [day for part in parts for day in part]
    days = list(parts[0])
    for part in parts[1:]:
        for at in range(len(part)):
            if bridge := _bridge(fleet, days, part[at:], recall, tick):
                days += [bridge, *part[at + LENGTH // KEPT :]]
                break
            first = hours_in(days)
            days.append(_next_day(fleet, first, days, f"again {first}", recall, tick))
    return days


def hours_in(days: Sequence[Plan]) -> int:
    return sum(len(day.on) for day in days)


def _longest_time(fleet: Fleet) -> int:
    return int(np.maximum(fleet.min_up, fleet.min_down).max(initial=1))


def _state(fleet: Fleet, days: Sequence[Plan]) -> tuple[Bools, Floats]:
    """The hours that were kept, and the stores' energy after the last of them."""
    on = np.vstack([fleet.out[:0], *(day.on for day in days)])
    return on, days[-1].energy[-1] if days else fleet.timeline.half_full


def _next_day(
    fleet: Fleet, first: int, days: list[Plan], name: str, recall: Recall, tick: Tick
) -> Plan:
    hours, kept = fleet.timeline.spans(first)

    def decide() -> Plan | None:
        if fleet.hours_are_apart:
            return _hour_by_hour(fleet, hours[:kept], _state(fleet, days[-1:])[0], tick)
        plan = UnitCommitment(fleet, hours, *_state(fleet, days), tick).solve(
            fleet.rules.time_limit
        )
        return plan and plan.first(kept)

    if (day := recall(name, decide)) is None:
        raise SolverError(f"HiGHS found no schedule for day {first // KEPT + 1}.")
    return day


def _hour_by_hour(fleet: Fleet, hours: range, before: Bools, tick: Tick) -> Plan | None:
    """Branch and bound is far quicker on independent hours apart than on all together."""
    day, deadline = None, time.monotonic() + fleet.rules.time_limit
    for hour in hours:
        window = UnitCommitment(fleet, range(hour, hour + 1), before, np.zeros(0), tick)
        # A hard hour may take more than its share, and leaves some for the rest.
        seconds = (deadline - time.monotonic()) / np.sqrt(hours.stop - hour)
        if (plan := window.solve(seconds)) is None:
            return None
        day, before = day.then(plan) if day else plan, plan.on
    return day


def _bridge(
    fleet: Fleet, days: list[Plan], ahead: list[Plan], recall: Recall, tick: Tick
) -> Plan | None:
    """Two days in place of the first two ahead, unless they would serve the load less well."""
    first, replaced = hours_in(days), ahead[: LENGTH // KEPT]
    later = _state(fleet, ahead)[0][LENGTH:][: _longest_time(fleet)]
    if len(later) < _longest_time(fleet) or hours_in(replaced) != LENGTH:
        return None

    def decide() -> Plan | None:
        hours, after = range(first, first + LENGTH), (later, replaced[-1].energy[-1])
        window = UnitCommitment(fleet, hours, *_state(fleet, days), tick, after)
        plan = window.solve(fleet.rules.time_limit)
        allowed = 1.01 * sum(map(_shortfalls, replaced)) + CHECK_MW
        return plan if plan and (_shortfalls(plan) <= allowed).all() else None

    return recall(f"bridge {first}", decide)


def _shortfalls(plan: Plan) -> Floats:
    return np.array([plan.reserve_short.sum(), plan.unserved.sum()])
