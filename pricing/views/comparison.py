"""Two scenarios side by side: their curves, and what changed at one load."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from pricing.curve.curve import PriceCurve
from pricing.grid.labels import listing
from pricing.studies.compare import Comparison
from pricing.views import curves, theme

HEADERS = {
    f"{column}_{when}": f"{title} {when} ({unit})"
    for column, title, unit in (
        ("lmp", "LMP", "$/MWh"),
        ("output", "Output", "MW"),
        ("shadow_price", "Shadow price", "$/MWh"),
    )
    for when in ("before", "after", "change")
}
_NO_CHANGE = 0.005  # $/MWh


def overlaid_figure(
    before: PriceCurve, after: PriceCurve, buses: Sequence[int]
) -> tuple[go.Figure, list[pd.Series]]:
    """Each bus in its own colour, dashed before and solid after. Also returns the lines."""
    figure, drawn = theme.figure(theme.LOAD_AXIS, theme.PRICE_AXIS, 440), []
    for curve, dash in ((before, "dash"), (after, None)):
        known = [bus for bus in buses if bus in curve.problem.network.case.buses.number]
        for bus, (title, line) in zip(known, curves.bus_lines(curve, known).items(), strict=True):
            name = f"{title}, before" if dash else str(title)
            curves.add_line(
                figure, line, name, buses.index(bus), "$/MWh", dash, showlegend=not dash
            )
            drawn.append(line)
    key = pd.Series([None], before.breakpoints[:1], dtype=float)
    curves.add_line(figure, key, "Dashed: before", -1, "$/MWh", "dash")
    return figure, drawn


def most_changed(comparison: Comparison, most: int = 4) -> list[int]:
    """The buses at each end of the price changes, and evenly between them."""
    changes = comparison.buses.lmp_change.dropna().round(4).drop_duplicates().sort_values()
    count = min(most, len(changes))
    places = {round(step * (len(changes) - 1) / max(count - 1, 1)) for step in range(count)}
    return sorted(changes.index[list(places)].tolist())


def headline(comparison: Comparison) -> dict[str, str]:
    changes = comparison.buses.lmp_change.dropna()
    rises, falls = changes[changes > _NO_CHANGE], changes[changes < -_NO_CHANGE]
    figures = {"Change in cost": f"{comparison.cost_change:+z,.2f} $/h"}
    for word, moved in (("rise", rises), ("fall", falls)):
        if moved.empty:
            figures[f"Largest price {word}"] = "None"
        else:
            bus = moved.abs().idxmax()
            figures[f"Largest price {word}, at bus {bus}"] = f"{moved[bus]:+,.2f} $/MWh"
    return figures


def in_words(comparison: Comparison) -> str:
    before, after, table = comparison.before, comparison.after, comparison.constraints
    sentences = [
        f"At {after.load:,.2f} MW, cost goes from {before.cost:,.2f} to {after.cost:,.2f} $/h."
    ]
    for change, words in (("appears", "Now binding"), ("vanishes", "No longer binding")):
        if names := table.name[table.change == change].tolist():
            sentences.append(f"{words}: {listing(names, 3)}.")
    if len(sentences) == 1:
        sentences.append("Nothing binds in either." if table.empty else "The same limits bind.")
    return " ".join(sentences)


def largest_first(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.sort_values(column, key=abs, ascending=False, kind="stable", na_position="first")
