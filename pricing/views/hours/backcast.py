"""Our prices beside published ones."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricing.studies.backcast import Score, decimals
from pricing.views import theme
from pricing.views.hours import charts

OURS, PUBLISHED = "Ours", "Published"
HEADERS = {
    "mean_error": "Mean error ($/MWh)",
    "bias": "Bias ($/MWh)",
    "lmp": "Our mean LMP ($/MWh)",
    "published": "Published mean ($/MWh)",
    "count": "Prices compared",
}
HELPS = {
    "Mean error": "The mean absolute difference, with every hour and bus counted alike",
    "Bias": "Ours minus the published price, on average",
    "A flat price's error": "The mean error of the best single price for every hour and bus",
}
_MOST_BARS = 80


def headline(found: Score) -> dict[str, str]:
    published, digits = found._published.to_numpy(), decimals(found)
    flat = np.nanmean(np.abs(published - np.nanmedian(published)))
    return {
        "Mean error": f"{found.mean_error:,.{digits}f} $/MWh",
        "Bias": f"{found.bias:+z,.{digits}f} $/MWh",
        "Published mean": f"{np.nanmean(published):z,.2f} $/MWh",
        "A flat price's error": f"{flat:,.2f} $/MWh",
    }


def over_time(
    found: Score, hours: pd.Index, shown: np.ndarray, daily: bool
) -> tuple[go.Figure, str]:
    """The two prices and the error. `hours` labels every hour, and `shown` masks them."""
    names = {"published": PUBLISHED, "lmp": OURS, "mean_error": "Mean error"}
    table = found.hours[list(names)].rename(columns=names).set_axis(hours)[shown]
    return _styled(*charts.over_time(table, daily, "Mean over the buses"))


def _styled(figure: go.Figure, notice: str) -> tuple[go.Figure, str]:
    """The published line is wide, so that it shows where ours lies on it."""
    figure.update_traces(line={"color": theme.ORANGE, "width": 4}, selector={"name": PUBLISHED})
    figure.update_traces(line={"color": theme.BLUE, "width": 1.5}, selector={"name": OURS})
    return figure, notice


def duration_curves(found: Score) -> tuple[go.Figure, str]:
    """Over every hour and bus."""
    sides = {PUBLISHED: found._published, OURS: found._ours}
    prices = pd.DataFrame({name: table.to_numpy().ravel() for name, table in sides.items()})
    return _styled(*charts.duration_curves(prices))


def bus_bars(found: Score) -> tuple[go.Figure, str]:
    worst = found.buses.dropna().sort_values("mean_error", ascending=False, kind="stable")
    figure = theme.figure("Bus, the largest error first", "Error ($/MWh)", 340)
    shown = {"x": worst.index[:_MOST_BARS].astype(str), "hovertemplate": "%{y:,.4f} $/MWh"}
    top = worst.head(_MOST_BARS)
    figure.add_bar(y=top.mean_error, name="Mean error", marker_color=theme.GREEN, **shown)
    figure.add_scatter(y=top.bias, name="Bias", mode="markers", marker_color=theme.RED, **shown)
    notice = f"The {_MOST_BARS} largest of {len(worst):,} buses." * (len(worst) > _MOST_BARS)
    return figure.update_layout(xaxis_type="category", hovermode="x unified"), notice
