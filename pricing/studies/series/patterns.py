"""The system patterns that the hours fall into, the most frequent first."""

from collections import Counter

import numpy as np
import pandas as pd

from pricing.grid.labels import listing
from pricing.studies.series.outages import element_label
from pricing.studies.series.periods import Period, Solved

_MOST = 8  # names in a list


class Patterns:
    """A pattern is an active set on one network."""

    def __init__(self, solved: Solved) -> None:
        self._solved, of_hour, examples = (
            solved,
            np.full(len(solved), -1),
            list[tuple[Period, int]](),
        )
        for period in solved.periods:
            numbers, firsts = period.solutions.patterns()
            of_hour[period.solutions.points] = len(examples) + numbers
            examples += [(period, place) for place in firsts.tolist()]
        order = np.argsort(-np.bincount(of_hour[of_hour >= 0]), kind="stable")
        self.of_hour = np.append(np.argsort(order) + 1, 0)[of_hour]  # 0 with no prices
        self._examples = [examples[each] for each in order]

    def table(self) -> pd.DataFrame:
        priced, congestion = self._solved.priced, self._solved.congestion
        by_pattern = pd.Series(self._solved.inputs.demand.total[priced]).groupby(
            self.of_hour[priced]
        )
        table = by_pattern.agg(hours="size", lowest_load="min", highest_load="max")
        table.insert(1, "share", table.hours / priced.sum())
        binding, names = congestion.shadow_prices.tocsr(), congestion.limits.name.to_numpy()
        words: dict[str, list[list[str]]] = {"marginal": [], "binding": [], "out": []}
        for period, place in self._examples:
            hour, case = period.solutions.points[place], period.solutions.network.case
            limits = binding.indices[binding.indptr[hour] : binding.indptr[hour + 1]]
            words["marginal"].append(period.solutions.marginal(place))
            words["binding"].append(names[limits].tolist())
            words["out"].append([element_label(case, each) for each in period.out])
        described = {name: rarest_first(lists) for name, lists in words.items()}
        return table.join(pd.DataFrame(described, table.index, dtype=str)).rename_axis("pattern")


def rarest_first(lists: list[list[str]]) -> list[str]:
    """Each list in words. A long one starts with its rarest names, which set it apart."""
    counts = Counter(name for names in lists for name in names)
    return [
        listing(sorted(each, key=counts.__getitem__) if len(each) > _MOST else each, _MOST)
        for each in lists
    ]
