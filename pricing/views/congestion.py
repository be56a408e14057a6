"""The congestion table, its timeline over load, and the same in words."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricing.curve.curve import PriceCurve
from pricing.grid.labels import listing
from pricing.studies.congestion import Congestion, binding_ranges
from pricing.views import escape, theme
from pricing.views.position import mw

_MOST_BARS = 14
_BAR_HEIGHT, _CURVE_HEIGHT, _GAP = 24, 250, 24  # pixels
_LONGEST_TICK = 48  # characters


def headlines(found: Congestion) -> dict[str, str]:
    def distance(nearest: pd.DataFrame) -> str:
        return "None ahead" if nearest.empty else f"in {mw(nearest.mw_until.iloc[0])}"

    return {
        "Binding constraints": f"{len(found.binding):,}",
        "Congestion rent": f"{found.binding.rent.sum():z,.2f} $/h",
        "Next to bind": distance(found.next_to_bind),
        "Next to clear": distance(found.next_to_clear),
    }


def in_words(curve: PriceCurve, found: Congestion, load: float) -> str:
    if found.binding.empty:
        return f"There is no congestion at {mw(load)}. {_where_it_starts(curve, found, load)}"
    top, count = found.binding.iloc[0], len(found.binding)
    binds = f"binds {top.side}, at its limit of {mw(top.limit)}"
    sentences = [
        f"{top['name']} {binds}." if count == 1 else f"{top['name']} earns most rent: it {binds}.",
        f"Its shadow price is {top.shadow_price:,.2f} $/MWh.",
    ]
    if len(ahead := found.next_to_bind):
        sentences.append(
            f"Next to bind: {_names(ahead)}, at a load of {mw(ahead.from_mw.iloc[0])}."
        )
    if len(ahead := found.next_to_clear):
        sentences.append(f"Next to clear: {_names(ahead)}, at a load of {mw(ahead.to_mw.iloc[0])}.")
    return " ".join(sentences)


def _where_it_starts(curve: PriceCurve, found: Congestion, load: float) -> str:
    ranges, (low, high) = binding_ranges(curve), curve.breakpoints[[0, -1]]
    if ranges.empty:
        return f"No limit binds at any load from {mw(low)} to {mw(high)}."
    below, ahead = ranges.to_mw[ranges.to_mw <= load], found.next_to_bind
    earlier = f" It also occurs at lower loads, up to {mw(below.max())}." if len(below) else ""
    if ahead.empty:
        return f"None lies ahead, up to {mw(high)}.{earlier.replace(' also', '')}"
    return f"Congestion starts at {mw(ahead.from_mw.iloc[0])}, on {_names(ahead)}.{earlier}"


def _names(limits: pd.DataFrame) -> str:
    return listing(limits.name.tolist(), 2)


def binding_table(found: Congestion) -> pd.DataFrame:
    """As operators publish it, with the flow measured in the direction that binds."""
    limits = found.binding
    table = {
        "Constraint": limits.name,
        "Direction": limits.side,
        "flow": limits.flow * limits.direction + 0.0,
        "limit": limits.limit,
        "overload": limits.overload,
        "shadow_price": limits.shadow_price,
        "rent": limits.rent,
        "Clears in (MW)": limits.mw_until,
        "Unique shadow price": limits["unique"],
        "Binds over loads (MW)": limits.ranges.map(_spans),
    }
    if not limits.overload.any():
        del table["overload"]
    if limits["unique"].all():
        del table["Unique shadow price"]
    return pd.DataFrame(table).reset_index(drop=True)


def _spans(ranges: list[list[float]]) -> str:
    return "; ".join(f"{low:,.2f} to {high:,.2f}" for low, high in ranges)


def upcoming_table(found: Congestion) -> pd.DataFrame:
    headers = _RANGE_HEADERS | {"mw_until": "Binds in (MW)"}
    return found.upcoming[list(headers)].rename(columns=headers).reset_index(drop=True)


def range_table(curve: PriceCurve) -> pd.DataFrame:
    return binding_ranges(curve)[list(_RANGE_HEADERS)].rename(columns=_RANGE_HEADERS)


_RANGE_HEADERS = {
    "name": "Constraint",
    "side": "Direction",
    "from_mw": "Binds from (MW)",
    "to_mw": "Binds to (MW)",
}


def add_timeline(figure: go.Figure, curve: PriceCurve, found: Congestion) -> str:
    """Hang the binding ranges under a price figure, on its load axis. Returns a notice, or ""."""
    ranges = binding_ranges(curve)
    widths = (ranges.to_mw - ranges.from_mw).groupby(ranges.limit_id).sum()
    by_interest = pd.unique(
        np.concatenate([found.next_to_bind.index, found.binding.index, widths.nlargest(99).index])
    )
    shown = ranges[ranges.limit_id.isin(by_interest[:_MOST_BARS])]
    rows = shown.drop_duplicates("limit_id")
    place = pd.Series(np.arange(len(rows)), rows.limit_id)
    now = shown.limit_id.isin(found.binding.index)
    for name, bars, colour in (
        ("Binds now", shown[now], theme.RED),
        ("Not now", shown[~now], theme.GREY),
    ):
        if len(bars):
            figure.add_trace(_bars(bars, place[bars.limit_id], name, colour))
    _make_room(figure, rows.name.tolist())
    if len(rows) == len(widths):
        return ""
    return f"The timeline shows {len(rows)} of the {len(widths):,} constraints that ever bind."


def _bars(ranges: pd.DataFrame, places: pd.Series, name: str, colour: str) -> go.Bar:
    return go.Bar(
        base=ranges.from_mw.to_numpy(),
        x=(ranges.to_mw - ranges.from_mw).to_numpy(),
        y=places.to_numpy(),
        yaxis="y3",
        orientation="h",
        width=0.6,
        # The outline keeps a sliver of a range in sight.
        marker={"color": colour, "line": {"color": colour, "width": 1}},
        name=name,
        legendrank=3000,
        hovertext=[
            f"{escape.plotly(each.name)}, {escape.plotly(each.side)}<br>"
            f"{_spans([[each.from_mw, each.to_mw]])} MW"
            for each in ranges.itertuples()
        ],
        hoverinfo="text",
    )


def _make_room(figure: go.Figure, names: list[str]) -> None:
    bars = _BAR_HEIGHT * len(names)
    height = bars + _GAP + _CURVE_HEIGHT
    ticks = [name[:_LONGEST_TICK] + "…" * (len(name) > _LONGEST_TICK) for name in names]
    figure.update_layout(
        height=height + 100,
        barmode="overlay",
        xaxis={"anchor": "y3", "showgrid": True},
        yaxis={"domain": [(bars + _GAP) / height, 1]},
        yaxis3={
            "domain": [0, bars / height],
            "range": [len(names) - 0.5, -0.5],
            "tickvals": list(range(len(names))),
            "ticktext": [escape.plotly(tick) for tick in ticks],
            "automargin": True,
            "fixedrange": True,
            "zeroline": False,
        },
    )
