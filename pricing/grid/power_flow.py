"""DC power flow on one sparse factorisation. Several points go along the first axis."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from pricing.errors import InputError
from pricing.grid.arrays import Floats, Ints
from pricing.grid.batch_solver import BatchSolver, batch_solver
from pricing.grid.network import Network

# The batch solver repays its set-up from this many numbers at once.
_BATCH_ENTRIES = 12_000


class PowerFlow:
    """Flows in MW from injections in MW. Each island's reference bus takes up its imbalance."""

    def __init__(self, network: Network) -> None:
        case, on = network.case, network.live_branches
        branches = case.branches
        self.bus_count = len(case.buses)
        self.from_bus = np.where(on, branches.from_bus, 0)
        self.to_bus = np.where(on, branches.to_bus, 0)
        self.susceptance = np.zeros(len(branches))  # MW per radian
        self.susceptance[on] = case.base_mva / (branches.x[on] * branches.tap[on])
        self.shift = np.where(on, branches.shift, 0.0)

        ends = np.column_stack([self.from_bus, self.to_bus]).ravel()
        self._angles_to_flows = sparse.csr_array(
            (np.outer(self.susceptance, [1, -1]).ravel(), ends, np.arange(0, len(ends) + 1, 2)),
            shape=(len(branches), self.bus_count),
        )

        grounded = ~network.live_buses
        grounded[network.islands.references] = True
        self._grounded = np.flatnonzero(grounded)
        self._factors = self._factorise(grounded, case.name)
        self._find_circulation()

    def _find_circulation(self) -> None:
        """What the phase shifters alone drive round the grid."""
        self.circulation, self._has_shifters = -self.susceptance * self.shift, self.shift.any()
        if self._has_shifters:
            leaving = np.bincount(self.from_bus, self.circulation, self.bus_count)
            arriving = np.bincount(self.to_bus, self.circulation, self.bus_count)
            self.circulation += self.flow_changes(np.subtract(arriving, leaving, dtype=float))

    def _factorise(self, grounded: np.ndarray, name: str) -> SuperLU:
        """Factor the susceptance matrix, with an identity row for each bus held at angle 0."""
        first, second, b = self.from_bus, self.to_bus, self.susceptance
        rows = np.concatenate([first, second, first, second])
        columns = np.concatenate([first, second, second, first])
        values = np.concatenate([b, b, -b, -b])
        kept = ~(grounded[rows] | grounded[columns]) & (values != 0)
        entries = np.concatenate([values[kept], np.ones(len(self._grounded))])
        places = [np.concatenate([index[kept], self._grounded]) for index in (rows, columns)]
        matrix = sparse.csc_array((entries, tuple(places)), shape=(self.bus_count,) * 2)
        try:
            return splu(
                matrix,
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.01,
                relax=1,
                panel_size=1,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise InputError(
                f"The reactances of {name} cancel, so its flows are not determined. Check the "
                "branches with a negative reactance."
            ) from None

    def angles(self, injections: Floats) -> Floats:
        """Bus angles in radians, without the phase shifters' part."""
        many = injections.size >= _BATCH_ENTRIES and injections.size > 2 * self.bus_count
        angles = (self._batch_solver if many else self._factors).solve(injections.T).T
        angles[..., self._grounded] = 0.0
        return angles

    @cached_property
    def _batch_solver(self) -> BatchSolver | SuperLU:
        return batch_solver(self._factors)

    def flow_changes(self, injections: Floats) -> Floats:
        """The flows that these injections add."""
        return (self._angles_to_flows @ self.angles(injections).T).T

    def flows(self, injections: Floats) -> Floats:
        flows = self.flow_changes(injections)
        if self._has_shifters:
            flows += self.circulation
        return flows

    def ptdf_of_sums(self, count: int, sums: Ints, branches: Ints, weights: Floats) -> Floats:
        """For `count` weighted sums of flows, the change in each per MW injected at each bus.

        Term i adds `weights[i]` times the flow on `branches[i]` to the sum `sums[i]`.
        """
        pull = weights * self.susceptance[branches]
        pattern = np.zeros((count, self.bus_count), order="F")
        np.add.at(pattern, (sums, self.from_bus[branches]), pull)
        np.add.at(pattern, (sums, self.to_bus[branches]), -pull)
        return self.angles(pattern)

    def ptdf(self, branches: Ints) -> Floats:
        """Power transfer distribution factors: each branch's flow per MW injected at each bus."""
        count = len(branches)
        return self.ptdf_of_sums(count, np.arange(count), branches, np.ones(count))
