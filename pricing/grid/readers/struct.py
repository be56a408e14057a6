"""A MATPOWER case struct, whether it came from a .m file, a .mat file or a PYPOWER dict."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from pricing.grid.case import Case
from pricing.grid.readers.tables import case_from_tables


def case_from_struct(source: str, fields: Mapping[str, Any]) -> Case:
    tables = [fields.get(key) for key in ("bus", "gen", "branch", "gencost", "dcline")]
    names = {key: fields.get(f"{key}_name", ()) for key in ("bus", "gen", "branch")}
    return case_from_tables(PurePath(source).stem, fields["baseMVA"], *tables, names=names)
