"""Screens of sites and of upgrades, in words and as tables to read."""

import numpy as np
import pandas as pd

from pricing.grid.arrays import Bools
from pricing.grid.case import Case
from pricing.grid.labels import bus_title_by_number, listing
from pricing.studies.runner.job import FAILED, OK
from pricing.studies.siting.security import SECURE
from pricing.studies.siting.sites import DEAD
from pricing.studies.siting.upgrades import raised_together
from pricing.studies.timetable import counted
from pricing.views.position import mw

_SHOWN_MW = 0.005

# By column: its title and unit.
Titles = dict[str, tuple[str, str]]


def headers(titles: Titles) -> dict[str, str]:
    return {name: f"{title} ({unit})" if unit else title for name, (title, unit) in titles.items()}


def readable(table: pd.DataFrame, titles: Titles) -> pd.DataFrame:
    """Best first, with the titled columns that have something to say."""
    rows = table.reset_index().sort_values("rank", ignore_index=True)
    usual = {"status": OK, "hours_restored": 0}
    kept = [
        name
        for name in titles
        if name in rows and not rows[name].dropna().eq(usual.get(name, "")).all()
        if name not in ("kv", "area") or rows[name].nunique() > 1
    ]
    return rows[kept]


def conditions(table: pd.DataFrame) -> str:
    """ "At 900.00 MW, with the grid intact" """
    about = table.attrs
    grid = "secure against contingencies" if about["security"] == SECURE else "with the grid intact"
    if "load" in about:
        return f"At {mw(about['load'])}, {grid}"
    some = f"{about['priced_hours']:,} of " * (about["priced_hours"] < about["hours"])
    return f"Over {some}{counted(about['hours'])}, {grid}"


def caveats(table: pd.DataFrame) -> list[str]:
    """What belongs beside the figures. The first says whether they are secure."""
    failed = int((table.status == FAILED).sum())
    failures = [f"{failed:,} of {len(table):,} could not be solved: see the reasons."] * bool(
        failed
    )
    return [*table.attrs["caveats"], *failures]


def _other_notes(table: pd.DataFrame) -> list[str]:
    return [note for note in table.attrs["notes"] if note not in table.attrs["caveats"]]


def site_titles(table: pd.DataFrame) -> Titles:
    is_load = table.attrs["offer"] is None
    return {
        "rank": ("Rank", ""),
        "bus": ("Bus", ""),
        "name": ("Name", ""),
        "kv": ("Voltage", "kV"),
        "area": ("Area", ""),
        "headroom": ("Headroom" if is_load else "Dispatched", "MW"),
        "lmp_before": ("Price before", "$/MWh"),
        "lmp_after": ("Price after", "$/MWh"),
        "first_step": ("First step", "MW"),
        "cost_change": ("Cost change", "$/h"),
        "emissions_change": ("CO₂ change", "t/h"),
        "limit": ("What ends it", ""),
        "status": ("Status", ""),
        "reason": ("Reason", ""),
    }


def takes_all(table: pd.DataFrame) -> pd.Series:
    return table.headroom > table.attrs["size"] - _SHOWN_MW


def best_sites(table: pd.DataFrame, count: int) -> list[int]:
    """The first few buses that take anything."""
    return table[table.headroom > _SHOWN_MW].sort_values("rank").index[:count].tolist()


def sites_verdict(case: Case, table: pd.DataFrame) -> str:
    size, offer, start = table.attrs["size"], table.attrs["offer"], conditions(table)
    if not (table.status != FAILED).any():
        return "No bus could be solved." if len(table) else "No bus meets every choice."
    among = f"{takes_all(table).sum():,} of {len(table):,} {'bus' if len(table) == 1 else 'buses'}"
    if offer is None:
        words = f"{start}, {among} can take {size:,g} MW more."
    else:
        plant = f"a {size:,g} MW plant that offers {offer:,g} $/MWh"
        words = f"{start}, {plant} runs in full at {among}."
    if not (best := best_sites(table, 1)):
        return f"{words} None can take any." if offer is None else f"{words} It runs at none."
    row, title = table.loc[best[0]], bus_title_by_number(case, best[0])
    price = f"{row.lmp_after:z,.2f} $/MWh"
    if not takes_all(table).any():
        return f"{words} {title} takes most: {mw(row.headroom)}, at {price}."
    tied = int((takes_all(table) & (np.abs(table.lmp_after - row.lmp_after) < 0.005)).sum()) - 1
    also = f" and {tied:,} more" * bool(tied)
    best_deal = "The load pays least" if offer is None else "It earns most"
    return f"{words} {best_deal} at {title}{also}: {price}."


def site_in_words(case: Case, table: pd.DataFrame, bus: int) -> str:
    row, title = table.loc[bus], bus_title_by_number(case, bus)
    if row.status == FAILED:
        return f"{title} could not be solved. {row.reason}"
    if row.status == DEAD:
        return f"{title} is cut off from the grid."
    amount = f"all {table.attrs['size']:,g} MW" if takes_all(table)[bus] else mw(row.headroom)
    words = f"{title} takes {amount}" + " from the plant" * (table.attrs["offer"] is not None)
    words += f", and no more because {row.limit}" * bool(row.limit)
    before, after = (f"{each:z,.2f}" for each in (row.lmp_before, row.lmp_after))
    moves = f"stays at {after}" if before == after else f"goes from {before} to {after}"
    step = "" if np.isnan(row.first_step) else f", with a first step at {mw(row.first_step)}"
    return f"{words}. Its price {moves} $/MWh{step}."


