"""Energy and money over the priced hours, in one pass that never holds every price at once."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing.grid.arrays import Bools, Floats
from pricing.grid.labels import unit_label
from pricing.opf.dc.blocks import Kind
from pricing.opf.dc.tables import bus_index, row_index
from pricing.parametric.outcomes import Outcomes
from pricing.studies.series.inputs import SeriesInputs
from pricing.studies.series.period import Period

_BY_HOUR = ["payments", "served", "lowest_price", "highest_price"]
_BY_UNIT = ["mwh", "curtailed_mwh", "revenue", "cost"]


@dataclass(frozen=True, eq=False)
class Accounts:
    hours: pd.DataFrame  # payments, served, and the lowest, highest and average price
    units: pd.DataFrame
    buses: pd.DataFrame  # mean_price, highest_price, and the hours that they are over


def keep_accounts(inputs: SeriesInputs, periods: list[Period], wanted: Bools) -> Accounts:
    """The totals by unit and by bus are over the `wanted` hours, which is a mask."""
    case = inputs.network.case
    by_hour = np.full((len(inputs.index), len(_BY_HOUR)), np.nan)
    by_unit = np.zeros((len(_BY_UNIT), len(case.units)))
    price_sum, priced = np.zeros((2, len(case.buses)))
    highest = np.full(len(case.buses), np.nan)
    for period in periods:
        live = period.problem.network.live_buses
        for part, prices in period.prices():
            extremes = np.fmin.reduce(prices, axis=1), np.fmax.reduce(prices, axis=1)
            counted = wanted[part.hours, None]
            highest = np.fmax(highest, np.fmax.reduce(prices, initial=np.nan, where=counted))
            prices[:, ~live] = 0.0
            x, counts = period.blocks(part), wanted[part.hours].astype(float)
            money = _by_unit(period, part, x, prices)
            by_hour[part.hours] = np.column_stack([*_payments(period, part, x, prices), *extremes])
            by_unit += [counts @ each for each in money]
            price_sum += counts @ prices
            priced += counts.sum() * live

    units = pd.DataFrame(by_unit.T, row_index(len(case.units), "unit"), _BY_UNIT)
    units.insert(0, "name", [unit_label(case, unit) for unit in range(len(case.units))])
    units.insert(1, "bus", case.units.bus_number)
    units.insert(5, "capture_price", units.revenue / units.mwh.where(units.mwh.abs() > 1e-6))
    units["profit"] = units.revenue - units.cost
    buses = {
        "mean_price": _ratio(price_sum, priced),
        "highest_price": highest,
        "hours": priced.astype(np.int64),
    }
    hours = pd.DataFrame(by_hour, inputs.index, _BY_HOUR)
    hours["average_price"] = _ratio(by_hour[:, 0], by_hour[:, 1])
    return Accounts(hours, units, pd.DataFrame(buses, bus_index(case)))


def _by_unit(period: Period, part: Outcomes, x: Floats, prices: Floats) -> list[Floats]:
    network, available = period.problem.network, period.hourly.availability
    units, running = network.case.units, period.hourly.running(part.hours)
    outputs = period.problem.blocks.unit_outputs(x)
    curtailed = np.zeros(outputs.shape)
    ceiling = period.problem.blocks.unit_outputs(period.problem.blocks.upper)[available.units]
    most = np.minimum(available.values[part.hours], ceiling)
    curtailed[:, available.units] = (most - outputs[:, available.units]).clip(min=0)
    costs = np.where(running, units.offers.cost(outputs), 0.0)
    return [outputs, curtailed, outputs * prices[:, units.bus], costs]


def _payments(period: Period, part: Outcomes, x: Floats, prices: Floats) -> tuple[Floats, Floats]:
    """What the load that is served pays, fixed loads included, and its MW."""
    problem = period.problem
    served = period.hourly.demand.bus_loads(part.hours)
    served += problem.network.fixed_load
    served[:, problem.blocks.owner[problem.shed]] -= x[:, problem.shed]
    return np.einsum("hb,hb->h", served, prices), served @ problem.network.live_buses.astype(float)


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.full(len(above), np.nan), where=np.abs(below) > 1e-6)


def costs_and_shortfalls(hours: int, periods: list[Period]) -> Floats:
    """Three rows by hour: the cost in $/h, MW shed or cut off, and MW over limits."""
    table = np.full((3, hours), np.nan)
    for period in periods:
        problem, network = period.problem, period.problem.network
        dead, paid = np.flatnonzero(~network.live_buses), problem.blocks.of_kind(Kind.OVERLOAD)
        for part in period.parts(None if period.hourly.upper_moves.any() else len(problem.blocks)):
            x = period.blocks(part)
            unserved = x[:, problem.shed].sum(axis=1)
            if len(dead):
                cut_off = (
                    period.hourly.demand.bus_loads(part.hours, dead) + network.fixed_load[dead]
                )
                unserved += cut_off.clip(min=0).sum(axis=1)
            cost = problem.cost(x, period.hourly.running(part.hours))
            table[:, part.hours] = cost, unserved, x[:, paid].sum(axis=1)
    return table
