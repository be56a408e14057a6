"""lmp-atlas forecast: prices from history alone, with no offers and no network."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, cast

import pandas as pd
import typer

from pricing.cli import parsing
from pricing.cli.hours import (
    AvailabilityOption,
    ColumnsOption,
    DateOrderOption,
    DecimalOption,
    column_names,
)
from pricing.cli.options import BusesOption
from pricing.cli.output import Format, write_csv, write_json
from pricing.cli.terminal import progress_on_stderr, say, say_paragraphs, say_table, tell
from pricing.errors import InputError
from pricing.grid.labels import listing
from pricing.studies.forecast import Backtest, Forecast, backtest, learn_patterns
from pricing.studies.forecast.model import status_counts
from pricing.studies.history import read_history
from pricing.studies.timetable import counted
from pricing.tables import DateOrder, read_hourly, read_loads
from pricing.tables.loads import reading_summary

_MOST_COLUMNS = 6
_MOST_ROWS = 72


def forecast(
    history: Annotated[
        Path,
        typer.Argument(
            help="A folder with loads, dispatch, flows, lmp, capacities and limits, and "
            "availability if there is any, or a zip of them. 'lmp-atlas series --history' "
            "writes one."
        ),
    ],
    output: Format,
    loadfile: Annotated[
        Path | None, typer.Argument(help="The loads to forecast. Without it, a back-test.")
    ] = None,
    bus: BusesOption = None,
    held_out: Annotated[
        float, typer.Option(metavar="SHARE", help="The last share of hours, for the back-test.")
    ] = round(65 / 365, 3),
    columns: ColumnsOption = None,
    availability: AvailabilityOption = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
) -> None:
    """Learn patterns from a market's history, and forecast new loads or back-test."""
    order = cast(DateOrder | None, date_order)
    past = read_history(history, date_order=order, decimal=decimal)
    buses = _chosen(past.lmp.columns, parsing.words(bus))
    if loadfile is None:
        if columns or availability:
            raise InputError(
                "--columns and --availability describe the hours to forecast, so give a LOADFILE. "
                "Past availability goes in the history, as availability.csv."
            )
        with progress_on_stderr() as progress:
            tested = backtest(past, held_out, progress=progress)
        _show_backtest(tested, output)
        return
    reading: dict[str, Any] = {"date_order": order, "decimal": decimal}
    loads = read_loads(loadfile, columns=column_names(columns, loadfile, reading), **reading)
    tell(reading_summary(loads))
    available = [read_hourly(path, **reading) for path in availability or ()]
    if not available and past.availability is not None:
        tell("Warning: the history's availability is not used. Give these hours' --availability.")
        past = replace(past, availability=None)
    with progress_on_stderr() as progress:
        model = learn_patterns(past, progress)
        found = model.predict(loads, progress, availability=available)
    notes = [*loads.notes, *model.notes, status_counts(found)]
    _show_forecast(found, buses, notes, output)


def _chosen(columns: pd.Index, words: list[str]) -> list[Any]:
    known = {str(label).casefold(): label for label in columns}
    if unknown := [word for word in words if word.casefold() not in known]:
        raise InputError(
            f"The history has no prices for bus {listing(unknown)}. "
            f"It has {listing(list(columns))}."
        )
    return list(dict.fromkeys(known[word.casefold()] for word in words)) or list(columns)


def _show_backtest(tested: Backtest, output: Format) -> None:
    scores = tested.scores.reset_index()
    notes = [
        *tested.model.notes,
        status_counts(tested.forecast),
        f"An answer is accurate if it is within {tested.tolerance:g} $/MWh at every bus. The "
        "nearest neighbour copies the prices of the most similar past loads.",
    ]
    if output is Format.JSON:
        write_json({"scores": scores, "tolerance": tested.tolerance, "notes": notes})
    elif output is Format.CSV:
        write_csv(scores)
        tell(*notes)
    else:
        scores[["coverage", "accuracy"]] *= 100
        units = {"coverage": "%", "accuracy": "%", "mean error": "$/MWh", "worst error": "$/MWh"}
        say(f"Back-test on the last {counted(len(tested.errors))}", "")
        say_table(scores.rename(columns=lambda name: name.replace("_", " ")), units=units)
        say_paragraphs("", *notes)


def _show_forecast(found: Forecast, buses: list[Any], notes: list[str], output: Format) -> None:
    hours = pd.concat([found.status, found.pattern], axis=1).rename_axis("time")
    tables = {
        "lmp": found.lmp[buses],
        "dispatch": found.dispatch,
        "flows": found.flows,
        "congestion": found.congestion,
    }
    if output is Format.JSON:
        rows = (
            hour | {name: table.iloc[at] for name, table in tables.items()}
            for at, hour in enumerate(hours.reset_index().to_dict("records"))
        )
        write_json({"notes": notes, "hours": rows})
    elif output is Format.CSV:
        parts = (table.add_prefix(f"{name}_") for name, table in tables.items())
        write_csv(pd.concat([hours, *parts], axis=1).reset_index())
        tell(*notes)
    else:
        _report(hours.head(_MOST_ROWS), found, buses)
        more = "Get every hour, with dispatch and flows, from --csv or --json."
        say_paragraphs("", *notes, more)


def _report(hours: pd.DataFrame, found: Forecast, buses: list[Any]) -> None:
    prices = found.lmp[buses].head(len(hours)).add_prefix("Bus ")
    if len(buses) > _MOST_COLUMNS:
        prices = pd.DataFrame({"lowest": prices.min(axis=1), "highest": prices.max(axis=1)})
    flags = found.congestion.head(len(hours)).fillna(0)
    congested = [listing(list(flags.columns[row != 0])) for row in flags.to_numpy()]
    table = pd.concat([hours, prices], axis=1).assign(**{"congested branches": congested})
    say_table(table.rename_axis("time").reset_index(), units=dict.fromkeys(prices, "$/MWh"))
