"""PyPSA networks, at their first snapshot."""

import csv
from collections.abc import Sequence
from math import inf, isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pricing.grid.case import Case
from pricing.grid.readers.costs import POLYNOMIAL
from pricing.grid.readers.foreign.builder import Builder, Element
from pricing.grid.readers.foreign.extra import parse, refusing_malformed
from pricing.grid.readers.foreign.pypsa_folder import Folder

_BASE_MVA = 100.0  # PyPSA has no base of its own
# What powerio is given to put in per unit, with PyPSA's defaults.
_ELECTRICAL: dict[str, dict[str, Any]] = {
    "buses": {"v_nom": 1},
    "lines": {"r": 0, "x": 0, "b": 0},
    "transformers": {"r": 0, "x": 0, "b": 0, "s_nom": 0, "tap_ratio": 1, "phase_shift": 0},
    "shunt_impedances": {"g": 0, "b": 0},
}
_UNSUPPORTED = ("global_constraints", "processes")
_USUAL_SIGNS = {"generators": 1, "loads": -1, "shunt_impedances": -1}


def read_pypsa(file_name: str, data: bytes) -> Case:
    folder = Folder(file_name, data)
    with refusing_malformed(file_name, "PyPSA"):
        return _Reader(folder).case()


class _Reader:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        settings = next(iter(folder.rows("network")), {})
        # A folder that powerio wrote keeps MATPOWER's base, and its 0 for no limit.
        self.from_matpower = "powerio_base_mva" in settings
        self.grid = Builder(folder.file_name, float(settings.get("powerio_base_mva", _BASE_MVA)))
        self.tables = {table: folder.rows(table) for table in _ELECTRICAL}
        self.buses = {bus["name"]: bus for bus in self.tables["buses"]}
        if len(self.buses) < len(self.tables["buses"]):
            raise self.grid.refusal("buses.csv", "lists a bus more than once. Rename one.")
        self.numbers = _bus_numbers(list(self.buses))

    def case(self) -> Case:
        grid = self.grid
        self.check_unmodelled()
        for bus in self.buses.values():
            self.add_bus(bus)
        network = self.in_per_unit()
        rows = self.tables["lines"] + self.tables["transformers"]
        for row, branch in zip(rows, network.branches, strict=True):
            self.add_branch(row, branch)
        for row, shunt in zip(self.tables["shunt_impedances"], network.shunts, strict=True):
            if self.is_active(row):
                grid.add_at_bus(self.bus(row, "bus"), Gs=shunt["g"], Bs=shunt["b"])
        for row in self.folder.rows("loads"):
            if self.is_active(row):
                load, reactive = self.value(row, "p_set", 0), self.value(row, "q_set", 0)
                grid.add_at_bus(self.bus(row, "bus"), Pd=load, Qd=reactive)
        for row in self.folder.rows("generators"):
            self.add_unit(row)
        for row in self.folder.rows("links"):
            self.add_link(row)
        if not any(any(cost[4:]) for cost in grid.costs):
            grid.costs.clear()
        return grid.case()

    def check_unmodelled(self) -> None:
        for table in _UNSUPPORTED:
            if self.folder.records(table):
                raise self.grid.refusal(
                    f"{table}.csv", "would change prices and is not supported. Remove it."
                )
        for row in self.folder.rows("storage_units") + self.folder.rows("stores"):
            self.grid.note("Ignored storage: {}.", row["name"])
        if len(self.folder.records("snapshots", most=2)) > 1:
            self.grid.note("The network has several snapshots, and only the first is read.")

    def in_per_unit(self) -> Any:
        """powerio reads only folders, so it gets a clean one with the values that it converts."""
        position = {name: at for at, name in enumerate(self.buses, 1)}
        with TemporaryDirectory() as scratch:
            folder = Path(scratch)
            _write(
                folder / "network.csv", [{"name": "grid", "powerio_base_mva": self.grid.base_mva}]
            )
            for table, defaults in _ELECTRICAL.items():
                clean = []
                for at, row in enumerate(self.tables[table], 1):
                    ends = {"buses": [], "shunt_impedances": ["bus"]}.get(table, ["bus0", "bus1"])
                    buses = {end: position[self.bus_name(row, end)] for end in ends}
                    values = {key: self.value(row, key, usual) for key, usual in defaults.items()}
                    clean.append({"name": at, **buses, **values})
                _write(folder / f"{table}.csv", clean)
            return parse(self.folder.file_name, folder, "pypsa-csv")

    def add_bus(self, bus: Element) -> None:
        name, number = bus["name"], self.numbers[bus["name"]]
        self.grid.add(
            "bus",
            "" if name == str(number) else name,
            bus_i=number,
            type=3 if bus.get("control") == "Slack" else 1,
            baseKV=self.value(bus, "v_nom", 1),
            Vmin=self.value(bus, "v_mag_pu_min", 0.9),
            Vmax=self.value(bus, "v_mag_pu_max", 1.1),
        )

    def add_branch(self, row: Element, branch: Element) -> None:
        grid, name, on = self.grid, row["name"], self.is_active(row)
        rating = self.value(row, "s_nom", 0) * self.value(row, "s_max_pu", 1)
        if on and "type" in row and not row.get("x"):
            raise self.refusal(
                row, "has a standard type and no x. Call calculate_dependent_values(), then export."
            )
        if on and not rating and not self.from_matpower:
            raise self.refusal(
                row,
                "has a limit of 0, so it allows no flow. Give it an s_nom, or make it inactive.",
            )
        if on and self.buses[row["bus0"]].get("carrier") == "DC":
            raise self.refusal(row, "is part of a DC grid, which is not supported. Use a link.")
        low, high = self.value(row, "v_ang_min", -inf), self.value(row, "v_ang_max", inf)
        if branch["shift"] or any(0 < abs(angle) < 360 for angle in (low, high)):
            grid.note(
                "Applied the phase shift or angle limits of {}, which PyPSA's OPF may ignore.",
                name,
            )
        if self.from_matpower and row["component"] == "transformers":
            grid.note_stand_in_rating(name, rating)
        if row.get("g"):
            grid.note("Ignored the shunt conductance of {}.", name)
        ends = self.bus(row, "bus0"), self.bus(row, "bus1")
        grid.add_branch(name, branch, *ends, rateA=rating, angmin=low, angmax=high, status=on)

    def add_unit(self, row: Element) -> None:
        grid, bus = self.grid, self.bus(row, "bus")
        low, high = self.power_range(row)
        grid.add(
            "gen",
            row["name"],
            bus=bus,
            status=self.is_active(row),
            Pmin=low,
            Pmax=high,
            Qmin=-inf,
            Qmax=inf,
        )
        terms = [self.value(row, key, 0) for key in ("marginal_cost_quadratic", "marginal_cost")]
        grid.costs.append([POLYNOMIAL, 0, 0, 3, *terms, 0])
        if row.get("control") == "Slack":
            grid.bus(bus)["type"] = 3
        if row.get("committable"):
            grid.note("Took {} to be running: commitment is not modelled.", row["name"])
        if any(isfinite(self.value(row, key, inf)) for key in ("e_sum_min", "e_sum_max")):
            grid.note("Ignored the energy limits of {}.", row["name"])

    def add_link(self, row: Element) -> None:
        on = self.is_active(row)
        if on and any(row.get(key) for key in ("marginal_cost", "marginal_cost_quadratic", "bus2")):
            raise self.refusal(
                row, "has a cost or a third bus, which is not supported. Remove that."
            )
        low, high = self.power_range(row)
        self.grid.add(
            "dcline",
            "",
            fbus=self.bus(row, "bus0"),
            tbus=self.bus(row, "bus1"),
            status=on,
            Pmin=low,
            Pmax=high,
            loss1=1 - self.value(row, "efficiency", 1),
        )

    def power_range(self, row: Element) -> tuple[float, float]:
        if row.get("p_set"):
            self.grid.note("Dispatched {} freely, ignoring p_set.", row["name"])
        size = self.value(row, "p_nom", 0)
        low, high = self.value(row, "p_min_pu", 0), self.value(row, "p_max_pu", 1)
        return low and low * size, high and high * size  # 0, even of an infinite size

    def is_active(self, row: Element) -> bool:
        """Whether a component is in service. If so, it must be one that we can price."""
        if not self.value(row, "active", 1):
            return False
        if row.get("p_nom_extendable") or row.get("s_nom_extendable"):
            raise self.refusal(
                row,
                "is extendable, and prices need a fixed grid. Call "
                "optimize.fix_optimal_capacities(), then export.",
            )
        if "sign" in row and row["sign"] != _USUAL_SIGNS.get(row["component"]):
            raise self.refusal(row, "has an unusual sign. Use the default, with powers in MW.")
        return True

    def bus_name(self, row: Element, column: str) -> str:
        if row.get(column) not in self.buses:
            raise self.refusal(
                row,
                f"has the {column} {row.get(column, '')!r}, which is not in buses.csv. Correct it.",
            )
        return row[column]

    def bus(self, row: Element, column: str) -> int:
        return self.numbers[self.bus_name(row, column)]

    def value(self, row: Element, column: str, default: float) -> float:
        value = row.get(column, default)
        if isinstance(value, str):
            raise self.refusal(
                row, f"has the {column} {value[:40]!r}. Give a number, with a decimal point."
            )
        return value

    def refusal(self, row: Element, fault: str) -> Exception:
        return self.grid.refusal(f"{row['name']!r} in {row['component']}.csv", fault)


def _bus_numbers(names: list[str]) -> dict[str, int]:
    """The names themselves if all are plain whole numbers, else the rows."""
    if all(name.isdecimal() and len(name) < 15 and name == str(int(name)) for name in names):
        return {name: int(name) for name in names}
    return {name: row for row, name in enumerate(names, 1)}


def _write(path: Path, rows: Sequence[Element]) -> None:
    if rows:
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([rows[0].keys(), *(row.values() for row in rows)])
