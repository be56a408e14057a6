"""The flow limits of the DC problem, each one side of a branch, an interface or a contingency pair.

A limit is known by a number, so that the many contingency pairs need no storage until they matter:
twice its element's number, plus 1 for the lower side. The elements are the branches, then the
interfaces, then for each lost branch every monitored branch.
"""

from dataclasses import dataclass

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.network import Network
from pricing.grid.outage_factors import OutageFactors, splitting_branches
from pricing.grid.power_flow import PowerFlow
from pricing.opf.dc.contingencies import NO_EFFECT, ContingencySearch


@dataclass(frozen=True, eq=False)
class LimitSet:
    """Some limits written out. Each reads: Σ weight · flow ≤ bound + the overload of its group."""

    ids: Ints
    direction: Floats  # 1 or -1, already in the weights and the bound
    bound: Floats
    group: Ints
    branch: Ints  # the monitored branch, or -1 for an interface
    lost: Ints  # the lost branch, or -1
    # The terms of the sums. The first len(ids) are one for each limit, in order.
    term_limit: Ints
    term_branch: Ints
    term_weight: Floats

    def loading(self, flows: Floats) -> Floats:
        """Each limit's left-hand side: its flow, positive towards the limit."""
        count = len(self.ids)
        terms = flows[..., self.term_branch] * self.term_weight
        sums = terms[..., :count]
        if len(self.term_limit) > count:
            np.add.at(sums.T, self.term_limit[count:], terms[..., count:].T)
        return sums

    def slack(self, flows: Floats, overloads: Floats | None) -> Floats:
        slack = self.bound - self.loading(flows)
        return slack if overloads is None else slack + overloads.take(self.group, axis=-1)


