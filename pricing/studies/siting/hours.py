"""What a new load pays, or a new plant earns, at each of a few buses over the same hours."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pricing.grid.arrays import Bools
from pricing.studies.series import PriceSeries, solved
from pricing.tolerances import CHECK_MW


def site_hours(series: PriceSeries, bus: int, size: float, is_plant: bool) -> pd.DataFrame:
    """By hour, from the series of the scenario that `with_site` gives."""
    hours = solved(series)
    table = _system(series).assign(price=series.lmp_at([bus])[bus].to_numpy(), mw=size)
    if is_plant:
        unit = len(hours.inputs.network.case.units) - 1
        table["mw"] = hours.by_hour(1, lambda part: part.dispatch[:, [unit]])[:, 0]
    return table


def compare_sites(
    base: PriceSeries, sites: Mapping[int, pd.DataFrame]
) -> tuple[pd.DataFrame, Bools]:
    """Totals by bus, and the hours in them: those that have prices at every site and with none.

    `hours_short` counts all hours that a site makes infeasible, or in which it adds to shed load or
    overload.
    """
    before = _system(base)
    priced = before.cost.notna()
    compared = priced & np.all([each.price.notna() for each in sites.values()], axis=0)
    rows = {}
    for bus, hours in sites.items():
        worse = hours[["unserved", "overload"]] > before[["unserved", "overload"]] + CHECK_MW
        some = hours[compared]
        energy, money = some.mw.sum(min_count=1), (some.mw * some.price).sum(min_count=1)
        rows[bus] = {
            "hours_short": int((priced & (hours.price.isna() | worse.any(axis=1))).sum()),
            "mwh": energy,
            "mean_price": money / energy if energy > CHECK_MW else np.nan,
            "money": money,
            "highest_price": some.price.max(),
            "cost_change": (some.cost - before.cost[compared]).sum(min_count=1),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("bus"), compared.to_numpy()


def _system(series: PriceSeries) -> pd.DataFrame:
    _, unserved, overload = solved(series).costs
    return pd.DataFrame(
        {"cost": series.cost.to_numpy(), "unserved": unserved, "overload": overload}
    )
