"""The AC models looked at closely: rounds, shift factors, errors, and dots over the DC curve."""

from collections.abc import Mapping, Sequence

import pandas as pd
import plotly.graph_objects as go

from pricing.curve.curve import PriceCurve
from pricing.grid.case import Case
from pricing.model.prices import Prices
from pricing.studies.ac_trust import active_error
from pricing.views import theme
from pricing.views.components import by_bus_figure, places

SUPPLIER_HEADERS = {
    "name": "Supplier",
    "price": "Price at its bus ($/MWh)",
    "change": "Change (MW)",
    "loss_factor": "Loss factor (MW/MW)",
    "weight": "Weight",
}
SHIFT_HEADERS = {
    "mw_per_mw": "Active flow (MW) per MW",
    "mw_per_mvar": "Active flow (MW) per MVAr",
    "mvar_per_mw": "Reactive flow (MVAr) per MW",
    "mvar_per_mvar": "Reactive flow (MVAr) per MVAr",
}
ERROR_HEADERS = {
    "name": "Model or round",
    "active_error": "Mean active error (%)",
    "reactive_error": "Reactive error (%)",
    "worst_bus": "Worst bus",
    "worst_gap": "Error there ($/MWh)",
    "cost_gap": "Cost less AC cost ($/h)",
}

_SMALLEST_ERROR = 1e-5  # per cent: a log axis has no zero


def loss_table(result: Prices) -> pd.DataFrame:
    """By bus, active and then reactive: the price without and with losses, and the factors."""
    columns = {}
    for price, title, details in (
        ("lmp", "ALMP ($/MWh)", ["loss_factor", "delivery_factor", "fictitious_demand"]),
        ("rlmp", "RLMP ($/MVArh)", ["reactive_loss_factor", "fictitious_reactive_demand"]),
    ):
        if result.rounds:
            columns[f"Lossless {title}"] = result.rounds[0].buses[price]
        columns |= {title: result.buses[price], **result.buses[details]}
    return pd.DataFrame(columns)


def dots_by_bus(case: Case, values: Mapping[str, pd.Series], y_title: str) -> go.Figure:
    """Some Series on the same buses, to compare."""
    buses = next(iter(values.values())).index
    figure = by_bus_figure(case, buses, y_title)
    for position, (name, each) in enumerate(values.items()):
        symbol = ("circle", "diamond-open")[position % 2]
        marker = {"symbol": symbol, "color": theme.colour(position)}
        figure.add_scatter(
            x=places(buses),
            y=each.to_numpy(),
            name=name,
            mode="markers",
            marker=marker | {"size": 11 if len(buses) < 40 else 6},
            hovertemplate="%{y:,.4f}",
        )
    return figure


def error_figure(errors: pd.DataFrame) -> go.Figure:
    figure = theme.figure("", "Error against the full AC model (%)", 340)
    for position, column in enumerate(("active_error", "reactive_error")):
        figure.add_bar(
            x=errors.index.tolist(),
            y=errors[column].clip(lower=_SMALLEST_ERROR).to_numpy(),
            customdata=errors[column].to_numpy(),
            name=("Active price", "Reactive price")[position],
            marker_color=theme.colour(position),
            hovertemplate="%{customdata:,.4f}%",
        )
    return figure.update_yaxes(type="log", dtick=1)


def per_cent(error: float) -> str:
    return f"{error:,.2f}%" if error >= 0.005 else "under 0.01%"


def errors_in_words(errors: pd.DataFrame) -> str:
    if "DC" not in errors.index:
        return ""
    dc = errors.loc["DC"]
    return (
        f"The DC price is furthest off at bus {dc.worst_bus}, where it is "
        f"{abs(dc.worst_gap):,.2f} $/MWh too {'high' if dc.worst_gap > 0 else 'low'}."
    )


def closeness_in_words(full: pd.DataFrame, lossless: PriceCurve, lossy: PriceCurve) -> str:
    """`full` is the AC prices, loads by buses. Only loads that all three models price count."""
    on_both = full.index.to_series().between(*lossless.breakpoints[[0, -1]])
    if (full := full[on_both].dropna(how="all")).empty:
        return ""
    without, with_losses = (
        per_cent(pd.Series([active_error(curve.lmp(at), full.loc[at]) for at in full.index]).mean())
        for curve in (lossless, lossy)
    )
    return (
        f"Over all buses at the dots, prices miss the full AC ones by {with_losses} on average "
        f"with losses, and by {without} without."
    )


def add_ac_dots(figure: go.Figure, lmp: pd.DataFrame, buses: Sequence[int]) -> None:
    """`lmp` is loads by buses. Each bus's dots take the colour of its line."""
    ring = {"symbol": "circle-open", "size": 10, "line_width": 2}
    for position, bus in enumerate(buses):
        figure.add_scatter(
            x=lmp.index.to_numpy(),
            y=lmp[bus].to_numpy(),
            mode="markers",
            marker=ring | {"color": theme.colour(position)},
            name=f"AC price at bus {bus}",
            legendgroup=str(position),
            showlegend=False,
            hovertemplate="%{y:,.2f} $/MWh at %{x:,.2f} MW",
        )
    key = ring | {"color": theme.GREY}
    figure.add_scatter(x=[None], y=[None], mode="markers", marker=key, name="Full AC prices")
