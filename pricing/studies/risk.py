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
import scipy  # its parts load when first used
from scipy import sparse

from pricing.curve.curve import PriceCurve
from pricing.curve.solve import trace_curve
from pricing.errors import InputError
from pricing.grid.arrays import Floats, Ints
from pricing.progress import Progress
from pricing.scenarios import values
from pricing.scenarios.scenario import Scenario
from pricing.studies.curve import price_curve
from pricing.studies.hubs import Place, place_curves
from pricing.studies.series import SeriesInputs, series_inputs, solve_series, solved
from pricing.studies.series.periods import Congestion
from pricing.studies.series.spreads import place_prices
from pricing.tables import MAX_HOURS
from pricing.tolerances import ZERO_PRICE

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_NEVER = 1e-12
_HALVINGS = 50
_REACH = 8  # standard deviations


def price_risk(
    scenario: Scenario, mean: Any, spread: Any, *, draws: int = 1_000
) -> "PriceRisk | SampledRisk":
    """Prices when load is normal, with this mean and standard deviation in MW.

    For system load each is a number or a Series by hour, and the result is exact. A DataFrame of
    means by bus is sampled `draws` times an hour, each column on its own.
    """
    if not isinstance(mean, pd.DataFrame):
        return PriceRisk(scenario, price_curve(scenario), mean, spread)
    if not 0 < values.whole(draws, "The number of draws") * len(mean) <= MAX_HOURS:
        raise InputError(f"The hours times the draws must be from 1 to {MAX_HOURS:,}.")
    inputs = series_inputs(scenario, mean)
    return SampledRisk(scenario, inputs, _spreads(mean, spread), int(draws))


class PriceRisk:
    """Exact distributions, a row for each mean load. A place is a bus's number or a hub's name."""

    def __init__(self, scenario: Scenario, curve: PriceCurve, mean: Any, spread: Any) -> None:
        self._index, self._mean, self._spread = _normal_loads(mean, spread)
        curve = _carried_on(curve, np.fmax.reduce(self._mean + _REACH * self._spread))
        self._scenario, self._curve = scenario, curve
        self._starts, self._ends = curve.breakpoints[:-1], curve.breakpoints[1:]
        mass = _between(self._z(self._starts), self._z(self._ends))
        total = mass.sum(axis=1)
        self.infeasible = pd.Series((1 - total).clip(0, 1), self._index, name="infeasible")
        self._feasible = np.where(total > _NEVER, total, np.nan)
        self._mass = mass / self._feasible[:, None]

    def _z(self, loads: Floats) -> Floats:
        return (loads - self._mean[:, None]) / self._spread[:, None]

    def _corners(self, place: Place) -> tuple[Floats, Floats]:
        """The price at the start and at the end of each segment."""
        prices = place_curves(self._scenario, self._curve, [place]).to_numpy().ravel()
        first, last = prices[::2], prices[1::2]
        return first, np.where(np.abs(last - first) < ZERO_PRICE, first, last)

    def mean(self, place: Place) -> pd.Series:
        """The expected price in $/MWh."""
        first, last = self._corners(place)
        low, high = self._z(self._starts), self._z(self._ends)
        density = (np.exp(-(low**2) / 2) - np.exp(-(high**2) / 2)) / np.sqrt(2 * np.pi)
        # The expected share of the way along each segment, times the segment's probability.
        along = density / self._feasible[:, None] - low * self._mass
        along = (along / np.maximum(high - low, 1e-300)).clip(0, self._mass)
        return pd.Series(self._mass @ first + along @ (last - first), self._index, name="mean")

    def chance_above(self, place: Place, price: float) -> pd.Series:
        """The probability that the price is higher than this."""
        level = np.full(len(self._index), values.number(price, "The price") + ZERO_PRICE)
        first, last = self._corners(place)
        whole, hours, ramps = self._split(first, last, level)
        chance = 1 - whole - self._on_ramps(first, last, level, hours, ramps)
        chance[chance < _NEVER] = 0.0
        if np.isnan(first).any():
            chance[:] = np.nan
        return pd.Series(chance, self._index, name="chance_above")

    def quantiles(self, place: Place, levels: Sequence[float] = LEVELS) -> pd.DataFrame:
        """For each level, the lowest price that is not exceeded with that probability."""
        first, last = self._corners(place)
        columns = {level: self._quantile(first, last, level) for level in _levels(levels)}
        table = pd.DataFrame(columns, self._index)
        table[np.isnan(self._feasible)] = np.nan
        return table

    def _quantile(self, first: Floats, last: Floats, level: float) -> Floats:
        """Find the two corner prices that hold it, then halve the gap, where only ramps matter."""
        corners = np.unique(np.concatenate([first, last]))
        low = np.zeros(len(self._index), dtype=np.int64)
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
        return np.bincount(hours, mass, len(self._index)) / self._feasible

    @cached_property
    def _congestion(self) -> Congestion:
        """What binds in each segment, as if its middle were an hour."""
        return Congestion(
            len(self._starts), [(np.arange(len(self._starts)), self._curve.segments.middles)]
        )

    @property
    def binding(self) -> pd.DataFrame:
        """The probability that each constraint binds."""
        return _chances(self._mass, self._congestion, self._index)[0]

    @property
    def congested(self) -> pd.Series:
        """The probability that any does."""
        return _chances(self._mass, self._congestion, self._index)[1]


