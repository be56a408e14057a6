"""Prices over time, as a duration curve, and by hour and day."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricing.views import escape, theme
from pricing.views.clipping import clip_axis

DAY = 24
_DURATION_POINTS = 1_500
_EXTREME = 0.005  # the share of hours that may run off each end of a colour scale


def time_title(index: pd.Index) -> str:
    return "Local time" if isinstance(index, pd.DatetimeIndex) else "Hour"


def axis_values(index: pd.Index) -> np.ndarray:
    """Dates go as milliseconds, which travel in a third of the space of text."""
    if isinstance(index, pd.DatetimeIndex):
        return index.as_unit("ms").asi8.astype(float)
    return index.to_numpy()


def time_figure(index: pd.Index, y_title: str, height: int = 380) -> go.Figure:
    figure = theme.figure(time_title(index), y_title, height)
    if isinstance(index, pd.DatetimeIndex):
        figure.update_xaxes(type="date", hoverformat="%a %Y-%m-%d %H:%M")
    return figure.update_layout(hovermode="x unified")


def add_hours(
    figure: go.Figure, values: pd.Series, name: str, colour: str, unit: str = "$/MWh", **more: Any
) -> None:
    trace = {
        "name": escape.plotly(name),
        "mode": "lines" if values.count() > 1 else "markers",
        "line": {"color": colour, "width": 1.5, "shape": "hv"},
        "hovertemplate": f"%{{y:,.2f}} {unit}",
        "showlegend": True,
    }
    figure.add_scatter(x=axis_values(values.index), y=values.to_numpy(np.float32), **trace | more)


def days_of(index: pd.Index) -> pd.Index:
    """Each hour's date. Undated hours go by the first of each 24."""
    if isinstance(index, pd.DatetimeIndex):
        return index.normalize()
    return index[np.arange(len(index)) // DAY * DAY]


def over_time(prices: pd.DataFrame, daily: bool) -> tuple[go.Figure, str]:
    """A line for each column, and the notice to show if the axis is clipped."""
    if daily:
        prices = prices.groupby(days_of(prices.index)).mean()
    figure = time_figure(
        prices.index, f"Daily mean {theme.PRICE_AXIS}" if daily else theme.PRICE_AXIS
    )
    for position, (name, line) in enumerate(prices.items()):
        smooth = {"line_shape": "linear"} if daily else {}
        add_hours(figure, line, str(name), theme.colour(position), **smooth)
    if daily and isinstance(prices.index, pd.DatetimeIndex):
        figure.update_xaxes(title="", hoverformat="%a %Y-%m-%d")
    return figure, _clipped(figure, [_duration(line) for _, line in prices.items()])


def duration_curves(prices: pd.DataFrame) -> tuple[go.Figure, str]:
    figure = theme.figure("Hours at or above the price (%)", theme.PRICE_AXIS, 340)
    lines = [_duration(line) for _, line in prices.items()]
    for position, (name, line) in enumerate(zip(prices, lines, strict=True)):
        figure.add_scatter(
            x=line.index.to_numpy(np.float32),
            y=line.to_numpy(np.float32),
            name=escape.plotly(name),
            mode="lines",
            line={"color": theme.colour(position), "width": 2, "shape": "vh"},
            hovertemplate="%{y:,.2f} $/MWh or more in %{x:.1f}% of hours",
            showlegend=True,
        )
    return figure, _clipped(figure, lines)


def _duration(prices: pd.Series) -> pd.Series:
    """Prices from the highest down, by the percentage of hours reached. Both ends are kept."""
    ranked = np.sort(prices.dropna().to_numpy())[::-1]
    if not len(ranked):
        return pd.Series([np.nan], [0.0])
    # Spacing by a cosine keeps every hour near the ends, where the spikes are.
    spacing = (1 - np.cos(np.linspace(0, np.pi, _DURATION_POINTS))) / 2
    kept = np.unique((spacing * (len(ranked) - 1)).round().astype(int))
    return pd.Series(ranked[np.append(0, kept)], 100 * np.append(0, kept + 1) / len(ranked))


def _clipped(figure: go.Figure, durations: list[pd.Series]) -> str:
    return clip_axis(figure, durations).replace("over narrow ranges of load", "at their extremes")


def heat_map(prices: pd.Series) -> tuple[go.Figure, str]:
    """Autumn's repeated hour shows the mean of the two."""
    index, dated = prices.index, isinstance(prices.index, pd.DatetimeIndex)
    hour = index.hour if dated else np.arange(len(index)) % DAY
    day = days_of(index) if dated else pd.Index(np.arange(len(index)) // DAY + 1)
    table = prices.groupby([hour, day]).mean().unstack().reindex(range(DAY))
    low, high = prices.quantile([_EXTREME, 1 - _EXTREME])
    least, most = prices.min(), prices.max()
    notice = ""
    if most - least > 2 * max(high - low, 1.0):
        notice = f"The colours are clipped: prices run from {least:,.0f} to {most:,.0f} $/MWh."
    else:
        low, high = least, most
    figure = theme.figure("" if dated else "Day", "Hour of the day, at its start", 340)
    figure.add_heatmap(
        x=axis_values(table.columns),
        y=table.index.to_numpy(),
        z=table.to_numpy(np.float32),
        zmin=low - 0.005,
        zmax=high + 0.005,
        colorscale=theme.SEQUENTIAL,
        colorbar={"title": "$/MWh", "thickness": 12},
        hovertemplate="%{x}, %{y}:00<br>%{z:,.2f} $/MWh<extra></extra>",
        hoverongaps=False,
    )
    if dated:
        figure.update_xaxes(type="date", hoverformat="%a %Y-%m-%d")
    return figure.update_yaxes(dtick=6, showgrid=False, zeroline=False), notice
