"""How a stored scenario refers to its case: by catalogue name, or by the hash of a file."""

import hashlib
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Protocol

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.catalogue import catalogue_case
from pricing.grid.load import read_case
from pricing.scenarios import values

_DIGEST_LENGTH = 16  # enough to notice a change, and short in a link


class FileStore(Protocol):
    """Somewhere that keeps bytes under their hash."""

    def put(self, name: str, content: bytes) -> str: ...

    def find(self, file_hash: str) -> bytes | None: ...


def hash_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def case_reference(case: Case) -> dict[str, str]:
    digest, contents = case.digest[:_DIGEST_LENGTH], case._full_digest
    # An edited copy still claims its original source, hence the comparisons.
    if case.catalogue_name and catalogue_case(case.catalogue_name)._full_digest == contents:
        return {"catalogue": case.catalogue_name, "digest": digest}
    if (
        case.file_name
        and case.file_bytes
        and _read(case.file_name, case.file_bytes)._full_digest == contents
    ):
        return {"file": case.file_name, "sha256": hash_of(case.file_bytes), "digest": digest}
    raise InputError(
        f"{case.name} was made or edited in memory, so it cannot be stored or sent. Load the case "
        "from a file or the catalogue, and make the edits in the scenario."
    )


def referenced_case(
    reference: Mapping[str, Any], files: FileStore | None, content: bytes | None = None
) -> tuple[Case, tuple[str, ...]]:
    """The case, with a notice if it has changed. `content` is its file, if that came along."""
    if "catalogue" in reference:
        case = catalogue_case(values.name(reference["catalogue"], "The name of the case"))
    else:
        name = re.split(r"[/\\]", values.name(reference.get("file"), "The name of the case"))[-1]
        case = _read(name, _file_content(name, reference.get("sha256"), files, content))
    if reference.get("digest") in (None, case.digest[:_DIGEST_LENGTH]):
        return case, ()
    return case, (
        f"The contents of {case.name} have changed since this scenario was made, so its prices "
        "may differ from those seen then.",
    )


def _file_content(
    name: str, file_hash: object, files: FileStore | None, content: bytes | None
) -> bytes:
    if content is None and files is not None and isinstance(file_hash, str):
        content = files.find(file_hash)
    if content is None:
        raise InputError(
            f"This scenario is built on the uploaded case {name}, which is not here. Open it with "
            "the server or library that it came from, or ask its sender for an exported file."
        )
    if hash_of(content) != file_hash:
        raise InputError(f"The case {name} inside this scenario is damaged. Export it again.")
    return content


@lru_cache(maxsize=4)
def _read(name: str, content: bytes) -> Case:
    return read_case(name, content, stored=True)
