"""Two scenarios side by side: their curves, and what changed at one load."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricing.curve.curve import PriceCurve
from pricing.grid.case import Case
from pricing.grid.fuels import emission_notes
from pricing.grid.labels import listing
from pricing.grid.notes import reverse_flow_notes
from pricing.model.prices import Prices
from pricing.scenarios.describe import describe
from pricing.scenarios.scenario import Scenario
from pricing.studies.compare import Comparison, side_by_side
from pricing.studies.elements import paired_notes
from pricing.views import curves, theme
from pricing.views.default_lines import default_buses

HEADERS = {
    f"{column}_{when}": f"{title} {when} ({unit})"
    for column, title, unit in (
        ("lmp", "LMP", "$/MWh"),
        ("marginal_emissions", "Marginal emissions", "t/MWh"),
        ("output", "Output", "MW"),
        ("shadow_price", "Shadow price", "$/MWh"),
    )
    for when in ("before", "after", "change")
}
NAMES = ("Before", "After")
EMISSIONS = "Change in emissions"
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


def first_buses(comparison: Comparison | None, after: PriceCurve) -> list[int]:
    changed = most_changed(comparison) if comparison else []
    return changed if len(changed) > 1 else default_buses(after)


def price_changes(comparison: Comparison, case: Case) -> pd.DataFrame:
    table = largest_first(comparison.buses, "lmp_change")
    if any(case.buses.name):
        table.insert(0, "name", pd.Series(case.buses.name, case.buses.number))
    return table


def scenario_in_words(scenario: Scenario) -> str:
    return f"{scenario.case.name}. {'. '.join(describe(scenario)) or 'No changes'}."


def caveats(before: Scenario, after: Scenario, comparison: Comparison) -> list[str]:
    """What to say beside the headline figures."""
    with_emissions = EMISSIONS in headline(comparison)

    def of_side(scenario: Scenario, result: Prices) -> list[str]:
        notes = reverse_flow_notes(scenario.network, result.dc_lines.sent.to_numpy())
        has_ties = (result.buses["unique"] & ~result.buses.unique_emissions).any()
        return notes + emission_caveats(scenario, has_ties) * with_emissions

    return paired_notes(of_side(before, comparison.before), of_side(after, comparison.after), NAMES)


def emissions_change(before: float, after: float, unit: str, decimals: int) -> dict[str, str]:
    """A headline figure, unless neither side's emissions are known."""
    if np.isnan([before, after]).all():
        return {}
    change = after - before
    return {EMISSIONS: "Not known" if np.isnan(change) else f"{change:+z,.{decimals}f} {unit}"}


def emission_caveats(scenario: Scenario, has_ties: bool) -> list[str]:
    """What to say of one side, beside the change in emissions."""
    notes = emission_notes(scenario.network)
    if has_ties:
        notes.append("Offers with different rates tie, so other emissions are just as right.")
    if scenario.carbon_price:
        notes.append(f"Cost includes a carbon price of {scenario.carbon_price:,g} $/t.")
    return notes


def marginal_emissions(comparison: Comparison) -> pd.DataFrame:
    """By bus: before, after and the change."""
    results = comparison.before, comparison.after
    table = side_by_side(*(each.buses.marginal_emissions for each in results))
    return largest_first(table, "marginal_emissions_change")


def headline(comparison: Comparison) -> dict[str, str]:
    changes = comparison.buses.lmp_change.dropna()
    rises, falls = changes[changes > _NO_CHANGE], changes[changes < -_NO_CHANGE]
    figures = {"Change in cost": f"{comparison.cost_change:+z,.2f} $/h"}
    figures |= emissions_change(comparison.before.emissions, comparison.after.emissions, "t/h", 1)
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
    if not np.isnan(before.emissions + after.emissions):
        sentences.insert(
            1, f"Emissions go from {before.emissions:z,.1f} to {after.emissions:z,.1f} t/h of CO₂."
        )
    return " ".join(sentences)


def largest_first(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.sort_values(column, key=abs, ascending=False, kind="stable", na_position="first")
