"""Writes tables and names as the text of a MATPOWER .m file, without rounding."""

import re
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from pricing.grid.fuels import RATE_FIELD
from pricing.grid.readers.columns import COLUMNS
from pricing.grid.readers.tables import clean_name

# MATLAB's and Octave's keywords, and the functions that MATPOWER needs and that a scenario might be
# named after: a file of that name would hide them.
_TAKEN = re.compile(
    "break|case|catch|classdef|continue|do|else|elseif|for|function|global|if|otherwise|"
    "end(classdef|for|function|if|parfor|switch|while|_try_catch|_unwind_protect)?|"
    "parfor|persistent|return|spmd|switch|try|until|unwind_protect\\w*|while|"
    "abs|all|angle|any|cell|char|class|diag|diff|double|error|exist|false|find|full|Inf|inf|isa|"
    "length|load|lower|max|mean|min|NaN|nan|ones|path|pi|power|real|size|sort|sparse|struct|sum|"
    "true|unique|upper|ver|version|warning|zeros|"
    "glpk|loadcase|mips|mp|mpc|mpoption|opf|run(dc)?o?pf|terms"
)


def m_text(
    name: str,
    comments: Sequence[str],
    base_mva: float,
    tables: Mapping[str, ArrayLike],
    names: Mapping[str, Sequence[str]],
    statements: Sequence[str] = (),
    version: str = "2",
) -> str:
    parts = [f"function mpc = {function_name(name)}"]
    for comment in comments:
        parts += textwrap.wrap(
            clean_name(comment), 99, initial_indent="% ", subsequent_indent="%   "
        )
    parts += ["", f"mpc.version = '{version}';", f"mpc.baseMVA = {number_text(base_mva)};"]
    for field, values in tables.items():
        headings = COLUMNS.get(field, [])[: np.shape(values)[1]]
        parts += ["", *(["\t".join(["%", *headings])] if headings else [])]
        parts.append(table_text(f"mpc.{field}", values))
    for table, given in names.items():
        if any(given):
            parts += ["", names_text(f"mpc.{table}_name", given)]
    return "\n".join([*parts, *(["", *statements] if statements else []), ""])


def fuel_statements(fuels: Sequence[str], rates: Sequence[float]) -> list[str]:
    """`genfuel`, in MATPOWER's words where it has them, and the rates if any is given."""
    words = [{"gas": "ng", "storage": "ess", "": "unknown"}.get(fuel, fuel) for fuel in fuels]
    statements = [names_text("mpc.genfuel", words)] if any(fuels) else []
    if not np.isnan(rates).all():
        statements.append(table_text(f"mpc.{RATE_FIELD}", np.reshape(rates, (-1, 1))))
    return statements


def table_text(variable: str, values: ArrayLike) -> str:
    rows = np.asarray(values, dtype=float).tolist()
    body = ["\t" + "\t".join(map(number_text, row)) + ";" for row in rows]
    return "\n".join([f"{variable} = [", *body, "];"])


def names_text(variable: str, names: Sequence[str]) -> str:
    quoted = ["\t'" + clean_name(name).replace("'", "''") + "';" for name in names]
    return "\n".join([f"{variable} = {{", *quoted, "};"])


def number_text(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0").replace("inf", "Inf").replace("nan", "NaN")


def function_name(name: str) -> str:
    """The nearest name that MATLAB allows for a function, and so for its file."""
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))  # less accents
    word = re.sub(r"\W+", "_", letters, flags=re.ASCII).strip("_") or "scenario"
    if not word[0].isalpha() or _TAKEN.fullmatch(word):
        word = f"case_{word}"
    return word[:63].rstrip("_")
