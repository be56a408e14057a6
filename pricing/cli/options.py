"""The options that several commands share: which database, and which scenario."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from pricing.cli import parsing
from pricing.cli.terminal import tell
from pricing.errors import InputError
from pricing.grid.load import load_case
from pricing.library.library import Library
from pricing.scenarios.definition import ALL_BRANCHES, LISTED_BRANCHES
from pricing.scenarios.document import Opened, from_json
from pricing.scenarios.fuel_tables import fuel_keywords
from pricing.scenarios.names import (
    branch_rows,
    by_branch_row,
    by_bus_number,
    by_fuel,
    by_unit_row,
    unit_rows,
)
from pricing.scenarios.scenario import Scenario
from pricing.tables import read_offers

DatabaseOption = Annotated[
    Path | None,
    typer.Option("--db", metavar="FILE", help="The database. Default: LMP_ATLAS_DB, if it is set."),
]
BusesOption = Annotated[
    list[str] | None,
    typer.Option("--bus", metavar="BUS", help="Show this bus, by number or name. Repeatable."),
]
LoadOption = Annotated[
    float | None, typer.Option(metavar="MW", help="System load. Default: the base load.")
]
ContinuousOption = Annotated[
    bool, typer.Option("--continuous", help="Also give the continuous LMP (CLMP).")
]


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel="Scenario")


def database_path(context: typer.Context, db: Path | None) -> Path | None:
    """--db may come before the command's name or after it."""
    path = db or context.find_root().params.get("db")
    return Path(path) if path else None


def chosen_library(context: typer.Context, db: DatabaseOption = None) -> Library:
    return Library(database_path(context, db))


def chosen_scenario(
    context: typer.Context,
    case: Annotated[
        str | None, typer.Argument(metavar="CASE", help="A catalogue name or a case file.")
    ] = None,
    start: Annotated[
        str | None,
        _option("NAME|LINK|FILE", "Start from this scenario, in place of CASE.", "--scenario"),
    ] = None,
    participation: Annotated[
        list[str] | None,
        _option(
            "WEIGHTS",
            "Whose load grows: 2=1,3=1,4=2, a CSV file, equal, area:N or zone:N. Repeatable.",
        ),
    ] = None,
    branch_out: Annotated[list[str] | None, _option("ROW", "A branch out. Repeatable.")] = None,
    unit_out: Annotated[list[str] | None, _option("ROW", "A unit out. Repeatable.")] = None,
    branch_in: Annotated[
        list[str] | None, _option("ROW", "Put in a branch that the case has out. Repeatable.")
    ] = None,
    unit_in: Annotated[
        list[str] | None, _option("ROW", "Put in a unit that the case has out. Repeatable.")
    ] = None,
    fixed_load: Annotated[
        list[str] | None, _option("BUS=MW", "Add a flat load. Repeatable.")
    ] = None,
    rating: Annotated[
        list[str] | None, _option("ROW=MW", "Change a branch's rating. Repeatable.")
    ] = None,
    offers: Annotated[
        list[Path] | None, _option("FILE", "A table of offers by unit. Repeatable.")
    ] = None,
    fuels: Annotated[
        list[Path] | None, _option("FILE", "A table of fuels or CO2 rates. Repeatable.")
    ] = None,
    fuel: Annotated[list[str] | None, _option("ROW=FUEL", "A unit's fuel. Repeatable.")] = None,
    fuel_factor: Annotated[
        list[str] | None, _option("FUEL=FACTOR", "Scale a fuel's offers. Repeatable.")
    ] = None,
    emission_rate: Annotated[
        list[str] | None, _option("ROW|FUEL=RATE", "CO2 in t/MWh. Repeatable.")
    ] = None,
    carbon_price: Annotated[float | None, _option("PRICE", "Charge this $/t of CO2.")] = None,
    start_cost: Annotated[
        list[str] | None, _option("ROW=COST", "A unit's cost of a start, in $. Repeatable.")
    ] = None,
    stop_cost: Annotated[
        list[str] | None, _option("ROW=COST", "A unit's cost of a stop, in $. Repeatable.")
    ] = None,
    minimum_times: Annotated[
        list[str] | None, _option("ROW=UP,DOWN", "A unit's fewest hours on and off. Repeatable.")
    ] = None,
    storage: Annotated[
        list[str] | None,
        _option("BUS,MW,MWH,EFF", "Add a store, with its round-trip efficiency. Repeatable."),
    ] = None,
    unit_name: Annotated[list[str] | None, _option("ROW=NAME", "Name a unit. Repeatable.")] = None,
    branch_name: Annotated[
        list[str] | None, _option("ROW=NAME", "Name a branch. Repeatable.")
    ] = None,
    contingency: Annotated[
        list[str] | None,
        _option(
            "ROW|all|listed",
            "Survive the loss of this branch, of any, or of any in the case's list. Repeatable.",
        ),
    ] = None,
    shortage_price: Annotated[float | None, _option("PRICE", "Shed load at this $/MWh.")] = None,
    overload_price: Annotated[
        float | None, _option("PRICE", "Exceed a limit at this $/MWh.")
    ] = None,
    voltage_band: Annotated[
        str | None, _option("MIN,MAX", "Voltage limits in per unit, for the AC models.")
    ] = None,
    db: DatabaseOption = None,
) -> Scenario:
    """The options add to what the starting scenario holds already."""
    base = _starting_scenario(context, case, start, database_path(context, db))
    base = replace(
        base,
        unit_names={**base.unit_names, **parsing.names(unit_name, "--unit-name")},
        branch_names={**base.branch_names, **parsing.names(branch_name, "--branch-name")},
    )
    for file in fuels or ():
        base = replace(base, **fuel_keywords(base, file))
    base = replace(
        base, fuels={**base.fuels, **parsing.names(fuel, "--fuel", "3=gas", base.edited_case)}
    )
    grid = base.edited_case
    factors = by_fuel(grid, parsing.assignments(fuel_factor, "--fuel-factor"))
    ratings = by_branch_row(grid, parsing.assignments(rating, "--rating"))
    fixed = by_bus_number(grid, parsing.assignments(fixed_load, "--fixed-load"))
    starts = by_unit_row(grid, parsing.assignments(start_cost, "--start-cost"))
    stops = by_unit_row(grid, parsing.assignments(stop_cost, "--stop-cost"))
    offered = (by_unit_row(grid, read_offers(file)) for file in offers or ())
    changes: dict[str, Any] = {
        "branch_outages": [*base.branch_outages, *branch_rows(grid, parsing.words(branch_out))],
        "unit_outages": [*base.unit_outages, *unit_rows(grid, parsing.words(unit_out))],
        "branches_in_service": [
            *base.branches_in_service,
            *branch_rows(grid, parsing.words(branch_in)),
        ],
        "units_in_service": [*base.units_in_service, *unit_rows(grid, parsing.words(unit_in))],
        "fuel_factors": {**base.fuel_factors, **factors},
        "emission_rates": {**base.emission_rates, **parsing.emission_rates(grid, emission_rate)},
        "fixed_loads": {**base.fixed_loads, **fixed},
        "ratings": {**base.ratings, **ratings},
        "offers": {**base.offers, **parsing.combined(offered, "--offers", "unit")},
        "contingencies": _contingencies(base, parsing.words(contingency)),
        "start_costs": {**base.start_costs, **starts},
        "stop_costs": {**base.stop_costs, **stops},
        "minimum_times": {**base.minimum_times, **parsing.minimum_times(grid, minimum_times)},
        "storage": [*base.storage, *parsing.stores(grid, storage)],
    }
    if participation:
        changes["participation"] = parsing.participation_weights(grid, participation)
    if voltage_band is not None:
        changes["voltage_band"] = parsing.span(voltage_band, "--voltage-band", "0.95,1.05")
    prices = {
        "shortage_price": shortage_price,
        "overload_price": overload_price,
        "carbon_price": carbon_price,
    }
    changes |= {keyword: price for keyword, price in prices.items() if price is not None}
    return replace(base, **changes)


