"""Deciding a series' commitment: here or on workers, and from where an earlier run stopped."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import loky
import numpy as np

from pricing.errors import InfeasibleError, SolverError
from pricing.hours import rolling
from pricing.hours.commitment import Fleet, Plan, Rules
from pricing.hours.conditions import Commitment, HourlyProblem
from pricing.hours.window import KEPT, Timeline
from pricing.progress import Progress
from pricing.studies.runner import Store, Work
from pricing.studies.runner.job import OK, Row
from pricing.studies.runner.places import AUTO
from pricing.studies.series.inputs import SeriesInputs

_JOIN = 2  # days of work to join two stretches, for the progress


def problems_by_set(
    inputs: SeriesInputs, commitment: Commitment | None
) -> Iterator[HourlyProblem | InfeasibleError]:
    """For each set of dated outages, its problem, or why nothing in it is live."""
    for out in inputs.schedule.sets:
        try:
            yield inputs.hourly_problem(out, commitment)
        except InfeasibleError as error:
            yield error


def timeline_of(inputs: SeriesInputs, problems: list[HourlyProblem | InfeasibleError]) -> Timeline:
    live = [each if isinstance(each, HourlyProblem) else None for each in problems]
    by_hour = zip(inputs.schedule.of_hour, inputs.known, strict=True)
    return Timeline([live[at] if known else None for at, known in by_hour], inputs.network.storage)


def _fleet(inputs: SeriesInputs) -> Fleet:
    assert isinstance(inputs.commitment, Rules)
    units, table = inputs.decided, inputs.network.case.units
    all_on = Commitment(units, np.ones((len(inputs.index), len(units)), dtype=bool))
    problems = list(problems_by_set(inputs, all_on))
    live = np.zeros((len(problems), len(units)), dtype=bool)
    for at, each in enumerate(problems):
        if isinstance(each, HourlyProblem):
            live[at] = each.problem.network.live_units[units]
    out = ~live[inputs.schedule.of_hour]
    return Fleet(timeline_of(inputs, problems), table, units, out, inputs.commitment)


def decide(
    inputs: SeriesInputs, progress: Progress, workers: Any, scheduler: Any, store: Store | None
) -> list[Plan]:
    """The days of the schedule, in order."""
    fleet = _fleet(inputs)
    stretches, days = rolling.stretches(fleet), -(-len(fleet.out) // KEPT)
    plans, steps = _Plans(store), days + _JOIN * (len(stretches) - 1)

    def tick() -> None:
        done = min(plans.days, steps)
        phrase = f"Deciding which units run: day {min(done + 1, days):,} of {days:,}"
        progress(done / steps, phrase if done < days else "Joining the fortnights")

    if workers == AUTO:  # a stretch is always worth a process
        workers = min(loky.cpu_count(), len(stretches))
    try:
        if len(stretches) > 1 and (scheduler is not None or workers not in (None, 1)):
            job = _Stretches(inputs, dict(plans.rows))
            work = Work(job, stretches, "fortnights", plans)
            work.run(workers, scheduler, lambda done, phrase: progress(done * days / steps, phrase))
        parts = [rolling.roll(fleet, each, plans.recall, tick) for each in stretches]
        return rolling.joined(fleet, parts, plans.recall, tick)
    finally:
        plans.flush()


class _Plans:
    """The plans found so far, by name. It is also the runner's store, whose results are many."""

    def __init__(self, store: Store | None, rows: dict[str, Row] | None = None) -> None:
        self._store, self.rows = store, dict(store.load() if store else rows or {})
        self.days = 0  # recalled or found, for the progress

    def recall(self, name: str, find: Callable[[], Plan | None]) -> Plan | None:
        if name not in self.rows:
            self._keep({name: {"status": OK, "plan": (found := find()) and as_lists(found)}})
        plan = (lists := self.rows[name]["plan"]) and from_lists(lists)
        self.days += len(plan.on) // KEPT if plan else 0
        return plan

    def _keep(self, rows: dict[str, Row]) -> None:
        self.rows |= rows
        if self._store:
            self._store.add(rows)

    def load(self) -> dict[str, Any]:
        return {}

    def add(self, results: Any) -> None:
        for rows in results.values():
            self._keep(rows)

    def flush(self) -> None:
        if self._store:
            self._store.flush()


@dataclass(frozen=True, eq=False)
class _Stretches:
    """The runner's job. A stretch's result is the plans that were not yet known."""

    inputs: SeriesInputs
    known: dict[str, Row]
    largest_task = 1

    def rows(self, items: Sequence[range], /) -> list[dict[str, Row]]:
        return [self._rolled(stretch) for stretch in items]

    def _rolled(self, stretch: range) -> dict[str, Row]:
        plans = _Plans(None, self.known)
        rolling.roll(_fleet(self.inputs), stretch, plans.recall, lambda: None)
        return {name: row for name, row in plans.rows.items() if name not in self.known}

    def failed(self, item: range, reason: str, /) -> dict[str, Row]:
        raise SolverError(f"No schedule from {self.inputs.index[item.start]}. {reason}")


def as_lists(plan: Plan) -> list[Any]:
    """As JSON takes it."""
    on = ["".join(hour) for hour in np.where(plan.on, "1", "0")]
    return [on, *(np.asarray(each).tolist() for each in plan[1:])]


def from_lists(lists: list[Any]) -> Plan:
    on, energy, reserve_short, unserved, gap, timed_out = lists
    table = np.array([[state == "1" for state in hour] for hour in on], dtype=bool)
    return Plan(
        table, np.array(energy), np.array(reserve_short), np.array(unserved), gap, timed_out
    )
