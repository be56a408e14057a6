"""Prices, dispatch and flows along an axis, drawn exactly: straight between corners.

A line is a Series by value of the axis that holds its corners, with two entries where it steps.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricing.curve.curve import PriceCurve
from pricing.grid.arrays import Floats
from pricing.grid.labels import branch_label, bus_title, bus_title_by_number, unit_label
from pricing.studies.continuous import continuous_curves
from pricing.tolerances import TIE_BREAK
from pricing.views import escape, theme
from pricing.views.axes import axis_title, axis_unit, decimals, kind_and_element

MOST_LINES = 20
_MOST_TICKS = 400  # more breakpoints than this would merge into a bar


def as_lines(curve: PriceCurve, values: Floats, columns: Sequence[Any]) -> pd.DataFrame:
    """A line in each column, from the values at both ends of every segment."""
    ends = pd.Index(np.repeat(curve.segments.corners, 2)[1:-1], name="value")
    return pd.DataFrame(values.swapaxes(0, 1).reshape(len(ends), len(columns)), ends, columns)


def bus_lines(curve: PriceCurve, buses: Sequence[int]) -> pd.DataFrame:
    """The prices of these buses, by number, under their titles."""
    case = curve.problem.network.case
    places = np.array([case.bus_index(bus) for bus in buses], dtype=np.int64)
    return as_lines(curve, curve.segments.prices(places), [bus_title(case, at) for at in places])


def emission_lines(curve: PriceCurve, buses: Sequence[int]) -> pd.DataFrame:
    """The same for their marginal emissions."""
    case = curve.problem.network.case
    places = np.array([case.bus_index(bus) for bus in buses], dtype=np.int64)
    # In one batch, the two ends of a segment share the solve of its active set.
    ends = curve.segments.at(np.arange(len(curve.path)).repeat(2), curve.path.points.T.ravel())
    rates = ends.marginal_emissions_at(places).reshape(len(curve.path), 2, -1).swapaxes(0, 1)
    return as_lines(curve, rates, [bus_title(case, at) for at in places])


def band_lines(curve: PriceCurve) -> pd.DataFrame:
    """The lowest and highest price over all live buses."""
    summary = curve.segments.summary
    return as_lines(curve, np.stack([summary.low, summary.high], axis=-1), ["low", "high"])


def unit_lines(curve: PriceCurve, rows: Sequence[int]) -> pd.DataFrame:
    case, units = curve.problem.network.case, np.array(rows, dtype=np.int64) - 1
    names = [unit_label(case, unit) for unit in units]
    return as_lines(curve, curve.segments.outputs(units), names)


def branch_lines(curve: PriceCurve, rows: Sequence[int]) -> pd.DataFrame:
    case, branches = curve.problem.network.case, np.array(rows, dtype=np.int64) - 1
    names = [branch_label(case, branch) for branch in branches]
    flows = curve.segments.flows(branches) if len(rows) else np.empty((2, len(curve.path), 0))
    return as_lines(curve, flows, names)


def empty_figure(curve: PriceCurve, y_title: str, height: int) -> go.Figure:
    """On the curve's axis, whose unit the lines and marks that are added then show."""
    figure = theme.figure(escape.plotly(axis_title(curve)), y_title, height)
    return figure.update_layout(meta={"x_unit": axis_unit(curve)})


def _x_unit(figure: go.Figure) -> str:
    return (figure.layout.meta or {}).get("x_unit", "MW")


def _x_hover(figure: go.Figure) -> str:
    return f"%{{x:,.{decimals(_x_unit(figure))}f}} {_x_unit(figure)}"


def price_figure(curve: PriceCurve, lines: pd.DataFrame, height: int = 440) -> go.Figure:
    """Some buses' lines over the band of all buses, with a tick at each breakpoint."""
    figure = empty_figure(curve, theme.PRICE_AXIS, height)
    add_band(figure, band_lines(curve))
    add_lines(figure, lines, "$/MWh")
    _add_breakpoints(figure, curve)
    return figure


def line_figure(
    curve: PriceCurve, lines: pd.DataFrame, name: str, unit: str, height: int = 360
) -> go.Figure:
    figure = empty_figure(curve, f"{name} ({unit})", height)
    add_lines(figure, lines, unit)
    return figure


def flow_figure(curve: PriceCurve, lines: pd.DataFrame, rows: Sequence[int]) -> go.Figure:
    """Each flow with its rating, dotted, on the side that it comes nearest to."""
    figure = line_figure(curve, lines, "Flow from the first bus to the second", "MW")
    ends, ratings = curve.breakpoints[[0, -1]], curve.problem.network.case.branches.rating
    for position, ((name, flow), row) in enumerate(zip(lines.items(), rows, strict=True)):
        rating = ends if kind_and_element(curve) == ("rating", row) else ratings[row - 1]
        if np.isfinite(rating).all():
            side = -1 if -flow.min() > flow.max() else 1
            limit = pd.Series(side * rating, ends)
            add_line(figure, limit, f"Rating of {name}", position, "MW", "dot", showlegend=False)
    return figure


