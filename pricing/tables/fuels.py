"""Tables of fuels and CO₂ rates, with a row for each unit or for each fuel."""

import re
from typing import NamedTuple

import numpy as np

from pricing.errors import InputError
from pricing.tables.cells import Kind, kind_of, quoted, quoted_list
from pricing.tables.headers import Label, as_label, mentions, vocabulary, words
from pricing.tables.layout import TOTALS, read_table
from pricing.tables.numbers import read_numbers
from pricing.tables.source import LIST, TableSource
from pricing.tables.table import Table

HIGHEST_LIKELY_RATE = 5  # t/MWh

# Each role lists its headings from the most telling to the least.
_UNIT = ("unit gen generator genid", "row", "plant resource name", "id number no nr #")
_FUEL = ("fuel fuels genfuel carrier", "technology type")
_RATE = ("co carbon", "emission emissions intensity", "rate")  # CO2 is the words "co" and "2"
_OTHER = vocabulary("bus heat ramp outage price cost so nox sox ch pm")
_TONNES = {
    r"kg|kilograms?": 1e-3,
    r"g|grams?": 1e-6,
    r"lbs?|pounds?": 0.45359237e-3,
    r"(short|us) tons?": 0.90718474,
    r"t|tons?|tonnes?": 1.0,
}
_OF_FUEL = vocabulary("btu mmbtu mbtu gj mj tj th thermal")


class FuelTable(NamedTuple):
    fuels: dict[Label, str]
    unit_rates: dict[Label, float]  # t/MWh
    fuel_rates: dict[str, float]


def read_fuels(source: TableSource, *, decimal: str | None = None) -> FuelTable:
    """Units with a fuel, a rate or both, or else fuels with a rate. An empty cell gives nothing."""
    table = read_table(source, LIST, decimal)
    table = table.rows(np.array([text.lower() not in TOTALS for text in table.texts(0)]))
    unit, fuel, rate = _columns(table)
    names = table.texts(fuel) if fuel is not None else []
    rates = _rates(table, rate) if rate is not None else []
    if unit is not None and (names or rates):
        units = _unique(table, unit, [as_label(text) for text in table.texts(unit)])
        fuels = {u: f for u, f in zip(units, names, strict=False) if kind_of(f) is not Kind.MISSING}
        return FuelTable(fuels, _given(units, rates), {})
    if fuel is not None and rates:
        return FuelTable({}, {}, _given(_unique(table, fuel, names), rates))
    raise InputError(
        f"{table.name} needs two or all of the columns 'unit', 'fuel' and 'CO2 (t/MWh)'. "
        f"It has {table.headings()}."
    )


def _columns(table: Table) -> tuple[int | None, int | None, int | None]:
    free = [j for j, name in enumerate(table.header) if not mentions(name, _OTHER)]
    rate = _only(table, _headed(table, _RATE, free), "emission rate")
    free = [j for j in free if j != rate]
    texts = [j for j in free if table.kind(j) is not Kind.NUMBER]
    fuel = _only(table, _headed(table, _FUEL, texts), "fuel")
    units = _headed(table, _UNIT, [j for j in free if j != fuel])
    # Numbers win, since names can repeat.
    units.sort(key=lambda j: (table.kind(j) is Kind.WORD, len(words(table.header[j]))))
    if not units and any(mentions(name, vocabulary("bus node")) for name in table.header):
        raise InputError(f"{table.name} lists buses, but fuels go by unit. Add a column 'unit'.")
    return next(iter(units), None), fuel, rate


def _headed(table: Table, role: tuple[str, ...], among: list[int]) -> list[int]:
    found = ([j for j in among if mentions(table.header[j], vocabulary(each))] for each in role)
    return next(filter(None, found), [])


def _only(table: Table, columns: list[int], what: str) -> int | None:
    if len(columns) > 1:
        raise InputError(
            f"{table.name} is ambiguous: {quoted_list([table.header[j] for j in columns])} "
            f"could each be the {what}. Keep one of them."
        )
    return next(iter(columns), None)


def _rates(table: Table, column: int) -> list[float]:
    heading = table.header[column]
    spelt = " ".join(words(heading))
    mass = next((t for unit, t in _TONNES.items() if re.search(rf"\b({unit})( ?co)?\b", spelt)), 0)
    energy = 1e-3 if "kwh" in spelt else 1e3 if "gwh" in spelt else 1.0
    if mentions(heading, _OF_FUEL):
        raise InputError(
            f"{table.name} gives {quoted(heading)} for the fuel burnt, not for the power made. "
            "Multiply it by each unit's heat rate, to give t/MWh."
        )
    rates = read_numbers(table, [column])[:, 0] * ((mass or 1) / energy)
    table.check(rates < 0, column, "must not be negative.")
    problem = "is far above any fuel's rate. Check it, and the heading's unit, such as (kg/MWh)."
    table.check(rates > HIGHEST_LIKELY_RATE, column, problem)
    return rates.round(12).tolist()


def _unique(table: Table, column: int, keys: list) -> list:
    first_rows: dict[Label, int] = {}
    for row, key in enumerate(keys):
        if kind_of(str(key)) is Kind.MISSING:
            raise table.cell_error(row, column, "must be a number or a name.")
        if (first := first_rows.setdefault(key, row)) != row:
            problem = f"is a duplicate of {table.line(first)}. List each only once."
            raise table.cell_error(row, column, problem)
    return keys


def _given(keys: list, rates: list[float]) -> dict:
    return {key: rate for key, rate in zip(keys, rates, strict=False) if not np.isnan(rate)}
