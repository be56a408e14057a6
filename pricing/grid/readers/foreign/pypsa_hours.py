"""A PyPSA network's snapshots as the hours of its case. Time series are read when first needed."""

import hashlib
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import inf, sqrt
from typing import Any

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.grid.arrays import Floats
from pricing.grid.case_hours import CaseHours, HourlyChanges, HourlyData
from pricing.grid.labels import listing
from pricing.grid.readers.foreign.builder import Element, refusing_malformed
from pricing.grid.readers.foreign.pypsa_files import time_series
from pricing.tables import read_hourly

_MODELLED = {("loads", "p_set"), *(("generators", k) for k in ("p_min_pu", "p_max_pu", "p_set"))}
_RAMPS = ("ramp_limit_up", "ramp_limit_down")
_NOT_READ = {"q_set", "v_mag_pu_set", *_RAMPS}
_STORE_TERMS_LEFT_OUT = ("standing_loss", "marginal_cost", "marginal_cost_quadratic")


@dataclass(frozen=True, eq=False)
class Snapshots:
    """`rows` are the active components at the first snapshot, with those that PyPSA leaves off."""

    file_name: str
    data: bytes
    labels: list[Any]
    weightings: set[float]
    rows: list[Element]

    def case_hours(self) -> CaseHours:
        digest = hashlib.sha256(self.data).hexdigest()
        return CaseHours(self.index, "buses", self.read, digest, self._notes(), self.changes)

    @cached_property
    def index(self) -> pd.Index:
        """Times if the labels read as times at least an hour apart, and else numbers from 0."""
        labels = pd.Index(self.labels).astype(str)
        times = pd.DatetimeIndex([])
        if labels.str.match(r"\d{4}-\d\d-\d\d").all():
            clock = labels.str.replace(r"(:\d\d)(Z|[+-]\d\d:\d\d)$", r"\1", regex=True)
            times = pd.to_datetime(clock, format="ISO8601", errors="coerce")
        elif labels.str.contains(":").all():  # as a spreadsheet saves them
            text = pd.DataFrame({"time": labels, "MW": 1}).to_csv(index=False)
            with suppress(InputError):
                read = read_hourly(("snapshots.csv", text.encode()))
                times = times if read.clock is None else read.clock
        if len(times) == len(labels) and (times[1:] - times[:-1] >= pd.Timedelta(hours=1)).all():
            return times.rename("time")
        return pd.RangeIndex(len(labels), name="hour")

    def read(self) -> HourlyData:
        return self._read[0]

    def changes(self) -> HourlyChanges:
        return self._read[1]

    def _notes(self) -> tuple[str, ...]:
        ramped = [row for row in self.rows if any(row.get(key, inf) < 1 for key in _RAMPS)]
        stores = self._of("storage_units")
        found = {
            "The ramp limits of {} are left out.": ramped,
            "After any stores of the scenario come those of the network: {}. Each starts half "
            "full, whatever its initial state of charge.": stores,
            "The standing loss and the marginal cost of {} are left out.": [
                row for row in stores if any(row[key] for key in _STORE_TERMS_LEFT_OUT)
            ],
            "PyPSA may switch off {}. Without a commitment, each is on in every hour.": [
                row for row in self._of("generators") if row["committable"]
            ],
        }
        notes = [text.format(_names(rows)) for text, rows in found.items() if rows]
        if self.weightings != {1}:
            notes.append("Each snapshot counts as one hour, whatever its weighting.")
        if isinstance(self.index, pd.RangeIndex):
            notes.append(
                "The snapshots are numbered from 0: they do not read clearly as hourly times."
            )
        return tuple(notes)

    def _of(self, table: str) -> list[Element]:
        return [row for row in self.rows if row["table"] == table]

    @cached_property
    def _read(self) -> tuple[HourlyData, HourlyChanges]:
        with refusing_malformed(self.file_name, "PyPSA"):
            hours = _Hours(time_series(self.file_name, self.data, len(self.labels)), self)
        for row in self.rows:
            hours.add(row)
        if hours.faults:
            faults = "; ".join(f"{what} ({_names(rows)})" for what, rows in hours.faults.items())
            raise InputError(
                f"The snapshots of {self.file_name} cannot be priced. They have {faults}. Remove "
                "that in PyPSA, or give loads of your own for the network at its first snapshot."
            )
        tables = (dict(sorted(each.items())) for each in (hours.loads, hours.availability))
        return HourlyData(*(pd.DataFrame(each, self.index) for each in tables)), hours.changes


