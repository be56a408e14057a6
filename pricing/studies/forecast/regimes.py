"""Parting the hours of one set of flags into groups that each follow one affine law.

Flags do not show offer blocks or outages, so hours with equal flags can still differ.
"""

from dataclasses import dataclass

import numpy as np

from pricing.studies.forecast.affine import AffineFit

_MOST_FAILURES = 12
_GROWTH_ROUNDS = 8


@dataclass(frozen=True)
class Observations:
    loads: np.ndarray
    outputs: np.ndarray  # dispatch, flows and prices, side by side
    prices: slice
    load_rounding: float
    rounding: np.ndarray  # by output

    def fit(self, hours: np.ndarray) -> AffineFit | None:
        """The law that all these hours follow, if there is one."""
        loads, outputs = self.loads[hours], self.outputs[hours]
        fit = AffineFit.of(loads, outputs, self.load_rounding, self.rounding)
        if not fit.explains(loads, outputs).all():
            return None
        # A line through two levels of price is no evidence of the prices between them.
        prices = outputs[:, self.prices]
        levels = prices[:, np.ptp(prices, axis=0).argmax()]
        step = 2 * self.rounding[self.prices].max()
        at_an_end = np.minimum(levels - levels.min(), levels.max() - levels) <= step
        return None if at_an_end.all() and np.ptp(levels) > 3 * step else fit


def regimes(data: Observations, hours: np.ndarray) -> list[tuple[np.ndarray, AffineFit]]:
    """Each group with its fit. Hours that follow no law are left out."""
    if fit := data.fit(hours):
        return [(hours, fit)]
    found = []
    seeds = np.random.default_rng(0).permutation(hours)
    failures = 0
    while len(seeds) and failures < _MOST_FAILURES:
        regime = _around(data, seeds[0], hours)
        if regime is None:
            seeds, failures = seeds[1:], failures + 1
            continue
        found.append(regime)
        hours = np.setdiff1d(hours, regime[0])
        seeds, failures = seeds[np.isin(seeds, hours)], 0
    return found


def _around(
    data: Observations, seed: int, hours: np.ndarray
) -> tuple[np.ndarray, AffineFit] | None:
    """The regime of one hour, grown from the most hours of like prices that follow one law."""
    apart = np.abs(data.outputs[hours, data.prices] - data.outputs[seed, data.prices]).max(axis=1)
    nearest = hours[np.argsort(apart, kind="stable")]
    twins = int((apart <= data.rounding[data.prices].max()).sum())
    halves = {len(hours) >> shift for shift in range(len(hours).bit_length())}
    for size in sorted(halves | {twins}, reverse=True):
        fit = data.fit(nearest[:size]) if size > 1 else None
        # A fit passes through any few hours, so it takes two more to show a law.
        if fit and (size > fit.span.rank + 2 or (size == twins and size > fit.span.rank + 1)):
            return _grown(data, nearest[:size], fit, hours)
    return None


def _grown(
    data: Observations, members: np.ndarray, fit: AffineFit, hours: np.ndarray
) -> tuple[np.ndarray, AffineFit]:
    for _ in range(_GROWTH_ROUNDS):
        wider = np.union1d(members, hours[fit.explains(data.loads[hours], data.outputs[hours])])
        refit = data.fit(wider) if len(wider) > len(members) else None
        if refit is None:
            break
        members, fit = wider, refit
    return members, fit
