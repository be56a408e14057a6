"""A batch of checked optima. Nothing else leaves the engine."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.model.parameter import Conditions, Schedule
from pricing.model.problem import Problem
from pricing.solver.check import check_feasibility, prices_support
from pricing.solver.degeneracy import parallel_limits
from pricing.solver.optimum import Optimum, Solution
from pricing.solver.region import CriticalRegion
from pricing.solver.states import Path, State, States
from pricing.tolerances import ZERO_MW

_PART_CELLS = 400_000
_FEW_BUSES = 64
CHECKED = object()


class Solutions(Optimum):
    """The optima of one problem at many points, which go along the first axis of each table.

    They are kept small, and a table is worked out when it is asked for. Read those of a large batch
    from its `parts`.
    """

    _single = Solution

    def __init__(self, problem: Problem, schedule: Schedule, states: States, proof: object) -> None:
        if proof is not CHECKED:
            raise TypeError("Solutions come from the KKT check: see Solutions.checked.")
        self.problem, self.network = problem, problem.network
        self._schedule, self._states = schedule, states
        self._shared_ptdf: Callable[[], tuple[Ints, Floats]] | None = None

    @classmethod
    def checked(
        cls, problem: Problem, schedule: Schedule, states: States
    ) -> tuple["Solutions", Ints]:
        """The points that pass the KKT check, and the limits that each other one breaks most."""
        claimed, passed, broken = cls(problem, schedule, states, CHECKED), [], []
        for part in claimed.parts(3 * claimed._width):
            (rows, y), x, at = part._multipliers, part._x, part._conditions
            found = check_feasibility(problem, x, at, rows)
            slack, worth = found.slack_of(rows), problem.worth(rows, y)
            supported = prices_support(problem, x, at, rows, y, slack, worth)
            passed.append(found.holds & supported)
            broken.append(found.worst_broken())
        return claimed.take(np.flatnonzero(np.concatenate(passed))), np.unique(np.hstack(broken))

    @classmethod
    def on_path(
        cls,
        problem: Problem,
        schedule: Schedule,
        path: Path,
        segments: Ints,
        t: Floats,
        points: Any,
    ) -> "Solutions":
        """Each t in its segment, which was checked at both ends. `points` label them."""
        return cls(problem, schedule, replace(path.at(segments, t), points=points), CHECKED)

    @classmethod
    def from_arrays(
        cls, problem: Problem, schedule: Schedule, arrays: dict[str, np.ndarray]
    ) -> "Solutions":
        """What `to_arrays` gave for the same problem and schedule."""
        return cls(problem, schedule, States.from_arrays(arrays), CHECKED)

    def to_arrays(self) -> dict[str, np.ndarray]:
        return self._states.to_arrays()

    @staticmethod
    def joined(parts: Sequence["Solutions"]) -> "Solutions":
        states = States.joined([part._states for part in parts])
        return type(parts[0])(parts[0].problem, parts[0]._schedule, states, CHECKED)

    def __len__(self) -> int:
        return len(self._states)

    @property
    def points(self) -> np.ndarray:
        return self._states.points

    def take(self, places: Ints) -> "Solutions":
        return type(self)(self.problem, self._schedule, self._states.take(places), CHECKED)

    @property
    def _width(self) -> int:
        return max(
            len(self.problem.blocks), self.problem.flow.bus_count, len(self.problem.flow.shift)
        )

    def parts(self, width: int | None = None) -> Iterator["Solutions"]:
        """So few points at a time that a table this wide, by default any, is small."""
        size, ever = (
            max(_PART_CELLS // (width or self._width), 32),
            np.unique(self._states.rows.ids),
        )
        # With many points to a row, a solve for each row costs less than one for each point.
        ptdf = (
            cache(lambda: (ever, self.problem.by_bus(ever))) if len(self) > 8 * len(ever) else None
        )
        for first in range(0, len(self), size):
            part = self.take(np.arange(first, min(first + size, len(self))))
            part._shared_ptdf = ptdf
            yield part

    def read(self, table: Callable[[Optimum], Floats]) -> Floats:
        return np.concatenate([table(part) for part in self.parts()])

    def point(self, place: int) -> Solution:
        """One point in full, checked afresh."""
        one = self.take(np.array([place]))
        states, (rows, y) = one._states, one._multipliers
        state = State(states.free.ids, states.full_blocks(len(self.problem.blocks))[0], rows)
        at, running = one._conditions.take(0), np.atleast_2d(one._running)[0]
        return self._single(self.problem, at, state, one._x[0], y[0], running=running)

    def patterns(self) -> tuple[Ints, Ints]:
        """The number of each place's active set, and the first place that has each."""
        states, numbers = self._states, dict[tuple, int]()
        _, firsts, state = np.unique(states.state, return_index=True, return_inverse=True)
        found = np.array([numbers.setdefault(states.key(at), len(numbers)) for at in firsts])
        return found[state], firsts[np.unique(found, return_index=True)[1]]

    def marginal(self, place: int) -> list[str]:
        """The names of what is marginal at one place."""
        return self.problem.blocks.names(self._states.free.ids_at(place))

    @cached_property
    def _conditions(self) -> Conditions:
        return self._schedule.at(self.points)

    @cached_property
    def _terms(self) -> Conditions:
        return (
            self._conditions if self._schedule.blocks_move else self.problem.conditions(np.zeros(0))
        )

    @cached_property
    def _running(self) -> Bools:
        return self.network.live_units & self._schedule.running(self.points)

    @cached_property
    def _x(self) -> Floats:
        return self._states.x(self._terms)

    @cached_property
    def _multipliers(self) -> tuple[Ints, Floats]:
        rows, y = self._states.rows.table()
        return rows, y.toarray()

    @cached_property
    def _bus_values(self) -> Floats:
        rows, y = self._multipliers
        if self._shared_ptdf is None:
            return self.problem.bus_values(rows, y)
        ever, by_bus = self._shared_ptdf()
        return y @ by_bus[np.searchsorted(ever, rows)]

    def _emission_duals(self) -> Floats:
        (rows, _), (numbers, firsts) = self._multipliers, self.patterns()
        h = np.ascontiguousarray(self.problem.by_block(rows))  # it is read by rows
        duals = np.zeros((2, len(firsts), len(rows)))
        full = self._states.take(firsts).full_blocks(len(self.problem.blocks))
        for number, place in enumerate(firsts.tolist()):
            state = State(
                self._states.free.ids_at(place), full[number], self._states.rows.ids_at(place)
            )
            own = np.searchsorted(rows, state.rows)
            duals[:, number, own] = CriticalRegion(self.problem, state, h[own]).duals(
                self.problem.emission_costs
            )
        return duals[:, numbers]

    def lmp_at(self, buses: Ints) -> Floats:
        """The same at some buses. For a few, it is small and quick in a batch of any size."""
        if len(buses) > _FEW_BUSES:
            return self.read(lambda part: part.lmp[:, buses])
        return self._capped(self._weighted_values(self._one_mw_at(buses)), buses)

    def marginal_emissions_at(self, buses: Ints) -> Floats:
        """The same at some buses. For a few, no point needs a solve over the whole grid."""
        if len(buses) > _FEW_BUSES or self.model != "dc":
            return self.read(lambda part: part.marginal_emissions[:, buses])

        def of_part(part: Solutions) -> Floats:
            rows, y = part._multipliers
            factors = self.problem.slack_changes(rows, self._one_mw_at(buses)).T
            lmp = part._capped(uncapped := y @ factors, buses)
            return part._marginal_emissions(lambda: part._emission_duals() @ factors, lmp, uncapped)

        return np.concatenate([*map(of_part, self.parts(len(np.unique(self._states.rows.ids))))])

    def _one_mw_at(self, buses: Ints) -> Floats:
        weights = np.zeros((len(buses), self.problem.flow.bus_count))
        weights[np.arange(len(buses)), buses] = 1.0
        return weights

    def weighted_lmp(self, weights: Floats) -> Floats:
        """Sums of prices, one for each row of `weights`, which must be 0 at dead buses."""
        if self.network.shortage_price is None:
            return self._weighted_values(weights)
        return self.read(lambda part: part._money_prices @ weights.T)

    def _weighted_values(self, weights: Floats) -> Floats:
        rows, y = self._states.rows.table()
        return y @ self.problem.slack_changes(rows, weights).T

    @cached_property
    def shadow_prices(self) -> tuple[Ints, Any]:
        """Some limits, and their shadow prices, as a sparse table. Parallel limits share theirs."""
        active = self._states.rows
        rows, entry = np.unique(active.ids, return_index=True)
        # A limit that is parallel to an active one is tight wherever that is active.
        tight = [rows[rows >= 0]]
        for part in self.take(np.unique(active.places[entry])).parts():
            found = check_feasibility(self.problem, part._x, part._with_losses, rows[:0])
            tight.append(found.rows[(found.rows >= 0) & (found.slack.min(axis=0) <= ZERO_MW)])
        ids = np.unique(np.concatenate(tight))
        groups = parallel_limits(self.problem, ids)
        width = len(ids) + 1 if self.network.overload_price is None else None
        tables = [sparse.csr_array(part._shared(ids, groups)) for part in self.parts(width)]
        return ids, sparse.vstack(tables, format="csr")
