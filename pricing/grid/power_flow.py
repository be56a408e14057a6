"""DC power flow on one sparse factorisation. Several points go along the first axis."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from pricing.compiled import GivenIndices, GivenVector, Matrix, compiled
from pricing.errors import InputError
from pricing.grid.arrays import Floats, Ints
from pricing.grid.network import Network
from pricing.grid.substitution import Factors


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

        grounded = ~network.live_buses
        grounded[network.islands.references] = True
        self._grounded = np.flatnonzero(grounded)
        self._factors = Factors.of(self._factorise(grounded, case.name))
        self._find_circulation()

    def _find_circulation(self) -> None:
        """What the phase shifters alone drive round the grid."""
        self.circulation = -self.susceptance * self.shift
        if self.shift.any():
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
        angles = self._factors.solve(injections.T).T
        angles[..., self._grounded] = 0.0
        return angles

    def flow_changes(self, injections: Floats) -> Floats:
        """The flows that these injections add."""
        return self._flows(injections, np.zeros(len(self.shift)))

    def flows(self, injections: Floats) -> Floats:
        return self._flows(injections, self.circulation)

    def _flows(self, injections: Floats, offset: Floats) -> Floats:
        angles = np.ascontiguousarray(self.angles(injections).T).reshape(self.bus_count, -1)
        flows = np.empty((len(offset), angles.shape[1]))
        _across(angles, self.from_bus, self.to_bus, self.susceptance, offset, flows)
        return flows.T.reshape(*injections.shape[:-1], len(offset))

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


@compiled
def _across(
    angles: Matrix,
    from_bus: GivenIndices,
    to_bus: GivenIndices,
    susceptance: GivenVector,
    offset: GivenVector,
    flows: Matrix,
) -> None:
    for branch in range(len(flows)):
        flow, first, second = flows[branch], angles[from_bus[branch]], angles[to_bus[branch]]
        factor, constant = susceptance[branch], offset[branch]
        for k in range(len(flow)):
            flow[k] = factor * (first[k] - second[k]) + constant
