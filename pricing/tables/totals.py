"""Telling a published total from its parts, so that nothing is counted twice."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing.tables.cells import quoted, quoted_list
from pricing.tables.headers import Label, words
from pricing.tables.measures import COMPASS, is_operator, says_total, system_rank

_ROUNDING = 0.002
_LOSSES = 0.06  # how far a total that is named as one may be from its parts
_SAMPLE_HOURS = 500
_MOST_NAMES = 300  # subtotals are sought only among so many named columns


@dataclass(frozen=True)
class Split:
    parts: list[Label]
    total: Label | None
    notes: list[str]


def split_totals(values: pd.DataFrame) -> Split:
    """Sort columns into the parts of the system and, if there is one, its total."""
    sample = values.iloc[:: max(1, len(values) // _SAMPLE_HOURS)]
    ranks = {c: rank for c in values if (rank := system_rank(str(c))) is not None}
    wholes = sorted(ranks, key=lambda c: (values[c].isna().mean() > 0.5, ranks[c]))
    places = [label for label in values if label not in ranks]
    parts, sums = _without_sums(sample, places)
    named = [label for label in parts if _names_a_total(label)]
    if len(parts) > 1 and len(named) == 1 and _exceeds_rest(sample, named[0], parts):
        parts.remove(named[0])
        wholes.append(named[0])
    fitting = [c for c in [*sums[::-1], *wholes] if _adds_up(sample, c, parts, _ROUNDING)]
    fitting += [c for c in wholes if _adds_up(sample, c, parts, _LOSSES)]
    total = next(iter(fitting + wholes), None)
    notes = []
    if fitting:
        notes.append(
            f"{quoted(total)} is the total of the other columns, and was not added to them."
        )
    elif total is not None:
        if parts:
            notes.append(
                f"{quoted_list(parts)} do not add up to {quoted(total)}, so were left out."
            )
        parts = [total]
    if rivals := [label for label in wholes if label != total]:
        notes.append(f"{quoted(total)} was taken as the system's load, not {quoted_list(rivals)}.")
    if subtotals := [label for label in sums if label != total]:
        notes.append(f"Subtotals were left out: {quoted_list(subtotals)}.")
    return Split(parts, total if fitting else None, notes)


def _names_a_total(label: Label) -> bool:
    return says_total(str(label)) or is_operator(str(label))


def _exceeds_rest(sample: pd.DataFrame, label: Label, places: list[Label]) -> bool:
    rest = sample[[place for place in places if place != label]].sum(axis=1)
    known = sample[label].notna()
    return bool(known.any() and (sample[label] >= (1 - _LOSSES) * rest)[known].mean() > 0.9)


def _adds_up(sample: pd.DataFrame, label: Label, parts: list[Label], tolerance: float) -> bool:
    if not parts:
        return False
    present = sample[parts].dropna(axis=1, how="all").to_numpy()
    return _agree(sample[label].to_numpy(), present.sum(axis=1), tolerance)


def _agree(whole: np.ndarray, added: np.ndarray, tolerance: float) -> bool:
    known = np.isfinite(whole + added)
    close = np.abs(whole - added)[known] <= tolerance * np.abs(whole[known])
    return bool(whole[known].any() and close.mean() >= 0.9)


def _without_sums(sample: pd.DataFrame, places: list[Label]) -> tuple[list[Label], list[Label]]:
    """Take out, smallest first, each column that is the sum of its neighbours or of all others."""
    parts, sums = list(places), []
    # A numbered bus or zone is never a total, whatever it happens to equal.
    names = [c for c in places if _names_a_total(c) or not re.search(r"\d", str(c))]
    for label in sample[names].mean().sort_values().index[-_MOST_NAMES:]:
        if any(_is_sum(sample, label, run) for run in _runs(sample, label, parts)):
            parts.remove(label)
            sums.append(label)
    return parts, sums


def _runs(sample: pd.DataFrame, label: Label, parts: list[Label]) -> list[list[Label]]:
    """All the other columns, and the runs beside this one whose mean comes nearest to its own."""
    at = parts.index(label)
    means = sample[parts].mean().fillna(0).to_numpy()
    runs = [parts[:at] + parts[at + 1 :]]
    for side in (np.arange(at - 1, -1, -1), np.arange(at + 1, len(parts))):
        if len(side) > 1:
            length = np.abs(np.cumsum(means[side]) - means[at]).argmin() + 1
            runs.append([parts[place] for place in side[:length]])
    return runs


def _is_sum(sample: pd.DataFrame, label: Label, run: list[Label]) -> bool:
    if len(run) < 2 or not _adds_up(sample, label, run, _ROUNDING):
        return False
    if _names_a_total(label):
        return True
    parts = sample[run].dropna(axis=1, how="all").dropna()
    parts = parts.loc[parts.sum(axis=1) != 0, parts.any()]
    shares = parts.div(parts.sum(axis=1), axis=0)
    if parts.shape[1] > 1 and (shares.std() > _ROUNDING).any():
        return True
    # Fixed shares such as 1:1:2 add up by chance, so the numbers alone prove nothing.
    is_sibling = len(str(label)) == 1 or bool(set(words(str(label))) & COMPASS)
    is_sibling |= any(set(words(str(label))) & set(words(str(part))) for part in run)
    at_an_end = label in (sample.columns[0], sample.columns[-1])
    return parts.shape[1] > 2 and len(run) == sample.shape[1] - 1 and at_an_end and not is_sibling
