"""What binds, over which loads, and what binds or clears next?"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pricing.grid.arrays import Bools, Ints
from pricing.opf.dc.names import name_limits
from pricing.opf.dc.solution import DcSolution
from pricing.opf.dc.tables import PRICED, binding_limits, constraint_table
from pricing.parametric.curve import PriceCurve, Side

_TIGHT = 1e-6  # MW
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
    solution, ranges = curve.solution(load, side), binding_ranges(curve)
    ids = pd.Index(solution.ambiguity.limits[binding_limits(solution)], name="limit_id")
    ahead = ranges[ranges.to_mw > curve.breakpoints[segment]]
    # A limit's first stretch that is not behind us is the one it is in, or its next.
    ahead = ahead.drop_duplicates("limit_id").set_index("limit_id")

    now = ahead.loc[ahead.from_mw <= curve.breakpoints[segment], ["from_mw", "to_mw"]]
    binding = constraint_table(solution).set_axis(ids)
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
    rows, (first, last) = curve.segments.multipliers
    priced = (first.maximum(last) > PRICED).T.toarray()[rows >= 0]
    used = priced.any(axis=1)
    ids, priced = _with_twins(curve, rows[rows >= 0][used], priced[used])
    edges = np.diff(priced.astype(np.int8), prepend=0, append=0, axis=1)
    (limit, start), (_, end) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    names = name_limits(curve.problem, ids[limit])
    table = pd.DataFrame(
        {
            "limit_id": ids[limit],
            "name": pd.array([each.name for each in names], dtype=str),
            "side": pd.array([each.side for each in names], dtype=str),
            "branch": pd.array([each.branch for each in names], dtype="Int64"),
            "from_mw": curve.breakpoints[start],
            "to_mw": curve.breakpoints[end],
        }
    )
    return table.sort_values(["from_mw", "limit_id"], ignore_index=True)


def _with_twins(curve: PriceCurve, ids: Ints, priced: Bools) -> tuple[Ints, Bools]:
    """Add the limits that bind together with these, as lines in series or in parallel do.

    The curve prices only one of each such family, but the congestion table lists them all.
    `priced` has a row for each limit and a column for each segment.
    """
    pairs = [np.stack([ids, ids])]
    middles = curve.breakpoints[:-1] + np.diff(curve.breakpoints) / 2
    for segment in _covering_segments(priced & ~_overloaded(curve, ids)):
        pairs.append(_twin_pairs(curve.solution(middles[segment])))
    everyone, places = np.unique(np.concatenate(pairs, axis=1), return_inverse=True)
    first, second = places.reshape(2, -1)
    links = sparse.csr_array((np.ones(len(first)), (first, second)), (len(everyone),) * 2)
    count, family = connected_components(links, directed=False)
    by_family = np.zeros((count, priced.shape[1]), dtype=bool)
    for member, segments in zip(first, priced, strict=False):
        by_family[family[member]] |= segments
    return everyone, by_family[family]


def _overloaded(curve: PriceCurve, ids: Ints) -> Bools:
    """By limit and segment, whether it is exceeded at the overload price."""
    problem, free = curve.problem, curve.path.free
    if problem.network.overload_price is None:
        return np.zeros((len(ids), len(curve.path)), dtype=bool)
    shape = len(curve.path), len(problem.blocks)
    is_free = sparse.csr_array((np.ones(len(free.ids), dtype=bool), free.ids, free.starts), shape)
    return is_free[:, problem.overload_blocks(ids)].T.toarray()


def _covering_segments(shown: Bools) -> list[int]:
    """A few columns that between them have a true value in every row that has any."""
    chosen, waiting, first = [], shown.max(axis=1), shown.argmax(axis=1)
    for row in np.argsort(-first):
        if waiting[row]:
            chosen.append(int(first[row]))
            waiting &= ~shown[:, first[row]]
    return chosen


def _twin_pairs(solution: DcSolution) -> Ints:
    """Pairs of limits, both at their bounds, that every injection loads in the same proportion."""
    problem, found = solution.problem, solution.feasibility
    limits = found.rows[found.rows >= 0]
    tight = limits[np.abs(problem.limits.select(limits).slack(solution.flows, None)) <= _TIGHT]
    probes = np.random.default_rng(0).normal(size=(4, problem.flow.bus_count))
    shapes = problem.slack_changes(tight, probes).T
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True).clip(min=1e-300)
    return tight[np.array(np.nonzero(np.abs(shapes[:, None] - shapes).max(axis=2) < 1e-8))]
