"""How units and stores run over the hours: generation by fuel, the schedule and storage."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pricing.grid.labels import bus_title, unit_label
from pricing.studies.series import PriceSeries, solved
from pricing.studies.timetable import coverage
from pricing.tolerances import ZERO_MW
from pricing.views import escape, theme
from pricing.views.hours import charts, words

UNKNOWN_FUEL, STORES = "Unknown fuel", "Stores"
_MOST_UNITS = 80
_ROW_HEIGHT = 15  # pixels
# In the order of the stack, from the bottom.
_FUEL_COLOURS = {
    "Nuclear": theme.PINK,
    "Coal": "#6B5B4E",
    "Hydro": theme.BLUE,
    "Gas": theme.RED,
    "Oil": theme.GREY,
    "Wind": theme.SKY,
    "Solar": theme.ORANGE,
    STORES: theme.GREEN,
}
_OTHER_COLOURS = ("#332288", "#999933", "#44AA99", "#882255", "#DDCC77", "#BBBBBB")


def by_fuel(series: PriceSeries) -> pd.DataFrame:
    """MW, hours by the fuels that ever run. Stores are net of their charging."""
    found = solved(series)
    fuel_of = [f[:1].upper() + f[1:] or UNKNOWN_FUEL for f in found.inputs.network.case.units.fuel]
    burns = pd.get_dummies(fuel_of, dtype=float)
    made = found.by_hour(burns.shape[1], lambda part: part.dispatch @ burns.to_numpy())
    table = pd.DataFrame(made, words.times(series), burns.columns)
    if len(series.storage.columns):
        table[STORES] = table.get(STORES, 0) + series.storage.to_numpy().sum(axis=1)
    order = dict.fromkeys([*_FUEL_COLOURS, *table])
    return table[[fuel for fuel in order if fuel in table and table[fuel].abs().max() > ZERO_MW]]


def fuel_totals(table: pd.DataFrame) -> pd.DataFrame:
    """`by_fuel` summed, the largest first."""
    mwh = table.sum().sort_values(ascending=False).rename_axis("fuel")
    return pd.DataFrame({"mwh": mwh, "share": 100 * mwh / mwh.clip(lower=0).sum()})


def fuels_in_words(series: PriceSeries, totals: pd.DataFrame) -> str:
    shares = [f"{fuel.lower()} {share:.0f}%" for fuel, share in totals.share.head(4).items()]
    over = f" {coverage(solved(series).priced)}".rstrip()
    return f"Of the energy made{over}, the largest shares are {', '.join(shares)}."


def fuel_stack(table: pd.DataFrame, daily: bool) -> go.Figure:
    """What is made stacks up from zero, and what is taken stacks down."""
    if daily:
        table = table.groupby(charts.days_of(table.index)).mean()
    figure = charts.time_figure(table.index, f"Generation{', daily mean' * daily} (MW)", 420)
    for position, (fuel, mw) in enumerate(table.fillna(0).items()):
        colour = _FUEL_COLOURS.get(str(fuel), _OTHER_COLOURS[position % len(_OTHER_COLOURS)])
        style = {"fillcolor": colour, "line_width": 0, "legendgroup": str(position)}
        charts.add_hours(
            figure, mw.clip(lower=0), str(fuel), colour, "MW", stackgroup="up", **style
        )
        if mw.min() < -ZERO_MW:
            below = style | {"stackgroup": "down", "showlegend": False}
            charts.add_hours(figure, mw.clip(upper=0), f"{fuel}, taking", colour, "MW", **below)
    return figure.update_layout(legend_traceorder="normal")


def schedule(series: PriceSeries) -> pd.DataFrame:
    """1 on and 0 off, hours by unit rows, as a file of commitment has it."""
    return series.commitment.set_axis(words.times(series))


def switching_units(series: PriceSeries) -> np.ndarray:
    """The indices of the units that are both on and off, those on longest first.

    A unit with hourly availability follows that, so it is not among them.
    """
    found = solved(series)
    hours_on = found.on.sum(axis=0)
    switches = (hours_on > 0) & (hours_on < len(series))
    switches[found.inputs.availability.units] = False
    order = np.argsort(-hours_on, kind="stable")
    return order[switches[order]]


def schedule_in_words(series: PriceSeries) -> str:
    units, over = series.units, f" {coverage(solved(series).priced)}".rstrip()
    short = np.count_nonzero(units.uplift >= 0.5)
    return (
        f"Starts and stops cost {words.money(series.hours.start_cost.sum())}{over}, with "
        f"{units.starts.sum():,.0f} starts. Prices leave {short:,} of {len(units):,} units with a "
        f"loss on some day, which takes {words.money(units.uplift.sum())} of uplift."
    )


def schedule_chart(series: PriceSeries, shown: np.ndarray) -> tuple[go.Figure, str]:
    """A row for each unit that switches, over the `shown` hours, which is a mask."""
    found, every = solved(series), switching_units(series)
    units, hours = every[:_MOST_UNITS], words.times(series)[shown]
    names = [escape.plotly(unit_label(found.inputs.network.case, unit)) for unit in units]
    figure = charts.time_figure(hours, "", 110 + _ROW_HEIGHT * len(units))
    figure.add_heatmap(
        x=charts.axis_values(hours),
        z=found.on[shown][:, units].T.astype(np.int8),
        zmin=0,
        zmax=1,
        colorscale=[theme.BAND, theme.BLUE],
        showscale=False,
        ygap=2,
        hovertemplate="%{x}<br>%{y}<extra></extra>",
    )
    figure.update_yaxes(
        tickvals=list(range(len(units))),
        ticktext=names,
        autorange="reversed",
        showgrid=False,
        zeroline=False,
        tickfont_size=11,
    )
    some = f"The first {len(units)} of the {len(every):,}" if len(every) > len(units) else "The"
    notice = f"Blue is on. {some} units that switch are drawn, less those with hourly availability."
    return figure.update_layout(hovermode="closest"), notice


def store_titles(series: PriceSeries) -> list[str]:
    network = solved(series).inputs.network
    return [f"{store.name} at {bus_title(network.case, store.bus)}" for store in network.storage]


def stores(series: PriceSeries) -> pd.DataFrame:
    """By store: its size, its energy and its revenue."""
    table = solved(series).accounts.stores.rename(columns={"mwh": "capacity_mwh"})
    table.insert(0, "name", [store.name for store in solved(series).inputs.network.storage])
    return table.assign(revenue_per_mw=table.revenue / table.mw.where(table.mw > 0))


def storage_in_words(series: PriceSeries) -> str:
    total, priced = stores(series).sum(numeric_only=True), solved(series).priced
    over = coverage(priced) or f"over {len(priced):,} hours"
    return (
        f"Storage earns {words.money(total.revenue)} {over}, net of what it pays to charge. It "
        f"takes {total.charged_mwh:,.0f} MWh and gives back {total.discharged_mwh:,.0f} MWh."
    )


def store_by_hour(series: PriceSeries, store: int) -> pd.DataFrame:
    """One store, by its index: mw, the stored mwh at each hour's end, and the lmp at its bus."""
    network = solved(series).inputs.network
    bus = int(network.case.buses.number[network.storage[store].bus])
    columns = {
        "mw": series.storage.to_numpy()[:, store],
        "stored_mwh": solved(series).stored[:, store],
        "lmp": series.lmp_at([bus]).to_numpy()[:, 0],
    }
    return pd.DataFrame(columns, words.times(series))


def store_chart(table: pd.DataFrame) -> go.Figure:
    """Some hours of `store_by_hour`."""
    figure = charts.time_figure(table.index, "Discharging (MW), stored (MWh)", 300)
    charts.add_hours(figure, table.mw, "Discharging, or charging below 0", theme.GREEN, "MW")
    figure.update_traces(fill="tozeroy")
    charts.add_hours(figure, table.stored_mwh, "Stored at the hour's end", theme.GREY, "MWh")
    return figure
