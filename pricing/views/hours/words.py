"""Headline figures and table headers. Totals over hours are in $ and MWh, not $/h and MW."""

import numpy as np
import pandas as pd

from pricing.studies.compare_hours import HourlyComparison
from pricing.studies.series import PriceSeries, solved
from pricing.studies.series.periods import FAILED, INFEASIBLE, MISSING
from pricing.studies.timetable import counted

_FEW_BUSES = 6
HEADERS = {
    "load_mw": "System load (MW)",
    "unserved_mw": "Unserved (MW)",
    "overload_mw": "Overload (MW)",
    "left_out": "Hours left out",
    "peak": "Peak ($/MWh)",
    "off_peak": "Off-peak ($/MWh)",
    "mean": "All hours ($/MWh)",
    "value": "Value ($ per MW)",
    "share": "Share (%)",
    "lowest_load": "Load from (MW)",
    "highest_load": "Load to (MW)",
    "mean_shadow_price": "Mean shadow price ($/MWh)",
    "highest_shadow_price": "Highest shadow price ($/MWh)",
    "capture_price": "Capture price ($/MWh)",
    "curtailed_mwh": "Curtailed (MWh)",
    "mean_price": "Mean LMP ($/MWh)",
    "average_price": "Load-weighted LMP ($/MWh)",
    "lowest_price": "Lowest LMP ($/MWh)",
    "highest_price": "Highest LMP ($/MWh)",
    "load_payments": "Load payments ($/h)",
    "start_cost": "Starts and stops ($)",
    "gap": "Gap (share)",
    "stored_mwh": "Stored at the hour's end (MWh)",
}
_TOTALS = {
    "mwh": "Energy{} (MWh)",
    "revenue": "Revenue{} ($)",
    "cost": "Cost{} ($)",
    "profit": "Profit{} ($)",
    "rent": "Rent{} ($)",
    "lmp": "Mean LMP{} ($/MWh)",
    "hours": "Hours{}",
    "mw": "Power{} (MW)",
    "capacity_mwh": "Capacity{} (MWh)",
    "charged_mwh": "Charged{} (MWh)",
    "discharged_mwh": "Discharged{} (MWh)",
    "revenue_per_mw": "Revenue{} ($ per MW)",
    "starts": "Starts{}",
    "uplift": "Uplift{} ($)",
    "emissions": "Emissions{} (t)",
}
TOTAL_HEADERS = HEADERS | {
    name + side: header.format(side.replace("_", " "))
    for name, header in _TOTALS.items()
    for side in ("", "_before", "_after", "_change")
}
TOTALS = {
    "cost": "Cost ($)",
    "load_payments": "Load payments ($)",
    "unit_revenue": "Unit revenue ($)",
    "unit_profit": "Unit profit ($)",
    "rent": "Congestion rent ($)",
    "curtailed_mwh": "Curtailed (MWh)",
    "unserved_mwh": "Unserved (MWh)",
    "start_cost": "Starts and stops, within cost ($)",
    "uplift": "Uplift ($)",
    "storage_revenue": "Storage revenue ($)",
}


def money(dollars: float, sign: str = "") -> str:
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(dollars) >= size:
            return f"{dollars / size:{sign},.2f} {word} $"
    return f"{dollars:{sign}z,.0f} $"


def price(value: float, sign: str = "") -> str:
    return "None" if np.isnan(value) else f"{value:{sign}z,.2f} $/MWh"


def times(series: PriceSeries) -> pd.Index:
    """The hours as people read them: on the local clock, or by number."""
    inputs = solved(series).inputs
    return inputs.index.rename("hour") if inputs.clock is None else inputs.clock.rename("time")


def headline(series: PriceSeries) -> dict[str, str]:
    hours = solved(series).accounts.hours
    served = hours.served.sum()
    congested = np.count_nonzero(solved(series).congestion.shadow_prices.sum(axis=1))
    return {
        "Average price": price(hours.payments.sum() / served if served else np.nan),
        "Highest price": price(hours.highest_price.max()),
        "Congested": f"{congested / solved(series).priced.sum():.1%} of hours",
        "Congestion rent": money(series.constraints.rent.sum()),
        "Cost": money(series.cost.sum()),
    }


