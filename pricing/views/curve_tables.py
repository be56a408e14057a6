"""The tables under the price curve."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from pricing.curve.curve import PriceCurve
from pricing.grid.labels import bus_title
from pricing.model.prices import Prices
from pricing.studies.continuous import continuous_prices
from pricing.tolerances import TIE_BREAK
from pricing.views.axes import axis_title, axis_unit, is_along_load, kind_and_element
from pricing.views.position import Position, growing_bus, marginal_units

HEADERS = {
    "lmp_below": "LMP just below ($/MWh)",
    "lmp_above": "LMP just above ($/MWh)",
    "step": "Change at the next step ($/MWh)",
    "share": "Share of the next MW (%)",
    "loading": "Loading (%)",
    "description": "What changes as it rises",
    "moved": "Output that changes hands (MW)",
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
        columns |= {"lmp_below": curve.lmp(at.value, "left"), "lmp_above": buses.lmp}
    else:
        columns["lmp"] = buses.lmp
    if result.model != "dc":
        columns |= {part: buses[part] for part in ("energy", "congestion", "loss")}
    if at.next_step is not None:
        columns["step"] = (curve.lmp(at.next_step) - curve.lmp(at.next_step, "left")).round(9) + 0.0
    if not buses.unique.all():
        columns["unique"] = buses.unique
    return pd.DataFrame(columns).iloc[np.argsort(~buses.index.isin(first), kind="stable")]


def segment_table(curve: PriceCurve, groups: Iterable[tuple[pd.DataFrame, str]]) -> pd.DataFrame:
    """A row for each segment, from lines and their unit. Where they ramp, it gives both ends."""
    points, own_unit = curve.segments.corners, axis_unit(curve)
    columns = {f"From ({own_unit})": points[:-1], f"To ({own_unit})": points[1:]}
    if is_along_load(curve) and (bus := growing_bus(curve)) is not None:
        network = curve.problem.network
        added = points[1:] - network.base_load
        columns[f"Added to {bus_title(network.case, bus)}, up to (MW)"] = added
    for lines, unit in groups:
        starts, ends = lines.iloc[::2], lines.iloc[1::2]
        flat = np.allclose(starts, ends, rtol=0, atol=TIE_BREAK, equal_nan=True)
        for name in lines:
            for suffix, values in [("", starts)] if flat else [(", from", starts), (", to", ends)]:
                columns[f"{name}{suffix} ({unit})"] = values[name].to_numpy()
    return pd.DataFrame(columns)


def unit_table(curve: PriceCurve, value: float) -> pd.DataFrame:
    """By unit, the marginal ones first."""
    units = curve.at(value).units.assign(share=marginal_units(curve, value).share)
    return units.sort_values("share", key=abs, ascending=False, kind="stable")


def branch_table(result: Prices) -> pd.DataFrame:
    """By branch, the fullest first. One with no limit has none shown."""
    branches = result.branches[["from_bus", "to_bus", "flow", "limit", "shadow_price"]].copy()
    branches["limit"] = branches.limit.where(np.isfinite(branches.limit))
    branches.insert(4, "loading", 100 * branches.flow.abs() / branches.limit)
    return branches.sort_values("loading", ascending=False, kind="stable")


def event_table(curve: PriceCurve) -> pd.DataFrame:
    """A row for each inner breakpoint: what changes, and the largest jump in price there."""
    events = curve.events.groupby("value", as_index=False).description.agg("; ".join)
    summary, place = curve.segments.summary, np.searchsorted(curve.segments.corners, events.value)
    jump = pd.Series(summary.largest_jump[place])
    buses = curve.problem.network.case.buses.number[summary.jump_bus[place]]
    if kind_and_element(curve)[0] in ("offer", "fuel", "carbon"):
        starts, ends = curve.segments.read(lambda part: part.dispatch)
        events["moved"] = (starts[place] - ends[place - 1]).clip(min=0).sum(axis=1).round(9)
    if jump.any() or "moved" not in events:
        events = events.assign(jump=jump, jump_bus=pd.Series(buses, dtype="Int64").where(jump != 0))
    title = "Load (MW)" if is_along_load(curve) else axis_title(curve)
    return events.rename(columns={"value": title})


def emission_table(result: Prices, first: Sequence[int]) -> pd.DataFrame:
    """By bus, with `first` on top."""
    buses = result.buses
    columns = [
        "lmp",
        "marginal_emissions",
        *["unique_emissions"] * (not buses.unique_emissions.all()),
    ]
    return buses[columns].iloc[np.argsort(~buses.index.isin(first), kind="stable")]


def charge_table(curve: PriceCurve, load: float, neutral: bool = False) -> pd.DataFrame:
    """By bus, under headers with units: the parts of its continuous LMP, and its two charges."""
    table = continuous_prices(curve, load, neutral)
    table = table.drop(columns=[part for part in ("loss", "shortage") if not table[part].any()])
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
