"""Table headers, with their units."""

from collections.abc import Mapping

import pandas as pd

_MW = ("load", "unserved", "output", "flow", "limit", "overload", "sent", "received")
_PRICES = ("energy", "congestion", "loss", "voltage", "reactive", "shortage", "shadow_price")
_COSTS = ("cost", "cost_change", "rent")
_RATES = ("marginal_emissions", "mean_marginal_emissions", "average_emissions")
_UNITS = (
    dict.fromkeys(_MW, " (MW)")
    | dict.fromkeys(_PRICES, " ($/MWh)")
    | dict.fromkeys(_COSTS, " ($/h)")
    | dict.fromkeys(_RATES, " (t/MWh)")
    | {"emissions": " (t/h)"}
)
_HEADERS = {"lmp": "LMP ($/MWh)", "vm": "Voltage (pu)", "unique": "Unique price"}


def header(column: object) -> str:
    """ "shadow_price" gives "Shadow price ($/MWh)". What is no identifier stays as it is."""
    name = str(column)
    if not (name.isidentifier() and name.islower()):
        return name
    return _HEADERS.get(name) or name.replace("_", " ").capitalize() + _UNITS.get(name, "")


def with_headers(frame: pd.DataFrame, headers: Mapping[str, str] | None = None) -> pd.DataFrame:
    """A result's table as people read it. A named index becomes its first columns."""
    flat = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
    return flat.rename(columns=lambda column: (headers or {}).get(column) or header(column))
