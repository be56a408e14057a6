"""What binds, over which loads, and what binds or clears next?"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from pricing.curve.curve import PriceCurve, Side
from pricing.solver.tables import constraint_table

_known_ranges: WeakKeyDictionary[PriceCurve, pd.DataFrame] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Congestion:
    """The limits at one load, and what rising load does to them. Both tables go by limit id.

    `binding` is `Prices.constraints` with the stretch of load that each limit is now in (`from_mw`,
    `to_mw`), all its stretches (`ranges`), and `mw_until` it clears, NaN if it never does.
    `upcoming` has the other limits that bind at a higher load, nearest first: name, side, from_mw,
    to_mw and `mw_until` it binds.
    """

    binding: pd.DataFrame
    upcoming: pd.DataFrame

    @property
    def next_to_bind(self) -> pd.DataFrame:
        """No row, one, or several that tie."""
        return _nearest(self.upcoming)

    @property
    def next_to_clear(self) -> pd.DataFrame:
        return _nearest(self.binding)


def _nearest(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.mw_until == table.mw_until.min()]


def congestion_at(curve: PriceCurve, load: float, side: Side = "right") -> Congestion:
    segment, load = curve.locate(load, side)
    start = curve.segments.corners[segment]
    binding, ranges = constraint_table(curve.solution(load, side)), binding_ranges(curve)
    ids = binding.index
    ahead = ranges[ranges.to_mw > start]
    # A limit's first stretch that is not behind us is the one it is in, or its next.
    ahead = ahead.drop_duplicates("limit_id").set_index("limit_id")

    now = ahead.loc[ahead.from_mw <= start, ["from_mw", "to_mw"]]
    # A twin that is tight only by chance binds at this one load.
    binding[["from_mw", "to_mw"]] = now.reindex(ids).fillna(load)
    binding["mw_until"] = (binding.to_mw - load).where(binding.to_mw < curve.breakpoints[-1])
    stretches = ranges[["from_mw", "to_mw"]].to_numpy()
    binding["ranges"] = [stretches[ranges.limit_id.to_numpy() == each].tolist() for each in ids]

    upcoming = ahead[~ahead.index.isin(ids) & (ahead.from_mw >= load)]
    upcoming = upcoming[["name", "side", "from_mw", "to_mw"]]
    return Congestion(binding, upcoming.assign(mw_until=upcoming.from_mw - load))


def binding_ranges(curve: PriceCurve) -> pd.DataFrame:
    """A row for each unbroken stretch of load over which a limit has a shadow price, by its start.

    The columns are limit_id, name, side, branch, from_mw and to_mw. Do not change the table.
    """
    if curve not in _known_ranges:
        _known_ranges[curve] = _find_ranges(curve)
    return _known_ranges[curve]


def _find_ranges(curve: PriceCurve) -> pd.DataFrame:
    (ids, binds), corners = curve.segments.binding, curve.segments.corners
    edges = np.diff(binds.T.astype(np.int8), prepend=0, append=0, axis=1)
    (limit, start), (_, end) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    table = curve.problem.limits.table(ids[limit])[["name", "side", "branch"]]
    table.insert(0, "limit_id", ids[limit])
    table = table.assign(from_mw=corners[start], to_mw=corners[end])
    return table.sort_values(["from_mw", "limit_id"], ignore_index=True)
