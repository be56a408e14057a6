"""The prices of many hours. Each table is worked out when it is first asked for."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.grid.fuels import emission_notes
from pricing.grid.labels import listing
from pricing.grid.notes import case_notes
from pricing.hours.patterns import SystemPattern, describe_pattern
from pricing.model.prices import bus_index, row_index
from pricing.model.problem import LEFT_OUT
from pricing.scenarios import values
from pricing.solver.optimum import Solution
from pricing.studies.history import History
from pricing.studies.series.patterns import Patterns
from pricing.studies.series.periods import Solved
from pricing.studies.timetable import counted, span

_PATTERNS_LOOKED_AT = 10


class PriceSeries:
    """DC results by hour. An hour that is not "ok" is NaN in every table and in no total.

    A caller may edit a table in place, so none is built from another that was handed out.
    """

    def __init__(self, solved: Solved) -> None:
        self._solved = solved
        self._index, self._case = solved.inputs.index, solved.inputs.network.case

    def __len__(self) -> int:
        return len(self._index)

    @property
    def status(self) -> pd.Series:
        """By hour: "ok", "missing", "infeasible" or "failed"."""
        return pd.Series(self._solved.verdicts[0], self._index, name="status", copy=True)

    @property
    def cost(self) -> pd.Series:
        """$/h by hour, penalties included."""
        return pd.Series(self._solved.costs[0], self._index, name="cost", copy=True)

    @cached_property
    def hours(self) -> pd.DataFrame:
        """The whole system by hour: its load, status, money, range of prices and pattern."""
        solved = self._solved
        (status, reason), (cost, unserved, overload) = solved.verdicts, solved.costs
        prices = ("average_price", "lowest_price", "highest_price")
        columns = {
            "load_mw": solved.inputs.demand.total,
            "cost": cost,
            "status": status,
            "reason": reason,
            "unserved_mw": unserved,
            "overload_mw": overload,
            **{name: solved.accounts.hours[name].to_numpy() for name in prices},
            "load_payments": solved.accounts.hours.payments.to_numpy(),
            "rent": np.where(solved.priced, solved.congestion.rent, np.nan),
            "pattern": pd.arrays.IntegerArray(self._patterns.of_hour, ~solved.priced),
            **{
                name: solved.accounts.hours[name].to_numpy()
                for name in ("emissions", "average_emissions")
            },
        }
        return pd.DataFrame(columns, self._index)

    @cached_property
    def lmp(self) -> pd.DataFrame:
        """$/MWh, hours by buses. On a large grid, `lmp_at` needs far less memory."""
        return self._table(bus_index(self._case), lambda part: part.lmp)

    @cached_property
    def marginal_emissions(self) -> pd.DataFrame:
        """t/MWh, hours by buses: what one more MW of load there would add."""
        return self._table(bus_index(self._case), lambda part: part.marginal_emissions)

    def lmp_at(self, buses: Iterable[int]) -> pd.DataFrame:
        """$/MWh, hours by these buses."""
        listed = values.items(buses, "buses", "[2, 4]")
        chosen = np.array([self._case.bus_index(bus) for bus in listed], dtype=np.int64)
        return self._table(bus_index(self._case)[chosen], lambda s: s.lmp_at(chosen), wide=False)

    def _table(self, columns: pd.Index, read: Callable, wide: bool = True) -> pd.DataFrame:
        table = self._solved.by_hour(len(columns), read, wide)
        return pd.DataFrame(table, self._index, columns, copy=False)

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        """MW, hours by units."""
        return self._table(row_index(len(self._case.units), "unit"), lambda part: part.dispatch)

    @cached_property
    def flows(self) -> pd.DataFrame:
        """MW, hours by branches."""
        return self._table(row_index(len(self._case.branches), "branch"), lambda part: part.flows)

    @property
    def buses(self) -> pd.DataFrame:
        """By bus: mean_price, highest_price, and the hours in which it has a price."""
        return self._solved.accounts.buses.copy()

    @property
    def units(self) -> pd.DataFrame:
        """By unit: name, bus, mwh, curtailed_mwh, revenue, capture_price, cost and profit."""
        return self._solved.accounts.units.copy()

    @cached_property
    def constraints(self) -> pd.DataFrame:
        """Each side of a limit that ever binds: its hours, shadow prices and rent in $."""
        return self._solved.congestion.table(self._solved.priced)

    @cached_property
    def shadow_prices(self) -> pd.DataFrame:
        """$/MWh, hours by the constraints that ever bind, on whichever side, and 0 when slack."""
        congestion = self._solved.congestion
        names = pd.Index(congestion.table(self._solved.priced).name.unique(), name="constraint")
        entries = congestion.shadow_prices.tocoo()
        table = np.zeros((len(self), len(names)))
        columns = names.get_indexer(congestion.limits.name)
        np.add.at(table, (entries.row, columns[entries.col]), entries.data)
        table[~self._solved.priced] = np.nan
        return pd.DataFrame(table, self._index, names, copy=False)

    @cached_property
    def _patterns(self) -> Patterns:
        return Patterns(self._solved)

    @cached_property
    def patterns(self) -> pd.DataFrame:
        """By pattern, the most frequent first: hours, loads, marginal units and binding limits."""
        return self._patterns.table()

    def pattern_at(self, hour: Hashable, buses: Sequence[int] | None = None) -> SystemPattern:
        """The pattern of the hour with this label, with sensitivities to these buses' loads."""
        try:
            positions = np.atleast_1d(np.arange(len(self))[self._index.get_loc(hour)])
        except (KeyError, TypeError, pd.errors.InvalidIndexError):
            positions = np.zeros(0, dtype=np.int64)
        if len(positions) != 1:
            raise InputError(f"{values.shown(hour)} is not one of the {span(self._index)}.")
        if (solution := self._solved.solution(positions[0])) is None:
            reason = self._solved.verdicts[1][positions[0]]
            raise InputError(f"The hour {hour} has no pattern, because {reason}.")
        chosen = None if buses is None else values.items(buses, "buses", "[2, 4]")
        return describe_pattern(solution, chosen)

    @cached_property
    def history(self) -> History:
        """What a market would publish of these hours, with the loads' own columns."""
        inputs, units, branches = self._solved.inputs, self._case.units, self._case.branches
        on = inputs.network.live_units
        capacities = {"min": np.where(on, units.p_min, 0.0), "max": np.where(on, units.p_max, 0.0)}
        limits = np.stack([-branches.rating, branches.rating])
        for period in reversed(self._solved.periods):
            own, live = (
                period.solutions.problem.limits.branches,
                period.solutions.network.live_branches,
            )
            limits[:, live] = own.lower[live], own.upper[live]
        fresh = PriceSeries(self._solved)
        dispatch, flows = fresh.dispatch, fresh.flows
        return History(
            inputs.loads,
            dispatch,
            flows,
            fresh.lmp,
            pd.DataFrame(capacities, dispatch.columns),
            pd.DataFrame(limits.T, flows.columns, ["min", "max"]),
            availability=inputs.availability_table,
        )

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was understood of the inputs, and what to know before trusting the numbers."""
        solved, periods = self._solved, self._solved.periods
        notes = [*solved.inputs.reading, *solved.inputs.notes, solved.left_out, *solved.shortfalls]
        network = solved.inputs.network
        known = [*case_notes(network.case), *network.notes]
        known += [note for each in periods if not each.out for note in each.solutions.problem.notes]
        dated = [note for each in periods for note in each.solutions.problem.notes]
        notes += [
            *known,
            *(f"During a dated outage: {note}" for note in dated if note not in known),
        ]
        notes += [*emission_notes(network), *solved.reverse_flows]
        doubtful = np.any([~s.unique & ~np.isnan(s.lmp) for s in self._typical_hours], axis=0)
        if doubtful.any():
            buses = listing(self._case.buses.number[doubtful].tolist())
            notes.append(
                f"In some hours the price at bus {buses} is not unique: one MW more costs more "
                "than one MW less saves, and any price between is right."
            )
        return (*dict.fromkeys(notes), *emission_doubts(self), LEFT_OUT)

    @cached_property
    def _typical_hours(self) -> list[Solution]:
        """Telling what is unique takes long, so one hour stands for each common pattern."""
        of_hour = self._patterns.of_hour
        numbers = range(1, min(of_hour.max(), _PATTERNS_LOOKED_AT) + 1)
        hours = (np.flatnonzero(of_hour == number) for number in numbers)
        return [found for each in hours if (found := self._solved.solution(each[len(each) // 2]))]

    def __repr__(self) -> str:
        return f"<PriceSeries: {self._solved.priced.sum():,} of {counted(len(self))} priced>"


def solved(series: PriceSeries) -> Solved:
    """What lies behind a series. This is no attribute, since those are promised to users."""
    return series._solved


def emission_doubts(series: PriceSeries) -> list[str]:
    is_tied = any((s.unique & ~s.unique_emissions).any() for s in series._typical_hours)
    note = "In some hours marginal emissions are not unique: offers tie whose rates differ."
    return [note] * is_tied
