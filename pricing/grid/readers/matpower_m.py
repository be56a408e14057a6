"""MATPOWER .m files, in version 2 (one struct) or version 1 (separate tables)."""

import re
from typing import Any

import numpy as np

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.readers.matlab import Refusal
from pricing.grid.readers.matlab.interpreter import Interpreter
from pricing.grid.readers.matlab.parser import parse
from pricing.grid.readers.struct import case_from_struct, find_struct
from pricing.grid.readers.text import decode

_CHANGE_TABLE = re.compile(r"CT_T[A-Z]")
_FUEL_COMMENT = re.compile(r"\s*(\d+)\s[^%]*%\s*(COW|NG|PEL|NUC|HYC|WND|SUN)\s*")
_VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")


def read_m(file_name: str, data: bytes) -> Case:
    return case_from_struct(file_name, *read_fields(file_name, data))


def read_fields(file_name: str, data: bytes) -> tuple[dict[str, Any], dict[str, list[int]]]:
    """The struct that MATPOWER would get from the file, and the line of each row of its tables."""
    text = decode(file_name, data).replace("\N{NO-BREAK SPACE}", " ")
    if "baseMVA" not in text and _CHANGE_TABLE.search(text):
        raise InputError(
            f"{file_name} is not a case but a table of changes to one (contingencies or "
            "scenarios), with no buses of its own. Choose the case that it belongs to."
        )
    interpreter = Interpreter()
    try:
        outputs, body = parse(text)
        interpreter.run(body)
    except Refusal as refusal:
        where = f", line {refusal.line}" if refusal.line else ""
        raise InputError(f"{file_name}{where}: {refusal}") from None
    variables, lines = interpreter.variables, interpreter.row_lines
    fields: dict[str, Any]
    if len(outputs) >= 4:
        # MATPOWER goes by position, whatever the outputs are called.
        keys = (*_VERSION_1_OUTPUTS[:4], "gencost") if len(outputs) == 5 else _VERSION_1_OUTPUTS
        known = {key: name for key, name in zip(keys, outputs, strict=False) if name in variables}
        fields = {key: variables[name] for key, name in known.items()} | {"version": "1"}
        return fields, {key: lines.get((name,), []) for key, name in known.items()}
    if outputs and not isinstance(variables.get(outputs[0]), dict):
        raise InputError(
            f"{file_name} is not a MATPOWER case: its function returns '{outputs[0]}', which is "
            "not set to a struct with baseMVA, bus, gen and branch. Choose a case file."
        )
    path, fields = find_struct(
        file_name, {outputs[0]: variables[outputs[0]]} if outputs else variables
    )
    if "genfuel" not in fields:
        fields["genfuel"] = _commented_fuels(text, fields.get("gen"), lines.get((*path, "gen"), []))
    return fields, {key: lines.get((*path, key), []) for key in fields}


def _commented_fuels(text: str, gen: Any, gen_lines: list[int]) -> list[str]:
    """The codes that PGLib writes after the rows of gen, unless the rows have moved since."""
    lines = text.split("\n")
    found = [_FUEL_COMMENT.fullmatch(lines[line - 1]) for line in gen_lines]
    if not (any(found) and isinstance(gen, np.ndarray) and gen.size and len(gen) == len(found)):
        return []
    if any(match and float(match[1]) != bus for match, bus in zip(found, gen[:, 0], strict=True)):
        return []
    return [match[2] if match else "" for match in found]
