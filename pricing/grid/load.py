"""From a name, a path, an upload or a PYPOWER dict to a Case."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pricing.grid.case import Case
from pricing.grid.catalogue import catalogue_case
from pricing.grid.readers.matpower_m import read_m
from pricing.grid.readers.struct import case_from_struct

CASE_SUFFIXES = (".m",)


def load_case(source: str | Path | Mapping[str, Any]) -> Case:
    if isinstance(source, Mapping):
        return case_from_struct("case", source)
    path = Path(source)
    return read_case(path.name, path.read_bytes()) if path.is_file() else catalogue_case(str(path))


def read_case(file_name: str, data: bytes) -> Case:
    return replace(read_m(file_name, data), file_name=file_name, file_bytes=data)
