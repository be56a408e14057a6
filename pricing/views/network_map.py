"""The grid as a map: buses coloured by a value, over their branches."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricing.grid.arrays import Bools, Floats
from pricing.grid.case import Branches, DcLines
from pricing.grid.labels import branch_label, bus_label, bus_title
from pricing.model.losses import DC_MODELS
from pricing.model.prices import Prices
from pricing.scenarios.scenario import Scenario
from pricing.views import escape, theme
from pricing.views.layout import Points
from pricing.views.maps import Colouring, colour_range

_MOST_IN_SVG = 1500  # buses; more are drawn with WebGL
_MOST_LABELS = 130  # on a map as wide as the page
_BUSES, _ARROWS = "buses", "Direction"  # the traces that can be clicked
_CALLOUT = {
    "arrowhead": 2,
    "arrowwidth": 1.5,
    "arrowcolor": theme.GREY,
    "bgcolor": "rgba(60, 60, 60, 0.85)",
    "font": {"color": "white", "size": 11},
    "borderpad": 3,
}
_SIDES = {  # in degrees
    "top center": 90,
    "bottom center": 270,
    "middle right": 0,
    "middle left": 180,
    "top right": 45,
    "top left": 135,
    "bottom left": 225,
    "bottom right": 315,
}


class Layers(NamedTuple):
    """What a map reads of `Prices`, for results that are not those of one load."""

    buses: pd.DataFrame
    constraints: pd.DataFrame  # a column `text`, if there is one, says what to show on hover
    branches: pd.DataFrame | None = None
    model: str = "dc"


class NetworkMap:
    """`figure` shows `result` at these points, and `notes` says what the picture leaves out."""

    def __init__(
        self,
        scenario: Scenario,
        points: Points,
        result: Prices | Layers,
        colouring: Colouring,
        details: list[Colouring],
        narrow: bool = False,
        extremes: bool = True,
    ) -> None:
        self._network, self._case = scenario.network, scenario.edited_case
        self._points, self._result, count = points, result, len(points)
        self._trace = go.Scatter if count <= _MOST_IN_SVG else go.Scattergl
        self._size = float(np.clip((105 if narrow else 140) / np.sqrt(count), 4, 26))
        self._narrow = narrow
        self.notes: list[str] = []
        self.figure = _canvas(440 if count < 20 or narrow else 620)

        self._add_branches(len(scenario.case.branches))
        if count <= _MOST_IN_SVG:
            self._add_binding()
        labelled = count <= _MOST_LABELS / (3 if narrow else 1)
        self._add_live_buses(colouring, details, labelled)
        self._add_dead_buses(labelled)
        if count > _MOST_IN_SVG:
            self._add_binding()  # on top, or the crowd of buses would bury it
        if isinstance(result, Prices) and "voltage_limit" in result.buses:
            self._mark_ac_limits(result.buses, result.units)
        if extremes:
            self._mark_extremes(colouring)

    def select(self, bus: int) -> None:
        at = self._case.bus_index(bus)
        chosen = np.arange(len(self._points)) == at
        self._ring(chosen, f"Selected: {bus_title(self._case, at)}", "circle", theme.PINK, 14, 3)
        self._bring_into_view(self._points[at])

    def select_branch(self, row: int) -> None:
        branches, name = self._case.branches, f"Selected: {branch_label(self._case, row - 1)}"
        middle = self._points[[branches.from_bus[row - 1], branches.to_bus[row - 1]]].mean()
        marker = {"symbol": "circle-open", "size": 34, "color": theme.PINK, "line": {"width": 3}}
        shown = {"name": escape.plotly(name), "hoverinfo": "skip"}
        self._add(np.array([middle]), mode="markers", marker=marker, **shown)
        self._bring_into_view(middle)

    def _bring_into_view(self, point: complex) -> None:
        """A zoomed map pans to it."""
        self.figure.layout.meta = {"focus": [point.real, point.imag]}

    def call_out(self, bus: int, words: str, above: bool = True) -> None:
        at = self._case.bus_index(bus)
        point, here = self._points[at], np.arange(len(self._points)) == at
        self._ring(here, words, "circle", theme.GREY, 8, 2, showlegend=False)
        inwards = 1 if point.real < self._points.real.mean() else -1
        self.figure.add_annotation(
            x=point.real,
            y=point.imag,
            text=escape.plotly(f"{words}: {bus_title(self._case, at)}"),
            ax=14 * inwards,
            ay=(-1 if above else 1) * (self._size / 2 + 34),
            xanchor="left" if inwards > 0 else "right",
            standoff=self._size / 2 + 4,
            **_CALLOUT,
        )

    def bus_at(self, point: Mapping[str, Any]) -> int | None:
        """The number of the bus at a point of a Plotly selection."""
        trace = self.figure.data[point["curve_number"]]
        return int(trace.customdata[point["point_index"], 0]) if trace.meta == _BUSES else None

    def branch_at(self, point: Mapping[str, Any]) -> int | None:
        """The row of the binding branch whose arrow is there."""
        trace = self.figure.data[point["curve_number"]]
        return int(trace.customdata[point["point_index"]]) if trace.name == _ARROWS else None

    def _add(self, points: Points, **keywords: Any) -> None:
        if len(points):
            x, y = points.real.astype(np.float32), points.imag.astype(np.float32)
            if "marker" in keywords:
                keywords["unselected"] = {
                    "marker": {"opacity": 1},
                    "textfont": {"color": theme.GREY},
                }
            self.figure.add_trace(self._trace(x=x, y=y, **keywords))

    def _add_lines(
        self, table: Branches | DcLines, which: Bools, name: str | None, **line: Any
    ) -> None:
        which = which & (table.from_bus >= 0) & (table.to_bus >= 0)
        ends = self._points[table.from_bus[which]], self._points[table.to_bus[which]]
        path = np.column_stack([*ends, np.full(which.sum(), complex(np.nan, np.nan))]).ravel()
        shown = {"name": name, "showlegend": name is not None, "legendgroup": name}
        self._add(path, mode="lines", line=line, hoverinfo="skip", **shown)

    def _add_branches(self, first_new: int) -> None:
        branches, lines = self._case.branches, self._case.dc_lines
        on, is_new = branches.in_service, np.arange(len(branches)) >= first_new
        thin = float(np.clip(self._size / 12, 0.5, 1.8))
        self._add_lines(branches, on & ~is_new, None, color="rgba(140,140,140,0.6)", width=thin)
        self._add_lines(branches, on & is_new, "New branch", color=theme.GREEN, width=2.5)
        self._add_lines(branches, ~on, "Out of service", color=theme.ORANGE, width=2, dash="dash")
        self._add_lines(lines, lines.in_service, "DC line", color=theme.SKY, width=2, dash="dot")

    def _add_binding(self) -> None:
        branches, limits = self._case.branches, self._result.constraints
        if len(interfaces := limits.name[limits.branch.isna()]):
            self.notes.append(f"Also binding, but not drawn: {', '.join(interfaces)}.")
        limits = limits[limits.branch.notna()]
        binding = np.isin(np.arange(len(branches)) + 1, limits.branch.to_numpy(dtype=int))
        name = "Binding, with its direction"
        self._add_lines(branches, binding, name, color=theme.RED, width=3)

        each_text = limits.text if "text" in limits else _limit_texts(limits, self._result.model)
        texts = each_text.groupby([limits.branch, limits.direction])
        rows, directions = np.array(list(texts.groups), dtype=int).reshape(-1, 2).T
        first, second = (
            self._points[end[rows - 1]] for end in (branches.from_bus, branches.to_bus)
        )
        arrows = {"symbol": "arrow", "color": theme.RED, "size": max(self._size * 0.8, 13)}
        along = (second - first) * directions
        self._add(
            (first + second) / 2 + 0.08 * along,  # an arrow is placed by its tip
            mode="markers",
            marker=arrows | {"angle": _clockwise_from_up(along)},
            text=["<br>".join(each) for _, each in texts],
            hoverinfo="text",
            name=_ARROWS,
            customdata=rows,
            legendgroup=name,
            showlegend=False,
        )
        self._add_branch_hover(~binding & (branches.from_bus >= 0) & (branches.to_bus >= 0))

    def _add_branch_hover(self, which: Bools) -> None:
        """Unseen points at the middles of branches. On a large grid they would hide the buses."""
        if self._result.branches is None:
            return
        branches, flows = self._case.branches, self._result.branches.flow.to_numpy()
        at = np.flatnonzero(which & (~branches.in_service | (len(self._points) <= _MOST_LABELS)))
        texts = [
            f"{escape.plotly(branch_label(self._case, each))}<br>"
            + (f"Flow {flows[each]:z,.2f} MW" if branches.in_service[each] else "Out of service")
            for each in at.tolist()
        ]
        middles = (self._points[branches.from_bus[at]] + self._points[branches.to_bus[at]]) / 2
        unseen = {"color": "rgba(140,140,140,0)", "size": 3}
        self._add(
            middles, mode="markers", marker=unseen, text=texts, hoverinfo="text", showlegend=False
        )

    def _add_live_buses(
        self, colouring: Colouring, details: list[Colouring], labelled: bool
    ) -> None:
        live, buses = self._network.live_buses, self._result.buses
        known = live & buses[colouring.column].notna().to_numpy()
        values = buses[colouring.column].to_numpy()[known]
        low, high = colour_range(values, colouring)
        if max(low - values.min(), values.max() - high) > 10.0**-colouring.decimals:
            self.notes.append(
                f"{colouring.title} runs from {values.min():z,.2f} to {values.max():z,.2f} "
                f"{colouring.unit}, which is beyond its colour scale."
            )
        bar = _colour_bar(colouring.unit, self._narrow)
        if len(levels := colouring.levels) > 2:
            places = np.linspace(low, high, len(levels))
            values = np.interp(values, levels, places)
            labels = [f"{level:z,.{colouring.decimals}f}" for level in levels]
            bar |= {"tickvals": places.tolist(), "ticktext": labels}
        marker = {
            "color": values.astype(np.float32),
            "colorscale": theme.DIVERGING if colouring.signed else theme.SEQUENTIAL,
            "cmin": low,
            "cmax": high,
            "colorbar": bar,
        }
        shown = [*details, *[Colouring("load", "Load", "MW")] * ("load" in buses)]
        lines = [
            f"{each.title}: %{{customdata[{place}]:,.{each.decimals}f}} {each.unit}"
            for place, each in enumerate(shown, start=1)
        ]
        table = buses[[each.column for each in shown]].round(6) + 0.0
        self._add_buses(known, marker, table, "<br>".join(lines), labelled, showlegend=False)
        pale = {"color": "rgba(140,140,140,0.4)"}
        hover = f"{colouring.title}: {colouring.missing.lower()}"
        self._add_buses(live & ~known, pale, table, hover, labelled, name=colouring.missing)
        if colouring.unique not in buses:
            return
        doubtful = known & ~buses[colouring.unique].to_numpy()
        # At a price step nearly every bus is, and the result's notes say so.
        if doubtful.sum() <= live.sum() / 4:
            name = "Price not unique" if colouring.unique == "unique" else "Not unique"
            self._ring(doubtful, name, "diamond", theme.GREY, 6)

    def _add_dead_buses(self, labelled: bool) -> None:
        dead, table = ~self._network.live_buses, self._result.buses.filter(["unserved"])
        hover = "Dead: no price" + "<br>Unserved: %{customdata[1]:,.2f} MW" * ("unserved" in table)
        marker = {"color": theme.GREY, "symbol": "x"}
        self._add_buses(dead, marker, table, hover, labelled, name="Dead bus")

    def _add_buses(
        self,
        which: Bools,
        marker: dict[str, Any],
        table: pd.DataFrame,
        hover: str,
        labelled: bool,
        **keywords: Any,
    ) -> None:
        case, at = self._case, np.flatnonzero(which)
        outline = {"width": 0.6 if self._size > 6 else 0, "color": theme.GREY}
        self._add(
            self._points[at],
            mode="markers+text" if labelled else "markers",
            marker=marker | {"size": self._size, "line": outline, "opacity": 1},
            text=[escape.plotly(bus_label(case, bus)[:12]) for bus in at.tolist()]
            if labelled
            else None,
            textposition=_label_sides(self._points, case.branches)[at] if labelled else None,
            textfont={"size": 14 if len(self._points) < 20 else 10},
            # Plotly checks a list item by item, and an array as a whole.
            hovertext=np.array([escape.plotly(bus_title(case, bus)) for bus in at.tolist()], str),
            customdata=table.reset_index().to_numpy(dtype=float)[at],
            hovertemplate=f"<b>%{{hovertext}}</b><br>{hover}<extra></extra>",
            meta=_BUSES,
            **keywords,
        )

    def _mark_extremes(self, colouring: Colouring) -> None:
        values = self._result.buses[colouring.column].to_numpy()
        ends = int(np.nanargmax(values)), int(np.nanargmin(values))
        shown = [f"{values[at]:z,.{colouring.decimals}f}" for at in ends]
        if shown[0] == shown[1]:
            return
        is_price = colouring.column in ("lmp", "rlmp")
        words = ("Dearest", "Cheapest") if is_price else ("Highest", "Lowest")
        for word, at, above in zip(words, ends, (True, False), strict=True):
            self.call_out(int(self._case.buses.number[at]), word, above)

    def _mark_ac_limits(self, buses: pd.DataFrame, units: pd.DataFrame) -> None:
        for limit, symbol, colour in (
            ("maximum", "triangle-up", theme.ORANGE),
            ("minimum", "triangle-down", theme.SKY),
        ):
            at_limit = (buses.voltage_limit == limit).to_numpy()
            self._ring(at_limit, f"At {limit} voltage", symbol, colour, self._size * 0.7)
        limited = buses.index.isin(units.bus[units.reactive_limit != ""])
        self._ring(limited, "Unit at a reactive limit", "square", theme.GREY, self._size * 0.35)

    def _ring(
        self,
        which: Bools,
        name: str,
        shape: str,
        colour: str,
        gap: float,
        width: float = 1.5,
        **keywords: Any,
    ) -> None:
        marker = {"symbol": f"{shape}-open", "size": self._size + gap, "color": colour}
        self._add(
            self._points[which],
            mode="markers",
            marker=marker | {"line": {"width": width, "color": colour}},
            name=escape.plotly(name),
            hoverinfo="skip",
            **keywords,
        )


def _clockwise_from_up(directions: Points) -> Floats:
    return np.degrees(np.arctan2(directions.real, directions.imag))


def _limit_texts(limits: pd.DataFrame, model: str) -> pd.Series:
    texts = []
    for row in limits.itertuples():
        in_mva = model not in DC_MODELS and not row.name.endswith("angle limit")
        power, price = ("MVA", "$/MVAh") if in_mva else ("MW", "$/MWh")
        texts.append(
            f"<b>{escape.plotly(row.name)}</b><br>Binds {escape.plotly(row.side)} at "
            f"{row.limit:,.2f} {power}<br>Shadow price: {row.shadow_price:,.2f} {price}"
        )
    return pd.Series(texts, limits.index, dtype=object)


def _canvas(height: int) -> go.Figure:
    figure = theme.figure(height=height)
    figure.update_layout(
        xaxis={"visible": False},
        yaxis={"visible": False, "scaleanchor": "x"},
        legend={"y": 0, "yanchor": "top"},
        showlegend=True,
        margin={"t": 30},
        dragmode="pan",
        hovermode="closest",
        clickmode="event+select",  # Streamlit would set it too late for a restored zoom
    )
    return figure


def _colour_bar(unit: str, level: bool) -> dict[str, Any]:
    bar = {"title": {"text": unit, "side": "top"}, "thickness": 12, "len": 0.85, "outlinewidth": 0}
    if level:
        bar |= {
            "orientation": "h",
            "title": {"text": unit, "side": "right"},
            "x": 0,
            "xanchor": "left",
            "y": 1,
        }
    return bar


def _label_sides(points: Points, branches: Branches) -> np.ndarray:
    """For each bus, the side on which its branches leave most room."""
    drawn = (branches.from_bus >= 0) & (branches.to_bus >= 0)
    ends = np.stack([branches.from_bus[drawn], branches.to_bus[drawn]])
    here, there = ends.ravel(), ends[::-1].ravel()
    towards = np.angle(points[there] - points[here])[:, None]
    crowding = np.full((len(points), len(_SIDES)), -1.0)
    np.maximum.at(crowding, here, np.cos(towards - np.radians(list(_SIDES.values()))))
    return np.array(list(_SIDES))[crowding.argmin(axis=1)]
