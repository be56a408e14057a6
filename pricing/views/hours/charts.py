"""Charts over the hours: prices, constraints, spreads, risk and the back-test."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricing.views import escape, theme
from pricing.views.clipping import clip_axis

if TYPE_CHECKING:
    from pricing.studies.forecast import Backtest

DAY = 24
_DURATION_POINTS = 1_500
_EXTREME = 0.005  # the share of hours that may run off each end of a colour scale
_MOST_BARS = 12
_LONGEST_NAME = 60
_BANDS = ((0.05, 0.95, "rgba(0, 114, 178, 0.2)"), (0.25, 0.75, "rgba(0, 114, 178, 0.4)"))
SCORE_HEADERS = {
    "coverage": "Answered (%)",
    "accuracy": "Accurate (% of answers)",
    "mean_error": "Mean error ($/MWh)",
    "worst_error": "Worst error ($/MWh)",
}


def time_title(index: pd.Index) -> str:
    """The loads' clock need not be the local one: their file may be in UTC."""
    return "Time, on the clock of the loads" if isinstance(index, pd.DatetimeIndex) else "Hour"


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


def make_clickable(figure: go.Figure) -> None:
    """Plotly selects only markers, so each line gets some that cannot be seen.

    A click takes the nearest, so each hour's step is centred on its marker.
    """
    figure.update_traces(line_shape="hvh", selector={"line_shape": "hv"})
    unseen = {"marker": {"opacity": 0}}
    figure.update_traces(
        mode="lines+markers",
        marker={"opacity": 0, "maxdisplayed": 1},  # drawing a year's would stall the browser
        selected=unseen,
        unselected=unseen,
        selector={"mode": "lines"},
    )


