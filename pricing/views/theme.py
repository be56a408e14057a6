"""Colours that colour-blind readers can tell apart, on a light page or a dark one.

Figures leave backgrounds and text colours unset, so that they follow the page's theme.
"""

import plotly.graph_objects as go

# Okabe and Ito's palette, without its black and yellow, which vanish on one theme each.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PINK, SKY, GREY = "#CC79A7", "#56B4E9", "#8C8C8C"
SERIES = (BLUE, ORANGE, GREEN, RED, PINK, SKY, GREY)
BAND = "rgba(140, 140, 140, 0.18)"
# Viridis without its darkest fifth, which vanishes on a dark page.
SEQUENTIAL = ("#414487", "#31688E", "#21918C", "#35B779", "#90D743", "#FDE725")
DIVERGING = ((0.0, BLUE), (0.5, "#C8C8C8"), (1.0, RED))

LOAD_AXIS = "System load (MW)"
PRICE_AXIS = "LMP ($/MWh)"


def colour(position: int) -> str:
    return SERIES[position % len(SERIES)]


def figure(x_title: str = "", y_title: str = "", height: int = 420) -> go.Figure:
    """An empty figure in the house style. Give each axis title its unit."""
    return go.Figure(
        layout={
            "height": height,
            "colorway": SERIES,
            "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
            "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
            "hoverlabel": {"namelength": -1},
            "xaxis": {"title": x_title, "automargin": True, "exponentformat": "none"},
            "yaxis": {"title": y_title, "automargin": True, "exponentformat": "none"},
        }
    )
