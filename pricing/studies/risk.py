"""How likely is a spike, when load is uncertain?

Normal system load gives each segment of the curve an exact probability, and a price is a step or a
ramp on each. Loads that vary apart are sampled instead. After Ji, Thomas and Tong (2015).

Every figure but `infeasible` is conditional on a load that can be served.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtr

from pricing.errors import InputError
from pricing.grid.arrays import Floats, Ints
from pricing.parametric.curve import PriceCurve
from pricing.parametric.hourly import Availability, Demand, HourlyProblem
from pricing.parametric.outcomes import Outcomes
from pricing.progress import Progress
from pricing.scenarios import values
from pricing.scenarios.scenario import Scenario
from pricing.studies.curve import price_curve
from pricing.studies.hubs import Place, place_curves
from pricing.studies.series import SeriesInputs, solve_series
from pricing.studies.series.congestion import Congestion, find_congestion
from pricing.studies.series.period import Period
from pricing.studies.series.spreads import place_prices

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_SAME_PRICE = 1e-7  # $/MWh
_NEVER = 1e-12
_HALVINGS = 50


def price_risk(scenario: Scenario, mean: Any, spread: Any) -> "PriceRisk":
    """Prices when system load is normal, with this mean and standard deviation in MW.

    Each is a number, or a Series by hour.
    """
    return PriceRisk(scenario, price_curve(scenario), mean, spread)


class PriceRisk:
    """Exact distributions, a row for each mean load. A place is a bus's number or a hub's name."""

    def __init__(self, scenario: Scenario, curve: PriceCurve, mean: Any, spread: Any) -> None:
        self._scenario, self._curve = scenario, curve
        self.index, self._mean, self._spread = _normal_loads(mean, spread)
        self._starts, self._ends = curve.breakpoints[:-1], curve.breakpoints[1:]
        mass = _between(self._z(self._starts), self._z(self._ends))
        total = mass.sum(axis=1)
        self.infeasible = pd.Series((1 - total).clip(0, 1), self.index, name="infeasible")
        self._feasible = np.where(total > _NEVER, total, np.nan)
        self._mass = mass / self._feasible[:, None]

    def _z(self, loads: Floats) -> Floats:
        return (loads - self._mean[:, None]) / self._spread[:, None]

    def _corners(self, place: Place) -> tuple[Floats, Floats]:
        """The price at the start and at the end of each segment."""
        prices = place_curves(self._scenario, self._curve, [place]).to_numpy().ravel()
        first, last = prices[::2], prices[1::2]
        return first, np.where(np.abs(last - first) < _SAME_PRICE, first, last)

    def mean(self, place: Place) -> pd.Series:
        """The expected price in $/MWh."""
        first, last = self._corners(place)
        low, high = self._z(self._starts), self._z(self._ends)
        density = (np.exp(-(low**2) / 2) - np.exp(-(high**2) / 2)) / np.sqrt(2 * np.pi)
        # The expected share of the way along each segment, times the segment's probability.
        along = density / self._feasible[:, None] - low * self._mass
        along = (along / np.maximum(high - low, 1e-300)).clip(0, self._mass)
        return pd.Series(self._mass @ first + along @ (last - first), self.index, name="mean")

    def chance_above(self, place: Place, price: float) -> pd.Series:
        """The probability that the price is higher than this."""
        level = np.full(len(self.index), values.number(price, "The price") + _SAME_PRICE)
        first, last = self._corners(place)
        whole, hours, ramps = self._split(first, last, level)
        chance = 1 - whole - self._on_ramps(first, last, level, hours, ramps)
        chance[chance < _NEVER] = 0.0
        if np.isnan(first).any():
            chance[:] = np.nan
        return pd.Series(chance, self.index, name="chance_above")

    def quantiles(self, place: Place, levels: Sequence[float] = LEVELS) -> pd.DataFrame:
        """For each level, the lowest price that is not exceeded with that probability."""
        first, last = self._corners(place)
        columns = {level: self._quantile(first, last, level) for level in _levels(levels)}
        table = pd.DataFrame(columns, self.index)
        table[np.isnan(self._feasible)] = np.nan
        return table

    def _quantile(self, first: Floats, last: Floats, level: float) -> Floats:
        """Find the two corner prices that hold it, then halve the gap, where only ramps matter."""
        corners = np.unique(np.concatenate([first, last]))
        low = np.zeros(len(self.index), dtype=np.int64)
        high = low + len(corners) - 1
        while (low < high).any():
            middle = (low + high) // 2
            whole, hours, ramps = self._split(first, last, corners[middle])
            enough = whole + self._on_ramps(first, last, corners[middle], hours, ramps) >= level
            low, high = (
                np.where(enough, low, np.minimum(middle + 1, high)),
                np.where(enough, middle, high),
            )
        below, above = corners[np.maximum(high - 1, 0)], corners[high]
        whole, hours, ramps = self._split(first, last, (below + above) / 2)
        for _ in range(_HALVINGS if len(ramps) else 0):
            price = (below + above) / 2
            enough = whole + self._on_ramps(first, last, price, hours, ramps) >= level
            below, above = np.where(enough, below, price), np.where(enough, price, above)
        return above

    def _split(self, first: Floats, last: Floats, price: Floats) -> tuple[Floats, Ints, Ints]:
        """The probability of the segments wholly at or under a price, and the ramps across it."""
        under = np.maximum(first, last) <= price[:, None]
        hours, ramps = np.nonzero(~under & (np.minimum(first, last) < price[:, None]))
        return (self._mass * under).sum(axis=1), hours, ramps

    def _on_ramps(
        self, first: Floats, last: Floats, price: Floats, hours: Ints, ramps: Ints
    ) -> Floats:
        """The probability of the parts of those ramps that are under the price."""
        start, end, rise = self._starts[ramps], self._ends[ramps], (last - first)[ramps]
        crossing = start + (end - start) * ((price[hours] - first[ramps]) / rise).clip(0, 1)
        ends = np.where(rise > 0, start, crossing), np.where(rise > 0, crossing, end)
        mass = _between(*((each - self._mean[hours]) / self._spread[hours] for each in ends))
        return np.bincount(hours, mass, len(self.index)) / self._feasible

    @cached_property
    def _congestion(self) -> Congestion:
        """What binds in each segment, as if its middle were an hour."""
        network, middles = self._curve.problem.network, (self._starts + self._ends) / 2
        each = np.arange(len(middles))
        unlimited = Availability(each[:0], np.zeros((len(each), 0)))
        hourly = HourlyProblem(network, Demand.of_system(network, middles), unlimited)
        outcomes = Outcomes.on_path(self._curve.path, each, each, middles)
        return find_congestion(len(each), [Period((), hourly, outcomes)])

    @property
    def binding(self) -> pd.DataFrame:
        """The probability that each constraint binds."""
        return _chances(self._mass, self._congestion, self.index)[0]

    @property
    def congested(self) -> pd.Series:
        """The probability that any does."""
        return _chances(self._mass, self._congestion, self.index)[1]


class SampledRisk:
    """The same figures from draws, in which each column of load has its own normal error."""

    def __init__(
        self,
        scenario: Scenario,
        inputs: SeriesInputs,
        hours: Ints,
        share: float,
        draws: int,
        progress: Progress | None = None,
    ) -> None:
        """`share` is each error's standard deviation, as a share of that column's load."""
        self._scenario, self.index, self.draws = scenario, inputs.index[hours], draws
        drawn = inputs.take(np.repeat(hours, draws))
        errors = share * np.random.default_rng(0).normal(size=drawn.demand.values.shape)
        demand = replace(drawn.demand, values=drawn.demand.values * (1 + errors))
        self._series = solve_series(replace(drawn, demand=demand), progress)
        self._hour = np.repeat(np.arange(len(hours)), draws)
        status = self._series.status
        self.infeasible = self._averaged((status == "infeasible").where(status != "missing"))

    def _averaged(self, by_draw: pd.Series) -> pd.Series:
        return by_draw.astype(float).groupby(self._hour).mean().set_axis(self.index)

    def _prices(self, place: Place) -> pd.Series:
        return place_prices(self._scenario, self._series, [place]).iloc[:, 0]

    def mean(self, place: Place) -> pd.Series:
        return self._averaged(self._prices(place))

    def chance_above(self, place: Place, price: float) -> pd.Series:
        prices = self._prices(place)
        return self._averaged((prices > price + _SAME_PRICE).where(prices.notna()))

    def quantiles(self, place: Place, levels: Sequence[float] = LEVELS) -> pd.DataFrame:
        by_hour = self._prices(place).groupby(self._hour)
        columns = {level: by_hour.quantile(level, "nearest") for level in _levels(levels)}
        return pd.DataFrame(columns).set_axis(self.index)

    @cached_property
    def _found(self) -> tuple[pd.DataFrame, pd.Series]:
        priced = self._series.priced
        counts = np.bincount(self._hour, priced)
        weights = priced / np.where(counts > 0, counts, np.nan)[self._hour]
        mass = sparse.csr_array((weights, (self._hour, np.arange(len(priced)))))
        return _chances(mass, self._series.congestion, self.index)

    @property
    def binding(self) -> pd.DataFrame:
        return self._found[0]

    @property
    def congested(self) -> pd.Series:
        return self._found[1]


def _chances(mass: Any, congestion: Congestion, index: pd.Index) -> tuple[pd.DataFrame, pd.Series]:
    """From each hour's probability of each case, those of each constraint binding, and of any."""
    codes, names = pd.factorize(congestion.limits.name)
    entries = congestion.shadow_prices.tocoo()
    binds = np.zeros((entries.shape[0], len(names)))
    binds[entries.row, codes[entries.col]] = 1.0
    by_name = pd.DataFrame(mass @ binds, index, pd.Index(names, name="constraint"))
    return by_name, pd.Series(mass @ binds.max(axis=1, initial=0.0), index, name="congested")


