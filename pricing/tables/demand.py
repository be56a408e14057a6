"""Which of several series make up the load. They are added only if they are plainly places."""

from dataclasses import dataclass, field
from itertools import permutations

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.tables.cells import quoted, quoted_list
from pricing.tables.headers import KEY_WORDS, mentions, vocabulary
from pricing.tables.measures import COMPASS, DERIVED, GENERATION, SOURCES, SUBTOTAL, Measure
from pricing.tables.units import power_unit

_ROUNDING = 0.002
_LOSSES = 0.06  # how far a total that is named as one may be from its parts
_SAMPLE_HOURS = 500
_SHAPE_HOURS = 12  # fewer say nothing of a column's shape
_FEW_COLUMNS = 30  # among more, some real loads are always small or erratic
_HOTTEST = 115  # no temperature or humidity is higher
_MOST_NAMES = 300  # subtotals are sought only among so many named series
_PLACES = COMPASS | KEY_WORDS | {"column"}
ALTERNATIVES = vocabulary(
    "scenario case sample run model version vintage year low medium high base summer winter "
    "weekday weekend jan feb january february mon tue monday tuesday"
)


def unclear(file: str, why: str, names: list[str]) -> InputError:
    return InputError(
        f"{file} does not make clear what the load is: {why}. Choose from "
        f"{quoted_list(names, 20)} with columns= (--columns)."
    )