def days_of(index: pd.Index) -> pd.Index:
    """Each hour's date. Undated hours go by the first of each 24."""
    if isinstance(index, pd.DatetimeIndex):
        return index.normalize()
    return index[np.arange(len(index)) // DAY * DAY]


def over_time(
    table: pd.DataFrame, daily: bool, title: str = "LMP", unit: str = "$/MWh"
) -> tuple[go.Figure, str]:
    """A line for each column, and the notice to show if the axis is clipped."""
    if daily:
        table = table.groupby(days_of(table.index)).mean()
    figure = time_figure(table.index, f"{title}{', daily mean' * daily} ({unit})")
    for position, (name, line) in enumerate(table.items()):
        smooth = {"line_shape": "linear"} if daily else {}
        add_hours(figure, line, str(name), theme.colour(position), unit, **smooth)
    if daily and isinstance(table.index, pd.DatetimeIndex):
        figure.update_xaxes(title="", hoverformat="%a %Y-%m-%d")
    return figure, _clipped(figure, [_duration(line) for _, line in table.items()], unit)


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


def _clipped(figure: go.Figure, durations: list[pd.Series], unit: str = "$/MWh") -> str:
    if not clip_axis(figure, durations):
        return ""
    values = pd.concat(durations)
    return (
        f"The axis is clipped: at their extremes, the lines run from {values.min():z,.0f} to "
        f"{values.max():z,.0f} {unit}. Double-click the chart to see it all."
    )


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
        by_day = "D1" if len(table.columns) < 7 else None
        figure.update_xaxes(type="date", hoverformat="%a %Y-%m-%d", dtick=by_day)
    return figure.update_yaxes(dtick=6, showgrid=False, zeroline=False), notice


def constraint_bars(constraints: pd.DataFrame) -> go.Figure:
    """Rent beside hours binding, for the limits with the most rent."""
    top = constraints.head(_MOST_BARS)
    names = [escape.plotly(_short(f"{each.name} {each.side}")) for each in top.itertuples()]
    rows = list(range(len(top)))
    figure = theme.figure("Rent ($)", "", 110 + 30 * len(top))
    shared = {"y": rows, "orientation": "h", "showlegend": False, "customdata": names}
    hover = "%{customdata}<br>%{x:,.0f} {}<extra></extra>"
    figure.add_bar(
        x=top.rent, marker_color=theme.BLUE, hovertemplate=hover.replace("{}", "$"), **shared
    )
    hours = hover.replace("{}", "hours")
    figure.add_bar(
        x=top.hours, marker_color=theme.ORANGE, xaxis="x2", hovertemplate=hours, **shared
    )
    return figure.update_layout(
        xaxis={"domain": [0, 0.55], "exponentformat": "SI"},
        xaxis2={"domain": [0.6, 1], "title": "Hours binding", "anchor": "y", "tickformat": ",d"},
        yaxis={"tickvals": rows, "ticktext": names, "autorange": "reversed"},
    )


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def monthly_bars(columns: Mapping[str, pd.Series]) -> go.Figure:
    """Each Series is a spread in $/MWh by month."""
    figure = theme.figure("", "Mean spread ($/MWh)", 320)
    for position, (name, by_month) in enumerate(columns.items()):
        figure.add_bar(
            x=[f"{pd.Timestamp(month):%b %Y}" for month in by_month.index],
            y=by_month.to_numpy(),
            name=escape.plotly(name),
            marker_color=theme.colour(position),
            hovertemplate="%{y:,.2f} $/MWh",
        )
    return figure.update_layout(barmode="group", hovermode="x unified", xaxis_type="category")


def fan(quantiles: pd.DataFrame, spike: float) -> go.Figure:
    figure = time_figure(quantiles.index, theme.PRICE_AXIS, 340)
    for low, high, colour in _BANDS:
        band = f"{low:.0%} to {high:.0%}"
        group: dict[str, Any] = {"legendgroup": band, "line_width": 0}
        add_hours(figure, quantiles[low], f"{low:.0%}", theme.BLUE, showlegend=False, **group)
        add_hours(
            figure, quantiles[high], band, theme.BLUE, fill="tonexty", fillcolor=colour, **group
        )
    add_hours(figure, quantiles[0.5], "Median", theme.BLUE, line_width=2)
    figure.add_hline(spike, line={"color": theme.RED, "dash": "dot", "width": 1})
    return figure.update_layout(legend_traceorder="normal")


def chances(table: pd.DataFrame) -> go.Figure:
    """A line for each column of percentages."""
    figure = time_figure(table.index, "Chance (%)", 260)
    for colour, (name, line) in zip(
        (theme.RED, theme.BLUE, theme.GREY), table.items(), strict=True
    ):
        add_hours(figure, line, str(name), colour, "%")
    return figure.update_yaxes(range=[-3, 103])


def scores(tested: "Backtest") -> pd.DataFrame:
    table = tested.scores.rename(index=str.capitalize)
    return table.assign(coverage=100 * table.coverage, accuracy=100 * table.accuracy)


def forecast_beside_actual(tested: "Backtest", bus: object) -> go.Figure:
    actual, forecast = tested.actual.lmp[bus], tested.forecast.lmp[bus]
    if isinstance(actual.index, pd.DatetimeIndex):
        actual, forecast = actual.tz_localize(None), forecast.tz_localize(None)
    figure = time_figure(actual.index, theme.PRICE_AXIS, 340)
    add_hours(figure, actual, "Actual", theme.GREY, line_width=3, opacity=0.6)
    add_hours(figure, forecast, "Forecast", theme.BLUE, line_width=1)
    # A line needs two hours in a row.
    if len(alone := forecast[forecast.shift(1).isna() & forecast.shift(-1).isna()].dropna()):
        dots: dict[str, Any] = {"mode": "markers", "showlegend": False, "hoverinfo": "skip"}
        add_hours(figure, alone, "Forecast", theme.BLUE, hovertemplate=None, **dots)
    if len(unknown := actual[forecast.isna()]):
        cross = {"symbol": "x-thin", "size": 7, "line": {"color": theme.RED, "width": 1.5}}
        add_hours(figure, unknown, "Unknown pattern", theme.RED, mode="markers", marker=cross)
    return figure
