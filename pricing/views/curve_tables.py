"""The tables under the price curve."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pricing.curve.curve import PriceCurve
from pricing.grid.labels import bus_title
from pricing.model.prices import Prices
from pricing.studies.continuous import continuous_prices
from pricing.tolerances import TIE_BREAK
from pricing.views.position import Position, growing_bus, marginal_units

HEADERS = {
    "lmp_below": "LMP just below ($/MWh)",
    "lmp_above": "LMP just above ($/MWh)",
    "step": "Change at the next step ($/MWh)",
    "share": "Share of the next MW (%)",
    "loading": "Loading (%)",
    "description": "What changes as load rises",
    "jump": "Largest price step ($/MWh)",
    "jump_bus": "At bus",
}


def price_table(
    curve: PriceCurve, at: Position, result: Prices, first: Sequence[int] = ()
) -> pd.DataFrame:
    """By bus, with `first` on top. At a breakpoint it gives the prices on both sides."""
    buses, case = result.buses, curve.problem.network.case
    columns = {"name": pd.Series(case.buses.name, buses.index)} if any(case.buses.name) else {}
    columns["load"] = buses.load
    if buses.unserved.any():
        columns["unserved"] = buses.unserved
    if at.is_breakpoint and at.previous is not None and at.following is not None:
        columns |= {"lmp_below": curve.lmp(at.load, "left"), "lmp_above": buses.lmp}
    else:
        columns["lmp"] = buses.lmp
    if at.next_step is not None:
        columns["step"] = (curve.lmp(at.next_step) - curve.lmp(at.next_step, "left")).round(9) + 0.0
    if not buses.unique.all():
        columns["unique"] = buses.unique
    return pd.DataFrame(columns).iloc[np.argsort(~buses.index.isin(first), kind="stable")]


def segment_table(curve: PriceCurve, lines: pd.DataFrame) -> pd.DataFrame:
    """A row for each segment of these price lines. Where prices ramp, it gives both their ends."""
    starts, ends = lines.iloc[::2], lines.iloc[1::2]
    flat = np.allclose(starts, ends, rtol=0, atol=TIE_BREAK, equal_nan=True)
    columns = {"From (MW)": starts.index.to_numpy(), "To (MW)": ends.index.to_numpy()}
    if (bus := growing_bus(curve)) is not None:
        network = curve.problem.network
        added = curve.breakpoints[1:] - network.base_load
        columns[f"Added to {bus_title(network.case, bus)}, up to (MW)"] = added
    for name in lines:
        for suffix, prices in [("", starts)] if flat else [(", from", starts), (", to", ends)]:
            columns[f"{name}{suffix} ($/MWh)"] = prices[name].to_numpy()
    return pd.DataFrame(columns)


def unit_table(curve: PriceCurve, load: float) -> pd.DataFrame:
    """By unit, the marginal ones first."""
    units = curve.at(load).units.assign(share=marginal_units(curve, load).share)
    return units.sort_values("share", key=abs, ascending=False, kind="stable")


def branch_table(result: Prices) -> pd.DataFrame:
    """By branch, the fullest first. One with no limit has none shown."""
    branches = result.branches[["from_bus", "to_bus", "flow", "limit", "shadow_price"]].copy()
    branches["limit"] = branches.limit.where(np.isfinite(branches.limit))
    branches.insert(4, "loading", 100 * branches.flow.abs() / branches.limit)
    return branches.sort_values("loading", ascending=False, kind="stable")


def event_table(curve: PriceCurve) -> pd.DataFrame:
    """A row for each inner breakpoint: what changes, and the largest jump in price there."""
    events = curve.events.groupby("load", as_index=False).description.agg("; ".join)
    summary, place = curve.segments.summary, np.searchsorted(curve.breakpoints, events.load)
    jump = pd.Series(summary.largest_jump[place])
    buses = curve.problem.network.case.buses.number[summary.jump_bus[place]]
    return events.assign(jump=jump, jump_bus=pd.Series(buses, dtype="Int64").where(jump != 0))


def charge_table(curve: PriceCurve, load: float, neutral: bool = False) -> pd.DataFrame:
    """By bus, under headers with units: the parts of its continuous LMP, and its two charges."""
    table = continuous_prices(curve, load, neutral).drop(columns="loss")
    if not table.shortage.any():
        table = table.drop(columns="shortage")
    if any(names := curve.problem.network.case.buses.name):
        table.insert(0, "name", names)
    headers = {
        "served": "Load served (MW)",
        "flr": "FLR ($/MWh)",
        "clmp": "Continuous LMP ($/MWh)",
        "direct": "Direct charge ($/h)",
        "redistributed": "Redistributed ($/h)",
    }
    return table.rename(columns=headers)
