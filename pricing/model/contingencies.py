"""Finding each branch's worst contingency, without a table of every branch by every loss.

A branch feels only a few losses strongly. Those LODFs are kept, with a bound on all the rest.
Where that bound leaves the answer in doubt, the branch's whole row is worked out, so the search
is exact.
"""

from dataclasses import dataclass
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.lodf import Lodf
from pricing.tolerances import RELATIVE, ROUNDING_MW

_KEPT = 48  # losses a branch
_ROW_CACHE_BYTES = 48 * 2**20
_ENTRIES_AT_ONCE = 2**17

Pairs = tuple[Ints, Ints, int]  # monitored branches, their lost branches, and the side: 0 or 1


@dataclass(frozen=True, eq=False)
class _Strongest:
    """By monitored branch."""

    columns: Ints  # places in the list of lost branches
    factors: Floats  # NaN where the pair is no limit
    rest: Floats  # no other loss moves more than this many MW, at flows no greater than `scale`
    scale: Floats  # by lost branch


class ContingencySearch:
    def __init__(self, factors: Lodf, monitored: Ints, tighter: Bools) -> None:
        """`tighter` marks the branches whose emergency rating is below their own limit.

        On any other, a loss with no effect would merely repeat that limit, and is passed over.
        """
        self._factors, self._monitored, self._tighter = factors, monitored, tighter
        self._strongest: _Strongest | None = None
        rows: LRUCache = LRUCache(max(_ROW_CACHE_BYTES // (8 * len(factors.lost)), 1))
        self._whole_row = cached(rows, lock=Lock())(self._row)

    def worst(self, flows: Floats, allowed: Floats) -> list[Pairs]:
        """The worst losses of each branch, at each point where they take it past `allowed` MW."""
        lost_flows = flows[:, self._factors.lost]
        largest = np.abs(lost_flows).max(axis=0)
        kept = self._strongest = self._strongest or self._find_strongest(largest)
        growth = (np.abs(lost_flows) / kept.scale).max(axis=1, keepdims=True)
        flows, allowed = flows[:, self._monitored], allowed[:, self._monitored]

        most = np.fmax.reduce(np.abs(kept.factors) * largest[kept.columns], axis=1)
        most = np.fmax(most, np.where(kept.rest > 0, kept.rest * growth.max(), np.nan))
        found: list[Pairs] = []
        for side, sign in enumerate((1.0, -1.0)):
            room = allowed - sign * flows
            suspects = np.flatnonzero(most > room.min(axis=0))
            at_once = max(1, _ENTRIES_AT_ONCE // (len(flows) * _KEPT))
            for start in range(0, len(suspects), at_once):
                some = suspects[start : start + at_once]
                places, columns = self._search(kept, some, sign * lost_flows, growth, room[:, some])
                found.append((self._monitored[places], self._factors.lost[columns], side))
        return found

    def _search(
        self, kept: _Strongest, places: Ints, lost_flows: Floats, growth: Floats, room: Floats
    ) -> tuple[Ints, Ints]:
        columns = kept.columns[places]
        added = lost_flows[:, columns] * kept.factors[places]
        worst, to_beat = _worst(added, room)
        doubtful = (kept.rest[places] > 0) & (growth * kept.rest[places] >= to_beat).any(axis=0)
        at, entry = np.nonzero(worst & ~doubtful[:, None])
        found_places, found_columns = [places[at]], [columns[at, entry]]

        largest = np.abs(lost_flows).max(axis=0)
        for each in np.flatnonzero(doubtful).tolist():
            row = self._whole_row(int(places[each]))
            rivals = np.flatnonzero(np.abs(row) * largest >= to_beat[:, each].min())
            if len(rivals):
                added = lost_flows[:, None, rivals] * row[rivals]
                found_columns.append(rivals[_worst(added, room[:, [each]])[0][0]])
                found_places.append(np.full(len(found_columns[-1]), places[each]))
        return np.concatenate(found_places), np.concatenate(found_columns)

    def _row(self, place: int) -> Floats:
        branch = self._monitored[[place]]
        return self._limits_only(branch, next(self._factors.rows(branch))[1])[0]

    def _limits_only(self, branches: Ints, factors: Floats) -> Floats:
        """NaN for a branch's own loss, and for losses with no effect: one does for them all."""
        own = branches[:, None] == self._factors.lost
        idle = (np.abs(factors) <= RELATIVE) & ~own
        factors[idle | own] = np.nan
        standing_in = np.flatnonzero(self._tighter[branches] & idle.any(axis=1))
        factors[standing_in, idle[standing_in].argmax(axis=1)] = 0.0
        return factors

    def _find_strongest(self, typical_flows: Floats) -> _Strongest:
        scale = typical_flows + max(typical_flows.mean(), 1.0)
        count, width = len(self._monitored), min(_KEPT, len(scale))
        columns = np.tile(np.arange(width), (count, 1))
        strongest, rest = np.empty((count, width)), np.zeros(count)
        for part, factors in self._factors.rows(self._monitored):
            factors = self._limits_only(self._monitored[part], factors)
            if width < len(scale):
                strength = np.fmax(np.abs(factors) * scale, 0.0)
                strength[factors == 0] = np.inf
                order = np.argpartition(strength, -width - 1, axis=1)
                columns[part] = order[:, -width:]
                rest[part] = np.take_along_axis(strength, order[:, [-width - 1]], axis=1)[:, 0]
            strongest[part] = np.take_along_axis(factors, columns[part], axis=1)
        return _Strongest(columns, strongest, rest, scale)


def _worst(added: Floats, room: Floats) -> tuple[Bools, Floats]:
    """Given the MW added by point, branch and loss: which losses are ever the worst and too much.

    Also, by point and branch, the MW that another loss would have to add to matter.
    """
    most = np.fmax.reduce(added, axis=2)
    too_much = np.where(most > room, most - ROUNDING_MW, np.inf)
    ever = np.asarray((added >= too_much[..., None]).any(axis=0))
    return ever, np.fmax(most, room) - ROUNDING_MW
