"""Continuous LMP as an overlay on the price curve, and as a table of who pays what."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from pricing.grid.labels import bus_title
from pricing.parametric.curve import PriceCurve
from pricing.studies.continuous import continuous_curves, continuous_prices
from pricing.views import curves


def add_continuous(
    figure: go.Figure, curve: PriceCurve, buses: Sequence[int], neutral: bool = False
) -> list[pd.Series]:
    """Dash each bus's continuous LMP in the colour of its stepped line. Returns the lines."""
    case, lines = curve.problem.network.case, continuous_curves(curve, buses, neutral)
    for position, (bus, line) in enumerate(lines.items()):
        name = f"{bus_title(case, case.bus_index(bus))}, continuous"
        curves.add_line(figure, line, name, position, "$/MWh", "dash", showlegend=False)
    key = pd.Series([None], curve.breakpoints[:1], dtype=float)
    curves.add_line(figure, key, "Continuous LMP (CLMP)", -1, "$/MWh", "dash")
    return list(lines.values())


def charge_table(curve: PriceCurve, load: float, neutral: bool = False) -> pd.DataFrame:
    """By bus, under headers with units: the parts of its continuous LMP, and its two charges."""
    table = continuous_prices(curve, load, neutral).drop(columns="loss")
    if not table.shortage.any():
        table = table.drop(columns="shortage")
    if any(names := curve.problem.network.case.buses.name):
        table.insert(0, "name", names)
    headers = {
        "served": "Load served (MW)",
        "flr": "FLR ($/MWh)",
        "clmp": "Continuous LMP ($/MWh)",
        "direct": "Direct charge ($/h)",
        "redistributed": "Redistributed ($/h)",
    }
    return table.rename(columns=headers)
