"""How a map looks: its canvas, its colour scale and the sides of its labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

from pricing.grid.arrays import Floats
from pricing.grid.case import Branches
from pricing.views import theme
from pricing.views.layout import Points

CALLOUT = {
    "arrowhead": 2,
    "arrowwidth": 1.5,
    "arrowcolor": theme.GREY,
    "bgcolor": "rgba(60, 60, 60, 0.85)",
    "font": {"color": "white", "size": 11},
    "borderpad": 3,
}

_OUTLIERS = 2  # per cent of buses that may run off each end of the colour scale
_SIDES = {  # in degrees
    "top center": 90,
    "bottom center": 270,
    "middle right": 0,
    "middle left": 180,
    "top right": 45,
    "top left": 135,
    "bottom left": 225,
    "bottom right": 315,
}


@dataclass(frozen=True)
class Colouring:
    column: str  # of `Prices.buses`
    title: str
    unit: str
    signed: bool = False  # zero is the middle of its scale
    span: tuple[float, float] | None = None  # a fixed scale, in place of one that fits the values
    stops: tuple[float, ...] = ()  # where its colours fall, from 0 to 1; evenly if not given

    @property
    def colours(self) -> Sequence[Any]:
        if self.signed:
            return theme.DIVERGING
        return tuple(zip(self.stops, theme.SEQUENTIAL, strict=False)) or theme.SEQUENTIAL

    @property
    def decimals(self) -> int:
        return 2 if self.unit == "$/MWh" else 3


def canvas(height: int) -> go.Figure:
    figure = theme.figure(height=height)
    figure.update_layout(
        xaxis={"visible": False},
        yaxis={"visible": False, "scaleanchor": "x"},
        legend={"y": 0, "yanchor": "top"},
        showlegend=True,
        margin={"t": 30},
        dragmode="pan",
        hovermode="closest",
    )
    return figure


def colour_bar(unit: str, level: bool) -> dict[str, Any]:
    bar = {"title": {"text": unit, "side": "top"}, "thickness": 12, "len": 0.85, "outlinewidth": 0}
    if level:
        bar |= {
            "orientation": "h",
            "title": {"text": unit, "side": "right"},
            "x": 0,
            "xanchor": "left",
            "y": 1,
        }
    return bar


def label_sides(points: Points, branches: Branches) -> np.ndarray:
    """For each bus, the side on which its branches leave most room."""
    drawn = (branches.from_bus >= 0) & (branches.to_bus >= 0)
    ends = np.stack([branches.from_bus[drawn], branches.to_bus[drawn]])
    here, there = ends.ravel(), ends[::-1].ravel()
    towards = np.angle(points[there] - points[here])[:, None]
    crowding = np.full((len(points), len(_SIDES)), -1.0)
    np.maximum.at(crowding, here, np.cos(towards - np.radians(list(_SIDES.values()))))
    return np.array(list(_SIDES))[crowding.argmin(axis=1)]


def colour_range(values: Floats, colouring: Colouring) -> tuple[float, float]:
    """Wide enough that rounding shows no colour, and not so wide that outliers take it all."""
    low, high = float(values.min()), float(values.max())
    usual_low, usual_high = np.percentile(values, [_OUTLIERS, 100 - _OUTLIERS], method="nearest")
    least = 10.0 ** (1 - colouring.decimals)
    if high - low > 3 * (usual_high - usual_low) > 3 * least:
        low, high = float(usual_low), float(usual_high)
    low, high = colouring.span or (low, high)
    if colouring.signed:
        reach = max(-low, high, least)
        return -reach, reach
    margin = max(least - (high - low), 0.0) / 2
    return low - margin, high + margin
