"""Hubs and spreads along the curve's axis."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from pricing.curve.curve import PriceCurve
from pricing.grid.labels import bus_title_by_number
from pricing.scenarios.scenario import Scenario
from pricing.studies.hubs import Place, place_curves
from pricing.views import curves, theme


def place_title(scenario: Scenario, place: Place) -> str:
    case = scenario.case
    return place if isinstance(place, str) else bus_title_by_number(case, place)


def place_lines(scenario: Scenario, curve: PriceCurve, places: Sequence[Place]) -> pd.DataFrame:
    """The prices of buses and hubs under their titles, as `curves.price_figure` takes them."""
    titles = [place_title(scenario, place) for place in places]
    return place_curves(scenario, curve, places).set_axis(titles, axis=1)


def spread_figure(
    scenario: Scenario, curve: PriceCurve, spread: pd.Series, source: Place, sink: Place
) -> go.Figure:
    """`spread` is what `spread_curve` gives for the same two places."""
    figure = curves.empty_figure(curve, "Spread ($/MWh)", 340)
    name = f"{place_title(scenario, sink)} minus {place_title(scenario, source)}"
    curves.add_line(figure, spread, name, 0, "$/MWh", fill="tozeroy", fillcolor=theme.BAND)
    return figure