def _between(low: Floats, high: Floats) -> Floats:
    """The standard normal probability of an interval, accurate in the upper tail too."""
    side = np.where(low > 0, -1.0, 1.0)
    return side * (ndtr(side * high) - ndtr(side * low))


def _levels(levels: Sequence[float]) -> list[float]:
    chosen = [values.number(each, "A level") for each in values.items(levels, "levels", "[0.95]")]
    if not all(0 < level < 1 for level in chosen):
        raise InputError(f"Each level must lie between 0 and 1, such as 0.95, not {chosen}.")
    return chosen


def _normal_loads(mean: Any, spread: Any) -> tuple[pd.Index, Floats, Floats]:
    by_hour = isinstance(mean, pd.Series) and isinstance(spread, pd.Series)
    if by_hour and not mean.index.equals(spread.index):
        raise InputError("The mean load and its spread have different hours. Give both the same.")
    try:
        means = pd.Series(mean, dtype=float)
        spreads = np.broadcast_to(np.asarray(spread, dtype=float), len(means))
    except (TypeError, ValueError):
        raise InputError(
            "The mean load and its spread must each be a number of MW, or a Series by hour."
        ) from None
    if means.empty or np.isinf(means).any() or np.isinf(spreads).any() or (spreads <= 0).any():
        raise InputError("The mean load must be finite, and its spread above 0 MW and finite.")
    return means.index, means.to_numpy(), spreads
