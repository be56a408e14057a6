"""Learned patterns, and the forecasts that they give."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.progress import Progress
from pricing.studies.forecast.pattern import SAME_PRICE, Match, Pattern
from pricing.studies.history import History, numeric_table
from pricing.tables import TableSource, read_loads
from pricing.tables.cells import quoted_list

OK, DOUBTFUL, UNKNOWN, MISSING = "ok", "doubtful", "unknown pattern", "missing load"

_BATCH_CELLS = 4_000_000

Loads: TypeAlias = pd.DataFrame | pd.Series | Mapping[int | str, float] | TableSource


@dataclass(frozen=True, eq=False)
class Forecast:
    """Predictions by hour. Every table is NaN in the hours that have no answer.

    `status` is "ok" where the history vouches for the answer; "doubtful" where an answer is given
    but lies a little beyond what was seen, or another pattern with other prices fits too;
    "unknown pattern" where none fits; and "missing load" where the loads have a gap.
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

    def __init__(self, patterns: list[Pattern], history: History, known: History) -> None:
        """`known` is the part of `history` that has no gaps."""
        self._patterns = patterns
        self._history = history.take(slice(1))
        self._known = known.take(slice(1))
        self._steady_loads = known.loads.iloc[0][known.loads.nunique() == 1]
        self._shares = _fixed_shares(known.loads)
        self._learned = sum(pattern.hours for pattern in patterns)
        self.notes = (
            f"Learned {len(patterns):,} pattern{'s' * (len(patterns) != 1)} from "
            f"{self._learned:,} hours, leaving out "
            f"{len(history) - len(known):,} with gaps and {len(known) - self._learned:,} that fit "
            "none.",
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
                tuple(units[pattern.flags[: len(units)] == 0]),
                tuple(branches[pattern.flags[len(units) :] != 0]),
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

    def predict(self, loads: Loads, progress: Progress | None = None) -> Forecast:
        """Forecast prices, dispatch, flows and congestion.

        `loads` is a DataFrame of hours by the history's load columns, a load file, or
        {column: MW} for one hour. Columns that never changed may be left out. System load alone
        will do if the history's loads kept fixed shares.
        """
        frame = self._as_history_loads(loads)
        values = frame.to_numpy()
        complete = np.flatnonzero(np.isfinite(values).all(axis=1))
        chosen = np.full(len(frame), -1)
        status = np.full(len(frame), MISSING, dtype=object)
        known = self._known
        size = 1 + _BATCH_CELLS // (known.flows.shape[1] + known.lmp.shape[1] + values.shape[1])
        for start in range(0, len(complete), size):
            if progress:
                progress(start / len(complete), "Matching patterns")
            hours = complete[start : start + size]
            chosen[hours], status[hours] = _choose(self._patterns, values[hours])
        return self._forecast(frame, chosen, status)

    def _as_history_loads(self, loads: Loads) -> pd.DataFrame:
        wanted = self._known.loads.columns
        if isinstance(loads, str | os.PathLike | tuple):
            loads = read_loads(loads).values
        is_by_column = isinstance(loads, pd.Series) and set(loads.index) == set(wanted)
        if isinstance(loads, Mapping) or (is_by_column and len(wanted) > 1):
            loads = pd.DataFrame([loads])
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

    def _forecast(self, loads: pd.DataFrame, chosen: np.ndarray, status: np.ndarray) -> Forecast:
        known, values = self._known, loads.to_numpy()
        units, elements = known.dispatch.shape[1], known.dispatch.shape[1] + known.flows.shape[1]
        outputs = np.full((len(loads), elements + known.lmp.shape[1]), np.nan)
        flags = np.full((len(loads), elements), np.nan)
        for number in np.unique(chosen[chosen >= 0]):
            pattern, hours = self._patterns[number], chosen == number
            predicted = pattern.outputs(values[hours])
            predicted[:, :elements] = predicted[:, :elements].clip(*pattern.allowed)
            outputs[hours], flags[hours] = predicted, pattern.flags

        def table(part: str, cells: np.ndarray) -> pd.DataFrame:
            frame = pd.DataFrame(cells, loads.index, getattr(known, part).columns)
            return frame.reindex(columns=getattr(self._history, part).columns)

        return Forecast(
            lmp=table("lmp", outputs[:, elements:]),
            dispatch=table("dispatch", outputs[:, :units]),
            flows=table("flows", outputs[:, units:elements]),
            unit_flags=table("dispatch", flags[:, :units]),
            congestion=table("flows", flags[:, units:]),
            pattern=pd.Series(chosen + 1, loads.index, "Int64", "pattern").mask(chosen < 0),
            status=pd.Series(status, loads.index, name="status"),
        )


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
    order = np.lexsort((numbers, every.novelty, every.violation, every.price_gap, every.hours))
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
