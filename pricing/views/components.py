"""Prices as stacks of their parts, and how those parts depend on the split and the reference."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricing.grid.arrays import Ints
from pricing.grid.case import Case
from pricing.grid.labels import bus_label
from pricing.views import escape, theme

PARTS = {
    "energy": ("Energy", "#B4B4B4"),
    "congestion": ("Congestion", theme.RED),
    "voltage": ("Voltage", theme.GREEN),
    "loss": ("Loss", theme.BLUE),
    "reactive": ("Reactive cost", theme.PINK),
    "shortage": ("Shortage", theme.SKY),
}
HEADERS = {
    "rlmp": "RLMP ($/MVArh)",
    **{f"rlmp_{part}": f"RLMP {part} ($/MVArh)" for part in PARTS},
    "voltage": "Voltage part ($/MWh)",
    "vm": "Voltage magnitude (pu)",
    "voltage_limit": "At voltage limit",
    "loss_factor": "Loss factor (MW/MW)",
    "delivery_factor": "Delivery factor (MW/MW)",
    "reactive_loss_factor": "Reactive loss factor (MW/MVAr)",
    "fictitious_demand": "Fictitious demand (MW)",
    "fictitious_reactive_demand": "Fictitious demand (MVAr)",
}

_SHOWS = 0.0005  # a part below this in $/MWh or $/MVArh is rounding


def parts_of(buses: pd.DataFrame, prefix: str = "") -> list[str]:
    """The parts that a model has. The shortage part counts only where it is used."""
    parts = [part for part in PARTS if prefix + part in buses]
    rare = ("shortage", "reactive")
    return [part for part in parts if part not in rare or buses[part].abs().max() > _SHOWS]


def buses_to_draw(prices: pd.Series, most: int, keep: Sequence[int] = ()) -> tuple[list[int], str]:
    """The live buses, or if they are too many an even sample from cheapest to dearest, so noted."""
    prices = prices.dropna()
    if len(prices) <= most:
        return prices.index.tolist(), ""
    ranked = prices.sort_values(kind="stable").index
    chosen = ranked.isin(keep)
    chosen[np.linspace(0, len(ranked) - 1, most).round().astype(int)] = True
    return ranked[chosen].tolist(), (
        f"The chart samples {chosen.sum()} of {len(ranked):,} buses evenly, from the lowest value "
        "to the highest. The table has them all."
    )


def stack_figure(case: Case, buses: pd.DataFrame, prefix: str, with_energy: bool) -> go.Figure:
    """A bar of parts for each row of `buses`, and a dot at their sum. `prefix` is "" or "rlmp_"."""
    name = "RLMP" if prefix else "LMP"
    title = f"{name} and its parts" if with_energy else f"{name} less energy"
    figure = by_bus_figure(case, buses.index, f"{title} ({_unit(prefix)})")
    if with_energy:
        _add_stack(figure, buses, prefix)
    else:
        _add_parts(figure, buses.drop(columns=prefix + "energy"), prefix)
    return figure


def splits_figure(case: Case, splits: Mapping[str, pd.DataFrame], stacked: bool) -> go.Figure:
    """A panel for each split, on one price scale: side by side, or `stacked` for a narrow page."""
    index, count = next(iter(splits.values())).index, len(splits)
    figure = by_bus_figure(case, index, "LMP and its parts ($/MWh)")
    x_axis, y_axis = figure.layout.xaxis.to_plotly_json(), figure.layout.yaxis.to_plotly_json()
    for place, (title, buses) in enumerate(splits.items()):
        own = str(place + 1) if place else ""
        start, end, y = place / count, (place + 1) / count, f"y{own}" if stacked else "y"
        layout = x_axis | {"title": f"{title}, by bus", "anchor": y}
        if stacked:
            domain = [1 - end + 0.3 / count, 1 - start]
            shared = {"matches": "y"} if place else {}
            figure.layout[f"yaxis{own}"] = y_axis | shared | {"domain": domain, "anchor": f"x{own}"}
        else:
            layout["domain"] = [start + 0.012, end - 0.012]
        figure.layout[f"xaxis{own}"] = layout
        drawn = len(figure.data)
        _add_stack(figure, buses, "")
        for trace in figure.data[drawn:]:
            trace.update(xaxis=f"x{own}", yaxis=y)
    return figure.update_layout(height=60 + 290 * count) if stacked else figure


def by_bus_figure(case: Case, buses: Sequence[int], y_title: str) -> go.Figure:
    """An empty figure with a place for each of these buses. Give traces `x=places(buses)`."""
    figure = theme.figure("Bus", y_title, 380)
    figure.update_xaxes(type="category", categoryarray=places(buses))
    if len(buses) > 40:
        figure.update_xaxes(nticks=25, tickangle=0)
    if any(case.buses.name) and len(buses) <= 40:
        names = [escape.plotly(bus_label(case, case.bus_index(bus))[:12]) for bus in buses]
        figure.update_xaxes(tickvals=places(buses), ticktext=names)
    return figure.update_layout(barmode="relative", hovermode="x unified", bargap=0.25)


def places(buses: Sequence[int]) -> list[str]:
    return [str(bus) for bus in buses]


def _unit(prefix: str) -> str:
    return "$/MVArh" if prefix else "$/MWh"


def _add_stack(figure: go.Figure, buses: pd.DataFrame, prefix: str) -> None:
    _add_parts(figure, buses, prefix)
    size, name = float(np.clip(120 / len(buses), 4.5, 11)), "RLMP" if prefix else "LMP"
    marker = {"color": theme.ORANGE, "symbol": "diamond", "size": size, "line_width": 0.7}
    trace = _trace(figure, buses[name.lower()], name, _unit(prefix))
    figure.add_scatter(mode="markers", marker=marker, **trace)


def _add_parts(figure: go.Figure, buses: pd.DataFrame, prefix: str) -> None:
    for part in parts_of(buses, prefix):
        title, colour = PARTS[part]
        trace = _trace(figure, buses[prefix + part], title, _unit(prefix))
        figure.add_bar(marker={"color": colour, "line_width": 0}, **trace)


def _trace(figure: go.Figure, values: pd.Series, title: str, unit: str) -> dict[str, object]:
    return {
        "x": places(values.index),
        "y": values.to_numpy().round(6) + 0.0,
        "name": title,
        "legendgroup": title,
        "showlegend": title not in [each.name for each in figure.data],
        "hovertemplate": f"%{{y:,.3f}} {unit}",
    }


def part_ranges(buses: pd.DataFrame, prefix: str = "") -> dict[str, str]:
    """By part, its lowest and highest value over the buses."""
    ranges = {}
    for part in parts_of(buses, prefix):
        values = buses[prefix + part]
        ends = dict.fromkeys(f"{end:z,.2f}" for end in (values.min(), values.max()))
        ranges[f"{PARTS[part][0]} ({_unit(prefix)})"] = " to ".join(ends)
    return ranges


def part_table(case: Case, buses: pd.DataFrame, prefixes: Sequence[str] = ("",)) -> pd.DataFrame:
    """By bus, the active price and its parts for the prefix "", and the reactive for "rlmp_"."""
    columns = ["name"] * any(case.buses.name)
    for prefix in prefixes:
        columns += ["rlmp" if prefix else "lmp", *(prefix + p for p in parts_of(buses, prefix))]
    columns += ["vm", "voltage_limit"] * ("vm" in buses) + ["unique"] * (not buses["unique"].all())
    return buses.assign(name=case.buses.name)[columns]


def splits_at_bus(splits: Mapping[str, pd.DataFrame], bus: int) -> pd.DataFrame:
    """A row for each part and for the price, and a column for each split."""
    table = pd.DataFrame(
        {
            f"{title} ($/MWh)": buses.loc[bus, [*parts_of(buses), "lmp"]].astype(float)
            for title, buses in splits.items()
        }
    )
    return _by_part(table.fillna(0.0))


def _by_part(table: pd.DataFrame) -> pd.DataFrame:
    titles = {part: title for part, (title, _) in PARTS.items() if part in table.index}
    titles["lmp"] = "LMP, their sum"
    return table.loc[list(titles)].rename(titles).rename_axis("Part")


def splits_by_bus(splits: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    columns = {"lmp": next(iter(splits.values())).lmp}
    for title, buses in splits.items():
        columns |= {f"{title}: {part} ($/MWh)": buses[part] for part in parts_of(buses)}
    return pd.DataFrame(columns)


def what_moves(
    pairs: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]], island_of: Ints
) -> pd.DataFrame:
    """By part, for each split's buses under two references: the most that the part changes, and
    the most that its difference between two buses of one island does."""
    columns = {}
    for title, (before, after) in pairs.items():
        compared = [*parts_of(before), "lmp"]
        change = after[compared] - before[compared]
        by_island = change.groupby(island_of)
        columns[f"{title}: at a bus ($/MWh)"] = change.abs().max()
        columns[f"{title}: between buses ($/MWh)"] = (by_island.max() - by_island.min()).max()
    return _by_part(pd.DataFrame(columns).fillna(0.0))
