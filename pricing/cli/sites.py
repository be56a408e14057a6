"""lmp-atlas sites and lmp-atlas upgrades: where to build."""

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from pricing.cli import parsing
from pricing.cli.hours import HourOptions
from pricing.cli.options import LoadOption
from pricing.cli.output import Format, write_csv, write_json
from pricing.cli.screen import SchedulerOption, WorkersOption, where_to_run
from pricing.cli.terminal import progress_on_stderr, say, say_paragraphs, say_table, tell
from pricing.errors import InputError
from pricing.library.library import Library
from pricing.scenarios.describe import describe
from pricing.scenarios.scenario import Scenario
from pricing.studies.siting.security import INTACT, SECURE, with_security
from pricing.studies.siting.sites import SIZE
from pricing.studies.siting.upgrades import ADD
from pricing.views import sites as words

_MOST_ROWS = 25
_LONGEST_TEXT = 90  # characters
_JSON_KEYS = {"load": "load_mw", "size": "size_mw", "add": "add_mw"}

SecureOption = Annotated[
    bool,
    typer.Option(
        "--secure", help="With no contingencies given, take the case's list, or else all branches."
    ),
]
IntactOption = Annotated[bool, typer.Option("--intact", help="Leave out the contingencies.")]


def _choice(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"Only {text}. Repeatable.")


def sites(
    scenario: Scenario,
    library: Library,
    output: Format,
    size: Annotated[float, typer.Option(metavar="MW", help="Of the new load or plant.")] = SIZE,
    offer: Annotated[
        float | None, typer.Option(metavar="PRICE", help="Site a plant that offers this $/MWh.")
    ] = None,
    load: LoadOption = None,
    bus: Annotated[list[str] | None, _choice("BUS", "this bus, by number or name")] = None,
    kv: Annotated[list[str] | None, _choice("VOLTAGE", "buses of this voltage")] = None,
    area: Annotated[list[str] | None, _choice("NUMBER", "buses in this area")] = None,
    secure: SecureOption = False,
    intact: IntactOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Rank the buses for a new load or plant. An interrupted screen resumes."""
    scenario = _with_chosen_security(scenario, secure, intact)
    with progress_on_stderr() as progress:
        table = library.sites(
            scenario,
            size=size,
            load=load,
            offer=offer,
            buses=parsing.words(bus) or None,
            kv=[parsing.number(word, "--kv") for word in parsing.words(kv)] or None,
            areas=[parsing.number(word, "--area") for word in parsing.words(area)] or None,
            progress=progress,
            **where_to_run(workers, scheduler),
        )
    verdict, titles = words.sites_verdict(scenario.case, table), words.site_titles(table)
    _write(scenario, table, output, "sites", verdict, titles, words.site_notes(table))


def upgrades(
    scenario: Scenario,
    library: Library,
    output: Format,
    hours: HourOptions,
    loadfile: Annotated[
        Path | None, typer.Argument(help="Hourly loads in MW, to value upgrades over those hours.")
    ] = None,
    add: Annotated[float, typer.Option(metavar="MW", help="The rise in each rating.")] = ADD,
    load: LoadOption = None,
    secure: SecureOption = False,
    intact: IntactOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Rank the binding branches by what a higher rating saves, at one load or over hours."""
    scenario = _with_chosen_security(scenario, secure, intact)
    with progress_on_stderr() as progress:
        table = library.upgrades(
            scenario,
            add=add,
            load=load,
            progress=progress,
            loads=loadfile,
            **hours.keywords(loadfile),
            **where_to_run(workers, scheduler),
        )
    verdict, titles = words.upgrades_verdict(table), words.upgrade_titles(table)
    _write(scenario, table, output, "upgrades", verdict, titles, words.upgrade_notes(table))


def _with_chosen_security(scenario: Scenario, secure: bool, intact: bool) -> Scenario:
    if secure and intact:
        raise InputError("Give --secure or --intact, not both.")
    return with_security(scenario, SECURE if secure else INTACT) if secure or intact else scenario


def _write(
    scenario: Scenario,
    table: pd.DataFrame,
    output: Format,
    name: str,
    verdict: str,
    titles: words.Titles,
    notes: list[str],
) -> None:
    other = INTACT if table.attrs["security"] == SECURE else SECURE
    caveats = words.caveats(table)
    caveats[0] += f" For the {other} ones, add --{other}."
    rows = table.reset_index().sort_values("rank")
    if output is Format.JSON:
        about = {
            _JSON_KEYS.get(key, key): value
            for key, value in table.attrs.items()
            if key != "caveats"
        }
        write_json({"case": scenario.case.name, **about, "notes": [*caveats, *notes], name: rows})
    elif output is Format.CSV:
        write_csv(rows)
        tell(*caveats, *notes)
    else:
        say(scenario.case.name, *describe(scenario))
        say_paragraphs(verdict, *caveats)
        _say_rows(words.readable(table, titles), titles, name)
        say_paragraphs("", *notes)


def _say_rows(rows: pd.DataFrame, titles: words.Titles, name: str) -> None:
    if rows.empty:
        return
    shown = rows.head(_MOST_ROWS).copy()
    for column in shown.columns.intersection(["limit", "reason"]):
        cut = shown[column].str[:_LONGEST_TEXT] + "…"
        shown[column] = shown[column].where(shown[column].str.len() <= _LONGEST_TEXT, cut)
    labels = {column: title[0].lower() + title[1:] for column, (title, _) in titles.items()}
    labels["emissions_change"] = "emissions change"
    units = {labels[column]: unit for column, (_, unit) in titles.items() if unit}
    say_table(shown.rename(columns=labels), f"{name.capitalize()}, best first", units)
    if len(rows) > _MOST_ROWS:
        say("", f"These are {_MOST_ROWS} of {len(rows):,}. Get them all with --csv or --json.")
