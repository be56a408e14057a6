"""From a history to its patterns."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.progress import Progress, checked
from pricing.studies.forecast.affine import AffineFit, Observations, regimes, rounding_of
from pricing.studies.forecast.model import PatternModel, with_availability
from pricing.studies.forecast.pattern import Bounds, Pattern, PriceHull
from pricing.studies.forecast.validation import Validation, validate
from pricing.studies.history import History

# Solvers leave errors of up to about this size, in MW and in $/MWh, in data that is not rounded.
_SOLVER_NOISE = 1e-3
# New loads may be rounded to two decimals even if the past ones were not.
_LEAST_LOAD_SLACK = 0.02


def learn_patterns(history: History, progress: Progress | None = None) -> PatternModel:
    """Learn how prices, dispatch and flows follow the loads, with no offers and no network.

    Hours with a gap in any table are left out, as are columns that are empty throughout.
    """
    if not isinstance(history, History):
        raise InputError(f"learn_patterns takes a History, not {type(history).__name__}.")
    report, known = checked(progress), _known_part(history)
    tested, episode = _learned(known, report), known.loads.index[:0]
    if tested.episode:
        usual = np.delete(np.arange(len(known)), tested.episode)
        if not (without := _learned(known.take(usual), report)).is_disturbed:
            tested, episode = without, known.loads.index[tested.episode]
    blind = None if known.availability is None else replace(history, availability=None)
    relearn = None if blind is None else partial(learn_patterns, blind)
    return PatternModel(tested, history, known, episode, relearn)


def _learned(known: History, report: Progress) -> Validation:
    data, limits = _observations(known), _limits(known)
    flags = _flags(data, limits)
    groups = _hours_by_flags(flags)
    found: list[tuple[np.ndarray, AffineFit]] = []
    for done, hours in enumerate(groups):
        report(done / len(groups), "Fitting patterns")
        found += regimes(data, hours)
    found.sort(key=lambda regime: -len(regime[0]))
    patterns = _patterns(data, found, flags, limits, units=len(known.capacities))
    return validate(data, patterns, report)


def _known_part(history: History) -> History:
    tables = [history.loads, history.dispatch, history.flows, history.lmp]
    loads, dispatch, flows, lmp = (table.loc[:, table.notna().any()] for table in tables)
    available = history.availability
    if available is not None:
        available = available.loc[
            :, available.notna().any() & available.columns.isin(dispatch.columns)
        ]
    given = [t for t in (loads, dispatch, flows, lmp, available) if t is not None]
    complete = np.all([table.notna().all(axis=1) for table in given], axis=0)
    if loads.empty or lmp.empty or not complete.any():
        raise InputError(
            "No hour of the history has all its loads, dispatch, flows and prices, so there is "
            "nothing to learn from."
        )
    ranges = history.capacities, history.limits
    return History(loads, dispatch, flows, lmp, *ranges, availability=available).take(complete)


def _limits(history: History) -> Bounds:
    """A unit with availability has no fixed maximum: dispatch less availability is at most 0."""
    capacities = history.capacities.copy()
    capped = [] if history.availability is None else history.availability.columns
    capacities.loc[capped, "max"] = np.inf
    below_zero = np.tile([-np.inf, 0.0], (len(capped), 1))
    return Bounds(*np.vstack([capacities.to_numpy(), history.limits.to_numpy(), below_zero]).T)


def _observations(history: History) -> Observations:
    tables = [table.to_numpy() for table in (history.dispatch, history.flows, history.lmp)]
    # Whole-number prices come from whole-number offers far more often than from rounding.
    steps = [rounding_of(t, coarsest) for t, coarsest in zip(tables, (1, 1, 0.01), strict=True)]
    # Loads in whole MW were rounded only if the dispatch that serves them was too.
    coarsest = max(0.01, min(steps[:2]))
    load_rounding = rounding_of(history.loads.to_numpy(), coarsest)
    loads = with_availability(history, history.loads, history.availability)
    if history.availability is not None:
        available = loads[:, history.loads.shape[1] :]
        step = rounding_of(available, coarsest)
        tables.insert(2, history.dispatch[history.availability.columns].to_numpy() - available)
        steps.insert(2, max(steps[0], step))
        load_rounding = max(load_rounding, step)
    rounding = np.repeat(np.maximum(steps, _SOLVER_NOISE), [table.shape[1] for table in tables])
    prices = slice(len(rounding) - tables[-1].shape[1], None)
    return Observations(loads, np.hstack(tables), prices, load_rounding, rounding)


def _flags(data: Observations, limits: Bounds) -> np.ndarray:
    power = slice(len(limits.low))
    values, tolerance = data.outputs[:, power], 0.501 * data.rounding[power]
    at_high = (values >= limits.high - tolerance).astype(np.int8)
    return np.where(values <= limits.low + tolerance, np.int8(-1), at_high)


def _hours_by_flags(flags: np.ndarray) -> list[np.ndarray]:
    codes, _ = pd.factorize(np.array([row.tobytes() for row in flags], dtype=object))
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def _patterns(
    data: Observations,
    found: list[tuple[np.ndarray, AffineFit]],
    flags: np.ndarray,
    limits: Bounds,
    units: int,
) -> list[Pattern]:
    power = data.outputs[:, : len(limits.low)]
    ever = Bounds(power[:, :units].min(axis=0), power[:, :units].max(axis=0))
    block_ends = _block_ends(found, flags, units)
    has_blocks = len({flags[hours[0]].tobytes() for hours, _ in found}) < len(found)
    patterns = []
    for hours, fit in found:
        own = flags[hours[0]].copy()
        seen = Bounds(power[hours].min(axis=0), power[hours].max(axis=0))
        allowed = _allowed(own, limits, seen, block_ends, fit.noise)
        trusted = Bounds(seen.low[:units], seen.high[:units]) if has_blocks else ever
        prices = fit.at(fit.span.coordinates(data.loads[hours]), data.prices)
        hull = PriceHull(prices, data.rounding[data.prices].max() / 10)
        slack = max(_LEAST_LOAD_SLACK, 2 * data.load_rounding)
        patterns.append(Pattern(own, units, fit, allowed, seen, trusted, hull, slack))
    return patterns


def _block_ends(
    found: list[tuple[np.ndarray, AffineFit]], flags: np.ndarray, units: int
) -> list[tuple[int, float]]:
    """Outputs between its limits at which a unit rests while loads move."""
    ends = set()
    for hours, fit in found:
        if len(hours) >= 5 and fit.slopes[:, :units].any():
            resting = (flags[hours[0], :units] == 0) & ~fit.slopes[:, :units].any(axis=0)
            ends |= {(int(unit), round(fit.mean[unit], 4)) for unit in np.flatnonzero(resting)}
    return sorted(ends)


def _allowed(
    flags: np.ndarray,
    limits: Bounds,
    seen: Bounds,
    block_ends: list[tuple[int, float]],
    noise: np.ndarray,
) -> Bounds:
    """A free element must stay within its limits, and a flagged one at or past its limit."""
    low = np.select([flags < 0, flags > 0], [-np.inf, limits.high], limits.low)
    high = np.select([flags < 0, flags > 0], [limits.low, np.inf], limits.high)
    for unit, end in block_ends:
        if flags[unit] == 0 and end >= seen.high[unit] - noise[unit]:
            high[unit] = min(high[unit], end)
        if flags[unit] == 0 and end <= seen.low[unit] + noise[unit]:
            low[unit] = max(low[unit], end)
    return Bounds(low, high)
