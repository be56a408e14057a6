"""A MATPOWER case struct, whether it came from a .m file, a .mat file or a PYPOWER dict."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
from scipy import sparse

from pricing.errors import InputError
from pricing.grid.arrays import Ints
from pricing.grid.case import Case, UserLimits
from pricing.grid.fuels import RATE_FIELD
from pricing.grid.labels import listing
from pricing.grid.readers.columns import COLUMNS, as_matrix
from pricing.grid.readers.tables import case_from_tables, clean_name
from pricing.grid.user_limits import FIELD, read_limits

Fields = Mapping[str, Any]

TABLES = ("bus", "gen", "branch", "gencost", "dcline", "dclinecost")
_REQUIRED = ("baseMVA", "bus", "gen", "branch")
# MATPOWER's OPF always applies these, so leaving them out would give other prices.
_USER_TERMS = {
    "A": "linear constraints",
    "N": "costs",
    "Cw": "costs",
    "user_constraints": "nonlinear constraints",
}
# MATPOWER ignores these too, unless it is asked not to.
_LEFT_OUT = {
    ("if",): "interface limits (give interfaces in the scenario)",
    ("softlims",): "soft limits (give an overload price in the scenario)",
    ("reserves",): "reserve requirements",
    ("userfcn",): "callback functions",
    ("busdc", "dcbus"): "meshed DC grid",
    ("storage",): "storage",
    ("switch",): "switches",
    ("bus3p",): "three-phase network",
}


def find_struct(source: str, variables: Fields) -> tuple[tuple[str, ...], dict[str, Any]]:
    """The path and fields of the case among a file's variables: a struct, or loose tables."""
    structs = [name for name, value in variables.items() if isinstance(value, dict)]
    cases = [name for name in structs if name == "mpc"] or [
        name for name in structs if any(key in variables[name] for key in _REQUIRED)
    ]
    if len(cases) > 1:
        raise InputError(f"{source} holds several cases: {listing(cases)}. Save one, as mpc.")
    return ((cases[0],), variables[cases[0]]) if cases else ((), dict(variables))


def case_from_struct(
    source: str, fields: Fields, lines: Mapping[str, Sequence[int]] | None = None
) -> Case:
    limits, notes = UserLimits(), list[str]()
    if FIELD in fields:
        fields, limits, notes = read_limits(source, fields)
    _refuse_unusable(source, fields)
    notes += [
        f"Ignored the case's {what}."
        for keys, what in _LEFT_OUT.items()
        if any(_is_given(fields.get(key)) for key in keys)
    ]
    base_mva = as_matrix(source, "baseMVA", fields["baseMVA"])
    if base_mva.size != 1:
        raise InputError(f"{source}: baseMVA is not one number. Give one, such as 100.")
    tables: dict[str, Any] = {key: fields.get(key) for key in TABLES}
    if _is_version_1(source, fields):
        tables["branch"] = _without_results(as_matrix(source, "branch", fields["branch"]), notes)
        tables["gen"] = as_matrix(source, "gen", fields["gen"])[:, : COLUMNS["gen"].index("Pc1")]
    names = {key: names_in(fields, key) for key in ("bus", "gen", "branch")}
    case = case_from_tables(
        PurePath(source).stem,
        base_mva.item(),
        **tables,
        names=names,
        fuels=_texts(fields.get("genfuel")),
        emission_rates=as_matrix(source, RATE_FIELD, fields.get(RATE_FIELD, [])).ravel().tolist(),
        source=source,
        lines=lines,
        notes=notes,
    )
    return replace(
        case,
        area_names=_by_number(names_in(fields, "area"), case.buses.area),
        zone_names=_by_number(names_in(fields, "zone"), case.buses.zone),
        _limits=limits,
    )


def names_in(fields: Fields, table: str) -> list[str]:
    return _texts(fields.get(f"{table}_name", fields.get(f"{table}_names")))


def _texts(given: Any) -> list[str]:
    """The first column of a field such as bus_name, with "" for a cell that is not text."""
    if isinstance(given, np.ndarray) and given.ndim in (1, 2) and given.size:
        given = (given.ravel() if len(given) == 1 else given.reshape(len(given), -1)[:, 0]).tolist()
    if not isinstance(given, list | tuple):
        given = [given] if isinstance(given, str) else []
    return [clean_name(name) if isinstance(name, str) else "" for name in given]


def _refuse_unusable(source: str, fields: Fields) -> None:
    missing = [key for key in _REQUIRED if fields.get(key) is None]
    if missing:
        raise InputError(
            f"{source} has no {listing(missing)}, so it is truncated or is not a MATPOWER case. "
            "A case sets baseMVA, bus, gen and branch."
        )
    for key, what in _USER_TERMS.items():
        if _is_given(fields.get(key)):
            raise InputError(
                f"{source} has user-defined {what} (the field {key}), which are not supported and "
                "would change its prices. Remove them. A scenario can limit flows with interfaces."
            )


def _is_given(value: Any) -> bool:
    if isinstance(value, np.ndarray) or sparse.issparse(value):
        return 0 not in value.shape
    return bool(value)


def _is_version_1(source: str, fields: Fields) -> bool:
    """As MATPOWER decides it: by the version field, else by the width of gen."""
    if fields.get("version") is None:
        return as_matrix(source, "gen", fields["gen"]).shape[1] < len(COLUMNS["gen"])
    version = fields["version"]
    return isinstance(version, str) and version == "1"


def _without_results(branch: np.ndarray, notes: list[str]) -> np.ndarray:
    """A version 1 branch table has flows where version 2 has angle limits."""
    kept = COLUMNS["branch"].index("angmin")
    if branch.shape[1] == kept + 2 and (np.abs(branch[:, kept:]) % 360 > 0).any():
        notes.append(
            "Ignored the angle limits, as MATPOWER does in a version 1 case. To use them, set the "
            "case's version to '2'."
        )
    return branch[:, :kept]


def _by_number(names: list[str], labels: Ints) -> dict[int, str]:
    """Area or zone names, listed for the numbers in use in rising order, or else from 1."""
    used = np.unique(labels).tolist()
    numbers = used if len(used) == len(names) else range(1, len(names) + 1)
    return {number: name for number, name in zip(numbers, names, strict=True) if name}
