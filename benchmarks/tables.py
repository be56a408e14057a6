"""How fast large load files are read, beside pandas reading the same clean file."""

import io
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.measure import cpu_timed
from pricing.tables import read_loads


def wide(hours: int, buses: int) -> pd.DataFrame:
    index = pd.date_range("2015-01-01", periods=hours, freq="h", name="time")
    values = np.random.default_rng(0).uniform(10, 900, (hours, buses)).round(2)
    return pd.DataFrame(values, index, range(1, buses + 1))


def year_of_buses(buses: int) -> str:
    """One day's values under every date, since formatting each hour anew is slow."""
    day = wide(24, buses).to_csv(index=False).splitlines()
    hours = wide(8760, 1).index
    rows = (f"{hour},{day[1 + hour.hour]}" for hour in hours)
    return "\n".join([f"time,{day[0]}", *rows])


def files() -> Iterator[tuple[str, str, dict[str, str]]]:
    """Each file's description, its text, and what pandas must be told about it."""
    yield "87,600 hours, 8 zones", wide(87_600, 8).to_csv(), {}
    yield "a year, 3,000 buses", year_of_buses(3000), {}
    european = year_of_buses(1000).replace(",", ";").replace(".", ",")
    yield "a year, 1,000 buses, decimal commas", european, {"sep": ";", "decimal": ","}
    long = wide(8760, 100).rename_axis(columns="bus").stack().rename("load")
    yield "a year, 100 buses, long form", long.to_csv(), {}


def main() -> None:
    print(f"{'file':38}{'MB':>6}{'read_loads s':>14}{'pandas s':>10}{'ratio':>7}")
    for name, text, options in files():
        data = text.encode()
        ours, _ = cpu_timed(partial(read_loads, ("loads.csv", data)))
        theirs, _ = cpu_timed(
            partial(pd.read_csv, io.BytesIO(data), parse_dates=["time"], **options)
        )
        print(f"{name:38}{len(data) / 1e6:6.0f}{ours:14.2f}{theirs:10.2f}{ours / theirs:7.1f}")


if __name__ == "__main__":
    main()
