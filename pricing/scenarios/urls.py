"""Scenarios in a URL, each as one word that can tell if it was cut short or altered.

It is `VERSION.LENGTH.PAYLOAD.CHECKSUM`. The payload is the JSON, deflated and in base64url, or `~`
and the hash under which the JSON is stored. The checksum is the CRC-32 of all that precedes it.
"""

import base64
import re
import zlib
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.scenarios import values
from pricing.scenarios.along import LOAD, Along, along_text, checked_along
from pricing.scenarios.definition import Definition
from pricing.scenarios.document import (
    Made,
    Opened,
    from_json,
    require_known_version,
    to_json,
    to_short_json,
)
from pricing.scenarios.sources import FileStore, case_reference

VERSION = 1
LARGEST_UNPACKED = 2**20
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
    "sites",
    "compare",
    "library",
)
_OTHER_SPELLINGS = {"": "curve", "home": "curve", "pricecurve": "curve", "comparison": "compare"}

SCENARIO_KEY, OTHER_KEY = "s", "vs"

_ROOM_FOR_ADDRESS = 200
_BY_HASH = "~"
_CHECKSUM_LENGTH = 8
_TRUNCATED = "This link is truncated: its end is missing. Copy the whole link again."
_ALTERED = "This link has been altered or damaged since it was made. Ask for a fresh copy."


def page_name(spelling: object) -> str:
    """The page meant by "Price curve", "/maps" or "outage"."""
    if isinstance(spelling, str | None):
        letters = re.sub(r"[^a-z]", "", (spelling or "").lower())
        letters = _OTHER_SPELLINGS.get(letters, letters)
        for page in PAGES:
            if page.rstrip("s") == letters.rstrip("s"):
                return page
    raise InputError(f"There is no page {values.shown(spelling)}. Use one of {', '.join(PAGES)}.")


def view_settings(load: float | None, buses: Sequence[int]) -> dict[str, str]:
    settings = {} if load is None else {"load": repr(float(load)).removesuffix(".0")}
    return settings | ({"buses": ",".join(map(str, buses))} if buses else {})


def axis_settings(case: Case, along: Along) -> dict[str, str]:
    """`case` is the edited case, since the axis may name a new element."""
    along = checked_along(case, along)
    return {} if along == LOAD else {"along": along_text(along)}


def to_link(
    base: str,
    page: str | None,
    settings: Mapping[str, str],
    scenarios: Mapping[str, Definition],
    files: FileStore | None = None,
) -> str:
    """A link to a page of the server whose front page is at `base`."""
    page = page_name(page)
    address = f"{_server_address(base)}/{'' if page == PAGES[0] else page}?"
    link = address + _encoded(to_query(settings, scenarios, files, LONGEST_LINK - len(address)))
    if len(link) > LONGEST_LINK:
        raise InputError(
            f"This link would be longer than {LONGEST_LINK:,} characters. Choose fewer buses."
        )
    return link


def to_query(
    settings: Mapping[str, str],
    scenarios: Mapping[str, Definition],
    files: FileStore | None = None,
    room: int = LONGEST_LINK - _ROOM_FOR_ADDRESS,
) -> dict[str, str]:
    """The query parameters of a link. What must travel by hash is put in `files`."""
    texts = {key: to_json(scenario, files) for key, scenario in scenarios.items()}
    # The scenarios come last, so that wherever a link is cut, the loss is noticed.
    query = {**settings, **{key: pack(text) for key, text in texts.items()}}
    if files is None and (uploads := uploaded_cases(scenarios)):
        raise _needs_library(f"It is built on the file {uploads[0]}")
    sizes = {key: len(text) for key, text in texts.items()}

    def too_long(key: str) -> bool:
        return len(_encoded(query)) > room or sizes[key] > LARGEST_UNPACKED

    for key in filter(too_long, sorted(sizes, key=lambda key: -sizes[key])):
        if len(short := to_short_json(scenarios[key])) < sizes[key]:
            query[key], sizes[key] = pack(short), len(short)
    for key in filter(too_long, sorted(sizes, key=lambda key: -sizes[key])):
        if files is None:
            raise _needs_library(f"It needs more than {LONGEST_LINK:,} characters")
        query[key] = _sealed(_BY_HASH + files.put("scenario.json", texts[key].encode()))
    return query


