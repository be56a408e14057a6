"""The system patterns that the hours fall into, the most frequent first."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing.grid.arrays import Ints
from pricing.grid.labels import listing
from pricing.parametric.patterns import marginal_names
from pricing.studies.series.congestion import Congestion
from pricing.studies.series.outages import element_label
from pricing.studies.series.period import Period

_MOST = 8  # names in a list


@dataclass(frozen=True, eq=False)
class PatternCount:
    of_hour: Ints  # from 1; 0 in an hour with no prices
    examples: list[tuple[Period, int]]  # for each pattern, a place in a period where it holds


def count_patterns(hours: int, periods: list[Period]) -> PatternCount:
    """A pattern is a state on one network. The same one may have been found more than once."""
    numbers: dict[tuple, int] = {}
    of_hour, examples = np.full(hours, -1), []
    for period in periods:
        outcomes = period.outcomes
        _, firsts, state = np.unique(outcomes.state, return_index=True, return_inverse=True)
        sample, found = outcomes.take(firsts), []
        free, rows = (np.split(each.ids, each.starts[1:-1]) for each in (sample.free, sample.rows))
        for at, first in enumerate(firsts.tolist()):
            parts = sample.at_upper[sample.state[at]], np.sort(free[at]), np.sort(rows[at])
            key = period.out, *(part.tobytes() for part in parts)
            if key not in numbers:
                numbers[key] = len(numbers)
                examples.append((period, first))
            found.append(numbers[key])
        of_hour[outcomes.hours] = np.array(found)[state]
    order = np.argsort(-np.bincount(of_hour[of_hour >= 0]), kind="stable")
    rank = np.append(np.argsort(order) + 1, 0)
    return PatternCount(rank[of_hour], [examples[each] for each in order])


def pattern_table(counted: PatternCount, congestion: Congestion, loads: np.ndarray) -> pd.DataFrame:
    priced = counted.of_hour > 0
    by_pattern = pd.Series(loads[priced]).groupby(counted.of_hour[priced])
    table = by_pattern.agg(hours="size", lowest_load="min", highest_load="max")
    table.insert(1, "share", table.hours / priced.sum())
    binding, names = congestion.shadow_prices.tocsr(), congestion.limits.name.to_numpy()
    starts = {id(period): period for period, _ in counted.examples}
    offsets = {key: period.outcomes.free.starts for key, period in starts.items()}
    words: dict[str, list[list[str]]] = {"marginal": [], "binding": [], "out": []}
    for period, place in counted.examples:
        hour, first = period.outcomes.hours[place], offsets[id(period)]
        free = period.outcomes.free.ids[first[place] : first[place + 1]]
        limits = names[binding.indices[binding.indptr[hour] : binding.indptr[hour + 1]]]
        out = [element_label(period.problem.network.case, each) for each in period.out]
        words["marginal"].append(marginal_names(period.problem, free))
        words["binding"].append(limits.tolist())
        words["out"].append(out)
    described = {name: telling_lists(lists) for name, lists in words.items()}
    return table.join(pd.DataFrame(described, table.index, dtype=str)).rename_axis("pattern")


def telling_lists(lists: list[list[str]]) -> list[str]:
    """Each list in words. A long one starts with its rarest names, which set it apart."""
    counts = Counter(name for names in lists for name in names)
    return [
        listing(sorted(each, key=counts.__getitem__) if len(each) > _MOST else each, _MOST)
        for each in lists
    ]
