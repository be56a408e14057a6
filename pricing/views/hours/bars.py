"""Constraints and spreads over the hours, as bars."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from pricing.views import escape, theme

_MOST_BARS = 12
_LONGEST_NAME = 60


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
