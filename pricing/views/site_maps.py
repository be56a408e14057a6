"""Screens of sites and of upgrades on the map."""

import pandas as pd

from pricing.model.prices import Prices
from pricing.scenarios.scenario import Scenario
from pricing.studies.series import PriceSeries
from pricing.views import escape
from pricing.views.layout import Points
from pricing.views.maps import DC_COLOURINGS, Colouring
from pricing.views.network_map import Layers, NetworkMap
from pricing.views.sites import best_sites, headers, site_titles, takes_all, upgrade_titles

_COLOURED = ("headroom", "lmp_after", "lmp_before", "cost_change")
_MEAN_PRICE = Colouring("mean_price", "Mean price", "$/MWh")


def site_colourings(table: pd.DataFrame) -> dict[str, Colouring]:
    """The first is the most telling: headroom, unless every bus takes it all."""
    titles, colourings = site_titles(table), {}
    for name in _COLOURED:
        levels = (0.0, table.attrs["size"]) if name == "headroom" else ()
        colourings[name] = Colouring(name, *titles[name], levels=levels, missing="No result")
    if takes_all(table).all():
        colourings["headroom"] = colourings.pop("headroom")
    return colourings


def site_map(
    scenario: Scenario,
    points: Points,
    base: Prices,
    table: pd.DataFrame,
    colour: str | None = None,
    narrow: bool = False,
) -> NetworkMap:
    """Over the limits that bind before any site is added. Some bus must have been solved."""
    colourings = site_colourings(table)
    layers = Layers(table[list(colourings)].reindex(base.buses.index), base.constraints)
    colouring, details = colourings[colour or next(iter(colourings))], list(colourings.values())
    drawn = NetworkMap(scenario, points, layers, colouring, details, narrow, extremes=False)
    for bus in best_sites(table, 1):
        drawn.call_out(bus, "Best")
    return drawn


def upgrade_map(
    scenario: Scenario,
    points: Points,
    base: Prices | PriceSeries,
    table: pd.DataFrame,
    narrow: bool = False,
) -> NetworkMap:
    """Prices before any upgrade, and an arrow on each binding branch that tells of its own."""
    colouring = DC_COLOURINGS["lmp"] if isinstance(base, Prices) else _MEAN_PRICE
    titles = headers(upgrade_titles(table))
    texts = {
        row.Index: f"<b>{escape.plotly(row.name)}</b><br>{titles['saving']}: {row.saving:z,.2f}"
        f"<br>{titles['useful_mw']}: {row.useful_mw:z,.2f}"
        for row in table.itertuples()
    }
    limits = base.constraints[base.constraints.branch.isin(table.index)]
    limits = limits.drop_duplicates("branch").assign(text=lambda each: each.branch.map(texts))
    layers = Layers(base.buses, limits)
    return NetworkMap(scenario, points, layers, colouring, [colouring], narrow, extremes=False)
