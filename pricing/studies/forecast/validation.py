"""Testing each pattern on the hours of the history that it did not learn from.

A pattern's own hours agree with it by construction. If it also answers for other hours, and with
the wrong prices, then something that the history does not show moves them: wind, fuel or outages.
"""

from dataclasses import dataclass, replace

import numpy as np

from pricing.progress import Progress
from pricing.studies.forecast.affine import Observations
from pricing.studies.forecast.pattern import SAME_PRICE, Pattern

_MOST_WRONG_IF_OK = 0.005
_MOST_WRONG_TO_ANSWER = 0.8
_DAY = 24
_PERIODS = 52  # into which the history is cut, each of a day at least
_LONGEST_LULL = 7 * _DAY
_FEWEST_WRONG = 3  # hours in a period, below which rounding may be the cause
_SAME_MW = 1.0
_BATCH_CELLS = 4_000_000


@dataclass(frozen=True)
class Validation:
    patterns: list[Pattern]  # those that may answer
    wrong_prices: int  # hours in which some pattern was sure of the wrong prices
    wrong_power: int  # and in which one was sure of the right ones, with the wrong MW
    is_disturbed: bool
    episode: slice | None  # the one spell, now over, in which other patterns than the usual held


def validate(data: Observations, patterns: list[Pattern], progress: Progress) -> Validation:
    hours = len(data.loads)
    wrong_prices, wrong_power, unusual = np.zeros((3, hours), dtype=bool)
    tested = []
    for done, pattern in enumerate(patterns):
        progress(done / len(patterns), "Testing patterns")
        answered, sure, wrong, astray = _answers(data, pattern)
        hits, misses = answered[sure & ~wrong], answered[sure & wrong]
        error_rate = np.count_nonzero(wrong) / max(len(wrong), 1)
        wrong_prices[misses] = True
        exact = answered[~wrong & ~astray]
        unusual[misses if 2 * len(exact) > len(answered) else exact] = True
        wrong_power[answered[sure & ~wrong & astray]] = True
        # Any rank + 1 hours determine a fit, so only the others test it.
        unseen = len(hits) - pattern.fit.span.rank - 1
        passed = len(misses) < _MOST_WRONG_IF_OK * unseen and not len(_spells(misses, hours))
        tested.append((replace(pattern, error_rate=error_rate), passed, hits))

    # While prices were moving for a hidden reason, a pattern that was not in use proved nothing.
    spells = _spells(np.flatnonzero(wrong_prices), hours)
    kept = [
        replace(pattern, proven=passed and bool(np.diff(np.searchsorted(hits, spells)).all()))
        for pattern, passed, hits in tested
        if pattern.error_rate <= _MOST_WRONG_TO_ANSWER
    ]
    episode = _episode(_spells(np.flatnonzero(unusual), hours), hours)
    return Validation(kept, wrong_prices.sum(), wrong_power.sum(), len(spells) > 0, episode)


def _spells(wrong: np.ndarray, hours: int) -> np.ndarray:
    """For each period with several wrong hours, a row of the first and of the last plus one."""
    period = wrong // max(_DAY, -(-hours // _PERIODS))
    groups = np.split(wrong, np.flatnonzero(np.diff(period)) + 1)
    spells = [(each[0], each[-1] + 1) for each in groups if len(each) >= _FEWEST_WRONG]
    return np.array(spells, dtype=np.int64).reshape(-1, 2)


def _episode(spells: np.ndarray, hours: int) -> slice | None:
    """Spells that follow each other, with normal hours for at least half as long since."""
    if not len(spells):
        return None
    start, stop = max(spells.min() - _DAY, 0), spells.max() + _DAY
    is_one = (spells[1:, 0] - spells[:-1, 1] <= _LONGEST_LULL).all()
    is_over = stop - start <= min(hours / 3, 2 * (hours - stop))
    return slice(start, stop) if is_one and is_over else None


def _answers(data: Observations, pattern: Pattern) -> list[np.ndarray]:
    """The hours that it answers, and whether it is sure, wrong in price and wrong in MW."""
    size, parts = 1 + _BATCH_CELLS // data.outputs.shape[1], []
    for start in range(0, len(data.loads), size):
        match = pattern.match(data.loads[start : start + size])
        # Beyond its past dispatch, an answer that is already doubtful says nothing against it.
        fair = match.trusted | (match.novelty == 0)
        hours = start + match.hours[fair]
        errors = np.abs(pattern.outputs(data.loads[hours]) - data.outputs[hours])
        wrong = (errors - data.rounding)[:, data.prices].max(axis=1) > SAME_PRICE
        astray = (errors - 2 * pattern.fit.noise)[:, : len(pattern.flags)] > _SAME_MW
        parts.append((hours, match.trusted[fair], wrong, astray.any(axis=1)))
    return [np.concatenate(each) for each in zip(*parts, strict=True)]
