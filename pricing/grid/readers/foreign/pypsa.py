"""A PyPSA network as PyPSA optimises its first snapshot. PyPSA applies its defaults and types."""

import re
from math import inf, nan
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.notes import AcNote, FuelNote, Unsupported
from pricing.grid.readers.costs import POLYNOMIAL
from pricing.grid.readers.foreign.builder import Builder, Element, refusing_malformed
from pricing.grid.readers.foreign.pypsa_files import empty_network, import_netcdf, import_zip
from pricing.grid.readers.tables import clean_name

_ELECTRIC = ("AC", "DC")
_EXTENDABLE = re.compile(r"._nom_extendable")
_NOT_MODELLED = re.compile(
    r"bus([2-9]|\d\d)|delay|maintainable|phase_shift_m..|marginal_cost_storage|spill_cost|"
    r"(e|state_of_charge|p_dispatch|p_store)_set"
)


def read_pypsa(file_name: str, data: bytes) -> Case:
    fill = import_netcdf if file_name.lower().endswith(".nc") else import_zip
    with empty_network(file_name) as network, refusing_malformed(file_name, "PyPSA"):
        with TemporaryDirectory() as scratch:
            settings = fill(network, file_name, data, Path(scratch))
        return _Reader(file_name, network, settings).case()


class _Reader:
    def __init__(self, file_name: str, network: Any, settings: dict[str, Any]) -> None:
        self.network, self.snapshots = network, settings["snapshots"]
        self.hours = network.snapshot_weightings.iloc[0]
        # A folder that powerio wrote keeps MATPOWER's base and conventions.
        self.from_matpower = "powerio_base_mva" in settings
        # There, and before PyPSA 1.0, a p_set that does not vary is only for power flows.
        self.is_old = self.from_matpower or settings.get("pypsa_version", "").startswith("0.")
        self.grid = Builder(file_name, float(settings.get("powerio_base_mva", 100)))
        self.buses = dict(
            zip(network.components.buses.static.index, self.rows("buses"), strict=True)
        )
        co2 = network.components.carriers.static.co2_emissions
        # 0 is the default, so it means "none" only in a network that states some emissions.
        self.co2 = {clean_name(name): rate for name, rate in co2.items()} if co2.any() else {}
        curves = network.components.generators.piecewise["efficiency"]
        self.stepped_efficiency = set(map(clean_name, curves.columns.get_level_values(0)))
        plain = all(re.fullmatch("0|[1-9][0-9]{0,13}", b["name"]) for b in self.buses.values())
        for at, bus in enumerate(self.buses.values(), 1):
            bus["number"] = int(bus["name"]) if plain else at

    def case(self) -> Case:
        grid, network = self.grid, self.network
        first = network.snapshots[0]
        if self.snapshots > 1 or first != "now":
            when = f"{first[1]} of period {first[0]}" if network.has_periods else first
            others = f" Of its {self.snapshots:,} snapshots only the first is read, by itself."
            grid.note(f"The network stands at snapshot {when}.{others * (self.snapshots > 1)}")
        self.add_buses()
        network.calculate_dependent_values()
        for row in self.rows("lines") + self.rows("transformers"):
            self.add_branch(row)
        for row in (row for row in self.rows("shunt_impedances") if row["active"]):
            z_base = -row["sign"] * (row["v_nom"] ** 2 / grid.base_mva or 1)
            g, b = (row[key] * z_base * grid.base_mva for key in "gb")
            grid.add_at_bus(row["bus"], Gs=g * self.from_matpower, Bs=b)
            if g and not self.from_matpower:
                grid.note("Ignored the conductance of {}, as PyPSA's optimiser does.", row["name"])
        for row in (row for row in self.rows("loads") if row["active"]):
            grid.add_at_bus(row["bus"], Pd=-row["sign"] * row["p_set"], Qd=row["q_set"])
        for row in self.rows("generators"):
            self.add_unit(row, *self.power_range(row))
        for row in self.rows("storage_units") + self.rows("stores"):
            self.add_storage(row)
        for row in self.rows("links"):
            self.add_link(row)
        for row in self.rows("processes") + self.rows("global_constraints"):
            # A limit on expansion cannot bind where nothing is extendable.
            if row.get("active", True) and "expansion" not in row["type"]:
                self.refuse(row, f"{row['table'].replace('_', ' ')}", "They would change prices.")
        if not any(any(cost[4:]) for cost in grid.costs):
            grid.costs.clear()
        return grid.case()

    def rows(self, table: str) -> list[dict[str, Any]]:
        """A component's rows at the snapshot, with bus numbers and without empty cells."""
        network, component = self.network, self.network.components[table]
        values = component.static.copy()
        if self.is_old and table != "loads" and "p_set" in values:
            for name in values.index[values.p_set.fillna(0) != 0]:
                self.grid.note("Dispatched {} freely, ignoring p_set.", clean_name(name))
            values["p_set"] = float("nan")
        for key, series in component.dynamic.items():
            if len(unknown := series.columns.difference(values.index)):
                raise InputError(
                    f"{self.grid.source}: {table}-{key}.csv has a column "
                    f"{clean_name(unknown[0])!r}, which is not in {table}. Rename or remove it."
                )
            if key in values and not series.empty:
                values.loc[series.columns, key] = series.iloc[0]
        if network.has_periods and "active" in values:
            values["active"] = component.get_active_assets(network.periods[0])
        stepped = {
            name: key
            for key, curves in component.piecewise.items()
            if key != "capital_cost" and (table, key) != ("generators", "efficiency")
            for name in curves.columns.get_level_values(0)
        }
        rows = []
        for name, cells in values.to_dict("index").items():
            row = {key: value for key, value in cells.items() if value == value}
            row |= {"name": clean_name(name), "table": table}
            if row.get("active"):
                self.check(row, stepped.get(name))
            for end in {"bus", "bus0", "bus1"} & set(row) if table != "global_constraints" else ():
                if not (bus := self.buses.get(row[end])):
                    fault = f"has the {end} {clean_name(row[end])!r}, which is no bus. Correct it."
                    raise self.grid.refusal(f"{row['name']!r} in {table}", fault)
                row[end], row[f"{end}_carrier"] = bus["number"], bus["carrier"]
            rows.append(row)
        return rows

    def check(self, row: Element, stepped: str | None) -> None:
        if stepped:
            self.refuse(row, f"a piecewise {stepped}", "Give one value.")
        for key, value in row.items():
            if _EXTENDABLE.fullmatch(key) and value:
                remedy = "Prices need a fixed grid: call optimize.fix_optimal_capacities()."
                self.refuse(row, "extendable capacity", remedy)
            elif _NOT_MODELLED.fullmatch(key) and (value or key.endswith("_set")):
                self.refuse(row, f"{key} in {row['table']}", "Remove it.")
        if row.get("committable"):
            self.grid.note("Took {} to be running: commitment is not modelled.", row["name"])

    def refuse(self, row: Element, what: str, remedy: str) -> None:
        self.grid.note(Unsupported(f"Cannot model {what} ({{}}). {remedy}"), row["name"])

    def add_buses(self) -> None:
        table = self.network.components["buses"].static
        has_low, has_high = table.v_mag_pu_min.any(), (table.v_mag_pu_max < inf).any()
        if not (has_low and has_high):
            self.grid.note(AcNote("Took missing voltage limits to be 0.9 and 1.1 pu."))
        for bus in self.buses.values():
            self.grid.add(
                "bus",
                "" if bus["name"] == str(bus["number"]) else bus["name"],
                bus_i=bus["number"],
                type=3 if bus["control"] == "Slack" else 1,
                baseKV=bus["v_nom"],
                Vmin=bus["v_mag_pu_min"] if has_low else 0.9,
                Vmax=bus["v_mag_pu_max"] if has_high else 1.1,
            )

    def add_branch(self, row: Element) -> None:
        grid, name, is_line = self.grid, row["name"], row["table"] == "lines"
        rating, x = row["s_nom"] * row["s_max_pu"], row["x"]
        if row["active"] and not (rating or self.from_matpower or row["s_nom_extendable"]):
            self.refuse(row, "a limit of 0", "Give an s_nom, or make the branch inactive.")
        if row["bus0_carrier"] != "AC":
            x = row["r"] or x
            grid.note("Read {} as AC, with any resistance for x, as the carrier is not AC.", name)
        if row["g"] or (row.get("tap_side") and row["tap_ratio"] != 1):
            grid.note(AcNote("Ignored the shunt conductance or the tap's side of {}."), name)
        if self.from_matpower and not is_line:
            grid.note_stand_in_rating(name, rating)
        # In this order of operations, which the digests in stored links depend on.
        base, size = grid.base_mva, row["s_nom"] or grid.base_mva
        z_base = row.get("v_nom", 0) ** 2 / base or 1
        r, x = (z / z_base if is_line else z * (base / size) for z in (row["r"], x))
        grid.add(
            "branch",
            name,
            fbus=row["bus0"],
            tbus=row["bus1"],
            r=r,
            x=x,
            b=row["b"] * z_base if is_line else row["b"] * size / base,
            rateA=rating,
            ratio=row.get("tap_ratio", 0),
            angle=row.get("phase_shift", 0),
            status=row["active"],
            angmin=row["v_ang_min"] if self.from_matpower else -row["v_ang_max"],
            angmax=row["v_ang_max"],
        )

    def power_range(self, row: Element) -> tuple[float, float]:
        size = row["p_nom"]
        low, high = (row[key] and row[key] * size for key in ("p_min_pu", "p_max_pu"))  # 0 · inf
        if "p_init" in row:
            low = max(low, row["p_init"] - row.get("ramp_limit_down", inf) * size)
            high = min(high, row["p_init"] + row.get("ramp_limit_up", inf) * size)
        least, most = row.get("e_sum_min", -inf), row.get("e_sum_max", inf)
        if self.snapshots == 1:
            return max(low, least / self.hours.generators), min(high, most / self.hours.generators)
        if (least, most) != (-inf, inf):
            self.grid.note("Ignored the energy limits of {}.", row["name"])
        return low, high

    def held(self, row: Element, low: float, high: float) -> tuple[float, float]:
        if "p_set" not in row or not row["active"]:
            return low, high
        self.grid.note("Held {} at p_set, as PyPSA does.", row["name"])
        if not low - 1e-9 <= row["p_set"] <= high + 1e-9:
            self.refuse(row, "a p_set outside the limits", "PyPSA finds it infeasible too.")
        return row["p_set"], row["p_set"]

    def add_unit(self, row: Element, low: float, high: float) -> None:
        sign = row["sign"]  # MW put in for each unit of dispatch
        limits = [sign * limit for limit in self.held(row, low, high)][:: 1 if sign > 0 else -1]
        self.grid.add_unit(row["name"], row["bus"], row["active"], *limits, -inf, inf)
        terms = row["marginal_cost_quadratic"] / sign**2, row["marginal_cost"] / sign
        self.grid.costs.append([POLYNOMIAL, 0, 0, 3, *terms, _stand_by_cost(row)])
        self.add_fuel(row)
        if row.get("control") == "Slack":
            self.grid.bus(row["bus"])["type"] = 3

    def add_fuel(self, row: Element) -> None:
        """A carrier's co2_emissions are for each MWh of fuel, not of output."""
        carrier = clean_name(row["bus_carrier" if row["table"] == "stores" else "carrier"])
        output = row["sign"] * row.get("efficiency", row.get("efficiency_dispatch", 1))
        if row["table"] == "generators" and row["name"] in self.stepped_efficiency:
            output = nan
        self.grid.fuels.append("" if carrier in _ELECTRIC else carrier)
        self.grid.emission_rates.append(self.co2.get(carrier, nan) / (output or nan))
        if carrier and carrier not in self.co2 and row["bus_carrier"] not in _ELECTRIC:
            note = "Typical emission rates are for electricity, which is not the carrier at {}."
            self.grid.note(FuelNote(note), row["name"])

    def add_storage(self, row: Element) -> None:
        """A unit that gives what is held at the start. Storage with nothing to give is left out."""
        hours = self.hours.stores
        if row["table"] == "stores":
            floor = row["e_min_pu"] and row["e_min_pu"] * row["e_nom"]
            most = 0 if row["e_cyclic"] else (row["e_initial"] - floor) / hours
        else:
            held = 0 if row["cyclic_state_of_charge"] else row["state_of_charge_initial"]
            most = (held / hours + row["inflow"]) * row["efficiency_dispatch"]
            most = min(most, row["p_max_pu"] * row["p_nom"])
        if row["active"] and (most or row.get("p_set")):
            self.add_unit(row, min(most, row.get("p_set", 0), 0), most)
            self.grid.note(
                "Storage gives what it holds, keeps none for later and does not charge: {}.",
                row["name"],
            )
        elif row["active"]:
            self.grid.note(
                "Left storage idle, though PyPSA may move energy by it: {}.", row["name"]
            )

    def add_link(self, row: Element) -> None:
        if row["active"] and row["marginal_cost_quadratic"]:
            self.refuse(row, "a link's quadratic cost", "Give only marginal_cost.")
        low, high = self.held(row, *self.power_range(row))
        self.grid.add(
            "dcline",
            "",
            fbus=row["bus0"],
            tbus=row["bus1"],
            status=row["active"],
            Pmin=low,
            Pmax=high,
            loss1=1 - row["efficiency"],
            linear_cost=row["marginal_cost"],
            constant_cost=_stand_by_cost(row),
        )


def _stand_by_cost(row: Element) -> float:
    return row["stand_by_cost"] if row.get("committable") else 0
