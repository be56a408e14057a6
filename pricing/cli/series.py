"""lmp-atlas series: prices in every hour of a load file."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from pricing.cli import parsing
from pricing.cli.options import BusesOption
from pricing.cli.output import Format, write_csv, write_json
from pricing.cli.terminal import cell, progress_on_stderr, say, say_paragraphs, say_table, tell
from pricing.errors import InputError, one_of
from pricing.grid.labels import bus_title_by_number
from pricing.scenarios.describe import describe
from pricing.scenarios.names import bus_numbers
from pricing.scenarios.scenario import Scenario
from pricing.studies.history import write_history
from pricing.studies.hubs import Place, all_hubs
from pricing.studies.series import PriceSeries, series_inputs, solve_series, solved, spreads
from pricing.studies.series.columns import KINDS, ColumnMapping
from pricing.studies.series.periods import FAILED, INFEASIBLE, MISSING
from pricing.studies.series.spreads import HOLIDAYS, by_month, is_peak, peak_note
from pricing.studies.timetable import counted, coverage
from pricing.tables.loads import load_candidates
from pricing.views.hours import emissions

_FEW_BUSES = 6  # so few are all shown
_FEW_HOURS = 72  # so few are listed one by one
_MOST_ROWS = 15

DateOrderOption = Annotated[
    str | None,
    typer.Option(metavar="ORDER", help="day-first or month-first, for dates such as 03/04/2024."),
]
DecimalOption = Annotated[
    str | None, typer.Option(metavar="MARK", help="The decimal mark, . or , if it is ambiguous.")
]


def _file_option(text: str, *names: str, metavar: str = "FILE") -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


ColumnsOption = Annotated[
    list[str] | None,
    typer.Option(metavar="NAMES", help="The columns to take as load: North,South. Repeatable."),
]
AvailabilityOption = Annotated[list[Path] | None, _file_option("MW by hour and unit. Repeatable.")]


def series(
    scenario: Scenario,
    loadfile: Annotated[Path, typer.Argument(help="Hourly loads in MW, as CSV or Excel.")],
    output: Format,
    bus: BusesOption = None,
    peak: Annotated[
        float | None, typer.Option(metavar="MW", help="Scale the loads to this peak.")
    ] = None,
    mapping: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="COLUMN=PLACE",
            help="Give a column to a bus, to buses 2+3, or to 'area 2' or 'zone 2'. Repeatable. "
            f"Or one word for all columns: {', '.join(KINDS)}.",
        ),
    ] = None,
    columns: ColumnsOption = None,
    availability: AvailabilityOption = None,
    outages: Annotated[
        list[Path] | None, _file_option("A table of kind, row, start and end. Repeatable.")
    ] = None,
    spread: Annotated[
        str | None,
        typer.Option(metavar="SOURCE,SINK", help="Also value this spread, between buses or hubs."),
    ] = None,
    holidays: Annotated[
        str | None, typer.Option(metavar="nerc", help="In the spread, NERC holidays are off-peak.")
    ] = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    history: Annotated[
        Path | None, _file_option("Also write the files that forecast reads.", metavar="FOLDER")
    ] = None,
) -> None:
    """Price every hour of a load file."""
    case = scenario.case
    buses = list(dict.fromkeys(bus_numbers(case, parsing.words(bus))))
    if not buses and len(case.buses) <= _FEW_BUSES:
        buses = case.buses.number.tolist()
    holidays, ends = one_of(holidays, HOLIDAYS, "--holidays"), _ends(scenario, spread)
    options: dict[str, Any] = {"date_order": date_order, "decimal": decimal}
    options |= {"columns": column_names(columns, loadfile, options), "mapping": _mapping(mapping)}
    inputs = series_inputs(scenario, loadfile, availability, outages, peak=peak, **options)
    tell(inputs.summary)
    with progress_on_stderr() as progress:
        found = solve_series(inputs, progress)
    if history is not None:
        write_history(found.history, history)
    ends = ends or (_cheapest_and_dearest(found) if holidays else [])
    valued = _spread(scenario, found, ends, holidays) if ends else None
    if output is Format.JSON:
        write_json(_document(scenario, found, buses) | ({"spread": valued} if valued else {}))
    elif output is Format.CSV:
        table = _hours(found).join(found.lmp_at(buses).reset_index(drop=True).add_prefix("lmp_"))
        if ends:
            table["spread"] = spreads.spread(scenario, found, *ends).to_numpy()
            table["peak"] = None if inputs.clock is None else is_peak(inputs.clock, holidays)
        marginal = emissions.marginal_at(found, buses).add_prefix("marginal_emissions_")
        emitted = (
            each.reset_index(drop=True) for each in (found.hours[emissions.COLUMNS], marginal)
        )
        write_csv(pd.concat([table, *emitted], axis=1))
        tell(*(note for note in found.notes if note != inputs.summary))
    else:
        _report(scenario, found, buses, valued)
    _warn_of_unpriced_hours(found)


def column_names(given: list[str] | None, file: Path, reading: dict[str, Any]) -> list[str]:
    """Commas part the names, unless the file has a column with that very name."""
    has_commas = any("," in text for text in given or ()) and file.is_file()
    whole = {name.casefold() for name in load_candidates(file, **reading)} if has_commas else set()
    return [
        name
        for text in given or ()
        for name in ([text] if text.casefold() in whole else parsing.words([text]))
    ]


def _mapping(given: list[str] | None) -> ColumnMapping | None:
    if not given or (len(set(given)) == 1 and "=" not in given[0]):
        return given[0] if given else None
    mapping: dict[str, Any] = {}
    for pair in parsing.words(given):
        column, _, place = (part.strip() for part in pair.rpartition("="))
        if not (column and place) or column.casefold() in map(str.casefold, mapping):
            raise InputError(f"--map needs each column once, as in North=2+3, not {pair!r}.")
        mapping[column] = place.split("+") if "+" in place else place
    return mapping


def _ends(scenario: Scenario, given: str | None) -> list[Place]:
    if given is None:
        return []
    if len(names := parsing.words([given])) != 2:
        raise InputError(f"--spread needs a source and a sink, as in 5,4, not {given!r}.")
    hubs = all_hubs(scenario)
    return [name if name in hubs else bus_numbers(scenario.case, [name])[0] for name in names]


def _cheapest_and_dearest(found: PriceSeries) -> list[Place]:
    means = found.buses.mean_price
    return [int(means.fillna(math.inf).idxmin()), int(means.fillna(-math.inf).idxmax())]


def _spread(
    scenario: Scenario, found: PriceSeries, ends: list[Place], holidays: str | None
) -> dict[str, Any]:
    source, sink = ends
    prices = spreads.spread(scenario, found, source, sink)
    months = by_month(prices, solved(found).inputs.clock, holidays).reset_index()
    return {"source": source, "sink": sink, "holidays": holidays, "months": months}


def _hours(found: PriceSeries) -> pd.DataFrame:
    """Without emissions, which go last so that the other columns keep their places."""
    table = found.hours.drop(columns=["pattern", *emissions.COLUMNS])
    table = table.rename_axis("time").reset_index()
    clock = solved(found).inputs.clock
    if clock is not None and not clock.equals(found.hours.index):
        table.insert(1, "local_time", clock)
    return table


def _document(scenario: Scenario, found: PriceSeries, buses: list[int]) -> dict[str, Any]:
    def hours() -> Iterator[dict[str, Any]]:
        facts = (
            each.to_dict("records") for each in (_hours(found), found.hours[emissions.COLUMNS])
        )
        by_bus = (
            each.to_numpy().tolist()
            for each in (found.lmp_at(buses), emissions.marginal_at(found, buses))
        )
        for hour, emitted, *values in zip(*facts, *by_bus, strict=True):
            lmp, marginal = (dict(zip(buses, each, strict=True)) for each in values)
            yield hour | {"lmp": lmp} | emitted | {"marginal_emissions": marginal}

    return {
        "case": scenario.case.name,
        "notes": found.notes,
        "units": found.units.reset_index(),
        "constraints": found.constraints,
        "hours": hours(),
    }


def _report(
    scenario: Scenario, found: PriceSeries, buses: list[int], spread: dict[str, Any] | None
) -> None:
    case = scenario.case
    say(
        f"{case.name}: DC prices in {solved(found).priced.sum():,} of {counted(len(found))}",
        *describe(scenario),
    )
    titles = [bus_title_by_number(case, number) for number in buses]
    prices = found.lmp_at(buses).set_axis(titles, axis=1)
    prices.insert(0, "load-weighted", found.hours.average_price.to_numpy())
    in_prices = dict.fromkeys(prices, "$/MWh")
    if len(found) <= _FEW_HOURS:
        table = _hours(found)[["time", "load_mw", "status", "cost"]].rename(
            columns={"load_mw": "load"}
        )
        table = table.join(prices.reset_index(drop=True))
        say_table(table, "Hours", {"load": "MW", "cost": "$/h"} | in_prices)
    elif solved(found).priced.any():
        months = {name: by_month(each, solved(found).inputs.clock) for name, each in prices.items()}
        table = months["load-weighted"][["hours", "left_out"]].rename(
            columns={"left_out": "left out"}
        )
        table = table.assign(**{str(name): each["mean"] for name, each in months.items()})
        say_table(table.reset_index(), "Mean prices", in_prices)
    said = []
    if solved(found).priced.any():
        _totals(found)
        said = _emissions(found, buses)
    notes = [note for note in found.notes if note not in said]
    if spread:
        table = spread["months"].rename(columns=lambda name: name.replace("_", " "))
        units = dict.fromkeys(["peak", "off peak", "mean"], "$/MWh") | {"value": "$ per MW"}
        say_table(table, "Spread from {source} to {sink}".format(**spread), units)
        notes.insert(0, peak_note(spread["holidays"]))
    hint = "Get every hour with --csv or --json, and choose buses with --bus."
    say_paragraphs("", *notes, hint)


def _totals(found: PriceSeries) -> None:
    paid, rent = found.hours.load_payments.sum(), found.constraints.rent.sum()
    over = f", {part}" if (part := coverage(solved(found).priced)) else ""
    say(
        "",
        f"Cost {found.cost.sum():,.0f} $, load payments {paid:,.0f} $, "
        f"congestion rent {rent:,.0f} ${over}",
    )
    limits = found.constraints[["name", "side", "hours", "mean_shadow_price", "rent"]]
    units = found.units.reset_index().sort_values("revenue", ascending=False, kind="stable")
    units = units[["unit", "name", "mwh", "curtailed_mwh", "revenue", "capture_price"]]
    words = {"mwh": "energy", "curtailed_mwh": "curtailed"}
    labels = {"energy": "MWh", "curtailed": "MWh", "revenue": "$", "rent": "$"}
    labels |= {"mean shadow price": "$/MWh", "capture price": "$/MWh"}
    for title, table in (("Constraints", limits), ("Units", units)):
        if len(table):
            shown = table.head(_MOST_ROWS).rename(
                columns=lambda c: words.get(c, c.replace("_", " "))
            )
            more = f": the largest {_MOST_ROWS} of {len(table):,}" * (len(table) > _MOST_ROWS)
            say_table(shown, title + over + more, labels)


def _emissions(found: PriceSeries, buses: list[int]) -> list[str]:
    """Returns the notes that it has said beside the figures."""
    if found.hours.emissions.isna().all():
        return []
    means = emissions.mean_marginal(found).loc[buses]
    if buses:
        mean = means.mean_marginal_emissions.map("{:z,.3f}".format, na_action="ignore")
        table = pd.DataFrame({"mean": mean, "hours": means.hours_known}).reset_index()
        say_table(table, "Marginal emissions", {"mean": "t/MWh"})
    notes = emissions.caveats(found, means)
    say_paragraphs("", " ".join([emissions.in_words(found), *notes]))
    return notes


def _warn_of_unpriced_hours(found: PriceSeries) -> None:
    """Hours without prices are part of the result, and do not fail the command."""
    hours = found.hours
    if gaps := int((hours.status == MISSING).sum()):
        tell(f"Warning: load or availability is missing in {gaps:,} of {counted(len(hours))}.")
    for status in (INFEASIBLE, FAILED):
        if len(some := hours[hours.status == status]):
            tell(
                f"Warning: {counted(len(some))} {status}. The first is {some.index[0]}, at "
                f"{cell(some.load_mw.iloc[0])} MW: {some.reason.iloc[0]}."
            )
    if (hours.status == INFEASIBLE).mean() > 0.5:
        tell("If these loads come from another grid, scale them with --peak.")
