"""The sections on many hours, and on what a change did over them."""

from collections.abc import Sequence

import pandas as pd

from pricing.report.parts import Chart, Section, Table
from pricing.scenarios.scenario import Scenario
from pricing.studies.compare_hours import HourlyComparison
from pricing.studies.series import PriceSeries, solved
from pricing.studies.timetable import counted
from pricing.tables.hourly import when
from pricing.views.columns import with_headers
from pricing.views.comparison import emissions_change, largest_first
from pricing.views.curves import MOST_LINES
from pricing.views.hours import charts, operation, words
from pricing.views.hubs import place_title

_MOST_HOURS_DRAWN = 31 * 24  # more are drawn as daily means
_COMPARED = "What the change does over the hours"
_OF_A_LIMIT = ["name", "side", "hours", "rent", "limit", "mean_shadow_price"]


def over_hours(
    scenario: Scenario, series: PriceSeries, buses: Sequence[int], caveats: Sequence[str] = ()
) -> Section:
    """`caveats` say what the series does not know of its hours, such as that they are synthetic."""
    title, times, found = "Over the hours", words.times(series), solved(series)
    extent = f"{counted(len(series))} from {when(times[0])} to {when(times[-1])}"
    left_out = Table("Hours left out", with_headers(words.unpriced_hours(series), words.HEADERS))
    caveats = [*caveats, *words.warnings(series), *found.inputs.renumbered, *found.reverse_flows]
    if not found.priced.any():
        return Section(title, f"None of the {extent} has prices.", "", {}, caveats, [left_out])
    figures, is_long = words.headline(series), len(series) > _MOST_HOURS_DRAWN
    hours = series.hours.drop(columns=["reason", "pattern"]).set_axis(times)
    finding = (
        f"Over {extent}, load pays {figures['Average price']} on average. The highest price at "
        f"any bus is {figures['Highest price']}."
    )
    said = [
        finding,
        operation.schedule_in_words(series) if found.inputs.commitment is not None else "",
        operation.storage_in_words(series) if found.inputs.network.storage else "",
    ]
    return Section(
        title,
        finding,
        " ".join(filter(None, said)),
        figures,
        caveats,
        [
            *_prices(scenario, series, buses, is_long),
            *_congestion(series),
            *_operation(series, is_long),
            Table("The system by hour", with_headers(hours, words.HEADERS), is_appendix=True),
            left_out,
        ],
        found.model_note,
        series.notes,
    )


def _prices(
    scenario: Scenario, series: PriceSeries, buses: Sequence[int], is_long: bool
) -> list[Chart | Table]:
    shown = [bus for bus in buses if bus in series.buses.index] or words.default_buses(series)
    prices = series.lmp_at(shown[:MOST_LINES]).set_axis(words.times(series))
    prices.columns = [place_title(scenario, bus) for bus in prices.columns.tolist()]
    over_time, clipped = charts.over_time(prices, is_long)
    duration, cut = charts.duration_curves(prices)
    by_hour = Table("Prices by hour", with_headers(prices.add_suffix(" ($/MWh)")))
    return [
        Chart("Prices over time", over_time, clipped=clipped, lines=by_hour),
        Chart("How often prices are high", duration, clipped=cut),
        _totals("Buses over the hours", series.buses.sort_values("mean_price", ascending=False)),
    ]


def _congestion(series: PriceSeries) -> list[Chart | Table]:
    if (limits := series.constraints).empty:
        return []
    return [
        Chart("Congestion over the hours", charts.constraint_bars(limits)),
        _totals("Constraints over the hours", limits[_OF_A_LIMIT]),
    ]


def _operation(series: PriceSeries, is_long: bool) -> list[Chart | Table]:
    exhibits: list[Chart | Table] = []
    if any(solved(series).inputs.network.case.units.fuel):
        made = operation.by_fuel(series)
        exhibits.append(Chart("Generation by fuel", operation.fuel_stack(made, is_long)))
        exhibits.append(_totals("Energy by fuel", operation.fuel_totals(made)))
    units = series.units.sort_values("revenue", ascending=False, kind="stable")
    exhibits.append(_totals("Units over the hours", units))
    if solved(series).inputs.network.storage:
        exhibits.append(_totals("Stores", operation.stores(series)))
    return exhibits


def compared(found: HourlyComparison) -> Section:
    change = found.totals.change
    return Section(
        _COMPARED,
        f"Over {counted(found.compared.sum())}, cost changes by {words.money(change['cost'], '+')} "
        f"and what load pays by {words.money(change['load_payments'], '+')}.",
        f"After minus before, over {counted(found.compared.sum())}.",
        words.changes(found) | emissions_change(*found._emissions, "t", 0),
        found._warnings,
        [
            _totals("Totals before and after", words.totals(found)),
            _totals("Mean price changes", largest_first(found.buses, "lmp_change")),
            _totals("Unit changes over the hours", largest_first(found.units, "profit_change")),
            _totals("Rent changes over the hours", found.constraints),
        ],
        notes=found.notes,
    )


def not_compared(error: Exception) -> Section:
    return Section(_COMPARED, "There is no comparison.", caveats=[str(error)])


def _totals(title: str, frame: pd.DataFrame) -> Table:
    return Table(title, with_headers(frame, words.TOTAL_HEADERS))