class Limits:
    def __init__(self, network: Network, flow: PowerFlow) -> None:
        branches, on = network.case.branches, network.live_branches
        self.interfaces = network.interfaces
        self.branch_count = len(branches)
        self.plain_count = len(branches) + len(self.interfaces)

        # An angle limit is a flow limit; a negative reactance swaps its sides.
        scale = np.where(on, flow.susceptance, 1.0)
        by_angle = scale * (np.stack([branches.angle_min, branches.angle_max]) - flow.shift)
        lower = np.where(on, np.maximum(-branches.rating, by_angle.min(axis=0)), -np.inf)
        upper = np.where(on, np.minimum(branches.rating, by_angle.max(axis=0)), np.inf)
        self.lower = np.append(lower, [each.minimum for each in self.interfaces])
        self.upper = np.append(upper, [each.maximum for each in self.interfaces])
        self.emergency = np.where(on, branches.emergency_rating, np.inf)
        self._interface_terms = [
            (np.array(list(each.weights), dtype=np.int64), np.array(list(each.weights.values())))
            for each in self.interfaces
        ]

        listed = np.unique(network.contingencies[on[network.contingencies]])
        splits = splitting_branches(network)[listed] if len(listed) else np.zeros(0, dtype=bool)
        self.left_out = listed[splits]
        self.outages = OutageFactors(flow, listed[~splits]) if not splits.all() else None
        self._tighter = self.emergency < np.maximum(upper, -lower)
        monitored = np.flatnonzero(np.isfinite(self.emergency))
        self._search = self.outages and ContingencySearch(self.outages, monitored, self._tighter)
        self._pair_factors: dict[int, float] = {}
        self._last_selected: LimitSet | None = None
        # An overload is paid once for a plain limit, and once for a branch's worst contingency.
        self.group_count = self.plain_count + (self.branch_count if self.outages else 0)

    def plain(self) -> Ints:
        """Every limit of a branch or an interface."""
        return np.flatnonzero(np.isfinite(np.column_stack([self.upper, self.lower])))

    def select(self, ids: Ints) -> LimitSet:
        # One solve and its check ask for the same limits several times over.
        last = self._last_selected
        if last is None or last.ids.tobytes() != ids.tobytes():
            last = self._last_selected = self._written_out(ids.copy())
        return last

    def _written_out(self, ids: Ints) -> LimitSet:
        element, direction = ids >> 1, 1.0 - 2.0 * (ids & 1)
        each = np.arange(len(ids))
        plain = np.minimum(element, self.plain_count - 1)
        bound = np.where(direction > 0, self.upper[plain], -self.lower[plain])
        lost = np.full(len(ids), -1)
        if element.max(initial=-1) < self.branch_count:
            return LimitSet(ids, direction, bound, element, element, lost, each, element, direction)

        pairs = np.flatnonzero(element >= self.plain_count)
        branch, group = np.where(element < self.branch_count, element, -1), element.copy()
        lost[pairs], branch[pairs] = np.divmod(element[pairs] - self.plain_count, self.branch_count)
        bound[pairs] = self.emergency[branch[pairs]]
        group[pairs] = self.plain_count + branch[pairs]
        terms = [
            (each, np.maximum(branch, 0), direction * (branch >= 0)),
            (pairs, lost[pairs], direction[pairs] * self._factors(element[pairs])),
        ]
        for at in np.flatnonzero(branch < 0):
            members, weights = self._interface_terms[element[at] - self.branch_count]
            terms.append((np.full(len(members), at), members, direction[at] * weights))
        term_limit, term_branch, term_weight = map(np.concatenate, zip(*terms, strict=True))
        return LimitSet(
            ids, direction, bound, group, branch, lost, term_limit, term_branch, term_weight
        )

    def _factors(self, pairs: Ints) -> Floats:
        known = self._pair_factors
        new = np.array([pair for pair in pairs.tolist() if pair not in known], dtype=np.int64)
        if len(new) and self.outages:
            lost, monitored = np.divmod(new - self.plain_count, self.branch_count)
            factors = self.outages.of_pairs(monitored, lost)
            known.update(zip(new.tolist(), factors.tolist(), strict=True))
        return np.array([known[pair] for pair in pairs.tolist()])

    def near(
        self, flows: Floats, overloads: Floats | None, margin: float = 0.0, swings: float = 0.0
    ) -> Ints:
        """The limits that come close at any of these points, or are broken.

        Close is within `margin` MW, plus `swings` times the range of the flow over the points. Of a
        branch's contingencies only the worst at each point is given, with any that tie.
        """
        values = flows
        if self.interfaces:
            sums = [flows[:, members] @ weights for members, weights in self._interface_terms]
            values = np.column_stack([flows, *sums])
        high, low = _extremes(values)
        reach = margin + swings * (high - low)
        found = [
            2 * np.flatnonzero(high + reach > self.upper),
            2 * np.flatnonzero(low - reach < self.lower) + 1,
        ]
        if self._search:
            found += self._near_pairs(self._search, flows, overloads, reach)
        return np.concatenate(found)

    def _near_pairs(
        self, search: ContingencySearch, flows: Floats, overloads: Floats | None, reach: Floats
    ) -> list[Ints]:
        allowed = np.broadcast_to(self.emergency - reach[: self.branch_count], flows.shape)
        if overloads is not None:
            allowed = allowed + overloads[:, self.plain_count :]
        return [
            2 * (self.plain_count + lost * self.branch_count + branch) + side
            for branch, lost, side in search.worst(flows, allowed)
        ]

    def exist(self, ids: Ints) -> Bools:
        """Which limits of the same grid, with other branches in service, are limits here too."""
        pairs = np.flatnonzero(ids >> 1 >= self.plain_count)
        lost, branch = np.divmod((ids[pairs] >> 1) - self.plain_count, self.branch_count)
        exists = np.ones(len(ids), dtype=bool)
        if len(pairs):
            exists[pairs] = np.isin(lost, self.outages.lost) if self.outages else False
            pairs, branch = pairs[exists[pairs]], branch[exists[pairs]]
            has_effect = np.abs(self._factors(ids[pairs] >> 1)) > NO_EFFECT
            exists[pairs] = has_effect | self._tighter[branch]
        exists[exists] = np.isfinite(self.select(ids[exists]).bound)
        return exists


def _extremes(values: Floats) -> tuple[Floats, Floats]:
    """Each column's highest and lowest."""
    if not values.size or values.flags.c_contiguous:
        return values.max(axis=0), values.min(axis=0)
    # The same, but twice as quick on short columns that each lie together in memory.
    flat, starts = values.ravel("F"), np.arange(0, values.size, len(values))
    return np.maximum.reduceat(flat, starts), np.minimum.reduceat(flat, starts)
