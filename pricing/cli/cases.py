"""lmp-atlas cases: the catalogue, or what was read from one case."""

from dataclasses import asdict
from typing import Annotated

import pandas as pd
import typer

from pricing.cli.output import Format, write_csv, write_json
from pricing.cli.terminal import say, say_paragraphs, say_table
from pricing.grid.catalogue import catalogue_entries
from pricing.grid.load import load_case
from pricing.grid.summary import CaseSummary, summarise


def cases(
    output: Format,
    case: Annotated[
        str | None, typer.Argument(metavar="CASE", help="A catalogue name or a case file.")
    ] = None,
    _db: Annotated[str | None, typer.Option("--db", hidden=True)] = None,
) -> None:
    """List the catalogue, or say what was read from one case."""
    if case is None:
        _catalogue(output)
    else:
        _summary(summarise(load_case(case)), output)


def _catalogue(output: Format) -> None:
    entries = pd.DataFrame(map(asdict, catalogue_entries()))
    if output is Format.JSON:
        write_json(entries)
    elif output is Format.CSV:
        write_csv(entries)
    else:
        say_table(entries.drop(columns="credit"))
        credits = entries[["family", "credit"]].drop_duplicates().itertuples(index=False)
        say_paragraphs("", *(f"{family}: {credit}" for family, credit in credits))


def _summary(summary: CaseSummary, output: Format) -> None:
    if output is Format.JSON:
        write_json(asdict(summary))
    elif output is Format.CSV:
        write_csv(pd.json_normalize(asdict(summary) | {"notes": " ".join(summary.notes)}, sep="_"))
    else:
        width = max(len(label) for label, _ in summary.rows())
        say(f"{summary.name} ({summary.source})", "")
        say(*(f"{label:<{width}}  {value}" for label, value in summary.rows()))
        if remarks := [*summary.notes, *filter(None, [summary.credit])]:
            say_paragraphs("", *remarks)
