"""The options that say which hours to price, and how, for every command that takes them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from pricing.cli import parsing
from pricing.errors import InputError
from pricing.studies.series.columns import KINDS, ColumnMapping
from pricing.studies.series.given_schedule import GAP, RESERVE, TIME_LIMIT, is_auto
from pricing.tables.loads import load_candidates

_LONGEST_HOUR_NUMBER = 6  # digits; 20200705 is a date

DateOrderOption = Annotated[
    str | None,
    typer.Option(metavar="ORDER", help="day-first or month-first, for dates such as 03/04/2024."),
]
DecimalOption = Annotated[
    str | None, typer.Option(metavar="MARK", help="The decimal mark, . or , if it is ambiguous.")
]


def file_option(text: str, *names: str, metavar: str = "FILE") -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


ColumnsOption = Annotated[
    list[str] | None,
    typer.Option(metavar="NAMES", help="The columns to take as load: North,South. Repeatable."),
]
AvailabilityOption = Annotated[list[Path] | None, file_option("MW by hour and unit. Repeatable.")]


@dataclass(frozen=True)
class HourOptions:
    _columns: list[str] | None
    _keywords: dict[str, Any]

    @property
    def are_given(self) -> bool:
        return bool(self._columns) or any(each is not None for each in self._keywords.values())

    def keywords(self, loadfile: Path | None) -> dict[str, Any]:
        """Those of `price_series` that were given, for this load file or the case's own hours."""
        given = {name: value for name, value in self._keywords.items() if value is not None}
        if not self._columns:
            return given
        if loadfile is None:
            raise InputError("--columns chooses among those of a load file. Give one, or omit it.")
        reading = {name: given.get(name) for name in ("date_order", "decimal")}
        return given | {"columns": column_names(self._columns, loadfile, reading)}


def chosen_hours(
    first: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="The first hour: 2020-07-05.")
    ] = None,
    until: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="Stop before this hour.")
    ] = None,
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
        list[Path] | None, file_option("A table of kind, row, start and end. Repeatable.")
    ] = None,
    commitment: Annotated[
        str | None,
        file_option("Decide which units run, or read 0 and 1 by hour.", metavar="auto|FILE"),
    ] = None,
    reserve: Annotated[
        float | None, typer.Option(metavar="SHARE", help=f"Load kept spare. Default: {RESERVE}.")
    ] = None,
    gap: Annotated[
        float | None, typer.Option(metavar="SHARE", help=f"Tolerance on cost. Default: {GAP}.")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help=f"For deciding one day. Default: {TIME_LIMIT:g}."),
    ] = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
) -> HourOptions:
    rules = {"reserve": reserve, "gap": gap, "time_limit": time_limit}
    for name, value in rules.items():
        if value is not None and not is_auto(commitment):
            raise InputError(f"--{name.replace('_', '-')} needs --commitment auto.")
    keywords = {
        "period": None if first is None and until is None else (_time(first), _time(until)),
        "peak": peak,
        "mapping": _mapping(mapping),
        "availability": availability or None,
        "outages": outages or None,
        "commitment": commitment,
        "date_order": date_order,
        "decimal": decimal,
    }
    return HourOptions(columns, keywords | rules)


def _time(text: str | None) -> str | int | None:
    """Loads without dates go by hour number."""
    is_number = text is not None and text.isdecimal() and len(text) <= _LONGEST_HOUR_NUMBER
    return int(text) if text and is_number else text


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