class _Hours:
    """Collects the hourly tables, component by component, and all that cannot be modelled."""

    def __init__(self, series: dict[tuple[str, str], pd.DataFrame], snapshots: Snapshots) -> None:
        self.series, self.count = series, len(snapshots.labels)
        self.is_hourly = snapshots.weightings == {1}
        self.loads: dict[int, Any] = defaultdict(float)
        self.availability: dict[int, Floats] = {}
        self.changes = HourlyChanges([], {}, [])
        self.faults: dict[str, list[Element]] = defaultdict(list)

    def values(self, row: Element, key: str) -> Floats:
        """By snapshot, with the static value for a blank."""
        static = row["static"].get(key, np.nan)
        column = self.series.get((row["table"], key), {}).get(row["key"])
        return (
            np.full(self.count, static, dtype=float)
            if column is None
            else column.fillna(static).to_numpy()
        )

    def with_gaps(self, values: Floats, row: Element, key: str) -> Floats:
        """NaN where the series has a blank, so that the hour counts as missing."""
        column = self.series.get((row["table"], key), {}).get(row["key"])
        if np.isinf(values).any():
            self.faults["an infinite value"].append(row)
        if column is None or column.isna().all():
            return values
        return np.where(column.isna(), np.nan, values)

    def add(self, row: Element) -> None:
        table = row["table"]
        for key in row["static"]:
            is_idle = key in _NOT_READ or (table, key) == ("generators", "efficiency")
            if not is_idle and (table, key) not in _MODELLED and _varies(self.values(row, key)):
                self.faults[f"a {key} that varies"].append(row)
        if row.get("e_sum_min", -inf) > 0 or row.get("e_sum_max", inf) < inf:
            self.faults["a limit on the energy over all snapshots"].append(row)
        if table == "loads":
            load = self.with_gaps(self.values(row, "p_set"), row, "p_set")
            self.loads[row["bus"]] += -row["sign"] * load
        elif table == "generators":
            self.add_generator(row)
        elif table == "storage_units":
            self.add_store(row)
        elif table == "stores":
            self.faults["a Store, where only a StorageUnit is modelled"].append(row)
        elif table == "links" and (row["committable"] or "p_init" in row):
            self.faults["a link that is committable or has a p_init"].append(row)

    def add_generator(self, row: Element) -> None:
        held, unit = self.values(row, "p_set"), row["unit"]
        shares = np.array([self.values(row, key) for key in ("p_min_pu", "p_max_pu")])
        sizes = np.multiply(
            shares, row["whole_p_nom"], out=np.zeros_like(shares), where=shares != 0
        )
        ends = row["sign"] * np.where(np.isnan(held), sizes, held)
        low, high = ends if row["sign"] > 0 else ends[::-1]
        limits = low[0], high.max()
        if _varies(low) or _varies(high):
            self.availability[unit] = self.with_gaps(high, row, "p_max_pu")
            if (low == high).all() and high.min() >= 0:
                limits = high.max(), high.max()  # below its minimum, a unit makes what it can
            elif _varies(low) or high.min() < low[0]:
                self.faults["a minimum that varies, or passes the maximum"].append(row)
        if row["committable"] and row["p_nom_mod"]:
            self.faults["a commitment by modules"].append(row)
        if not row["active"]:
            self.changes.units_in_service.append(unit)
        is_capped = unit in self.availability
        most_fits = limits[1] <= row["capacity"] if is_capped else limits[1] == row["limits"][1]
        if np.isfinite(limits).all() and not (limits[0] == row["limits"][0] and most_fits):
            self.changes.unit_limits[unit] = limits

    def add_store(self, row: Element) -> None:
        into, out = row["efficiency_store"], row["efficiency_dispatch"]
        is_even = row["p_min_pu"] == -row["p_max_pu"] and row["sign"] == 1 and 0 < into * out <= 1
        if row["inflow"] or "p_set" in row or not is_even:
            self.faults["storage with an inflow, a p_set or unequal power each way"].append(row)
        elif not self.is_hourly:
            self.faults["storage over snapshots that are not an hour each"].append(row)
        else:
            # Ours loses the same share each way. With its energy scaled so, it acts alike.
            energy = row["p_nom"] * row["max_hours"] * sqrt(out / into)
            store = row["bus"], row["p_nom"] * row["p_max_pu"], energy, into * out
            self.changes.storage.append((row.get("unit"), store))


def _varies(values: Floats) -> bool:
    return len(pd.unique(values)) > 1


def _names(rows: list[Element]) -> str:
    return listing([row["name"] for row in rows])
