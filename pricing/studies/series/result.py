"""The prices of many hours. Each table is worked out when it is first asked for."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.grid.fuels import emission_notes
from pricing.grid.labels import listing
from pricing.grid.notes import case_notes
from pricing.hours.conditions import HourlyProblem
from pricing.hours.patterns import SystemPattern, describe_pattern
from pricing.hours.window import KEPT
from pricing.model.prices import bus_index, row_index
from pricing.scenarios import values
from pricing.scenarios.held import StoreOffer, held_at
from pricing.scenarios.scenario import Scenario
from pricing.solver.optimum import Solution
from pricing.studies import backcast
from pricing.studies.history import History
from pricing.studies.series.caveats import method_notes
from pricing.studies.series.patterns import Patterns
from pricing.studies.series.periods import Solved
from pricing.studies.timetable import counted, span
from pricing.tables import DateOrder
from pricing.tolerances import CHECK_PRICE, ZERO_MW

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
        """$/h by hour, with penalties, and with that hour's starts and stops."""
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
            "start_cost": solved.start_costs,
            "losses": solved.losses,
        }
        if solved.plans:
            columns["gap"] = solved.days.gap.to_numpy().repeat(KEPT)[: len(self)]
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

    @cached_property
    def commitment(self) -> pd.DataFrame:
        """Hours by units: 1 for on and 0 for off or out, also in an hour that has no prices."""
        units = row_index(len(self._case.units), "unit")
        return pd.DataFrame(self._solved.on.astype(np.int64), self._index, units, copy=False)

    @cached_property
    def storage(self) -> pd.DataFrame:
        """MW, hours by stores: positive when discharging."""
        table = self._solved.discharged
        return pd.DataFrame(table, self._index, row_index(table.shape[1], "store"), copy=True)

    @property
    def buses(self) -> pd.DataFrame:
        """By bus: mean_price, highest_price, and the hours in which it has a price."""
        return self._solved.accounts.buses.copy()

    @property
    def units(self) -> pd.DataFrame:
        """By unit: name, bus, mwh, curtailed_mwh, revenue, capture_price, cost, profit, fuel,
        starts, emissions and uplift. The cost includes starts and stops.
        """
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
        if self._solved.inputs.model != "dc":
            raise InputError(
                "A system pattern is affine, which prices with losses are not. Price the hours "
                "with the model 'dc'."
            )
        position = self._position(hour)
        if (solution := self._solved.solution(position)) is None:
            reason = self._solved.verdicts[1][position]
            raise InputError(f"The hour {hour} has no pattern, because {reason}.")
        chosen = None if buses is None else values.items(buses, "buses", "[2, 4]")
        return describe_pattern(solution, chosen)

    def scenario_at(self, hour: Hashable) -> Scenario:
        """The hour with this label as a scenario, whose `prices` at its base load are the hour's.

        A store becomes two units, its offer and its bid, which give its prices but not its MW.
        """
        solved, position = self._solved, self._position(hour)
        inputs, hours = solved.held, np.array([position])
        if not inputs.known[position]:
            raise InputError(f"The hour {hour} is missing: {solved.verdicts[1][position]}.")
        hourly = HourlyProblem(inputs.network, inputs.demand, inputs.availability)
        (low,), (high,) = hourly.limits(hours, np.arange(len(self._case.units)))
        out = inputs.schedule.sets[inputs.schedule.of_hour[position]]
        running = hourly.running(hours)[0]
        running[[index for kind, index in out if kind == "unit"]] = False
        if isinstance(inputs.commitment, np.ndarray):
            running &= inputs.commitment[position]
        branches = [index for kind, index in out if kind == "branch"]
        loads, stores = inputs.demand.bus_loads(hours)[0], self._store_offers(position)
        return held_at(inputs.scenario, loads, low, high, running, branches, stores)

    def _store_offers(self, position: int) -> dict[int, StoreOffer]:
        terms, solution, offers = self._solved.store_terms, self._solved.solution(position), {}
        for at, store in enumerate(self._solved.inputs.network.storage if solution else ()):
            assert terms and terms.cost is not None and solution
            (bid, offer), price = terms.cost[position, at], solution.lmp[store.bus]
            # Stored energy that is worth less than nothing would be bought and sold at once. The
            # side that was forbidden is priced out.
            mw = self._solved.discharged[position, at]
            if bid > offer and mw >= -ZERO_MW:
                bid = min(offer, price) - 1.0
            if mw <= ZERO_MW and offer < max(bid, price) - CHECK_PRICE:
                offer = max(bid, price) + 1.0
            if store.power and not np.isnan(price):
                offers[at] = StoreOffer(float(bid), float(offer))
        return offers

    def score(
        self, prices: Any, *, date_order: DateOrder | None = None, decimal: str | None = None
    ) -> backcast.Score:
        """Against published prices: a DataFrame or file of hours by buses."""
        return backcast.score(self._solved, prices, date_order=date_order, decimal=decimal)

    def _position(self, hour: Hashable) -> int:
        try:
            positions = np.atleast_1d(np.arange(len(self))[self._index.get_loc(hour)])
        except (KeyError, TypeError, pd.errors.InvalidIndexError):
            positions = np.zeros(0, dtype=np.int64)
        if len(positions) != 1:
            raise InputError(f"{values.shown(hour)} is not one of the {span(self._index)}.")
        return int(positions[0])

    @cached_property
    def history(self) -> History:
        """What a market would publish of these hours, with the loads' own columns.

        A unit that is off has no availability, and each store's charging is a column of load.
        """
        inputs, units, branches = self._solved.held, self._case.units, self._case.branches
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
            pd.concat([inputs.loads, -fresh.storage.add_prefix("Store ")], axis=1)
            if inputs.network.storage
            else inputs.loads,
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
        notes += [*solved.caveats, *method_notes(solved)]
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
        return (*dict.fromkeys(notes), *emission_doubts(self), solved.model_note)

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
