"""What a solve leaves behind: plain arrays, from which every table is made without a solver."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from pricing.grid.arrays import Floats, FrozenArrays


@dataclass(frozen=True, eq=False)
class Point(FrozenArrays):
    """A primal and dual answer to a `Problem`. A dual is positive at an upper limit."""

    variables: Floats  # θ and V by live bus, then the controls
    ends: Floats  # the end flows, as the model that found this point sees them
    reactive_slack: Floats  # by live bus, what a linear round had to invent
    prices: Floats  # active, then reactive, by live bus
    flow_duals: Floats  # on the end flows: each end's pair is as long as its shadow price
    row_duals: Floats
    bound_duals: Floats

    @property
    def state(self) -> Floats:
        return self.variables[: len(self.prices)]

    @property
    def controls(self) -> Floats:
        return self.variables[len(self.prices) :]

    @property
    def used_slack(self) -> bool:
        return bool(np.abs(self.reactive_slack).max() > 1e-6)


@dataclass(frozen=True, eq=False, repr=False)
class AcSolution:
    """A checked AC optimum. It means something only beside the network that it was solved on."""

    model: str  # the one that answered: "linear-ac" or "ac"
    load: float  # MW
    points: tuple[Point, ...]  # the linear model's rounds, or the full model's one point
    notes: tuple[str, ...] = ()

    @property
    def answer(self) -> Point:
        return self.points[-1]

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Arrays that `numpy.savez` stores without pickle."""
        return {
            "model": np.array(self.model),
            "load": np.array(self.load),
            "notes": np.array(self.notes, dtype=str),
            **{
                column.name: np.stack([getattr(point, column.name) for point in self.points])
                for column in fields(Point)
            },
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "AcSolution":
        columns = [arrays[column.name] for column in fields(Point)]
        return cls(
            model=str(arrays["model"]),
            load=float(arrays["load"]),
            points=tuple(Point(*values) for values in zip(*columns, strict=True)),
            notes=tuple(arrays["notes"].tolist()),
        )
