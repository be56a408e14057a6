"""lmp-atlas cases: the catalogue, or what was read from one case."""

from dataclasses import asdict, replace

import pandas as pd

from pricing.cli.output import Format, write_csv, write_json
from pricing.cli.terminal import say, say_paragraphs, say_table
from pricing.grid.catalogue import catalogue_entries, missing_cases
from pricing.grid.labels import listing
from pricing.grid.summary import CaseSummary, summarise
from pricing.scenarios.describe import describe
from pricing.scenarios.scenario import Scenario

# These columns go last, so that the earlier ones keep their places.
_LATER = ["hours", "first_hour", "last_hour", "contingencies", "notice"]


def cases(output: Format, scenario: Scenario | None) -> None:
    """List the catalogue, or say what was read from one case."""
    if scenario is None:
        _catalogue(output)
    else:
        _summary(_summarised(scenario), output)


def _summarised(scenario: Scenario) -> CaseSummary:
    """The case after the scenario's changes, which its notes list."""
    as_read = summarise(scenario.case)
    if not scenario.changes:
        return as_read
    # Fixed loads and shedding also decide which islands live, and only the network holds them.
    network = scenario.network
    dead = ~network.live_buses
    unserved = float((network.case.buses.load + network.fixed_load)[dead].clip(min=0).sum())
    notes = [*scenario.case.notes, *describe(scenario)]
    if dead.any():
        buses = listing(network.case.buses.number[dead].tolist())
        notes.append(f"No price at bus {buses}. {unserved:,.1f} MW of load there is unserved.")
    return replace(
        summarise(network.case),
        source=as_read.source,
        credit=as_read.credit,
        notice=as_read.notice,
        dead_buses=int(dead.sum()),
        unserved_mw=unserved,
        notes=tuple(notes),
    )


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
        if missing := missing_cases():
            say_paragraphs("", missing)


def _summary(summary: CaseSummary, output: Format) -> None:
    if output is Format.JSON:
        write_json(asdict(summary))
    elif output is Format.CSV:
        row = pd.json_normalize(asdict(summary) | {"notes": " ".join(summary.notes)}, sep="_")
        write_csv(row.drop(columns=_LATER).join(row[_LATER]))
    else:
        width = max(len(label) for label, _ in summary.rows())
        say(f"{summary.name} ({summary.source})", "")
        say(*(f"{label:<{width}}  {value}" for label, value in summary.rows()))
        terms = [summary.credit, *(summary.notice or "").splitlines()]
        if remarks := [*summary.notes, *filter(None, terms)]:
            say_paragraphs("", *remarks)
