"""One reader for every table that users bring, as they save it. It knows nothing of grids.

Each reader takes a path or an upload, `(file name, bytes)`, in delimited text or a workbook.
"""

from pricing.tables.export import safe_csv
from pricing.tables.hourly import HourlyTable, read_hourly
from pricing.tables.lists import read_coordinates, read_hubs, read_limits, read_offers, read_weights
from pricing.tables.loads import read_loads
from pricing.tables.outages import read_outages
from pricing.tables.source import MAX_BYTES, MAX_HOURS, TableSource
from pricing.tables.stamps import DateOrder

__all__ = [
    "MAX_BYTES",
    "MAX_HOURS",
    "DateOrder",
    "HourlyTable",
    "TableSource",
    "read_coordinates",
    "read_hourly",
    "read_hubs",
    "read_limits",
    "read_loads",
    "read_offers",
    "read_outages",
    "read_weights",
    "safe_csv",
]
