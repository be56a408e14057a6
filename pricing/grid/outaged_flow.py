"""Power flow after an outage, on the factorisation of the network before it."""

import numpy as np

from pricing.grid.arrays import Floats
from pricing.grid.network import Network
from pricing.grid.power_flow import PowerFlow

# An update divides by the share of a transfer that goes round the lost branch. Below this share
# it would lose more digits than a price can spare.
SMALLEST_DETOUR = 1e-4


def flow_without_loop_branch(network: Network, before: PowerFlow, branch: int) -> PowerFlow:
    """`network` has lost `branch`, and is no more divided than it was."""
    transfer = np.zeros(before.bus_count)
    transfer[before.from_bus[branch]] += 1.0
    transfer[before.to_bus[branch]] -= 1.0
    angles, susceptance = before.angles(transfer), before.susceptance[branch]
    detour = 1.0 - susceptance * (angles @ transfer)
    if abs(detour) < SMALLEST_DETOUR:
        return PowerFlow(network)
    return _ReroutedFlow(network, before, angles, susceptance / detour)


class _BorrowedFlow(PowerFlow):
    """The factors and matrices of the network before, with no flow where a branch is lost."""

    def __init__(self, network: Network, before: PowerFlow) -> None:
        self._before, self._lost = before, np.flatnonzero(~network.live_branches)
        self.bus_count, self.from_bus, self.to_bus = (
            before.bus_count,
            before.from_bus,
            before.to_bus,
        )
        self.susceptance, self.shift = before.susceptance.copy(), before.shift.copy()
        self.susceptance[self._lost] = self.shift[self._lost] = 0.0
        self._find_circulation()


class _ReroutedFlow(_BorrowedFlow):
    """The inverse of the susceptance matrix gains `weight` times the square of `direction`."""

    def __init__(
        self, network: Network, before: PowerFlow, direction: Floats, weight: float
    ) -> None:
        self._direction, self._weighted = direction, weight * direction
        super().__init__(network, before)

    def angles(self, injections: Floats) -> Floats:
        angles = self._before.angles(injections)
        angles += np.multiply.outer(self._direction, injections @ self._weighted).T
        return angles


class DividedFlow(_BorrowedFlow):
    """For a network that has lost only whole islands, or a branch that joined two parts.

    Once each part balances, such a branch carries nothing, so it may stay in the factorisation.
    """

    def __init__(self, network: Network, before: PowerFlow) -> None:
        islands = network.islands
        self._live, self._references = network.live_buses.astype(float), islands.references
        self._members = (islands.of_bus == np.arange(len(islands))[:, None]).astype(float)
        super().__init__(network, before)

    def angles(self, injections: Floats) -> Floats:
        balanced = injections * self._live
        balanced[..., self._references] -= injections @ self._members.T
        angles = self._before.angles(balanced)
        angles -= np.dot(angles[..., self._references], self._members)
        angles *= self._live
        return angles
