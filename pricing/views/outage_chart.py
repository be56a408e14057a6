"""The outages that do most, by one measure, as bars."""

from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from pricing.studies.screen.screener import INFEASIBLE
from pricing.studies.screen.table import lost_load
from pricing.views import escape, theme

MOST_BARS = 12
_LONGEST_LABEL = 44  # characters
_VISIBLE = 0.005


@dataclass(frozen=True)
class Measure:
    label: str
    axis: str
    unit: str


MEASURES = {
    "cost_change": Measure("Cost", "Change in cost", "$/h"),
    "price_change": Measure("Price", "Worst price change at any bus", "$/MWh"),
    "unserved": Measure("Unserved load", "Load left unserved", "MW"),
}


def largest(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """The measure is in the column `value`. A price does harm either way, a cost by rising."""
    lost = lost_load(table)
    rows = table.assign(value=lost if measure == "unserved" else table[measure], lost=lost)
    rows = rows[rows.value.abs() >= _VISIBLE]
    sizes = rows.value.abs() if measure == "price_change" else rows.value
    return rows.loc[sizes.nlargest(MOST_BARS).index]


def bars(rows: pd.DataFrame, measure: str) -> go.Figure:
    """`rows` come from `largest`."""
    about, rows = MEASURES[measure], rows.reset_index(drop=True)
    figure = theme.figure(f"{about.axis} ({about.unit})", height=120 + 26 * len(rows))
    infeasible = rows.status == INFEASIBLE
    for name, colour, pattern, some in (
        ("All load still served", theme.BLUE, "", rows[~infeasible & (rows.lost == 0)]),
        ("Leaves load unserved", theme.RED, "/", rows[~infeasible & (rows.lost > 0)]),
        ("Infeasible unless this much is shed", theme.ORANGE, "x", rows[infeasible]),
    ):
        if len(some):
            figure.add_bar(
                name=name,
                x=some.value,
                y=some.index,
                orientation="h",
                marker={"color": colour, "pattern": {"shape": pattern, "solidity": 0.15}},
                text=[_figure(row, measure) for row in some.itertuples()],
                textposition="outside",
                cliponaxis=False,
                hovertext=[escape.plotly(each) for each in some.name],
                hovertemplate=f"%{{hovertext}}<br>%{{x:,.2f}} {about.unit}<extra></extra>",
            )
    low, high = min(rows.value.min(), 0), max(rows.value.max(), 0)
    room = 0.16 * (high - low)
    figure.update_layout(
        barmode="overlay",
        bargap=0.3,
        showlegend=bool(infeasible.any() if measure == "unserved" else rows.lost.any()),
        xaxis={"range": [low - room * (low < 0), high + room * (high > 0)], "tickformat": ",~f"},
        # Places, not names, are the categories: two units may share a name.
        yaxis={
            "tickvals": rows.index,
            "ticktext": [escape.plotly(_shortened(each)) for each in rows.name],
            "range": [len(rows) - 0.5, -0.5],
            "showgrid": False,
            "zeroline": False,
        },
    )
    return figure


def _figure(row: pd.Series, measure: str) -> str:
    sign, decimals = "" if measure == "unserved" else "+", 0 if abs(row.value) >= 100 else 2
    size = f"{row.value:{sign},.{decimals}f}"
    return f"{size} at bus {row.price_change_bus}" if measure == "price_change" else size


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"
