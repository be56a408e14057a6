"""A scenario's JSON as one URL-safe word, which can tell if it was cut short or altered.

It is `VERSION.LENGTH.PAYLOAD.CHECKSUM`. The payload is the JSON, deflated and in base64url, or `~`
and the hash under which the JSON is stored. The checksum is the CRC-32 of all that precedes it.
"""

import base64
import re
import zlib

from pricing.errors import InputError
from pricing.scenarios.document import require_known_version
from pricing.scenarios.sources import FileStore

VERSION = 1
LARGEST_UNPACKED = 2**20

_BY_HASH = "~"
_CHECKSUM_LENGTH = 8
_TRUNCATED = "This link is truncated: its end is missing. Copy the whole link again."
_ALTERED = "This link has been altered or damaged since it was made. Ask for a fresh copy."


def pack(text: str) -> str:
    return _sealed(base64.urlsafe_b64encode(zlib.compress(text.encode(), 9)).decode().rstrip("="))


def pack_by_hash(text: str, files: FileStore) -> str:
    return _sealed(_BY_HASH + files.put("scenario.json", text.encode()))


def is_by_hash(word: str) -> bool:
    return _BY_HASH in word


def unpack(word: str, files: FileStore | None) -> bytes:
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
