"""What a user is looking at, as a query string and as a link."""

import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from pricing.errors import InputError
from pricing.grid.labels import listing
from pricing.scenarios import values
from pricing.scenarios.document import from_json, to_json
from pricing.scenarios.frozen import FrozenDict
from pricing.scenarios.packing import LARGEST_UNPACKED, is_by_hash, pack, pack_by_hash, unpack
from pricing.scenarios.scenario import Scenario
from pricing.scenarios.sources import FileStore, case_reference

DEFAULT_BASE = "http://localhost:8501"
LONGEST_LINK = 8_000

# Each is also its page's URL path, except the first, which is at "/".
PAGES = (
    "curve",
    "scenario",
    "congestion",
    "maps",
    "components",
    "hours",
    "outages",
    "compare",
    "library",
)
_OTHER_SPELLINGS = {"": "curve", "home": "curve", "pricecurve": "curve", "comparison": "compare"}

SCENARIO_KEY, OTHER_KEY = "s", "vs"
_OWN_KEYS = (SCENARIO_KEY, OTHER_KEY, "load", "buses")
_ROOM_FOR_ADDRESS = 200


@dataclass(frozen=True)
class View:
    """Everything that a link restores. Make an edited copy with `dataclasses.replace`."""

    scenario: Scenario
    other: Scenario | None = None  # the second scenario of a comparison
    page: str = PAGES[0]
    load: float | None = None  # None leaves the choice to the page, as no buses do
    buses: tuple[int, ...] = ()
    options: Mapping[str, str] = FrozenDict()  # whatever else a page wants to keep
    notices: tuple[str, ...] = ()  # what was noticed on opening it; these do not travel


