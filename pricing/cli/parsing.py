"""Reading what is typed after an option."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.fuels import TYPICAL_RATES, find_fuel, fuels_of
from pricing.scenarios import participation, values
from pricing.scenarios.document import LARGEST_FILE
from pricing.scenarios.names import bus_numbers, by_bus_number, by_fuel, by_unit_row, unit_rows
from pricing.tables import read_weights

Value = TypeVar("Value")


def words(repeats: Iterable[str] | None) -> list[str]:
    """The values of a repeatable option, each of which may list several with commas."""
    return [word.strip() for text in repeats or () for word in text.split(",") if word.strip()]


def number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{option} needs a number, not {values.shown(text)}.") from None


def rows(repeats: Iterable[str] | None, option: str) -> list[int]:
    return [values.whole(number(word, option), f"A row in {option}") for word in words(repeats)]


def assignments(repeats: Iterable[str] | None, option: str) -> dict[str, float]:
    """From "2=1,3=1.5" to {"2": 1.0, "3": 1.5}."""
    found = {}
    for word in words(repeats):
        key, equals, value = (part.strip() for part in word.rpartition("="))
        if not (key and equals):
            raise InputError(
                f"{option} needs pairs such as 2=1,3=1.5, with a point for decimals, "
                f"not {values.shown(word)}."
            )
        if key in found:
            raise InputError(f"{option} gives {values.shown(key)} twice. Give it once.")
        found[key] = number(value, option)
    return found


def names(
    repeats: Iterable[str] | None, option: str, example: str = "6=North", case: Case | None = None
) -> dict[int, str]:
    """From ["6=Wind, north"] to {6: "Wind, north"}. With a case, a unit may go by its name."""
    found = []
    for text in repeats or ():
        row, equals, name = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"{option} needs a pair such as {example}, not {values.shown(text)}.")
        key = unit_rows(case, [row])[0] if case else number(row, option)
        found.append({values.whole(key, f"A row in {option}"): name})
    return combined(found, option, "row")


def combined(repeats: Iterable[Mapping[int, Value]], option: str, kind: str) -> dict[int, Value]:
    """The entries of a repeated option together. Two that disagree are refused."""
    found: dict[int, Value] = {}
    for entries in repeats:
        for key, value in entries.items():
            if found.setdefault(key, value) != value:
                raise InputError(f"{option} gives {kind} {key} two values. Give it once.")
    return found


def span(text: str, option: str, example: str) -> tuple[float, float]:
    if len(ends := re.split(r"\s*[,:\s]\s*|(?<=\d)-", text.strip())) != 2:
        raise InputError(f"{option} needs two numbers such as {example}, not {values.shown(text)}.")
    return number(ends[0], option), number(ends[1], option)


def minimum_times(case: Case, repeats: Iterable[str] | None) -> dict[int, tuple[float, float]]:
    """From ["3=4,2"] to {3: (4.0, 2.0)}."""
    option = "--minimum-times"
    given = names(repeats, option, "3=4,2", case)
    return {unit: span(text, option, "4,2 (hours up, hours down)") for unit, text in given.items()}


def stores(case: Case, repeats: Iterable[str] | None) -> list[tuple[Any, ...]]:
    """From ["4,50,200,0.85"] to [(4, 50.0, 200.0, 0.85)]. A bus may go by its name."""
    found = []
    for text in repeats or ():
        bus, *sizes = text.replace("=", ",").rsplit(",", 3)
        if len(sizes) != 3:
            raise InputError(
                "--storage needs a bus, MW, MWh and a round-trip efficiency, such as "
                f"4,50,200,0.85, not {values.shown(text)}."
            )
        found.append((*bus_numbers(case, [bus]), *(number(size, "--storage") for size in sizes)))
    return found


def bus_weights(case: Case, text: str, option: str) -> dict[int, float]:
    """Pairs of bus and weight, or a file of them."""
    if names_something(text):
        weights = read_weights(Path(text))
        try:
            return by_bus_number(case, weights)
        except InputError as error:
            raise InputError(f"{text}: {error}") from None
    if "=" not in text:
        raise InputError(
            f"{option} needs pairs such as 2=1,3=2, or a file. There is no file {text}."
        )
    return by_bus_number(case, assignments([text], option))


def emission_rates(case: Case, repeats: list[str] | None) -> dict[Any, float]:
    """A word that names a fuel means that fuel. Any other means a unit, as a number does."""
    rates, known = assignments(repeats, "--emission-rate"), [*fuels_of(case.units), *TYPICAL_RATES]
    of_fuels = {k: rate for k, rate in rates.items() if not k.isdigit() and find_fuel(k, known)}
    of_units = {key: rate for key, rate in rates.items() if key not in of_fuels}
    return {**by_unit_row(case, of_units), **by_fuel(case, of_fuels)}


def participation_weights(case: Case, repeats: list[str]) -> dict[int, float] | None:
    if "proportional" not in repeats:
        return combined((_weights(case, text) for text in repeats), "--participation", "bus")
    if len(set(repeats)) > 1:
        raise InputError("--participation proportional covers every bus. Give it alone.")
    return None


def _weights(case: Case, text: str) -> dict[int, float]:
    if text == "equal":
        return participation.equal(case)
    if found := re.fullmatch(r"(area|zone):(.*)", text):
        kind: participation.Region = "area" if found[1] == "area" else "zone"
        return participation.by_region(case, kind, rows([found[2]], "--participation"))
    return bus_weights(case, text, "--participation")


def names_something(text: str) -> bool:
    """Whether a path exists. Unlike Path.exists, it is false for text too long to be a path."""
    return os.path.exists(text)  # noqa: PTH110


def read_export(path: str) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
