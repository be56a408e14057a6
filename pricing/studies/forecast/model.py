"""Learned patterns, and the forecasts that they give."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.progress import Progress, checked
from pricing.studies.forecast.pattern import SAME_PRICE, Match, Pattern
from pricing.studies.forecast.validation import Validation
from pricing.studies.history import History, availability_in, by_unit, numeric_table
from pricing.studies.timetable import counted, is_file, several, span
from pricing.tables import HourlyTable, TableSource, read_loads
from pricing.tables.cells import quoted_list

OK, DOUBTFUL, UNKNOWN, MISSING = "ok", "doubtful", "unknown pattern", "missing load"

_BATCH_CELLS = 4_000_000
_FEW = 0.002  # of the hours

Loads: TypeAlias = pd.DataFrame | pd.Series | Mapping[int | str, float] | TableSource | HourlyTable


@dataclass(frozen=True, eq=False)
class Forecast:
    """Predictions by hour. Every table is NaN in the hours that have no answer.

    `status` is "ok" where the pattern was right on hours that it did not learn from; "doubtful"
    where it was not, the answer lies a little beyond what was seen, or a pattern with other prices
    fits too; "unknown pattern" where none fits; and "missing load" where the inputs have a gap.
    """

    lmp: pd.DataFrame  # $/MWh by bus
    dispatch: pd.DataFrame  # MW by unit
    flows: pd.DataFrame  # MW by branch
    unit_flags: pd.DataFrame  # -1 at minimum, 0 between, 1 at maximum
    congestion: pd.DataFrame  # by branch: -1 at its lower limit, 0 free, 1 at its upper limit
    pattern: pd.Series  # the row of `PatternModel.patterns`
    status: pd.Series


class PatternModel:
    """The patterns of a history. `learn_patterns` makes one."""

    def __init__(
        self,
        validation: Validation,
        history: History,
        known: History,
        episode: pd.Index,
        relearn: Callable[[], "PatternModel"] | None,
    ) -> None:
        """`known` is the part of `history` that has no gaps, and `episode` its hours left out.

        `relearn` learns it again without its availability, if it has any.
        """
        self._patterns, self._episode, self._relearn = validation.patterns, episode, relearn
        self._blind: PatternModel | None = None
        self._history = history.take(slice(1))
        self._known = known.take(slice(1))
        self._steady_loads = known.loads.iloc[0][known.loads.nunique() == 1]
        self._shares = _fixed_shares(known.loads)
        self._learned = sum(pattern.hours for pattern in self._patterns)
        self._warnings = _warnings(validation, len(known), self._learned, episode)
        count = len(self._patterns)
        self.notes = (
            f"Learned {count:,} pattern{'s' * (count != 1)} from {self._learned:,} hours, leaving "
            f"out {len(history) - len(known):,} with gaps and {len(known) - self._learned:,} that "
            "fit none.",
            *self._warnings,
            "The forecast assumes that offers, units and lines stay as they were in the history.",
        )

    @property
    def patterns(self) -> pd.DataFrame:
        """A row for each pattern, numbered from 1 with the most frequent first.

        Its columns are hours, share, marginal_units and congested_branches (both tuples of
        labels), and lowest_lmp and highest_lmp (over the buses, at the pattern's mean load).
        """
        units, branches = self._known.dispatch.columns, self._known.flows.columns
        rows = [
            (
                pattern.hours,
                pattern.hours / self._learned,
                tuple(units[self._flags(pattern)[: len(units)] == 0]),
                tuple(branches[self._flags(pattern)[len(units) :] != 0]),
                pattern.fit.mean[pattern.prices].min(),
                pattern.fit.mean[pattern.prices].max(),
            )
            for pattern in self._patterns
        ]
        columns = [
            "hours",
            "share",
            "marginal_units",
            "congested_branches",
            "lowest_lmp",
            "highest_lmp",
        ]
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="pattern"), columns)

    def _flags(self, pattern: Pattern) -> np.ndarray:
        """By unit, then branch. A unit that makes all that is available is at its maximum."""
        known = self._known
        flags, at_most = np.split(pattern.flags.copy(), [len(known.capacities) + len(known.limits)])
        if known.availability is not None:
            capped = known.dispatch.columns.get_indexer(known.availability.columns)
            flags[capped] = np.where(flags[capped] < 0, -1, at_most)
        return flags

    def predict(
        self, loads: Loads, progress: Progress | None = None, *, availability: Any = None
    ) -> Forecast:
        """Forecast prices, dispatch, flows and congestion.

        `loads` is a DataFrame of hours by the history's load columns, a load file, or
        {column: MW} for one hour. Columns that never changed may be left out. System load alone
        will do if the history's loads kept fixed shares. `availability` is given in the same ways,
        by unit. Without it, a model that learned availability answers as if it had not.
        """
        report = checked(progress)
        if not several(availability) and self._relearn:
            self._blind = self._blind or self._relearn()
            blind = self._blind.predict(loads, progress)
            return replace(blind, pattern=blind.pattern.mask(blind.pattern.notna()))
        table = read_loads(loads) if is_file(loads) else loads
        frame = self._as_history_loads(table.values if isinstance(table, HourlyTable) else table)
        available = self._available(
            availability, table if isinstance(table, HourlyTable) else frame
        )
        values = with_availability(self._known, frame, available)
        complete = np.flatnonzero(np.isfinite(values).all(axis=1))
        chosen = np.full(len(frame), -1)
        status = np.full(len(frame), MISSING, dtype=object)
        known = self._known
        size = 1 + _BATCH_CELLS // (known.flows.shape[1] + known.lmp.shape[1] + values.shape[1])
        for start in range(0, len(complete), size):
            report(start / len(complete), "Matching patterns")
            hours = complete[start : start + size]
            chosen[hours], status[hours] = _choose(self._patterns, values[hours])
        status[(status == OK) & _within(frame.index, self._episode)] = DOUBTFUL
        return self._forecast(frame.index, values, chosen, status)

    def _available(self, given: Any, loads: HourlyTable | pd.DataFrame) -> pd.DataFrame | None:
        if not (sources := several(given)):
            return None
        history, learned = self._history, self._known.availability
        if history.availability is None or learned is None:
            raise InputError(
                "The history has no availability, so the forecast cannot use any. Add it to the "
                "history, or leave it out here."
            )
        table = pd.concat([availability_in(source, loads) for source in sources], axis=1)
        table = by_unit(table, history.capacities["min"], history.availability.attrs["names"])
        can_run = table.columns[history.capacities["max"][table.columns].to_numpy() > 0]
        missing = list(learned.columns.difference(table.columns))
        if (strange := list(can_run.difference(history.availability.columns))) or missing:
            raise InputError(
                f"The history has availability for the units {quoted_list(list(learned.columns))}. "
                + (f"Add {quoted_list(missing)}." if missing else f"Remove {quoted_list(strange)}.")
            )
        return table[learned.columns]

    def _as_history_loads(self, loads: Any) -> pd.DataFrame:
        wanted = self._known.loads.columns
        is_by_column = isinstance(loads, pd.Series) and set(loads.index) == set(wanted)
        if isinstance(loads, Mapping) or (is_by_column and len(wanted) > 1):
            loads = pd.DataFrame([loads], dtype=object)
        frame = numeric_table("The loads", loads)
        spellings = {str(label).casefold(): label for label in self._history.loads.columns}
        frame = frame.rename(columns=lambda label: spellings.get(str(label).casefold(), label))
        is_total = isinstance(loads, pd.Series) or not frame.columns.isin(wanted).any()
        if frame.shape[1] == 1 and is_total and self._shares is not None:
            shared = np.outer(frame.iloc[:, 0], self._shares)
            return pd.DataFrame(shared, index=frame.index, columns=wanted)
        strange = [c for c in frame if c not in self._history.loads and frame[c].fillna(0).any()]
        missing = [c for c in wanted if c not in frame and c not in self._steady_loads]
        if strange or missing or not frame.columns.is_unique:
            raise InputError(
                f"The loads have the columns {quoted_list(list(frame.columns))}, but the history "
                f"has {quoted_list(list(wanted))}. "
                + (f"Add {quoted_list(missing)}." if missing else f"Remove {quoted_list(strange)}.")
            )
        steady = self._steady_loads.drop(frame.columns, errors="ignore")
        return frame.reindex(columns=wanted).fillna(steady)

    def _forecast(
        self, index: pd.Index, values: np.ndarray, chosen: np.ndarray, status: np.ndarray
    ) -> Forecast:
        known = self._known
        units, elements = known.dispatch.shape[1], known.dispatch.shape[1] + known.flows.shape[1]
        outputs = np.full((len(index), elements + known.lmp.shape[1]), np.nan)
        flags = np.full((len(index), elements), np.nan)
        for number in np.unique(chosen[chosen >= 0]):
            pattern, hours = self._patterns[number], chosen == number
            predicted = pattern.outputs(values[hours])
            power = predicted[:, : len(pattern.flags)].clip(*pattern.allowed)[:, :elements]
            outputs[hours] = np.hstack([power, predicted[:, pattern.prices]])
            flags[hours] = self._flags(pattern)

        def table(part: str, cells: np.ndarray) -> pd.DataFrame:
            frame = pd.DataFrame(cells, index, getattr(known, part).columns)
            return frame.reindex(columns=getattr(self._history, part).columns)

        return Forecast(
            lmp=table("lmp", outputs[:, elements:]),
            dispatch=table("dispatch", outputs[:, :units]),
            flows=table("flows", outputs[:, units:elements]),
            unit_flags=table("dispatch", flags[:, :units]),
            congestion=table("flows", flags[:, units:]),
            pattern=pd.Series(chosen + 1, index, "Int64", "pattern").mask(chosen < 0),
            status=pd.Series(status, index, name="status"),
        )


def status_counts(found: Forecast) -> str:
    counts = ", ".join(f"{n:,} {status}" for status, n in found.status.value_counts().items())
    return f"Of {counted(len(found.status))} to forecast: {counts}."


def with_availability(
    history: History, loads: pd.DataFrame, available: pd.DataFrame | None
) -> np.ndarray:
    """What the patterns are affine in: the loads, then availability up to capacity."""
    if available is None:
        return loads.to_numpy()
    capacity = history.capacities["max"][available.columns].to_numpy()
    return np.hstack([loads.to_numpy(), np.minimum(available.to_numpy(), capacity)])


def _within(hours: pd.Index, episode: pd.Index) -> np.ndarray:
    with suppress(TypeError):  # the two label their hours differently
        if len(episode):
            return np.asarray((hours >= episode.min()) & (hours <= episode.max()))
    return np.zeros(len(hours), dtype=bool)


def _warnings(
    validation: Validation, known: int, learned: int, episode: pd.Index
) -> tuple[str, ...]:
    found = []
    if validation.is_disturbed:
        found.append(
            f"In {counted(validation.wrong_prices)} of the history, a pattern learned from other "
            "hours gives the wrong prices, so its answers are doubtful or withheld."
        )
    if validation.wrong_power > _FEW * known:
        found.append(
            f"In {counted(validation.wrong_power)} of the history, a pattern gives the right "
            "prices with the wrong dispatch or flows. A status vouches only for prices."
        )
    if found or learned < known / 2:
        found.append(
            "The history does not show all that moves this market, such as wind, outages or fuel "
            "prices, or is too short. Add units' availability, or learn from a steadier period."
        )
    if len(episode):
        found.append(
            f"Prices followed other patterns for a while, as in an outage, so the {span(episode)} "
            "were left out. The forecast is wrong if that happens again."
        )
    return tuple(found)


def _fixed_shares(loads: pd.DataFrame) -> np.ndarray | None:
    """Each column's share of system load, if that never changes."""
    values = loads.to_numpy()
    if values.shape[1] == 1:
        return np.ones(1)
    shares = values.sum(axis=0) / (values.sum() or 1)
    return shares if np.allclose(np.outer(values.sum(axis=1), shares), values, atol=0.02) else None


def _choose(patterns: list[Pattern], loads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each hour's best pattern, or -1, and its status."""
    chosen = np.full(len(loads), -1)
    status = np.full(len(loads), UNKNOWN, dtype=object)
    matches = [pattern.match(loads) for pattern in patterns]
    if not any(len(match.hours) for match in matches):
        return chosen, status
    numbers = np.repeat(np.arange(len(patterns)), [len(match.hours) for match in matches])
    every = Match(*(np.concatenate(field) for field in zip(*matches, strict=True)))
    record = np.array([pattern.error_rate for pattern in patterns])[numbers]
    ranks = numbers, record, every.novelty, every.violation, every.price_gap, every.hours
    order = np.lexsort(ranks)
    answered, firsts = np.unique(every.hours[order], return_index=True)
    best = order[firsts]
    chosen[answered] = numbers[best]
    status[answered] = np.where(every.trusted[best], OK, DOUBTFUL)
    # A rival is as well vouched for as the winner. Past dispatch and flows can still settle it.
    winner = best[np.searchsorted(answered, every.hours)]
    settled = (every.novelty[winner] == 0) & (every.novelty > 0) & (every.violation == 0)
    rivals = np.flatnonzero((numbers != numbers[winner]) & (every.price_gap == 0) & ~settled)
    hours = every.hours[rivals]
    if len(hours):
        theirs = _prices(patterns, numbers[rivals], loads[hours])
        differ = np.abs(theirs - _prices(patterns, chosen[hours], loads[hours])).max(axis=1)
        status[hours[differ > SAME_PRICE]] = DOUBTFUL
    return chosen, status


def _prices(patterns: list[Pattern], numbers: np.ndarray, loads: np.ndarray) -> np.ndarray:
    part = patterns[0].prices
    prices = np.empty((len(loads), len(patterns[0].fit.mean[part])))
    for number in np.unique(numbers):
        prices[numbers == number] = patterns[number].outputs(loads[numbers == number], part)
    return prices
