"""Where do the hours lie among the price regions of two columns of load?"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.grid.arrays import Floats
from pricing.grid.labels import listing
from pricing.hours.plane import Plane
from pricing.model.prices import bus_index
from pricing.progress import Progress
from pricing.studies.series.inputs import SeriesInputs
from pricing.studies.series.patterns import rarest_first

_MARGIN = 0.08  # of the hours' range, on each side
_MOST_REGIONS = 300


@dataclass(frozen=True, eq=False)
class LoadPlane:
    polygons: list[Floats]  # each region's corners in MW
    regions: pd.DataFrame  # a row for each: marginal, binding
    prices: pd.DataFrame  # regions by buses, at each one's centre
    hours: pd.DataFrame  # the two loads
    box: Floats  # the two lowest loads, then the two highest
    notes: tuple[str, ...]


def load_plane(
    inputs: SeriesInputs,
    columns: tuple[int, int],
    share: float = 1.0,
    progress: Progress | None = None,
) -> LoadPlane:
    """`columns` are positions among the loads' columns. All else is held at its mean.

    The box takes this `share` of each one's range, around the mean.
    """
    if columns[0] == columns[1] or not inputs.known.any():
        raise InputError("Choose two different columns of load, with some hours in common.")
    loads = inputs.demand.values[inputs.known]
    chosen = loads[:, list(columns)]
    low, high = chosen.min(axis=0), chosen.max(axis=0)
    margin = np.maximum(_MARGIN * (high - low), 0.01 * np.abs(high) + 0.1)
    box = np.stack([np.maximum(low - margin, np.where(low < 0, -np.inf, 0.0)), high + margin])
    box += (1 - share) * (chosen.mean(axis=0) - box)
    available = inputs.availability.values[inputs.known].mean(axis=0, keepdims=True)
    plane = Plane(
        inputs.network,
        replace(inputs.demand, values=loads.mean(axis=0, keepdims=True)),
        replace(inputs.availability, values=available),
        columns,
        box,
    )
    cells = plane.cells(_MOST_REGIONS, lambda done: progress(done, "") if progress else None)
    marginal, binding = [cell.marginal for cell in cells], [cell.binding for cell in cells]
    words = {"marginal": rarest_first(marginal), "binding": rarest_first(binding)}
    index = pd.RangeIndex(1, len(cells) + 1, name="region")
    return LoadPlane(
        [cell.corners for cell in cells],
        pd.DataFrame(words, index, dtype=str),
        pd.DataFrame([cell.prices for cell in cells], index, bus_index(inputs.network.case)),
        pd.DataFrame(chosen, inputs.index[inputs.known], inputs.columns[list(columns)]),
        box,
        _notes(inputs, plane.complete, len(cells)),
    )


def _notes(inputs: SeriesInputs, complete: bool, count: int) -> tuple[str, ...]:
    notes = [
        "Where no region is drawn, the load is infeasible."
        if complete
        else f"Only the first {count:,} regions are drawn, so a blank need not be infeasible. "
        "Zoom in to see them all."
    ]
    held = {
        "the other loads at their means": len(inputs.columns) > 2,
        "availability at its mean": len(inputs.availability.units) > 0,
        "no dated outage": any(inputs.schedule.sets),
        "every unit on": inputs.commitment is not None,
        "the stores idle": bool(inputs.network.storage),
    }
    if assumed := [what for what, applies in held.items() if applies]:
        notes.append(
            f"The regions are drawn with {listing(assumed)}, so an hour's own pattern may differ "
            "from the region that its dot lies in."
        )
    return tuple(notes)