class SampledRisk:
    """The same figures from draws, in which each column of load has its own normal error."""

    def __init__(
        self,
        scenario: Scenario,
        inputs: SeriesInputs,
        spread: Floats,
        draws: int,
        progress: Progress | None = None,
    ) -> None:
        """`spread` is each error's standard deviation in MW, by hour and column."""
        self._scenario, self._index = scenario, inputs.index
        self._hour = np.repeat(np.arange(len(inputs.index)), draws)
        drawn = inputs.take(self._hour)
        errors = spread[self._hour] * np.random.default_rng(0).normal(
            size=drawn.demand.values.shape
        )
        demand = replace(drawn.demand, values=drawn.demand.values + errors)
        self._series = solve_series(replace(drawn, demand=demand), progress)
        status = self._series.status
        self.infeasible = self._averaged(
            (status == "infeasible").where(status != "missing"), "infeasible"
        )

    def _averaged(self, by_draw: pd.Series, name: str) -> pd.Series:
        return by_draw.astype(float).groupby(self._hour).mean().set_axis(self._index).rename(name)

    def _prices(self, place: Place) -> pd.Series:
        return place_prices(self._scenario, self._series, [place]).iloc[:, 0]

    def mean(self, place: Place) -> pd.Series:
        return self._averaged(self._prices(place), "mean")

    def chance_above(self, place: Place, price: float) -> pd.Series:
        prices = self._prices(place)
        above = prices > values.number(price, "The price") + ZERO_PRICE
        return self._averaged(above.where(prices.notna()), "chance_above")

    def quantiles(self, place: Place, levels: Sequence[float] = LEVELS) -> pd.DataFrame:
        by_hour = self._prices(place).groupby(self._hour)
        columns = {level: by_hour.quantile(level, "nearest") for level in _levels(levels)}
        return pd.DataFrame(columns).set_axis(self._index)

    @cached_property
    def _found(self) -> tuple[pd.DataFrame, pd.Series]:
        priced = solved(self._series).priced
        counts = np.bincount(self._hour, priced)
        weights = priced / np.where(counts > 0, counts, np.nan)[self._hour]
        mass = sparse.csr_array((weights, (self._hour, np.arange(len(priced)))))
        return _chances(mass, solved(self._series).congestion, self._index)

    @property
    def binding(self) -> pd.DataFrame:
        return self._found[0]

    @property
    def congested(self) -> pd.Series:
        return self._found[1]


def _carried_on(curve: PriceCurve, load: float) -> PriceCurve:
    """With a shortage price a curve merely stops. Higher loads are shed, and not infeasible."""
    low, high = curve.ends
    if not (high.is_stop and load > high.load):
        return curve
    return trace_curve(curve.problem, (low.load, load), past_the_stop=True)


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
    return side * (scipy.special.ndtr(side * high) - scipy.special.ndtr(side * low))


def _levels(levels: Sequence[float]) -> list[float]:
    chosen = [values.number(each, "A level") for each in values.items(levels, "levels", "[0.95]")]
    if not all(0 < level < 1 for level in chosen):
        raise InputError(f"Each level must lie between 0 and 1, such as 0.95, not {chosen}.")
    return chosen


def _normal_loads(mean: Any, spread: Any) -> tuple[pd.Index, Floats, Floats]:
    try:
        means = pd.Series(mean, dtype=float).astype(float)  # a list of lists stays objects
    except (TypeError, ValueError, OverflowError):
        raise InputError("The mean load must be a number of MW, or a Series by hour.") from None
    if means.isna().all() or np.isinf(means).any():
        raise InputError("The mean load must be a finite number of MW.")
    spreads = _spreads(means, spread)
    if (spreads == 0).any():
        raise InputError("The spread must be above 0 MW. For a load that is certain, use prices().")
    return means.index, means.to_numpy(), spreads


def _spreads(mean: pd.Series | pd.DataFrame, spread: Any) -> Floats:
    """A standard deviation for each mean."""
    try:
        if isinstance(spread, pd.Series | pd.DataFrame) and not all(
            ours.equals(theirs) for ours, theirs in zip(mean.axes, spread.axes, strict=True)
        ):
            raise ValueError
        spreads = np.broadcast_to(np.asarray(spread, dtype=float), mean.shape)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            "The spread must be a number of MW, or a table with the mean load's hours and columns."
        ) from None
    if (mean.notna().to_numpy() & ~(np.isfinite(spreads) & (spreads >= 0))).any():
        raise InputError("The spread must be a finite number of MW, and not negative.")
    return spreads