def site_notes(table: pd.DataFrame) -> list[str]:
    if table.attrs["offer"] is None:
        ranking = "Buses rank by headroom, then by the lowest price after."
    else:
        ranking = "Buses rank by the MW dispatched, then by the highest price after."
    each = "Each is screened alone, and its price and changes are at the MW that it takes."
    return [f"{ranking} {each}", *_other_notes(table)]


def upgrade_titles(table: pd.DataFrame) -> Titles:
    per = "/h" if "load" in table.attrs else ""
    return {
        "rank": ("Rank", ""),
        "name": ("Branch", ""),
        "rating": ("Rating", "MW"),
        "saving": ("Saving", f"${per}"),
        "useful_mw": ("Useful", "MW"),
        "shadow_price": ("Shadow price", "$/MWh"),
        "hours": ("Hours binding", ""),
        "hours_restored": ("Hours made feasible", ""),
        "emissions_change": ("CO₂ change", f"t{per}"),
        "next_limit": ("What binds next", ""),
        "raised_with": ("Raised with", ""),
        "status": ("Status", ""),
        "reason": ("Reason", ""),
    }


def upgrades_verdict(table: pd.DataFrame) -> str:
    start = conditions(table)
    if table.empty:
        return f"{start}, no branch binds, so a higher rating saves nothing."
    best, count = table.iloc[0], f"{len(table):,} branches bind"
    count = "1 branch binds" if len(table) == 1 else count
    if best.status == FAILED:
        return f"{start}, {count}, and no upgrade could be solved."
    if best.saving < 0.005:
        return f"{start}, {count}, but raising one rating alone saves nothing."
    return (
        f"{start}, {count}. {_upgrade(table, table.index[0])} saves most: {_saving(table, best)}."
    )


def upgrade_in_words(table: pd.DataFrame, branch: int) -> str:
    row = table.loc[branch]
    if row.status == FAILED:
        return f"{row['name']} could not be solved. {row.reason}"
    words = f"{_upgrade(table, branch)} saves {_saving(table, row)}."
    if row.useful_mw > table.attrs["add"] - _SHOWN_MW:
        words += " All of it is useful."
    elif row.useful_mw > 0:
        words += f" Only the first {mw(row.useful_mw)} are useful."
    return words + f" Next to bind: {row.next_limit}." * bool(row.next_limit)


def upgrade_notes(table: pd.DataFrame) -> list[str]:
    alone = "Each upgrade is valued alone, with reactances unchanged, so savings do not add up."
    together = "Parallel lines that bind together are raised together, and share one saving."
    return [alone, *[together] * any(table.raised_with), *_other_notes(table)]


def _upgrade(table: pd.DataFrame, branch: int) -> str:
    names = table.name[raised_together(table, branch)].tolist()
    return f"{table.attrs['add']:,g} MW more on {'each of ' * (len(names) > 1)}{listing(names)}"


def _saving(table: pd.DataFrame, row: pd.Series) -> str:
    return f"{row.saving:z,.2f} $/h" if "load" in table.attrs else f"{row.saving:z,.0f} $"


def hours_titles(offer: float | None) -> Titles:
    """Of the table that `compare_sites` gives."""
    return {
        "hours_short": ("Hours it does not fit", ""),
        "mwh": ("Energy", "MWh"),
        "mean_price": ("Mean price" if offer is None else "Capture price", "$/MWh"),
        "money": ("Pays" if offer is None else "Earns", "$"),
        "highest_price": ("Highest price", "$/MWh"),
        "cost_change": ("System cost change", "$"),
    }


def hours_verdict(
    case: Case, totals: pd.DataFrame, compared: Bools, size: float, offer: float | None
) -> str:
    if not (hours := int(compared.sum())):
        return "No hour has prices at every one of these buses. Try a smaller size, or fewer buses."
    bus = totals.money.idxmin() if offer is None else totals.money.idxmax()
    row, verb = totals.loc[bus], "load pays least" if offer is None else "plant earns most"
    mean = "" if np.isnan(row.mean_price) else f", or {row.mean_price:z,.2f} $/MWh"
    return (
        f"Over {counted(hours)}, a {size:,g} MW {verb} at {bus_title_by_number(case, bus)}: "
        f"{row.money:z,.0f} ${mean}."
    )


def hours_caveats(totals: pd.DataFrame, compared: Bools, offer: float | None) -> list[str]:
    notes = ["The plant is available in full in every hour."] * (offer is not None)
    if left_out := int((~compared).sum()):
        notes.append(
            f"The totals leave out {left_out:,} of {counted(len(compared))}, which have no prices "
            "with one of these sites or with none. Those may be the dearest."
        )
    if short := totals.index[totals.hours_short > 0].tolist():
        notes.append(
            f"In some hours it does not fit at bus {listing(short, 6)}: there is then no feasible "
            "dispatch, or more shed load or overload."
        )
    return notes
