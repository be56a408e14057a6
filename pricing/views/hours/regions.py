"""The price regions of two loads, with the hours as dots."""

from textwrap import wrap

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from pricing.studies.series.load_plane import LoadPlane
from pricing.views import escape, theme

# The light part of the usual scale, on which dark dots show.
_SCALE = sample_colorscale(theme.SEQUENTIAL, np.linspace(0.35, 1, 8).tolist())
_MOST_DOTS, _MOST_IN_SVG = 9_000, 1_000
_LABELLED = 0.006  # the share of the box from which a region has room for its number


def column_title(label: object, kind: str) -> str:
    """A column's label with what it is, if it is a bare number: "Zone 2"."""
    word = {"buses": "Bus", "areas": "Area", "zones": "Zone"}.get(kind, "Column")
    return f"{word} {label}" if str(label).isdecimal() else str(label)


def region_figure(plane: LoadPlane, prices: pd.Series, titles: list[str]) -> go.Figure:
    """`prices` are by region, and give the colours. `titles` name the two loads."""
    x_title, y_title = (f"Load of {escape.plotly(title)} (MW)" for title in titles)
    figure = theme.figure(x_title, y_title, 520)
    areas = np.array([_area(polygon) for polygon in plane.polygons])
    large = areas >= _LABELLED * np.prod(plane.box[1] - plane.box[0])
    # A sliver at the edge of what is feasible can hold a huge price.
    usual = prices[areas >= 0.1 * np.median(areas)].fillna(0.0)
    low, high = usual.min() - 0.005, usual.max() + 0.005
    shades = ((prices.fillna(low) - low) / (high - low)).clip(0, 1).tolist()
    colours = sample_colorscale(_SCALE, shades)
    for polygon, colour, (number, region) in zip(
        plane.polygons, colours, plane.regions.iterrows(), strict=True
    ):
        lines = [
            f"Region {number}: {prices[number]:,.2f} $/MWh",
            *wrap(f"Marginal: {region.marginal}"),
            *wrap(f"Binding: {region.binding or 'nothing'}"),
        ]
        x, y = np.vstack([polygon, polygon[:1]]).T
        figure.add_scatter(
            x=x,
            y=y,
            mode="lines",
            fill="toself",
            fillcolor=colour,
            line={"color": "white", "width": 1},
            text="<br>".join(map(escape.plotly, lines)),
            hoveron="fills",
            hoverinfo="text",
            showlegend=False,
        )
    shown = (plane.hours.ge(plane.box[0]) & plane.hours.le(plane.box[1])).all(axis=1)
    _add_dots(figure, plane.hours[shown], low, high)
    for number in np.flatnonzero(large):
        x, y = plane.polygons[number].mean(axis=0)
        label = {"text": str(number + 1), "font_color": "black", "bgcolor": "white"}
        figure.add_annotation(x=x, y=y, showarrow=False, opacity=0.85, **label)
    figure.update_xaxes(range=plane.box[:, 0], showgrid=False)
    return figure.update_yaxes(range=plane.box[:, 1], showgrid=False)


def _add_dots(figure: go.Figure, hours: pd.DataFrame, low: float, high: float) -> None:
    step = max(-(-len(hours) // _MOST_DOTS), 1)
    x, y = hours.to_numpy(np.float32)[::step].T
    dot = {"size": 3 if len(x) > _MOST_IN_SVG else 6, "color": "black", "opacity": 0.4}
    name = "An hour" if step == 1 else f"One hour in {step}"
    trace = go.Scatter if len(x) <= _MOST_IN_SVG else go.Scattergl
    figure.add_trace(trace(x=x, y=y, mode="markers", marker=dot, name=name, hoverinfo="skip"))
    scale = {"colorscale": _SCALE, "cmin": low, "cmax": high, "color": [low]}
    scale["colorbar"] = {"title": "LMP ($/MWh)", "thickness": 12}
    figure.add_scatter(x=[None], y=[None], mode="markers", marker=scale, showlegend=False)
    figure.update_layout(showlegend=True, legend_itemsizing="constant")


def _area(polygon: np.ndarray) -> float:
    x, y = polygon.T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
