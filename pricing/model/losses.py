"""Quadratic losses on the DC flows: a branch loses r·f², drawn half at each of its ends.

With A the signed incidence of branches on buses, E = |A| and T the flows per radian:

    balance    Aᵀf + Eᵀ(r f²)/2 = injections         multipliers λ, the prices
    angles     Tᵀ(Aλ + r f Eλ + μ) = 0               μ: the limits' multipliers, by branch

Several points go along the first axis.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.network import Network
from pricing.grid.power_flow import PowerFlow
from pricing.tolerances import CHECK_PRICE, EPSILON, RELATIVE, ROUNDING_MW

WITH_LOSSES = "dc-losses"
DC_MODELS = ("dc", WITH_LOSSES)
LEFT_OUT_WITH_LOSSES = (
    "The DC model with losses leaves out voltages, reactive power, reserves, unit commitment, "
    "ramps and storage."
)
LOCAL_OPTIMUM = (
    "This is a local optimum, and a cheaper dispatch may exist: the prices at the ends of a branch "
    "sum to less than zero, so the model with losses is not convex here."
)

_CHEAP_ROUNDS, _NEWTON_ROUNDS = 30, 30


def times(matrix: sparse.csr_array, points: Floats) -> Floats:
    return (
        (matrix @ points.T).T
        if len(matrix.data)
        else np.zeros((*points.shape[:-1], matrix.shape[0]))
    )


class Losses:
    def __init__(self, network: Network, flow: PowerFlow) -> None:
        case, on, self._flow = network.case, network.live_branches, flow
        self.resistance = np.where(on, case.branches.r.clip(min=0), 0.0) / case.base_mva  # per MW
        self.lossy = np.flatnonzero(self.resistance)
        self.references = network.islands.references
        self._has_angle = network.live_buses.copy()
        self._has_angle[self.references] = False

        def by_end(first: np.ndarray, second: np.ndarray) -> sparse.csr_array:
            places = np.tile(np.arange(len(on)), 2), np.append(flow.from_bus, flow.to_bus)
            return sparse.csr_array((np.append(first, second), places), (len(on), flow.bus_count))

        b, has_angle = flow.susceptance, self._has_angle
        self.across, self.ends = by_end(1.0 * on, -1.0 * on), by_end(1.0 * on, 1.0 * on)
        self.to_flows = by_end(b * has_angle[flow.from_bus], -b * has_angle[flow.to_bus])
        self.leaving, self.to_angles = self.across.T.tocsr(), self.to_flows.T.tocsr()
        self._halves = (self.ends.T * self.resistance / 2).tocsr()

    def total(self, flows: Floats) -> Floats:
        return flows**2 @ self.resistance

    def at_buses(self, flows: Floats) -> Floats:
        return times(self._halves, flows**2)

    def weights(self, prices: Floats) -> Floats:
        """r·Eλ by branch: the curvature of the cost of its loss."""
        return self.resistance * times(self.ends, prices)

    def price_sums(self, prices: Floats) -> Floats:
        """Of each lossy branch's two ends. Below zero the model would gain by wasting power."""
        return times(self.ends, prices)[..., self.lossy]

    def are_convex(self, prices: Floats) -> Bools:
        """Whether a KKT point with these prices is a global optimum."""
        allowed = 10 * CHECK_PRICE + RELATIVE * np.abs(prices).max(axis=-1)
        return np.asarray(self.price_sums(prices).min(axis=-1, initial=0.0) >= -allowed)

    def flows(self, injections: Floats, guess: Floats | None = None) -> Floats:
        """The power flow, with each reference bus taking up its island's imbalance, or NaN.

        It iterates on the lossless factorisation, and turns to Newton where that is slow.
        """
        flows = self._flow.flows(injections) if guess is None else guess
        with np.errstate(all="ignore"):
            for _ in range(_CHEAP_ROUNDS):
                last, flows = flows, self._flow.flows(injections - self.at_buses(flows))
                allowed = ROUNDING_MW + 100 * EPSILON * np.abs(injections).max(axis=-1)
                if (settled := np.abs(flows - last).max(axis=-1, initial=0) < allowed).all():
                    return flows
        for point in map(tuple, np.argwhere(~settled)):
            flows[point] = self._flows_by_newton(injections[point])
        return flows

    def _flows_by_newton(self, injections: Floats) -> Floats:
        flows = self._flow.flows(injections)
        for _ in range(_NEWTON_ROUNDS):
            mismatch = injections - self.leaving @ flows - self.at_buses(flows)
            flows += (change := self.to_flows @ FlowJacobian(self, flows).solve(mismatch))
            if np.abs(change).max() < 10 * ROUNDING_MW:
                return flows
        return flows * np.nan

    def prices(self, flows: Floats, lossless: Floats, guess: Floats | None = None) -> Floats:
        """The λ that solves the angles' equation, given the one that does without losses."""
        prices = lossless if guess is None else guess
        allowed = 10 * EPSILON * np.abs(lossless).max(axis=-1).clip(min=1.0)
        with np.errstate(all="ignore"):
            for _ in range(_CHEAP_ROUNDS):
                pull = times(self.to_angles, flows * self.weights(prices))
                last, prices = prices, lossless - self._flow.angles(pull)
                if (settled := np.abs(prices - last).max(axis=-1) < allowed).all():
                    return prices
        for point in map(tuple, np.argwhere(~settled)):
            pull = self.to_angles @ (flows[point] * self.weights(lossless[point]))
            prices[point] = lossless[point] - FlowJacobian(self, flows[point]).solve(pull, "T")
        return prices

    @cached_property
    def _pattern(self) -> tuple[Ints, sparse.csc_array, sparse.csr_array]:
        """The buses in a good order, the Jacobian at no flow, and its entries' change per MW."""
        count, to_flows = self._flow.bus_count, self.to_flows.tocoo()
        branch, column, b = (np.tile(each, 2) for each in (*to_flows.coords, to_flows.data))
        is_first = np.arange(len(branch)) < to_flows.nnz
        row = np.where(is_first, self._flow.from_bus[branch], self._flow.to_bus[branch])
        grounded = np.flatnonzero(~self._has_angle)
        rows, columns = np.append(row, grounded), np.append(column, grounded)
        values = np.append(np.where(is_first, b, -b), np.ones(len(grounded)))

        matrix = sparse.csc_array((values, (rows, columns)), (count, count))
        place = _factorise(matrix, "MMD_AT_PLUS_A").perm_c.astype(np.int64)
        keys, entry = np.unique(place[columns] * count + place[rows], return_inverse=True)
        starts = np.searchsorted(keys, count * np.arange(count + 1))
        indices = (keys % count).astype(np.int32), starts.astype(np.int32)
        change = b * self.resistance[branch], (entry[: len(b)], branch)
        return (
            np.argsort(place),
            sparse.csc_array((np.bincount(entry, values), *indices), (count, count)),
            sparse.csr_array(change, (len(keys), len(self.resistance))),
        )


def _factorise(matrix: sparse.csc_array, order: str) -> SuperLU:
    options = {"SymmetricMode": True, "Equil": False}
    return splu(matrix, order, diag_pivot_thresh=0.01, relax=1, panel_size=1, options=options)


class FlowJacobian:
    """The balances linearised at some flows. A reference bus's unknown is its island's surplus."""

    def __init__(self, losses: Losses, flows: Floats) -> None:
        self._order, at_rest, change = losses._pattern
        entries = at_rest.data + change @ flows, at_rest.indices, at_rest.indptr
        try:
            self._factors = _factorise(sparse.csc_array(entries, at_rest.shape), "NATURAL")
        except RuntimeError:  # singular
            self._factors = None

    def solve(self, right: Floats, transposed: str = "N") -> Floats:
        """Angles from injections or, with "T", prices from the pull on each angle. NaN if none."""
        found = np.full(right.shape, np.nan)
        if self._factors is not None and right.size:
            found.T[self._order] = self._factors.solve(right.T[self._order], transposed)
        return found
