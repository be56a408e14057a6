"""What a result must say about its case: what the reader left out or assumed."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pricing.grid.arrays import Floats
from pricing.grid.case import Case
from pricing.grid.labels import dc_line_label, listing

if TYPE_CHECKING:
    from pricing.grid.network import Network


class Remark(str):
    """A note on how a file was read that changes the meaning of no result."""


class FuelNote(Remark):
    """A note on the fuels or emission rates, which goes with emissions."""


class AcNote(str):
    """A note that matters only to the AC models."""


class OneHourNote(str):
    """A note on the one hour at which a case stands, which is untrue over its own hours."""


class StandingNote(OneHourNote):
    """Says at which of its own hours a case stands. It is untrue of any other hour."""


class Unsupported(str):
    """Names what was left out although it would change prices, for which a file is refused."""


def without_standing_note(case: Case, kind: type[OneHourNote] = OneHourNote) -> Case:
    return replace(case, notes=tuple(note for note in case.notes if not isinstance(note, kind)))


def case_notes(case: Case, *, ac: bool = False) -> list[str]:
    """Those of the case's notes that belong with every result of a DC or an AC model."""
    return [
        str(note) for note in case.notes if not isinstance(note, Remark if ac else Remark | AcNote)
    ]


def reverse_flow_notes(network: "Network", sent: Floats) -> list[str]:
    """Names the DC lines whose loss is negative. The last axis of `sent` runs over DC lines."""
    gains = network.live_dc_lines & (sent * network.case.dc_lines.loss1 < -1e-6) & (sent < 0)
    lines = np.unique(np.nonzero(gains)[-1]).tolist()
    if not lines:
        return []
    return [
        f"Power runs backwards on {listing([dc_line_label(network.case, at) for at in lines])}. "
        "The loss in proportion to the flow is then negative, so the line makes energy, as it does "
        "in MATPOWER and PyPSA. To avoid that, give each direction its own line."
    ]
