"""lmp-atlas screen: which outage hurts most."""

from typing import Annotated, Any

import pandas as pd
import typer

from pricing.cli import parsing
from pricing.cli.options import LoadOption
from pricing.cli.output import Format, write_csv, write_json
from pricing.cli.terminal import cell, progress_on_stderr, say, say_paragraphs, say_table, tell
from pricing.library.library import Library
from pricing.scenarios.describe import describe
from pricing.scenarios.names import unit_rows
from pricing.scenarios.scenario import Scenario
from pricing.studies.runner.places import AUTO
from pricing.studies.screen.outages import ALL
from pricing.views import outages as words

_MOST_ROWS = 40
_LONGEST_NOTE = 90  # characters
_HEADERS = {
    "name": "outage",
    "cost_change": "cost change",
    "price_change": "worst price change",
    "price_change_bus": "at bus",
    "range_low": "feasible from",
    "range_high": "to",
}

WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", help="Processes to use. Default: every core, if it pays.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")
]


def where_to_run(workers: int | None, scheduler: str | None) -> dict[str, Any]:
    is_open = workers is None and scheduler is None
    return {"workers": AUTO if is_open else workers, "scheduler": scheduler}


def screen(
    scenario: Scenario,
    library: Library,
    output: Format,
    load: LoadOption = None,
    branch: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROW|all", help="Screen only the branches and units named. Repeatable."
        ),
    ] = None,
    unit: Annotated[
        list[str] | None, typer.Option(metavar="ROW|all", help="As --branch, for a unit.")
    ] = None,
    ranges: Annotated[
        bool, typer.Option("--ranges", help="Also find each outage's feasible range. Slower.")
    ] = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Take out each branch and unit in turn, and rank the harm. An interrupted screen resumes."""
    branches, units = parsing.words(branch), parsing.words(unit)
    if not branches and not units:
        branches = units = [ALL]
    with progress_on_stderr() as progress:
        table = library.screen(
            scenario,
            load,
            ALL if ALL in branches else parsing.rows(branches, "--branch"),
            ALL if ALL in units else unit_rows(scenario.edited_case, units),
            ranges=ranges,
            progress=progress,
            **where_to_run(workers, scheduler),
        )
    table = words.ranked(table)
    if output is Format.JSON:
        write_json(
            {
                "case": scenario.case.name,
                "load_mw": table.attrs["load"],
                "base_cost": table.attrs["base_cost"],
                "notes": words.caveats(table),
                "outages": table,
            }
        )
    elif output is Format.CSV:
        write_csv(table)
        tell(*words.caveats(table))
    else:
        _report(scenario, table)


def _report(scenario: Scenario, table: pd.DataFrame) -> None:
    counts, about = words.tally(table), table.attrs
    say(
        f"{scenario.case.name} at {cell(about['load'])} MW costs {cell(about['base_cost'])} $/h",
        *describe(scenario),
        f"Screened: {counts.screened:,}. Infeasible: {counts.infeasible:,}. "
        f"Leaving load unserved: {counts.losing_load:,}.",
    )
    say_paragraphs(words.verdict(table))
    if len(table) <= _MOST_ROWS:
        _say_rows(table, "Outages, worst first")
    else:
        # A few of each kind of harm, or the infeasible ones alone could fill the screen.
        for title, group in words.by_harm(table).items():
            shown = group.head(_MOST_ROWS // 4)
            _say_rows(shown, f"{title}: {len(shown):,} of {len(group):,}")
        say("", "Get every row and column with --csv or --json.")
    say_paragraphs("", *words.caveats(table))


def _say_rows(rows: pd.DataFrame, title: str) -> None:
    if rows.empty:
        return
    shown = words.informative_columns(rows)
    shown = shown.drop(columns=shown.columns.intersection(["new_constraints", "reason"]))
    shown["notes"] = list(map(_note, rows.reason, rows.new_constraints))
    units = {_HEADERS.get(name, name): unit for name, unit in words.UNITS.items() if name in shown}
    say_table(shown.rename(columns=_HEADERS), title, units)


def _note(reason: str, new_constraints: str) -> str:
    note = f"{reason} Newly binding: {new_constraints}".strip() if new_constraints else reason
    return note if len(note) <= _LONGEST_NOTE else f"{note[:_LONGEST_NOTE]}…"
