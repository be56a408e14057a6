"""Array types, sparse matrices from their entries, and the base of the immutable tables."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def compressed(values: Floats, major: Ints, minor: Ints, count: int) -> tuple[Floats, Ints, Ints]:
    """Entries as a CSR or CSC matrix takes them. SciPy's own way costs more on small grids."""
    order = np.argsort(major, kind="stable")
    return values[order], minor[order], np.searchsorted(major[order], np.arange(count + 1))


@dataclass(frozen=True, eq=False)
class FrozenArrays:
    """A frozen dataclass whose arrays cannot be written to either."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
