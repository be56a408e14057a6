"""PYPOWER's dicts, which are MATPOWER structs held in Python."""

from dataclasses import replace

from pricing.grid.case import Case
from pricing.grid.m_text import fuel_statements, m_text
from pricing.grid.readers.columns import as_matrix
from pricing.grid.readers.struct import TABLES, Fields, case_from_struct, names_in

_NAME = "pypower_case"


def read_dict(fields: Fields) -> Case:
    """The case, with an equivalent .m file so that it can be stored and sent."""
    version = "1" if str(fields.get("version")) == "1" else "2"
    case = case_from_struct("The PYPOWER dict", {**fields, "version": version})
    tables = {
        key: as_matrix(_NAME, key, fields[key]) for key in TABLES if fields.get(key) is not None
    }
    names = {key: names_in(fields, key) for key in ("bus", "gen", "branch", "area", "zone")}
    fuels = fuel_statements(case.units.fuel, case.units.emission_rate.tolist())
    text = m_text(_NAME, [], case.base_mva, tables, names, fuels, version)
    return replace(case, name=_NAME, file_name=f"{_NAME}.m", file_bytes=text.encode())
