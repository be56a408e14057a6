"""Prices that are not yet known: the fan of risk, and a forecast beside what happened."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from pricing.studies.forecast import Backtest
from pricing.views import theme
from pricing.views.hours.prices import add_hours, time_figure

_BANDS = ((0.05, 0.95, "rgba(0, 114, 178, 0.2)"), (0.25, 0.75, "rgba(0, 114, 178, 0.4)"))
SCORE_HEADERS = {
    "coverage": "Answered (%)",
    "accuracy": "Accurate (% of answers)",
    "mean_error": "Mean error ($/MWh)",
    "worst_error": "Worst error ($/MWh)",
}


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


def scores(tested: Backtest) -> pd.DataFrame:
    table = tested.scores.rename(index=str.capitalize)
    return table.assign(coverage=100 * table.coverage, accuracy=100 * table.accuracy)


def forecast_beside_actual(tested: Backtest, bus: object) -> go.Figure:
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