def add_lines(figure: go.Figure, lines: pd.DataFrame | Mapping[str, pd.Series], unit: str) -> None:
    for position, (name, line) in enumerate(lines.items()):
        add_line(figure, line, str(name), position, unit)


def add_line(
    figure: go.Figure,
    line: pd.Series,
    name: str,
    position: int,
    unit: str,
    dash: str | None = None,
    **keywords: Any,
) -> None:
    """Lines with the same `position` share a colour, and are hidden together."""
    is_recycled = position >= len(theme.SERIES)
    style = {"color": theme.colour(position), "dash": dash or ("dashdot" if is_recycled else None)}
    trace = {
        "name": escape.plotly(name),
        "mode": "lines",
        "line": style | {"width": 1.5 if dash else 2.25},
        "legendgroup": str(position),
        "showlegend": True,
        "hovertemplate": f"%{{y:,.2f}} {unit} at {_x_hover(figure)}",
    }
    figure.add_scatter(**_corners(line), **trace | keywords)


def add_band(figure: go.Figure, band: pd.DataFrame) -> None:
    shared = {"mode": "lines", "line_width": 0, "legendgroup": "band", "hoverinfo": "skip"}
    figure.add_scatter(**_corners(band.low), showlegend=False, **shared)
    name = "Lowest to highest bus"
    fill = {"fill": "tonexty", "fillcolor": theme.BAND, "legendrank": 2000}
    figure.add_scatter(**_corners(band.high), name=name, **fill, **shared)


def mark_load(
    figure: go.Figure, load: float, values: Sequence[float] = (), labelled: bool = True
) -> None:
    """A rule at a value of the axis, and a dot where each line crosses it."""
    unit = _x_unit(figure)
    text = f" {load:,.{0 if unit == 'MW' else decimals(unit)}f} {unit} " * labelled
    rule = {"color": theme.GREY, "width": 1.5, "dash": "dash"}
    label = {"text": text, "textposition": "end", "textangle": 0}
    label |= {"xanchor": "right", "yanchor": "top"}
    figure.add_shape(
        type="line", x0=load, x1=load, y0=0, y1=1, yref="paper", line=rule, label=label
    )
    figure.add_scatter(
        x=[load] * len(values),
        y=list(values),
        mode="markers",
        marker={"color": [theme.colour(at) for at in range(len(values))], "size": 9},
        showlegend=False,
        hovertemplate=f"%{{y:,.2f}} at {_x_hover(figure)}<extra></extra>",
    )


def _add_breakpoints(figure: go.Figure, curve: PriceCurve) -> None:
    if len(curve.breakpoints) > _MOST_TICKS:
        return
    changes = curve.events.groupby("value").description.agg(
        lambda words: "<br>".join([*map(escape.plotly, words[:4]), *["…"] * (len(words) > 4)])
    )
    figure.add_scatter(
        x=changes.index.to_numpy(),
        y=np.full(len(changes), 0.015),
        yaxis="y2",
        text=changes.tolist(),
        name="Breakpoints",
        mode="markers",
        marker={"symbol": "triangle-up", "size": 8, "color": theme.GREY},
        cliponaxis=False,
        legendrank=2001,
        hovertemplate=f"{_x_hover(figure)}<br>%{{text}}<extra></extra>",
    )
    figure.update_layout(
        yaxis2={"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    )


def _corners(line: pd.Series) -> dict[str, Floats]:
    """The line without the points that add nothing: repeats, and the middles of flat runs."""
    x, y = line.index.to_numpy(dtype=float), line.to_numpy(dtype=float)
    is_new = np.append(True, (np.diff(x) != 0) | (np.abs(np.diff(y)) > TIE_BREAK))
    x, y = x[is_new], y[is_new]
    is_flat = np.abs(np.diff(y)) <= TIE_BREAK
    is_corner = ~(np.append(False, is_flat) & np.append(is_flat, False))
    return {"x": x[is_corner], "y": y[is_corner]}


def add_continuous(
    figure: go.Figure, curve: PriceCurve, buses: Sequence[int], neutral: bool = False
) -> list[pd.Series]:
    """Dash each bus's continuous LMP in the colour of its stepped line. Returns the lines."""
    case, lines = curve.problem.network.case, continuous_curves(curve, buses, neutral)
    titled = {bus_title_by_number(case, bus): line for bus, line in lines.items()}
    add_overlay(figure, titled, "continuous", "Continuous LMP (CLMP)", "dash")
    return list(lines.values())


def add_overlay(
    figure: go.Figure, lines: Mapping[Any, pd.Series], kind: str, legend: str, dash: str
) -> None:
    """Other prices of the buses drawn, each in its bus's colour, under one legend entry."""
    for position, (title, line) in enumerate(lines.items()):
        add_line(figure, line, f"{title}, {kind}", position, "$/MWh", dash, showlegend=False)
    add_line(figure, pd.Series([np.nan], [np.nan]), legend, -1, "$/MWh", dash)
