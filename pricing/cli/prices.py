"""lmp-atlas prices: prices and dispatch at one load."""

from dataclasses import replace
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from pricing.cli import parsing
from pricing.cli.options import BusesOption, ContinuousOption, LoadOption
from pricing.cli.output import Format, write_csv, write_json
from pricing.cli.terminal import cell, progress_on_stderr, say, say_paragraphs, say_table, tell
from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.fuels import emission_notes
from pricing.model.losses import DC_MODELS, LOCAL_OPTIMUM, WITH_LOSSES
from pricing.model.prices import Prices, Reference
from pricing.progress import Progress
from pricing.scenarios.describe import describe
from pricing.scenarios.names import bus_numbers
from pricing.scenarios.scenario import Scenario
from pricing.studies.curve import price_curve
from pricing.studies.prices import prices as solve

_MOST_ROWS = 120  # a longer table is cut down to its telling rows
_EXTREMES = 10
_EMISSIONS = ["marginal_emissions", "unique_emissions"]
_MARGINAL = "marginal CO₂"

_UNITS = {
    **dict.fromkeys(["load", "unserved", "output", "flow", "limit", "overload"], "MW"),
    **dict.fromkeys(["lmp", "energy", "congestion", "loss", "shortage", "voltage"], "$/MWh"),
    **dict.fromkeys(["reactive", "flr", "clmp", "shadow_price"], "$/MWh"),
    "rlmp": "$/MVArh",
    "vm": "pu",
    _MARGINAL: "t/MWh",
    "rent": "$/h",
}
_BUS_COLUMNS = [
    *("bus", "name", "load", "unserved", "lmp", "energy", "congestion", "voltage", "loss"),
    *("reactive", "shortage", "flr", "clmp", "rlmp", "vm", _MARGINAL, "note"),
]


def prices(
    scenario: Scenario,
    output: Format,
    load: LoadOption = None,
    model: Annotated[
        str, typer.Option(metavar="NAME", help="dc, dc-losses, linear-ac or ac.")
    ] = "dc",
    reference: Annotated[
        str | None,
        typer.Option(
            metavar="BUS|load|WEIGHTS",
            help="What the energy part is measured at. Weights are 2=1,3=2 or a CSV file.",
        ),
    ] = None,
    decomposition: Annotated[
        str, typer.Option(metavar="NAME", help="conventional, or independent with --model ac.")
    ] = "conventional",
    bus: BusesOption = None,
    continuous: ContinuousOption = False,
) -> None:
    """Price every bus at one load, and say what binds."""
    if continuous and model not in DC_MODELS:
        raise InputError("The continuous LMP comes from the DC curve. Leave out --model.")
    buses = list(dict.fromkeys(bus_numbers(scenario.case, parsing.words(bus))))
    weights = _reference(scenario.case, reference)
    with progress_on_stderr() as progress:
        result = solve(scenario, load, model, weights, decomposition, progress=progress)
        if continuous:
            result = _with_continuous_lmp(scenario, result, progress)
    table = _bus_table(scenario.case, result, buses)
    if output is Format.JSON:
        _write_json(scenario.case, result, table)
    elif output is Format.CSV:
        write_csv(table)
        tell(*result.notes)
    else:
        _report(scenario, result, table)


def _reference(case: Case, text: str | None) -> Reference:
    if text is None or text == "load":
        return text
    if (
        "=" in text
        or text.lower().endswith(".csv")
        or (not text.isdigit() and parsing.names_something(text))
    ):
        return parsing.bus_weights(case, text, "--reference")
    try:
        return bus_numbers(case, [text])[0]
    except InputError as error:
        raise InputError(f"The reference must be a bus, 'load' or weights. {error}") from None


def _with_continuous_lmp(scenario: Scenario, result: Prices, progress: Progress) -> Prices:
    clmp = price_curve(scenario, progress=progress, model=result.model).continuous_lmp(result.load)
    note = "clmp is the continuous LMP: the LMP plus flr, the future limit risk price."
    buses = result.buses.assign(flr=clmp - result.buses.lmp, clmp=clmp)
    return replace(result, buses=buses, notes=(*result.notes, note))