def checked_view(
    scenario: Scenario,
    *,
    other: Scenario | None = None,
    page: str | None = None,
    load: float | None = None,
    buses: Iterable[int] | None = None,
) -> View:
    """A view from a caller's own words."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"Only a Scenario has a link, not {values.shown(scenario)}.")
    numbers = [values.whole(bus, "A bus") for bus in values.items(buses, "buses", "[1, 4]")]
    for number in numbers:
        scenario.case.bus_index(number)
    if other is not None and not isinstance(other, Scenario):
        raise InputError(f"The other scenario must be a Scenario, not {values.shown(other)}.")
    return View(
        scenario,
        other,
        page_name(page or ("compare" if other else "")),
        None if load is None else values.number(load, "The load"),
        tuple(dict.fromkeys(numbers)),
    )


def page_name(spelling: str) -> str:
    """The page meant by "Price curve", "/maps" or "outage"."""
    letters = re.sub(r"[^a-z]", "", str(spelling).lower())
    letters = _OTHER_SPELLINGS.get(letters, letters)
    for page in PAGES:
        if page.rstrip("s") == letters.rstrip("s"):
            return page
    raise InputError(f"There is no page {values.shown(spelling)}. Use one of {', '.join(PAGES)}.")


def view_to_query(
    view: View, files: FileStore | None = None, room: int = LONGEST_LINK - _ROOM_FOR_ADDRESS
) -> dict[str, str]:
    """The query parameters of a view. What must travel by hash is put in `files`."""
    query = {key: value for key, value in view.options.items() if key not in _OWN_KEYS}
    if view.load is not None:
        query["load"] = repr(float(view.load)).removesuffix(".0")
    if view.buses:
        query["buses"] = ",".join(map(str, view.buses))
    # The scenario comes last, so that wherever a link is cut, the loss is noticed.
    scenarios = {OTHER_KEY: view.other, SCENARIO_KEY: view.scenario}
    texts = {key: to_json(scenario, files) for key, scenario in scenarios.items() if scenario}
    query |= {key: pack(text) for key, text in texts.items()}
    if files is None and (uploads := uploaded_cases(view)):
        raise _needs_library(f"It is built on the file {uploads[0]}")
    for key in sorted(texts, key=lambda key: -len(texts[key])):
        if len(_encoded(query)) > room or len(texts[key]) > LARGEST_UNPACKED:
            if files is None:
                raise _needs_library(f"It needs more than {LONGEST_LINK:,} characters")
            query[key] = pack_by_hash(texts[key], files)
    return query


def view_from_query(
    query: Mapping[str, str],
    files: FileStore | None = None,
    *,
    page: str = PAGES[0],
    default: Scenario | None = None,
) -> View:
    """The view that a query holds. `default` stands in where it has no scenario."""
    opened = {
        key: from_json(unpack(query[key], files), files, "The scenario in this link")
        for key in (OTHER_KEY, SCENARIO_KEY)
        if key in query
    }
    if SCENARIO_KEY in opened:
        scenario = opened[SCENARIO_KEY].scenario
    elif default is None or opened:
        raise InputError(
            "This link holds no scenario: it is truncated, or is not an LMP Atlas link. "
            "Copy the whole link again."
        )
    else:
        scenario = default
    notices = [notice for each in opened.values() for notice in each.notices]
    other = opened[OTHER_KEY].scenario if OTHER_KEY in opened else None
    load = _read_load(query.get("load", ""), notices)
    buses = _read_buses(query.get("buses", ""), filter(None, [scenario, other]), notices)
    options = FrozenDict({key: value for key, value in query.items() if key not in _OWN_KEYS})
    return View(
        scenario, other, page_name(page), load, buses, options, tuple(dict.fromkeys(notices))
    )


def view_to_link(view: View, base: str, files: FileStore | None = None) -> str:
    """The link to a view on the server whose front page is at `base`."""
    page = page_name(view.page)
    address = f"{_server_address(base)}/{'' if page == PAGES[0] else page}?"
    link = address + _encoded(view_to_query(view, files, LONGEST_LINK - len(address)))
    if len(link) > LONGEST_LINK:
        raise InputError(
            f"This link would be longer than {LONGEST_LINK:,} characters. Choose fewer buses."
        )
    return link


def view_from_link(link: str, files: FileStore | None = None) -> View:
    path, query = _split(link)
    last = path.rstrip("/").rpartition("/")[2]
    return view_from_query(query, files, page=last if last in PAGES else PAGES[0])


def names_scenario_by_hash(link: str) -> bool:
    query = _split(link)[1]
    return any(is_by_hash(query.get(key, "")) for key in (SCENARIO_KEY, OTHER_KEY))


def uploaded_cases(view: View) -> list[str]:
    """The names of the case files that a view rests on."""
    references = [case_reference(each.case) for each in (view.scenario, view.other) if each]
    return list(dict.fromkeys(each["file"] for each in references if "file" in each))


def warn_of(notices: Iterable[str]) -> None:
    """Pass notices on to a caller that is given a bare scenario."""
    for notice in notices:
        warnings.warn(notice, stacklevel=3)


def _needs_library(reason: str) -> InputError:
    return InputError(
        f"This scenario does not fit in a link by itself. {reason}, so it travels by hash: use "
        "Library.link, or export it as a file."
    )


def _encoded(query: Mapping[str, str]) -> str:
    return urlencode(query, safe=",", errors="replace")


def _split(link: Any) -> tuple[str, dict[str, str]]:
    if not isinstance(link, str):
        raise InputError(f"A link is text, not {values.shown(link)}.")
    if len(link) > 4 * LONGEST_LINK:
        raise InputError(f"This link is far past the limit of {LONGEST_LINK:,} characters.")
    # Mail wraps long lines, brackets and escapes links, and a sentence may end just after one.
    tidy = "".join(link.split()).replace("&amp;", "&").strip("<>()\"'.,;")
    path, _, query = tidy.partition("#")[0].partition("?")
    return path, dict(parse_qsl(query, keep_blank_values=True))


def _server_address(base: str) -> str:
    try:
        parts = urlsplit(base.strip() if "://" in base else f"http://{base.strip()}")
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/')}"
    except (ValueError, TypeError, AttributeError):
        pass
    raise InputError(f"{values.shown(base)} is not a server's address, such as {DEFAULT_BASE}.")


def _read_load(text: str, notices: list[str]) -> float | None:
    try:
        return values.number(float(text), "The load") if text else None
    except (ValueError, InputError):
        notices.append(f"The link's load, {values.shown(text)}, is not in MW and was left out.")
        return None


def _read_buses(text: str, scenarios: Iterable[Scenario], notices: list[str]) -> tuple[int, ...]:
    words = dict.fromkeys(filter(None, text.split(",")))
    if not words:
        return ()
    known = {str(bus) for each in scenarios for bus in each.case.buses.number.tolist()}
    if unknown := [word[:20] for word in words if word not in known]:
        notices.append(f"The link names buses that the case does not have: {listing(unknown)}.")
    return tuple(int(word) for word in words if word in known)
