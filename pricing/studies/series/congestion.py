"""Which limits bind in which hours, and at what shadow price."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from pricing.grid.arrays import Floats, Ints
from pricing.opf.dc.check import check_feasibility
from pricing.opf.dc.names import name_limits
from pricing.opf.dc.problem import DcProblem
from pricing.opf.dc.tables import PRICED
from pricing.parametric.outcomes import Outcomes
from pricing.studies.series.period import Period

_TIGHT = 1e-6  # MW
_NAMING = ["name", "side", "direction", "limit", "branch", "contingency"]


@dataclass(frozen=True, eq=False)
class Congestion:
    limits: pd.DataFrame  # a row for each side of a limit that ever binds
    shadow_prices: sparse.csc_array  # hours by those rows

    def rent(self) -> Floats:
        """$/h by hour."""
        return self.shadow_prices @ self.limits.limit.to_numpy(dtype=float)

    def table(self, wanted: np.ndarray) -> pd.DataFrame:
        """Each limit over the `wanted` hours, which is a mask, the largest rent first."""
        prices = self.shadow_prices[np.flatnonzero(wanted)]
        hours, total = np.diff(prices.indptr), prices.sum(axis=0)
        table = self.limits.assign(
            hours=hours,
            mean_shadow_price=total / np.maximum(hours, 1),
            highest_shadow_price=prices.max(axis=0).toarray().ravel() if prices.nnz else 0.0,
            rent=total * self.limits.limit,
        )
        return table[hours > 0].sort_values("rent", ascending=False, ignore_index=True)


def find_congestion(hours: int, periods: list[Period]) -> Congestion:
    named: dict[int, tuple] = {}
    entries = [(np.zeros(0), np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))]
    for period in periods:
        for part in period.parts(len(np.unique(period.outcomes.rows.ids))):
            rows, y = shadow_prices(period, part)
            place, column = np.nonzero(y > PRICED)
            entries.append((y[place, column], part.hours[place], rows[column]))
            new = np.setdiff1d(rows[column], list(named)).astype(np.int64)
            named |= _described(period.problem, new)
    prices, hour, row = map(np.concatenate, zip(*entries, strict=True))
    ids = np.array(sorted(named), dtype=np.int64)
    limits = pd.DataFrame([named[each] for each in ids.tolist()], columns=_NAMING)
    kinds = [str, str, int, float, "Int64", "Int64"]
    table = sparse.csc_array((prices, (hour, np.searchsorted(ids, row))), shape=(hours, len(ids)))
    return Congestion(limits.astype(dict(zip(_NAMING, kinds, strict=True))), table)


def _described(problem: DcProblem, ids: Ints) -> dict[int, tuple]:
    limits = problem.limits.select(ids)
    columns = ids.tolist(), name_limits(problem, ids), limits.direction, limits.bound
    return {
        row: (each.name, each.side, direction, bound, each.branch, each.contingency)
        for row, each, direction, bound in zip(*columns, strict=True)
    }


def shadow_prices(period: Period, part: Outcomes) -> tuple[Ints, Floats]:
    """Some limits and their shadow prices by place. Twins share theirs, as at a single load."""
    problem, (active, y) = period.problem, part.multipliers()
    limits = np.union1d(active[active >= 0], _tight_limits(period, part))
    prices = np.zeros((len(part), len(limits)))
    prices[:, np.searchsorted(limits, active[active >= 0])] = y[:, active >= 0].clip(min=0)
    chosen = problem.limits.select(limits)
    for twins, sizes in _twins(problem, limits):
        shared = prices[:, twins] @ (sizes / sizes.sum())
        # An overloaded limit's price is the overload price, and is not open to sharing.
        blocks = problem.blocks.first_overload + chosen.group[twins]
        paid = np.isin(part.free.ids, blocks) & (part.free.values[0] > _TIGHT)
        sharing = np.ones(len(part), dtype=bool)
        sharing[np.repeat(np.arange(len(part)), part.free.counts)[paid]] = False
        prices[np.ix_(sharing, twins)] = shared[sharing, None]
    return limits, prices


def _tight_limits(period: Period, part: Outcomes) -> Ints:
    """The limits that are tight in the first hour of some state."""
    firsts = part.take(np.unique(part.state, return_index=True)[1])
    tight = [np.zeros(0, dtype=np.int64)]
    for some in firsts.split(64):
        conditions = period.hourly.conditions(some.hours)
        found = check_feasibility(period.problem, some.dispatch(conditions), conditions, tight[0])
        tight.append(found.rows[(found.rows >= 0) & (found.slack.min(axis=0) <= _TIGHT)])
    return np.concatenate(tight)


def _twins(problem: DcProblem, limits: Ints) -> list[tuple[Ints, Floats]]:
    """Groups of limits whose slacks are always in proportion, and the size of each member.

    Slacks are affine in the injections, so a few random injections tell.
    """
    chosen = problem.limits.select(limits)
    probes = 100 * np.random.default_rng(0).normal(size=(4, problem.flow.bus_count))
    slack = chosen.slack(problem.flow.flows(probes), None).T
    changes = slack[:, 1:] - slack[:, :1]
    sizes = np.linalg.norm(changes, axis=1).clip(min=1e-300)
    shapes = slack / sizes[:, None]
    order = np.argsort(shapes[:, 0])
    apart = np.abs(np.diff(shapes[order], axis=0)).max(axis=1, initial=0) > 1e-8
    groups = np.split(order, np.flatnonzero(apart) + 1)
    return [(group, sizes[group]) for group in groups if len(group) > 1]