def _bus_table(case: Case, result: Prices, buses: list[int]) -> pd.DataFrame:
    table = result.buses.rename_axis("bus")
    if "name" not in table:
        names = pd.Series(case.buses.name, case.buses.number)
        table = table.assign(name=names)[["name", *table]]
    # Programs read the columns by position, so the later additions go last.
    table = table[sorted(table, key=lambda name: name in _EMISSIONS)]
    return (table.loc[buses] if buses else table).reset_index()


def _write_json(case: Case, result: Prices, buses: pd.DataFrame) -> None:
    write_json(
        {
            "case": case.name,
            "model": result.model,
            "load_mw": result.load,
            "cost": result.cost,
            "notes": result.notes,
            "buses": buses,
            "units": result.units.reset_index(names="unit"),
            "branches": result.branches.reset_index(names="branch"),
            "dc_lines": result.dc_lines.reset_index(names="dc_line"),
            "constraints": result.constraints,
            "emissions": result.emissions,
            **({} if result.model == "dc" else {"losses_mw": result.losses}),
        }
    )


def _report(scenario: Scenario, result: Prices, buses: pd.DataFrame) -> None:
    say(
        f"{scenario.case.name} at {cell(result.load)} MW ({result.model} model): "
        f"{cell(result.cost)} $/h",
        *describe(scenario),
    )
    doubts = [LOCAL_OPTIMUM] * (LOCAL_OPTIMUM in result.notes)
    if result.model == WITH_LOSSES:
        say_paragraphs(f"Losses are {cell(result.losses)} MW.", *doubts)
    _say_buses(buses)
    beside, known = [], not np.isnan(result.emissions)
    if known or buses.filter(["marginal_emissions"]).notna().any(axis=None):
        beside = emission_notes(scenario.network)
        total = f"{cell(result.emissions)} t/h of CO₂" if known else "not known"
        say_paragraphs("", " ".join([f"Emissions are {total}.", *beside]))
    units, title = result.units.reset_index(names="unit"), "Units"
    if len(units) > _MOST_ROWS:
        units = units[units.status == "marginal"].head(_MOST_ROWS)
        title = f"Marginal units: {len(units):,} shown of all {len(result.units):,} units"
    say_table(_telling(units[["unit", "name", "bus", "output", "status"]]), title, _UNITS)
    _say_constraints(result)
    say_paragraphs("", *(note for note in result.notes if note not in beside + doubts))


def _say_buses(buses: pd.DataFrame) -> None:
    title, unserved = "Buses", buses.unserved.sum()
    note = np.select([buses.lmp.isna(), ~buses["unique"]], ["dead", "not unique"], "")
    if "marginal_emissions" in buses:
        tied = (note == "") & ~buses.unique_emissions & buses.marginal_emissions.notna()
        note = np.where(tied, "CO₂ not unique", note)
        buses = buses.assign(
            **{_MARGINAL: buses.marginal_emissions.map("{:z,.3f}".format, na_action="ignore")}
        )
    buses = buses.assign(note=note).filter(_BUS_COLUMNS)
    if len(buses) > _MOST_ROWS:
        title = f"The cheapest and dearest of {len(buses):,} buses (--bus picks, --csv gives all)"
        priced = buses.dropna(subset="lmp").sort_values("lmp", kind="stable")
        buses = pd.concat([priced.head(_EXTREMES), priced.tail(_EXTREMES)]).drop_duplicates("bus")
    if "vm" in buses:
        buses = buses.assign(vm=buses.vm.map("{:.4f}".format, na_action="ignore"))
    say_table(_telling(buses), title, _UNITS)
    if unserved:
        say(f"{cell(unserved)} MW of load is unserved.")


def _say_constraints(result: Prices) -> None:
    if result.constraints.empty:
        say("", "No network limit binds.")
        return
    columns = ["name", "direction", "flow", "limit", "overload", "shadow_price", "rent"]
    # An AC model's limits may be in MVA or per unit, and their names say which.
    units = _UNITS if result.model in DC_MODELS else {"rent": _UNITS["rent"]}
    say_table(_telling(result.constraints[columns]), "Binding constraints", units)


def _telling(table: pd.DataFrame) -> pd.DataFrame:
    """Without the optional columns that have nothing to say."""
    optional = table.filter(["name", "note", "unserved", "loss", "shortage", "overload", _MARGINAL])
    empty = optional.isna() | optional.isin(["", 0])
    return table.drop(columns=optional.columns[empty.all()])
