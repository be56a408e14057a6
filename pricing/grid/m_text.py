"""Writes tables and names as the text of a MATPOWER .m file, without rounding."""

import re
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from pricing.grid.readers.columns import COLUMNS
from pricing.grid.readers.tables import clean_name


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
            quoted = ["\t'" + clean_name(text).replace("'", "''") + "';" for text in given]
            parts += ["", f"mpc.{table}_name = {{", *quoted, "};"]
    return "\n".join([*parts, *(["", *statements] if statements else []), ""])


def table_text(variable: str, values: ArrayLike) -> str:
    rows = np.asarray(values, dtype=float).tolist()
    body = ["\t" + "\t".join(map(number_text, row)) + ";" for row in rows]
    return "\n".join([f"{variable} = [", *body, "];"])


def number_text(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0").replace("inf", "Inf").replace("nan", "NaN")


def function_name(name: str) -> str:
    """The nearest name that MATLAB allows for a function, and so for its file."""
    word = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
    return (word if word[:1].isalpha() else f"case_{word}")[:63]
