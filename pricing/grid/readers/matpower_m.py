"""MATPOWER .m files: tables of numbers only."""

import re

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.readers.struct import case_from_struct


def read_m(file_name: str, data: bytes) -> Case:
    text = re.sub(r"%.*", "", data.decode(errors="replace"))
    if re.search(r"mpc\.\w+\(", text):
        raise InputError(f"{file_name} edits its tables after typing them.")
    fields: dict = {k: float(v) for k, v in re.findall(r"mpc\.(baseMVA) = ([\d.]+)", text)}
    for key, body in re.findall(r"mpc\.(\w+)\s*=\s*\[(.*?)\]", text, re.S):
        rows = [row.split() for row in re.split("[;\n]", body) if row.strip()]
        fields[key] = [[float(v[:-2]) / 3 if v[-2:] == "/3" else float(v) for v in r] for r in rows]
    for key, body in re.findall(r"mpc\.(\w+)\s*=\s*\{(.*?)\}", text, re.S):
        fields[key] = re.findall("'(.*?)'", body)
    return case_from_struct(file_name, fields)