@dataclass
class Choice:
    """Narrows `parts` to the series that are added, and finds their `total` if it is published."""

    file: str
    measures: dict[int, Measure]
    parts: list[int]
    total: int | None = None
    notes: list[str] = field(default_factory=list)

    def names(self, series: list[int]) -> list[str]:
        return [self.measures[j].name for j in series]

    def leave_out(self, series: list[int], reason: str) -> None:
        if gone := set(series):
            self.parts = [j for j in self.parts if j not in gone]
            self.notes.append(f"Left out as {reason}: {quoted_list(self.names(series))}.")

    def by_name(self) -> None:
        """Leave out what is named as another measure."""
        others = {j: other for j in self.parts if (other := self.measures[j].other)}
        if len(others) == len(self.parts):
            found = [f"{quoted(self.measures[j].name)} is {others[j]}" for j in self.parts[:6]]
            raise unclear(self.file, "; ".join(found), self.names(self.parts))
        for reason in dict.fromkeys(others.values()):
            self.leave_out([j for j in others if others[j] == reason], reason)

    def by_value(self, values: pd.DataFrame, are_places: bool | None) -> None:
        """`values` has a column for each part. `are_places` is None if only their names tell."""
        filled, measures = values.notna().mean(), self.measures
        sample = values.iloc[:: len(values) // _SAMPLE_HOURS or 1]
        pool = [j for j in self.parts if measures[j].says_load] or self.parts
        if not filled[pool].any():
            raise InputError(f"{self.file} has no values under {quoted_list(self.names(pool))}.")
        self.leave_out([j for j in self.parts if not filled[j]], "empty")
        derived = [j for j in self.parts if measures[j].rank >= DERIVED]
        if any(filled[j] and measures[j].rank < DERIVED for j in pool):
            gone = [j for j in derived if not measures[j].place or measures[j].rank >= SUBTOTAL]
            self.leave_out(gone, "worked out from the load")
        sparse = set(values.columns[filled < 0.5])
        order = {j: (not m.says_load, j in sparse, m.rank) for j, m in measures.items()}
        first: dict[tuple[str, ...], int] = {}
        rivals = []
        for j in sorted(self.parts, key=order.__getitem__):
            best = first.setdefault(measures[j].place, j)
            is_tied = order[j] == order[best]
            if j == best or (is_tied and measures[j].place and not measures[j].says_load):
                continue  # "Deer Creek" and "DeerCreek" may be two buses
            if is_tied and not _agree(sample[best], sample[j]):
                raise unclear(self.file, "these measure one place", self.names([best, j]))
            rivals.append(j)
        self.leave_out(rivals, "another measure of the same place")
        if not are_places:
            self._without_unmarked(sample)
        if len(self.parts) > 1:
            self._without_totals(sample, first.get(()))
        if self.total is None and (why := self._doubt(sample, are_places)):
            raise unclear(self.file, why, self.names(self.parts))

    def _is_numbered(self, series: int) -> bool:
        return any(map(str.isdecimal, self.measures[series].name))

    def _marked(self) -> list[int]:
        """The parts that say that they are load, or else those that have its unit."""
        loads = [j for j in self.parts if self.measures[j].says_load]
        return loads or [j for j in self.parts if power_unit(self.measures[j].name)]

    def _without_unmarked(self, sample: pd.DataFrame) -> None:
        """Beside "North load" and "South load", what does not say "load" is something else."""
        marked = {j for j in self._marked() if self.measures[j].place}
        rest = [j for j in self.parts if j not in marked and not self.measures[j].is_whole]
        if marked and not any(_is_place(self.measures[j]) for j in rest):
            sizeable = sample[rest].mean() > 0.1 * sample[list(marked)].mean().mean()
            if sizeable.sum() < len(marked):
                self.leave_out(rest, "not marked as load")

    def _without_totals(self, sample: pd.DataFrame, whole: int | None) -> None:
        parts, sums = [j for j in self.parts if j != whole], []
        # A numbered bus or zone is never a total, whatever it happens to equal.
        named = [j for j in parts if self.measures[j].is_whole or not self._is_numbered(j)]
        for j in sample[named].mean().sort_values().index[-_MOST_NAMES:]:
            if any(self._is_sum(sample, j, run) for run in _runs(sample, j, parts)):
                parts.remove(j)
                sums.append(j)
        wholes = [] if whole is None else [whole]
        named = [j for j in parts if self.measures[j].is_whole]
        if len(parts) > 1 and len(named) == 1:
            rest = sample[parts].drop(columns=named).sum(axis=1)
            if (sample[named[0]] - (1 - _LOSSES) * rest).dropna().ge(0).mean() > 0.9:
                parts.remove(named[0])
                wholes += named
        added = sample[parts].sum(axis=1, skipna=False)
        fitting = [j for j in sums[::-1] + wholes if _agree(sample[j], added)]
        fitting += [j for j in wholes if len(parts) > 1 and _agree(sample[j], added, _LOSSES)]
        if fitting:
            self.total = fitting[0]
            name = quoted(self.measures[self.total].name)
            self.notes.append(f"{name} is the total of the others, and was not added to them.")
            self.parts.remove(self.total)
        elif wholes:
            taken = self.measures[wholes[0]]
            is_plain = taken.says_load or taken.says_total or taken.is_operator or taken.rank < -1
            is_plain |= self._marked() == wholes[:1]
            is_plain |= (sample[parts].mean() < 0.1 * sample[wholes[0]].mean()).all()
            if is_plain:
                self.leave_out(parts, f"not adding up to {quoted(taken.name)}")
            wholes = wholes[1:] if is_plain else []
        self.leave_out([j for j in sums + wholes if j != self.total], "another total")

    def _is_sum(self, sample: pd.DataFrame, label: int, run: list[int]) -> bool:
        added = sample[run].sum(axis=1, skipna=False)
        if len(run) < 2 or not _agree(sample[label], added):
            return False
        if self.measures[label].is_whole:
            return True
        parts = sample[run].dropna()
        parts = parts.loc[parts.sum(axis=1) != 0, parts.any()]
        shares = parts.div(parts.sum(axis=1), axis=0)
        if parts.shape[1] > 1 and (shares.std() > _ROUNDING).any():
            return True
        # Fixed shares such as 1:1:2 add up by chance, so the numbers alone prove nothing.
        name, others = self.measures[label].name, [self.measures[j].place for j in run]
        is_sibling = len(name) == 1 or mentions(name, COMPASS.union(*others))
        at_an_end = label in (self.parts[0], self.parts[-1]) and len(run) == len(self.parts) - 1
        return parts.shape[1] > 2 and at_an_end and not is_sibling

    def _doubt(self, sample: pd.DataFrame, are_places: bool | None) -> str | None:
        """Why the parts may not be one measure at several places."""
        parts = [self.measures[j] for j in self.parts]
        says_load, all_places = all(m.says_load for m in parts), all(map(_is_place, parts))
        others = [m.other for m in self.measures.values() if m.other not in (None, "an identifier")]
        if not (says_load or all_places) and others.count(GENERATION) > min(len(parts), 2):
            return "the file is mostly generation or flows"
        if len(parts) == 1:
            return None
        wholes = [m for m in parts if m.says_total or not m.place]
        largest = self.measures[sample[self.parts].mean().fillna(0).idxmax()]
        operators = [m for m in parts if m.is_operator]
        if 0 < len(wholes) < len(parts) or operators == [largest]:
            return f"{quoted((wholes or operators)[0].name)} may include some of the others"
        values = sample[self.parts]
        odd = [j for j in self.parts if not (_is_place(self.measures[j]) or self._is_numbered(j))]
        are_peers = len(parts) == 2 and (are_places or says_load or len(largest.name) == 1)
        for j in {self.parts[0], self.parts[-1]}.intersection(odd):
            rest = values.drop(columns=j).sum(axis=1)
            is_near = _agree(values[j], rest, _LOSSES) and not _agree(values[j], rest)
            if is_near and len(values) >= _SHAPE_HOURS and not are_peers:
                return f"{quoted(self.measures[j].name)} is nearly the sum of the others"
        if are_places:
            return None
        places = [m.place for m in parts]
        marked = self._marked()
        if (
            (are_places is False and not says_load)
            or (0 < len(marked) < len(parts) and not all_places)
            or (says_load and (_overlap(places) or len({m.rank >= DERIVED for m in parts}) > 1))
            or _is_grid(places)
            or sum(_is_all(place, ALTERNATIVES) for place in places) > 1
        ):
            return "these may not be one measure at several places"
        if says_load or all_places:
            return None
        for j, measure in self.measures.items():
            is_among = self.parts[0] < j < self.parts[-1] and len(others) == 1
            if is_among and measure.other in ("a price", GENERATION) and len(odd) > 1:
                return f"{quoted(measure.name)} may be {measure.other}, or a place"
        if not marked and (strays := _strays(values, odd)):
            return f"the values of {quoted_list(self.names(strays))} are unlike the others"
        small = self.names(list(values.columns[values.mean() < 0.1 * values.mean().max()]))
        styles = {(name.isupper(), name.islower()) for name in [*small, largest.name]}
        unlike = (
            ((values.le(0).mean() > 0.1) & values.gt(0).any()).mean() >= 0.1  # flows, or sunshine
            or (len(styles) > 1 and len(parts) < _FEW_COLUMNS)  # small, and spelt differently
            or 2 * sum(m.name.isdecimal() for m in parts) > len(parts)
            or 2 * sum(mentions(m.name, SOURCES) for m in parts) > len(parts)
            or len(others) > len(parts)
        )
        return "some of these may not be loads" if unlike else None


def _strays(values: pd.DataFrame, odd: list[int]) -> list[int]:
    """Those of the `odd` columns that behave as a counter or the weather does, and not as load."""
    if len(values) < _SHAPE_HOURS or values.shape[1] > _FEW_COLUMNS:
        return []
    means, moves = values.mean(), values.diff()
    is_counter = (moves.eq(moves.median()).mean() > 0.9) & (values.nunique() > 1)
    follows = values.corr().replace(np.nan, 1).gt(0.6).sum() > values.shape[1] / 2
    follows |= (values.std() < 0.05 * means) & (values % 1).any()  # a steady plant, and no count
    is_small = (values.max() < _HOTTEST) & (means < 0.5 * means.median()) & (values.nunique() > 1)
    unlike = is_counter & (is_counter.mean() <= 0.5)
    if len(odd) == 1 or values.shape[1] == 2:
        unlike |= is_small
    if follows.mean() > 0.5:
        unlike |= ~follows & (is_small | (len(odd) == 1))
    return [j for j in odd if unlike[j]]


def _is_all(place: tuple[str, ...], known: frozenset[str]) -> bool:
    named = {word for word in place if len(word) > 1 and not word.isdecimal()}
    return bool(named) and named <= known


def _is_place(measure: Measure) -> bool:
    """Whether a name such as "4", "North" or "Zone B" can be nothing but a place."""
    return "".join(measure.place).isdecimal() or _is_all(measure.place, _PLACES)


def _overlap(places: list[tuple[str, ...]]) -> bool:
    """Whether a name extends another, as "DE Amprion" does "DE". "North East" does not count."""
    pairs = permutations(map(set, places[:_MOST_NAMES]), 2)
    return any(a < b and not all(w in COMPASS or w.isdecimal() for w in b - a) for a, b in pairs)


def _is_grid(places: list[tuple[str, ...]]) -> bool:
    """Whether the names are every pair of two lists, as in North P, North Q, South P, South Q."""
    for cut in (1, -1):
        lists = {place[:cut] for place in places}, {place[cut:] for place in places}
        is_full = len(lists[0]) * len(lists[1]) == len(places) and min(map(len, lists)) > 1
        if is_full and not all(w in _PLACES or w.isdecimal() for p in lists[1] for w in p):
            return True
    return False


def _agree(whole: pd.Series, added: pd.Series, tolerance: float = _ROUNDING) -> bool:
    known = whole.notna() & added.notna()
    close = (whole - added).abs() <= tolerance * whole.abs()
    return bool(whole[known].any() and close[known].mean() >= 0.9)


def _runs(sample: pd.DataFrame, label: int, parts: list[int]) -> list[list[int]]:
    """All the other series, and the runs beside this one whose mean comes nearest to its own."""
    at = parts.index(label)
    means = sample[parts].mean().fillna(0).to_numpy()
    runs = [parts[:at] + parts[at + 1 :]]
    for side in (np.arange(at - 1, -1, -1), np.arange(at + 1, len(parts))):
        if len(side) > 1:
            length = np.abs(np.cumsum(means[side]) - means[at]).argmin() + 1
            runs.append([parts[place] for place in side[:length]])
    return runs