def warnings(series: PriceSeries) -> list[str]:
    """What to say beside the headline figures."""
    said = []
    if gaps := np.count_nonzero(series.status == MISSING):
        said.append(
            f"Load or availability is missing in {gaps:,} of {counted(len(series))}. The totals "
            "leave them out."
        )
    if (lost := series.status.isin([INFEASIBLE, FAILED])).any():
        said.append(
            f"No prices in {counted(lost.sum())}, most often because "
            f"{series.hours.reason[lost].mode().iloc[0]}. The totals leave them out."
        )
    found = solved(series)
    return said + [" ".join(each) for each in (found.shortfalls, found.caveats) if each]


def taken_alone(series: PriceSeries) -> list[str]:
    """What a study of single hours makes of the commitment and the stores."""
    inputs = solved(series).inputs
    return [
        "Here the units keep their schedule, whatever the load." * (inputs.commitment is not None),
        "Here the stores are idle." * bool(inputs.network.storage),
    ]


def ranked_buses(series: PriceSeries) -> pd.Series:
    """Mean prices by bus, the cheapest first."""
    return series.buses.mean_price.dropna().sort_values(kind="stable")


def default_buses(series: PriceSeries) -> list[int]:
    """All of a few, or else the cheapest, the median and the dearest."""
    ranked = ranked_buses(series).index
    if len(ranked) > _FEW_BUSES:
        ranked = ranked[np.array([0, len(ranked) // 2, -1])]
    return sorted(ranked.tolist())


def storage_effect(found: HourlyComparison, bus: int) -> str:
    """What a change does to the prices at a store's bus, and to the system's money."""
    change, means = found.totals.change, found.buses.loc[bus]
    money_words = (
        f"Cost changes by {money(change['cost'], '+')}, and load payments by "
        f"{money(change['load_payments'], '+')}."
    )
    if means.isna().any():
        return money_words
    both = found.compared.to_numpy()
    before, after = (each.lmp_at([bus])[bus][both].max() for each in (found.before, found.after))
    return (
        f"At bus {bus} the mean price goes from {means.lmp_before:z,.2f} to "
        f"{price(means.lmp_after)}, and the highest from {before:z,.2f} to {price(after)}. "
        f"{money_words}"
    )


def changes(found: HourlyComparison) -> dict[str, str]:
    change = found.totals.change
    names = ("cost", "load_payments", "unit_profit", "rent", "storage_revenue")
    return {
        f"Change in {TOTALS[name].removesuffix(' ($)').lower()}": money(change[name], "+")
        for name in names
        if name in change
    }


def totals(found: HourlyComparison) -> pd.DataFrame:
    table, (before, after) = found.totals.rename(index=TOTALS), found._emissions
    table.loc["Emissions (t of CO₂)"] = before, after, after - before
    return table.rename_axis("total")


def unpriced_hours(series: PriceSeries) -> pd.DataFrame:
    hours = series.hours.set_axis(times(series))[~solved(series).priced]
    reasons = hours.reason.str[:1].str.upper() + hours.reason.str[1:]
    return hours[["load_mw", "status"]].assign(reason=reasons)


def spread_in_words(months: pd.DataFrame) -> str:
    total = months.iloc[-1]
    split = ""
    if not np.isnan(total.peak + total.off_peak):
        split = f": {total.peak:z,.2f} at peak and {total.off_peak:z,.2f} off-peak"
    left_out = f" That leaves out {total.left_out:,.0f} hours." if total.left_out else ""
    return (
        f"Sink minus source averages {price(total['mean'])}{split}. Each MW of a transmission "
        f"right pays {total.value:z,.0f} $ over {total.hours:,.0f} hours.{left_out}"
    )
