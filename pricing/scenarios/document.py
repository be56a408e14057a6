"""The one JSON form of a scenario, which the database, links and exported files all hold."""

import base64
import json
import math
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.scenarios import values
from pricing.scenarios.apply import edit_case
from pricing.scenarios.definition import KEYWORDS, Definition
from pricing.scenarios.participation import from_preset, nearest_preset
from pricing.scenarios.scaled_loads import as_factors, from_factors
from pricing.scenarios.sources import FileStore, case_reference, hash_of, referenced_case

FORMAT = "lmp-atlas-scenario"
VERSION = 2  # written only where version 1 will not do, so that older installs read the rest
LARGEST_FILE = 200 * 2**20

_KEYS = {"format", "version", "case", "changes", "name", "notes", "load", "buses"}
_KEYED_BY_NAME = ("hubs", "interfaces", "fuel_factors")
_FUEL_MARK = "fuel:"  # in emission_rates, before a fuel whose name would be read as a unit
_AC_ONLY = ("voltage_band", "reactive_cost")

Made = TypeVar("Made", bound=Definition)


@dataclass(frozen=True)
class Opened(Generic[Made]):
    """A scenario read back, with whatever came along with it."""

    scenario: Made
    notices: tuple[str, ...] = ()
    name: str = ""
    notes: str = ""
    load: float | None = None
    buses: tuple[int, ...] = ()


def to_json(
    scenario: Definition,
    files: FileStore | None = None,
    load: float | None = None,
    buses: Iterable[int] | None = None,
) -> str:
    """The canonical text. It names an uploaded case by its hash, and puts that in `files`."""
    document = _document(scenario, load, buses)
    if files is not None and "file" in document["case"]:
        files.put(document["case"]["file"], scenario.case.file_bytes or b"")
    text = _canonical(document)
    _require_within_limits(text, "The scenario")
    return text


def to_short_json(scenario: Definition) -> str:
    """For a link that the canonical text does not fit: weights and loads by their pattern."""
    document = _document(scenario)
    if scenario.participation:
        preset = nearest_preset(edit_case(scenario), scenario.participation)
        document["changes"]["participation"], document["version"] = _plain(preset), VERSION
    if scenario.loads:
        factors = as_factors(scenario.case, scenario.loads)
        if len(factors["times"]) + len(factors["except"]) < len(scenario.loads):
            document["changes"]["loads"], document["version"] = _plain(factors), VERSION
    return _canonical(document)


def to_export(
    scenario: Definition,
    name: str = "",
    notes: str = "",
    load: float | None = None,
    buses: Iterable[int] | None = None,
) -> bytes:
    """A file that opens anywhere: the same form, with a name, notes and any uploaded case."""
    document = {**_document(scenario, load, buses), "name": name, "notes": notes}
    if "file" in document["case"]:
        document["case"]["base64"] = base64.b64encode(scenario.case.file_bytes or b"").decode()
    return (json.dumps(document, indent=1, allow_nan=False) + "\n").encode()


def from_json(
    make: type[Made],
    content: str | bytes,
    files: FileStore | None = None,
    source: str = "The scenario",
) -> Opened[Made]:
    """Read any of the texts above as an instance of `make`. `source` names it in messages."""
    document = _parsed(content, source)
    reference, changes = document.get("case"), document.get("changes", {})
    if not isinstance(reference, dict) or not isinstance(changes, dict):
        raise InputError(f"{source} is damaged: its 'case' and 'changes' must be JSON objects.")
    unknown = [key for key in changes if key not in KEYWORDS]
    unknown += sorted(document.keys() - _KEYS)
    if unknown:
        raise InputError(
            f"{source} holds {values.shown(unknown[0])}, which this version of LMP Atlas does not "
            "know there. Check its spelling and place, or upgrade."
        )
    case, notices = referenced_case(reference, files, _enclosed_case(reference, source))
    if notices and case._later_units and document["version"] == 1:
        changes = _with_new_units_moved(case, changes)
    try:
        scenario = _scenario(make, case, changes)
        load = checked_load(document.get("load"))
        buses = checked_buses(case, document.get("buses"))
    except InputError as error:
        raise InputError(" ".join([f"{source} cannot be used.", str(error), *notices])) from None
    name, notes = (str(document.get(key) or "") for key in ("name", "notes"))
    return Opened(scenario, notices, name, notes, load, buses)


def price_key(scenario: Definition, model: str = "dc") -> str:
    """A hash of all that this model's results hold: what moves its prices, and the names."""
    idle = ("hubs", *_AC_ONLY) if model == "dc" else ("hubs",)
    changes = {key: value for key, value in scenario.changes.items() if key not in idle}
    return hash_of(_canonical([scenario.case._full_digest, _plain_changes(changes)]).encode())


def checked_load(load: object) -> float | None:
    return None if load is None else values.number(load, "The load")


def checked_buses(case: Case, buses: object) -> tuple[int, ...]:
    numbers = [values.whole(bus, "A bus") for bus in values.items(buses, "buses", "[1, 4]")]
    for number in numbers:
        case.bus_index(number)
    return tuple(dict.fromkeys(numbers))


def warn_of(notices: Iterable[str]) -> None:
    """Pass notices on to a caller that is given a bare scenario."""
    for notice in notices:
        warnings.warn(notice, stacklevel=3)