def open_scenario(library: Library, text: str, model: str | None = None) -> Opened[Scenario]:
    """The scenario that a saved name, a link or an exported file gives. Notices go to stderr.

    `model` is the one that it will be priced with, whatever a link says.
    """
    is_file = parsing.names_something(text) and not Path(text).is_dir()
    is_link = not is_file and ("://" in text or ("?" in text and "=" in text))
    if (is_file or is_link) and library.holds(text):
        if is_file:
            raise InputError(
                f"'{text}' is both a saved scenario and a file. Write ./{text} for the file, or "
                "rename one of them."
            )
        is_link = False
    if is_file:
        opened = from_json(Scenario, parsing.read_export(text), library.files, text)
    elif is_link:
        view = library.open_view(text)
        opened = Opened(view.scenario, view.notices)
        if model == "dc" and view.options.get("losses") == "on":
            tell(
                "Warning: the link has losses on, and they are left out here. The commands prices, "
                "curve and series add them with --model dc-losses."
            )
    elif text.lower().endswith(".json") and not library.holds(text):
        raise InputError(f"There is no file or saved scenario named {text}. Check the path.")
    else:
        opened = library.open(text)
    tell(*opened.notices)
    return opened


def _starting_scenario(
    context: typer.Context, case: str | None, start: str | None, db: Path | None
) -> Scenario:
    if case is not None and start is not None:
        raise InputError("Give a CASE or --scenario, not both.")
    if start is not None:
        return open_scenario(Library(db), start, context.params.get("model", "dc")).scenario
    if case is None:
        raise InputError("Give a CASE, such as pjm5, or --scenario. 'lmp-atlas cases' lists cases.")
    return Scenario(load_case(case))


def _contingencies(base: Scenario, added: list[str]) -> list[Any] | str:
    given = [base.contingencies] if isinstance(base.contingencies, str) else base.contingencies
    words = [*given, *added]
    if ALL_BRANCHES in words:
        return ALL_BRANCHES
    rows = branch_rows(base.edited_case, [word for word in words if word != LISTED_BRANCHES])
    if LISTED_BRANCHES not in words:
        return rows
    listed = replace(base, contingencies=LISTED_BRANCHES)  # refused where there is no list
    return [*listed.case._contingencies, *rows] if rows else LISTED_BRANCHES
