"""A screen of outages in words, as a chart and as a table to read."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pricing.studies.runner.job import FAILED, OK
from pricing.studies.screen.screener import INFEASIBLE
from pricing.studies.screen.table import lost_load

RANKING = (
    "Outages that leave no feasible dispatch rank first, by the least load that would have to be "
    "shed, then those that leave load unserved, then the rest by cost. Load that is cut off costs "
    "nothing, so losing it can lower the cost."
)
UNITS = {
    **dict.fromkeys(["unserved", "overload", "range_low", "range_high"], "MW"),
    **dict.fromkeys(["cost", "cost_change"], "$/h"),
    "price_change": "$/MWh",
}

_READING_ORDER = [
    "rank",
    "name",
    "status",
    "cost_change",
    "price_change",
    "price_change_bus",
    "unserved",
    "overload",
    "range_low",
    "range_high",
    "islands",
    "new_constraints",
    "reason",
]
_USUAL = {
    "status": OK,
    "unserved": 0,
    "overload": 0,
    "islands": 1,
    "new_constraints": "",
    "reason": "",
}


@dataclass(frozen=True)
class Tally:
    screened: int
    infeasible: int
    losing_load: int
    failed: int


def tally(table: pd.DataFrame) -> Tally:
    infeasible, failed = (int((table.status == each).sum()) for each in (INFEASIBLE, FAILED))
    return Tally(len(table), infeasible, int(_loses_load(table).sum()), failed)


def _loses_load(table: pd.DataFrame) -> pd.Series:
    return (table.status == OK) & (lost_load(table) > 0)


def ranked(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values("rank", ignore_index=True)


def by_harm(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows in groups, by title. No group is empty."""
    loses_load = _loses_load(table)
    groups = {
        "Infeasible": table[table.status == INFEASIBLE],
        "Not solved": table[table.status == FAILED],
        "Leaving load unserved": table[loses_load],
        "The rest, by cost": table[(table.status == OK) & ~loses_load],
    }
    return {title: rows for title, rows in groups.items() if len(rows)}


def informative_columns(table: pd.DataFrame) -> pd.DataFrame:
    """The columns to read, without those that have nothing to say."""
    dull = [name for name, usual in _USUAL.items() if table[name].dropna().eq(usual).all()]
    return table[[name for name in _READING_ORDER if name in table and name not in dull]].dropna(
        axis="columns", how="all"
    )


def worst_outage(table: pd.DataFrame) -> Any:
    """The row that ranks first among those with an answer, or None."""
    answered = ranked(table[table.status != FAILED])
    return next(answered.assign(lost=lost_load(answered)).itertuples(), None)


def verdict(table: pd.DataFrame) -> str:
    """Which outage hurts most, and how."""
    if (worst := worst_outage(table)) is None:
        return "No outage could be solved." if len(table) else "There are no outages to screen."
    if worst.status == INFEASIBLE:
        others = tally(table).infeasible - 1
        also = (
            f" There is no dispatch after {_count(others, 'other outage')} either."
            if others
            else ""
        )
        short = (
            "Shedding load would not be enough."
            if pd.isna(worst.lost)
            else f"At least {worst.lost:,.2f} MW would have to be shed."
        )
        return f"The load cannot be served without {worst.name}. {short}{also}"
    if worst.lost > 0:
        return f"Losing {worst.name} hurts most: it leaves {worst.lost:,.2f} MW of load unserved."
    if worst.cost_change < 0.005:
        return "No outage raises the cost or leaves load unserved."
    words = f"Losing {worst.name} hurts most: it adds {worst.cost_change:,.2f} $/h to the cost"
    if pd.isna(worst.price_change_bus):
        return f"{words}."
    verb, size = "raises" if worst.price_change > 0 else "lowers", abs(worst.price_change)
    return f"{words}, and {verb} the price at bus {worst.price_change_bus} by {size:,.2f} $/MWh."


def caveats(table: pd.DataFrame) -> list[str]:
    notes, counts = [RANKING], tally(table)
    if counts.infeasible:
        notes.append("A shortage price or an overload price gives most infeasible outages a cost.")
    if counts.failed:
        notes.append(f"{_count(counts.failed, 'outage')} could not be solved: see the reasons.")
    if unsure := int(np.count_nonzero(table.open_prices.fillna(0))):
        notes.append(
            f"For {_count(unsure, 'outage')}, some prices are not unique before or after it. The "
            "worst price change leaves those buses out."
        )
    return [*notes, *table.attrs["notes"]]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
