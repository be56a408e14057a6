"""Working out one upgrade's row, at one load or over hours. An upgrade is some branches' rows."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from pricing.curve.ratings import walk_ratings, with_higher_ratings
from pricing.curve.solve import solve_load
from pricing.errors import SolverError
from pricing.grid.arrays import Floats, Ints
from pricing.grid.network import Network
from pricing.model.problem import Problem
from pricing.solver.optimum import Solution
from pricing.studies.runner.job import FAILED, OK, Row, each_or_failure
from pricing.studies.series import SeriesInputs, solve_series, solved
from pricing.studies.series.periods import INFEASIBLE, Solved
from pricing.tolerances import CHECK_PRICE, RELATIVE, ZERO_MW

Upgrade = tuple[int, ...]

_FEW_HOURS = 6  # tracing each of these is quicker than bisecting further
_RESOLUTION = 1e-5  # of the MW added
_RESOLUTION_WITH_STORAGE = 1e-3  # each step then solves every hour


class Raising:
    """It travels to a worker without its solution, and is solved there."""

    largest_task = 1

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "base"}

    def rows(self, upgrades: Sequence[Upgrade]) -> list[Row]:
        return each_or_failure(self, lambda each: self._row(each, np.array(each) - 1), upgrades)

    def failed(self, upgrade: Upgrade, reason: str) -> Row:
        return {"branches": list(upgrade), "next_limit": "", "status": FAILED, "reason": reason}

    def _row(self, upgrade: Upgrade, branches: Ints) -> Row:
        return {"branches": list(upgrade), "status": OK, "reason": "", **self._effect(branches)}

    def _effect(self, branches: Ints) -> Row:
        raise NotImplementedError


class AtOneLoad(Raising):
    def __init__(self, network: Network, load: float, add: float) -> None:
        self.network, self.load, self.add = network, load, add

    @cached_property
    def base(self) -> Solution:
        return solve_load(Problem(self.network), self.load)

    def binding(self) -> pd.DataFrame:
        """A row for each limit that has a shadow price."""
        ids, prices = self.base.shadow_prices
        return self.base.problem.limits.table(ids).assign(shadow_price=prices)[prices > 0]

    def _effect(self, branches: Ints) -> Row:
        limits = self.binding()
        own = limits.shadow_price[limits.branch.isin(branches + 1)].sum()
        walk = walk_ratings(self.base, branches, self.add)
        return {**walk._asdict(), "shadow_price": float(own) / len(branches)}


class OverHours(Raising):
    def __init__(self, base: Solved, add: float) -> None:
        self.inputs, self.network, self.add = base.held, base.inputs.network, add
        self.base = base

    @cached_property
    def base(self) -> Solved:
        return solved(solve_series(self.inputs))

    def binding(self) -> pd.DataFrame:
        return self.base.congestion.table(self.base.priced)

    def _effect(self, branches: Ints) -> Row:
        base, binds = self.base, _hours_at_rating(self.base, branches)
        lost = base.verdicts[0] == INFEASIBLE
        hours, inputs = _to_price_again(self.inputs, np.union1d(binds, np.flatnonzero(lost)))
        if not len(hours):  # only its angle limit binds
            limits = self.binding()
            name = limits.name[limits.branch.isin(branches + 1)].iloc[0]
            return {"saving": 0.0, "useful_mw": 0.0, "next_limit": name, "hours": 0}
        after = self._raised(inputs, branches, self.add)
        if (base.priced[hours] & ~after.priced).any():
            raise SolverError("With the higher rating, some hours that had prices have none.")
        before, compared = _totals(base)[hours], base.priced[hours]
        saving, abated = (before - _totals(after))[compared].sum(axis=0).tolist()
        saves = abs(saving) > RELATIVE * np.abs(before[compared, 0]).sum()
        if len(_hours_at_rating(after, branches)):
            useful = self.add
        else:
            useful = self._useful(branches, binds) if saves else 0.0
        return {
            "saving": saving * saves,
            "useful_mw": useful,
            "next_limit": _next_limit(base, hours, after, saves),
            "emissions_change": 0.0 - abated * saves,
            "hours": len(binds),
            "hours_restored": int((after.priced & ~compared).sum()),
        }

    def _raised(self, inputs: SeriesInputs, branches: Ints, add: float) -> Solved:
        network = with_higher_ratings(self.inputs.network, branches, add)
        return solved(solve_series(replace(inputs, network=network)))

    def _useful(self, branches: Ints, binds: Ints) -> float:
        """The least rise that clears every hour. Bisection leaves few hours, which are traced."""
        now, inputs, low, high = self.base, self.inputs, 0.0, self.add
        stores = bool(self.network.storage)
        while stores or len(binds) > _FEW_HOURS:
            if high - low <= self.add * (_RESOLUTION_WITH_STORAGE if stores else _RESOLUTION):
                return high
            middle, (_, some) = (low + high) / 2, _to_price_again(inputs, binds)
            trial = self._raised(some, branches, middle)
            if len(still := _hours_at_rating(trial, branches)):
                now, inputs, low, binds = trial, some, middle, still
            else:
                high = middle
        starts = filter(None, map(now.solution, binds.tolist()))
        return low + max(walk_ratings(each, branches, high - low).useful_mw for each in starts)


def _to_price_again(inputs: SeriesInputs, hours: Ints) -> tuple[Ints, SeriesInputs]:
    """These hours, or all of them where storage ties each to the others."""
    if inputs.network.storage:
        return np.arange(len(inputs.index)), inputs
    return hours, inputs.take(hours)


def _totals(hours: Solved) -> Floats:
    """Cost and emissions by hour. Starts and stops are left out, since the commitment is held."""
    return hours.by_hour(2, lambda part: np.c_[part.cost, part.emissions])


def _hours_at_rating(hours: Solved, branches: Ints) -> Ints:
    """The positions in which one of these branches binds, other than at an angle limit."""
    limits, ratings = hours.congestion.limits, hours.inputs.network.case.branches.rating
    own = np.flatnonzero(limits.branch.isin(branches + 1))
    rows = limits.iloc[own]
    is_rating = np.abs(rows.limit - ratings[rows.branch.to_numpy(dtype=int) - 1]) < ZERO_MW
    columns = own[(is_rating | rows.contingency.notna()).to_numpy(dtype=bool)]
    return np.flatnonzero(hours.congestion.shadow_prices[:, columns].sum(axis=1))


def _next_limit(before: Solved, hours: Ints, after: Solved, saves: bool) -> str:
    """The limit that comes to bind in most hours. With no saving, the one that takes over."""
    old, new = (
        pd.Series(found.data, [found.row, each.congestion.limits.name.to_numpy()[found.col]])
        for each, rows in ((before, hours), (after, np.arange(len(after))))
        for found in [each.congestion.shadow_prices[rows].tocoo()]
    )
    new = new[before.priced[hours][new.index.get_level_values(0)]]
    was = old.reindex(new.index, fill_value=0.0)
    rises = (new - was)[(was == 0) | (not saves and new > was + CHECK_PRICE)]
    by_limit = rises.groupby(level=1).agg(["count", "sum"]).sort_values(["count", "sum"])
    return str(by_limit.index[-1]) if len(by_limit) else ""