def _document(scenario: Definition, load: object = None, buses: object = None) -> dict[str, Any]:
    view = {"load": checked_load(load), "buses": checked_buses(scenario.case, buses) or None}
    view = {key: value for key, value in view.items() if value is not None}
    return {
        "format": FORMAT,
        "version": VERSION if view else 1,
        "case": case_reference(scenario.case),
        "changes": _plain_changes(scenario.changes),
        **_plain(view),
    }


def _with_new_units_moved(case: Case, changes: dict[str, Any]) -> dict[str, Any]:
    """A scenario made before its case had its later units numbers its own new units too low."""
    own = len(case.units) - case._later_units

    def moved(row: Any) -> Any:
        return row + case._later_units if isinstance(row, int) and row > own else row

    for key in ("unit_outages", "unit_limits", "offers", "reactive_cost"):
        given = changes.get(key)
        if isinstance(given, list):
            changes = changes | {key: [moved(row) for row in given]}
        elif isinstance(given, dict):
            changes = changes | {key: {str(moved(_as_number(row))): v for row, v in given.items()}}
    return changes


def _scenario(make: type[Made], case: Case, changes: Mapping[str, Any]) -> Made:
    keywords = {key: _keyword(key, value) for key, value in changes.items()}
    if isinstance(loads := keywords.get("loads"), dict) and "by" in loads:
        keywords["loads"] = from_factors(case, {key: _numbered(loads[key]) for key in loads})
    preset = keywords.get("participation")
    if not (isinstance(preset, dict) and "like" in preset):
        return make(case, **keywords)
    del keywords["participation"]
    rest = make(case, **keywords)
    preset["except"] = _numbered(preset.get("except"))
    return replace(rest, participation=from_preset(edit_case(rest), preset))


def _canonical(value: object) -> str:
    # Scenarios hold their keys in order already.
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return None if math.isinf(value) else int(value) if value.is_integer() else value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _plain_changes(changes: dict[str, Any]) -> Any:
    if rates := changes.get("emission_rates"):
        changes = changes | {"emission_rates": {_marked(key): rates[key] for key in rates}}
    return _plain(changes)


def _marked(key: int | str) -> int | str:
    unclear = isinstance(key, str) and (_as_number(key) != key or key.startswith(_FUEL_MARK))
    return f"{_FUEL_MARK}{key}" if unclear else key


def _keyword(keyword: str, value: Any) -> Any:
    if keyword == "emission_rates" and isinstance(value, dict):
        return {
            key.removeprefix(_FUEL_MARK) if key.startswith(_FUEL_MARK) else _as_number(key): rate
            for key, rate in value.items()
        }
    if keyword in _KEYED_BY_NAME and isinstance(value, dict):
        return {name: _numbered(item) for name, item in value.items()}
    return _numbered(value)


def _numbered(value: Any) -> Any:
    """JSON's keys are text, so turn those of a mapping, or of one in a list, back into numbers."""
    if isinstance(value, list):
        return [_numbered(item) if isinstance(item, dict) else item for item in value]
    if isinstance(value, dict):
        return {_as_number(key): item for key, item in value.items()}
    return value


def _as_number(key: str) -> int | str:
    try:
        return int(key) if str(int(key)) == key else key
    except ValueError:
        return key


def _require_within_limits(content: str | bytes, source: str) -> None:
    if len(content) > LARGEST_FILE:
        raise InputError(f"{source} is larger than the limit of {LARGEST_FILE // 2**20} MB.")
    # Counted before parsing, which takes some 60 bytes of memory for each "[],".
    marks: Any = ",[{" if isinstance(content, str) else b",[{"
    if sum(map(content.count, marks)) > values.MOST_ITEMS:
        raise InputError(
            f"{source} holds more than the limit of {values.MOST_ITEMS:,} values. Put changes of "
            "that size in the case file."
        )


def _parsed(content: str | bytes, source: str) -> dict[str, Any]:
    _require_within_limits(content, source)
    remedy = "Use a file made by exporting a scenario."
    try:
        document = json.loads(content, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source} is not valid JSON at line {error.lineno} ({error.msg}). If it is cut "
            f"short or is some other file, export the scenario again."
        ) from None
    except UnicodeDecodeError:
        raise InputError(f"{source} is not UTF-8 text. {remedy}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{source} is not a scenario. {remedy}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{source} is not an LMP Atlas scenario. {remedy}")
    require_known_version(document.get("version"), VERSION, source)
    return document


def require_known_version(version: object, newest: int, source: str) -> None:
    if not isinstance(version, int | float) or not version >= 1:
        raise InputError(f"{source} is damaged or altered: it has no valid format version.")
    if version > newest:
        raise InputError(
            f"{source} comes from a newer version of LMP Atlas (format {values.shown(version)}; "
            f"this one reads up to {newest}). Upgrade to open it."
        )


def _without_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(items)) < len(items):
        repeated = Counter(key for key, _ in items).most_common(1)[0][0]
        raise InputError(f"The scenario gives {values.shown(repeated)} twice. Give it once.")
    return found


def _enclosed_case(reference: Mapping[str, Any], source: str) -> bytes | None:
    if "base64" not in reference:
        return None
    try:
        return base64.b64decode(reference["base64"])
    except (ValueError, TypeError):
        raise InputError(f"{source} holds a damaged case. Export it again.") from None
