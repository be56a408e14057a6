"""The one result shape that every model returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Prices:
    """Prices and dispatch at one system load. It is plain data, so that it can be stored.

    Every model gives at least these columns:

    - `buses`, by bus number: load, unserved, lmp, energy, congestion, loss, shortage, unique.
      A dead bus has NaN prices. `unique` is false where another price would be just as right.
    - `units`, by row: name, bus, output, status (minimum, marginal, maximum, out).
    - `branches`, by row: from_bus, to_bus, flow, limit, shadow_price, overload.
    - `constraints`, a row for each limit that binds, largest rent first: name, direction, flow,
      limit, shadow_price, rent, overload, branch, contingency. The last two are nullable rows.
    - `dc_lines`, by row: from_bus, to_bus, sent, received.
    """

    model: str
    load: float  # system load, MW
    cost: float  # $/h, with the penalties for shed load and overloads
    buses: pd.DataFrame
    units: pd.DataFrame
    branches: pd.DataFrame
    constraints: pd.DataFrame
    dc_lines: pd.DataFrame
    notes: tuple[str, ...] = ()  # what a reader should know before trusting these numbers
    rounds: tuple["Prices", ...] = ()  # of the linear AC model; the first is the lossless one
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # tables of one model only

    def __repr__(self) -> str:
        return f"<Prices ({self.model}) at {self.load:,.2f} MW: {self.cost:,.2f} $/h>"