def from_query(
    make: type[Made], query: Mapping[str, str], files: FileStore | None = None
) -> dict[str, Opened[Made]]:
    """The scenarios in a query, by key. There is always one under `SCENARIO_KEY`."""
    opened = {
        key: from_json(make, _unpacked(query[key], files), files, "The scenario in this link")
        for key in (OTHER_KEY, SCENARIO_KEY)
        if key in query
    }
    if SCENARIO_KEY not in opened:
        raise InputError(
            "This link holds no scenario: it is truncated, or is not an LMP Atlas link. "
            "Copy the whole link again."
        )
    return opened


def split(link: Any) -> tuple[str, dict[str, str]]:
    if not isinstance(link, str):
        raise InputError(f"A link is text, not {values.shown(link)}.")
    if len(link) > 4 * LONGEST_LINK:
        raise InputError(f"This link is far past the limit of {LONGEST_LINK:,} characters.")
    # Mail wraps long lines, brackets and escapes links, and a sentence may end just after one.
    tidy = "".join(link.split()).replace("&amp;", "&").strip("<>()\"'.,;")
    path, _, query = tidy.partition("#")[0].partition("?")
    return path, dict(parse_qsl(query, keep_blank_values=True))


def names_scenario_by_hash(link: str) -> bool:
    query = split(link)[1]
    return any(_BY_HASH in query.get(key, "") for key in (SCENARIO_KEY, OTHER_KEY))


def uploaded_cases(scenarios: Mapping[str, Definition]) -> list[str]:
    """The names of the case files that scenarios rest on."""
    references = [case_reference(each.case) for each in scenarios.values()]
    return list(dict.fromkeys(each["file"] for each in references if "file" in each))


def pack(text: str) -> str:
    return _sealed(base64.urlsafe_b64encode(zlib.compress(text.encode(), 9)).decode().rstrip("="))


def _needs_library(reason: str) -> InputError:
    return InputError(
        f"This scenario does not fit in a link by itself. {reason}, so it travels by hash: use "
        "Library.link, or export it as a file."
    )


def _encoded(query: Mapping[str, str]) -> str:
    return urlencode(query, safe=",", errors="replace")


def _server_address(base: str) -> str:
    try:
        parts = urlsplit(base.strip() if "://" in base else f"http://{base.strip()}")
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/')}"
    except (ValueError, TypeError, AttributeError):
        pass
    raise InputError(f"{values.shown(base)} is not a server's address, such as {DEFAULT_BASE}.")


def _unpacked(word: str, files: FileStore | None) -> bytes:
    payload = _unsealed(word)
    if not payload.startswith(_BY_HASH):
        return _inflated(payload)
    content = files.find(payload.removeprefix(_BY_HASH)) if files else None
    if content is None:
        raise InputError(
            "This link names a scenario by its hash, and that scenario is not here. Open it with "
            "the server or library that it came from, or ask its sender for an exported file."
        )
    return content


def _sealed(payload: str) -> str:
    body = f"{VERSION}.{len(payload)}.{payload}."
    return f"{body}{zlib.crc32(body.encode()):0{_CHECKSUM_LENGTH}x}"


def _unsealed(word: str) -> str:
    if re.fullmatch(r"[0-9]*\.?[0-9]*", word[:20]) and len(word) < 20:
        raise InputError(_TRUNCATED)
    if version := re.match(r"([0-9]{1,6})\.", word):
        require_known_version(int(version[1]), VERSION, "This link")
    header = re.match(r"[0-9]+\.([0-9]{1,9})\.", word)
    if header is None or not word.isascii():
        raise InputError(_ALTERED)
    end = header.end() + int(header[1])
    if len(word) < end + 1 + _CHECKSUM_LENGTH:
        is_whole = re.search(rf"\.[0-9a-f]{{{_CHECKSUM_LENGTH}}}$", word[header.end() :])
        raise InputError(_ALTERED if is_whole else _TRUNCATED)
    payload = word[header.end() : end]
    if word != _sealed(payload):
        raise InputError(_ALTERED)
    return payload


def _inflated(payload: str) -> bytes:
    inflater = zlib.decompressobj()
    try:
        content = inflater.decompress(
            base64.urlsafe_b64decode(payload + "=="), LARGEST_UNPACKED + 1
        )
    except (ValueError, zlib.error):
        raise InputError(_ALTERED) from None
    if len(content) > LARGEST_UNPACKED:
        raise InputError(
            f"This link unpacks to more than the limit of {LARGEST_UNPACKED // 2**20} MB. "
            "Ask its sender for an exported file."
        )
    if not inflater.eof:
        raise InputError(_ALTERED)
    return content
