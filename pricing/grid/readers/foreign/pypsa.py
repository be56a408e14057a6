"""A PyPSA network as PyPSA optimises its first snapshot. PyPSA applies its defaults and types."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain
from math import inf, nan
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from pricing.grid.case import Case, Units
from pricing.grid.notes import AcNote, FuelNote, OneHourNote, Remark, StandingNote
from pricing.grid.readers.costs import PIECEWISE, POLYNOMIAL
from pricing.grid.readers.foreign.builder import Builder, Element, refusing_malformed
from pricing.grid.readers.foreign.pypsa_files import empty_network, import_netcdf, import_zip
from pricing.grid.readers.foreign.pypsa_hours import Snapshots
from pricing.grid.readers.limits import MAX_MAGNITUDE
from pricing.grid.readers.tables import clean_name

_ELECTRIC = ("AC", "DC")
_COMMITMENT_SECONDS = 30
_TOTAL = re.compile(r"((grand )?totals?|sum)?:?", re.IGNORECASE)
_EXTENDABLE = re.compile(r"._nom_extendable")
_NOT_MODELLED = re.compile(
    r"bus([2-9]|\d\d)|delay|maintainable|phase_shift_m..|marginal_cost_storage|spill_cost|"
    r"(e|state_of_charge|p_dispatch|p_store)_set"
)
_OPTIMISED = (
    "Fixed {} at the optimised capacity. Prices then pay for no investment, so they may differ "
    "from those saved in the network."
)
_KEPT_ON = OneHourNote(
    "Kept {} on at every load, as PyPSA commits at this snapshot. Starts are not costed."
)
_KEPT_OFF = OneHourNote(
    "Took {} out of service at every load, as PyPSA leaves off at this snapshot. A scenario can "
    "put a unit in."
)
_STORAGE = OneHourNote(
    "Storage starts each hour at its initial level and keeps nothing for later, so prices may "
    "differ from those of PyPSA over many snapshots: {}."
)


def read_pypsa(file_name: str, data: bytes) -> Case:
    fill = import_netcdf if file_name.lower().endswith(".nc") else import_zip
    with empty_network(file_name) as network, refusing_malformed(file_name, "PyPSA"):
        with TemporaryDirectory() as scratch:
            settings = fill(network, file_name, data, Path(scratch))
        reader = _Reader(file_name, network, settings)
        case = reader.case()
    labels, active = settings.get("labels", ()), reader.active
    if len(labels) < 2 or not any(row["table"] == "loads" for row in active):
        return case
    hours = Snapshots(file_name, bytes(data), labels, settings["weightings"], active).case_hours()
    if len(labels) < settings["snapshots"]:
        first = f"Only {len(labels):,} snapshots are read: those listed for the first period."
        hours = replace(hours, notes=(*hours.notes, first))
    return replace(case, _hours=hours)


class _Reader:
    def __init__(self, file_name: str, network: Any, settings: dict[str, Any]) -> None:
        self.network, self.snapshots = network, settings["snapshots"]
        self.hours = network.snapshot_weightings.iloc[0]
        self.active: list[Element] = []  # the rows that the other snapshots are read against
        self.units: list[Element] = []
        # A folder that powerio wrote keeps MATPOWER's base and conventions.
        self.from_matpower = "powerio_base_mva" in settings
        self.grid = Builder(file_name, float(settings.get("powerio_base_mva", 100)))
        self.prepare(self.from_matpower or settings.get("pypsa_version", "").startswith("0."))
        self.buses = dict(zip(network.c.buses.static.index, self.rows("buses"), strict=True))
        if "unread_carriers" in settings:
            self.grid.note(FuelNote(f"Read no emission rates. {settings['unread_carriers']}"))
        co2 = network.components.carriers.static.co2_emissions
        # 0 is the default, so it means "none" only in a network that states some emissions.
        self.co2 = {clean_name(name): rate for name, rate in co2.items()} if co2.any() else {}
        curves = network.components.generators.piecewise["efficiency"]
        self.stepped_efficiency = set(map(clean_name, curves.columns.get_level_values(0)))
        plain = all(re.fullmatch("0|[1-9][0-9]{0,13}", b["name"]) for b in self.buses.values())
        for at, bus in enumerate(self.buses.values(), 1):
            bus["number"] = int(bus["name"]) if plain else at

    def prepare(self, is_old: bool) -> None:
        """Fix a solved network's capacities, and drop what is not meant for the optimiser."""
        network, note, used = self.network, self.grid.note, set()
        is_solved = network.c.generators.static.p_nom_opt.any()
        for component in network.components:
            table = component.static
            used.update(table.filter(regex=r"^bus\d*$").to_numpy().flat)
            for name in table.index[table.filter(regex=_EXTENDABLE).any(axis=1) & is_solved]:
                note(_OPTIMISED, clean_name(name))
            # For powerio, and before PyPSA 1.0, a p_set that does not vary is for power flows.
            if is_old and component.name != "Load" and "p_set" in table:
                for name in table.index[table.p_set.fillna(0) != 0]:
                    note("Dispatched {} freely, ignoring p_set.", clean_name(name))
                table["p_set"] = nan
        if is_solved:
            network.optimize.fix_optimal_capacities()
        last = network.c.buses.static.index[-1]
        if last not in used and _TOTAL.fullmatch(clean_name(last)):
            network.remove("Bus", last)
            note(Remark("Left out the last row of the buses, which holds totals."))

    @cached_property
    def commitment(self) -> Any:
        """PyPSA's optimum at the snapshot, or None. Only the statuses in it are used."""
        with suppress(ValueError):  # as for quadratic costs, which HiGHS cannot join with integers
            periods = self.network.has_periods
            model = self.network.optimize.create_model(multi_investment_periods=periods)
            _, outcome = model.solve("highs", time_limit=_COMMITMENT_SECONDS, output_flag=False)
            return model.solution if outcome == "optimal" else None
        return None

    def commit(self, row: dict[str, Any], component: str, name: str) -> None:
        """Take out a committable unit or link that PyPSA leaves off for its limits or costs."""
        was_off = row["down_time_before"] > 0 or not row["up_time_before"]
        if was_off:
            row |= {"p_init": 0, "ramp_limit_up": row.get("ramp_limit_start_up", inf)}
        hard_to_start = was_off and (row["start_up_cost"] or row["min_down_time"])
        if not (row["p_min_pu"] > 0 or row["stand_by_cost"] or hard_to_start):
            return  # being on restricts nothing
        if self.commitment is None:
            remedy = "PyPSA must solve it quickly, with linear costs. Set committable to False."
            self.grid.refuse(row["name"], "this commitment", remedy)
            return
        status = round(self.commitment[f"{component}-status"].sel(name=name).item())
        size = status * row["p_nom_mod"] or row["p_nom"]  # a modular status counts modules
        row |= {
            "active": status > 0,
            "p_nom": size,
            "on_cost": max(status, 1) * row["stand_by_cost"],
        }
        self.grid.note(_KEPT_ON if status else _KEPT_OFF, row["name"])

    def case(self) -> Case:
        grid, network = self.grid, self.network
        first = network.snapshots[0]
        if self.snapshots > 1 or first != "now":
            when = f"{first[1]} of period {first[0]}" if network.has_periods else first
            others = f" That is the first of its {self.snapshots:,} snapshots, priced by itself."
            stands = f"The network stands at snapshot {when}.{others * (self.snapshots > 1)}"
            grid.note(StandingNote(stands))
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
        generators = len(grid.rows["gen"])
        for row in self.rows("storage_units") + self.rows("stores"):
            self.add_storage(row)
        for row in self.rows("links"):
            self.add_link(row)
        for row in (row for row in self.rows("processes") if row["active"]):
            self.grid.refuse(row["name"], "processes", "Replace each by a link.")
        for row in self.rows("global_constraints"):
            if "expansion" not in row["type"]:  # which cannot bind where nothing is extendable
                remedy = "Remove them. Give a CO2 limit's shadow price as the carbon price."
                self.grid.refuse(
                    row["name"], "global constraints, which would change prices", remedy
                )
        if not any(any(cost[4:]) for cost in grid.costs):
            grid.costs.clear()
        case, later = grid.case(), len(self.units) - generators
        return replace(case, units=self.with_hourly_data(case.units), _later_units=later)

    def with_hourly_data(self, units: Units) -> Units:
        """PyPSA keeps a unit that is not committable on, whatever its start cost."""
        decided = np.array([row.get("committable", False) for row in self.units], dtype=bool)

        def column(key: str) -> Any:
            given = np.array([row.get(key, 0) for row in self.units], dtype=float)
            return np.where(decided & (given > 0) & (given < MAX_MAGNITUDE), given, 0.0)

        return replace(
            units,
            start_cost=column("start_up_cost"),
            stop_cost=column("shut_down_cost"),
            min_up=np.ceil(column("min_up_time")).astype(np.int64),
            min_down=np.ceil(column("min_down_time")).astype(np.int64),
            must_run=~decided & (not self.from_matpower),
            capacity=np.array([row["capacity"] for row in self.units], dtype=float),
        )

    def rows(self, table: str) -> list[dict[str, Any]]:
        """A component's rows at the snapshot, with bus numbers and without empty cells."""
        network, component = self.network, self.network.components[table]
        values = component.static.copy()
        inputs = component.defaults.query("varying and status.str.startswith('Input')").index
        statics = values.filter(items=inputs).to_dict("index")
        for key, series in component.dynamic.items():
            for name in map(clean_name, series.columns.difference(values.index)):
                fault = f"has a column {name!r}, which is not in {table}. Rename or remove it."
                raise self.grid.refusal(f"{table}-{key}.csv", fault)
            if key in values and not series.empty:
                first = series.iloc[0]
                for name in first.index[first.isna() & values[key][first.index].notna()]:
                    took = OneHourNote(f"Took the static {key} of {{}} for a blank.")
                    self.grid.note(took, clean_name(name))
                values.loc[first.dropna().index, key] = first.dropna()
        if network.has_periods and "active" in values:
            for key in {"e_cyclic", "cyclic_state_of_charge"} & set(values):
                by_period = values.filter(like="_per_period").any(axis=1)
                values[key] = values[key].mask(by_period, values[f"{key}_per_period"])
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
            row |= {"name": clean_name(name), "table": table, "key": name}
            row |= {"static": statics.get(name, {}), "whole_p_nom": row.get("p_nom")}
            if row.get("active"):
                self.active.append(row)
                self.check(row, stepped.get(name))
                if row.get("committable"):
                    self.commit(row, component.name, name)
            for end in {"bus", "bus0", "bus1"} & set(row) if table != "global_constraints" else ():
                if not (bus := self.buses.get(row[end])):
                    fault = f"has the {end} {clean_name(row[end])!r}, which is no bus. Correct it."
                    raise self.grid.refusal(f"{row['name']!r} in {table}", fault)
                row[end], row[f"{end}_carrier"] = bus["number"], bus["carrier"]
            rows.append(row)
        return rows

    def check(self, row: Element, stepped: str | None) -> None:
        if stepped:
            self.grid.refuse(row["name"], f"a piecewise {stepped}", "Give one value.")
        for key, value in row.items():
            if _EXTENDABLE.fullmatch(key) and value:
                remedy = "Prices need a fixed grid: call optimize() in PyPSA, then export again."
                self.grid.refuse(row["name"], "extendable capacity", remedy)
            elif _NOT_MODELLED.fullmatch(key) and (value or key.endswith("_set")):
                self.grid.refuse(row["name"], f"{key} in {row['table']}", "Remove it.")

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
                x=bus.get("x", nan),
                y=bus.get("y", nan),
            )

    def add_branch(self, row: Element) -> None:
        grid, name, is_line = self.grid, row["name"], row["table"] == "lines"
        rating, x = row["s_nom"] * row["s_max_pu"], row["x"]
        widest = row["v_ang_max"] if row.get("carrier", "AC") == "AC" else inf
        is_blocked = not (rating and widest) or x == inf  # as with num_parallel 0
        if row["active"] and is_blocked and not (self.from_matpower or row["s_nom_extendable"]):
            self.grid.refuse(
                row["name"], "a limit of 0", "Give it capacity, or make the branch inactive."
            )
            row = {**row, "active": x < inf}
        if row["bus0_carrier"] != "AC":
            x = row["r"] or x
            if row["active"] and row["r"] and row["bus1_carrier"] == "AC":
                self.grid.refuse(row["name"], "a branch between carriers", "Replace it by a link.")
            grid.note("Read {} as AC, with any resistance for x, as the carrier is not AC.", name)
        if row["g"] or (row.get("tap_side") and row["tap_ratio"] != 1):
            grid.note(AcNote("Ignored the shunt conductance or the tap's side of {}."), name)
        if self.from_matpower and not is_line:
            grid.note_stand_in_rating(name, rating)
        # In this order of operations, which the digests in stored links depend on.
        base, size = grid.base_mva, row["s_nom"] or grid.base_mva
        z_base = row.get("v_nom", 0) ** 2 / base or 1
        r, x = (z / z_base if is_line else z * (base / size) for z in (row["r"], x))
        grid.join(
            name,
            (row["bus0"], row["bus1"]),
            row["active"],
            r=r,
            x=x,
            b=row["b"] * z_base if is_line else row["b"] * size / base,
            rateA=rating,
            ratio=row.get("tap_ratio", 0),
            angle=row.get("phase_shift", 0),
            angmin=row["v_ang_min"] if self.from_matpower else -widest,
            angmax=widest,
        )

    def power_range(self, row: Element) -> tuple[float, float]:
        size = row["p_nom"]
        low, high = (row[key] and row[key] * size for key in ("p_min_pu", "p_max_pu"))  # 0 · inf
        if "p_init" in row:
            low = max(low, row["p_init"] - row.get("ramp_limit_down", inf) * size)
            high = min(high, row["p_init"] + row.get("ramp_limit_up", inf) * size)
        least = row.get("e_sum_min", -inf) / self.hours.generators
        most = row.get("e_sum_max", inf) / self.hours.generators
        if self.snapshots > 1 and (least, most) != (-inf, inf):
            self.grid.note("Applied the energy limits of {} to this snapshot alone.", row["name"])
            if least > high:
                self.grid.note("Ignored the e_sum_min of {}, which takes longer.", row["name"])
                least = low
        return max(low, least), min(high, most)

    def held(self, row: Element, low: float, high: float) -> tuple[float, float]:
        if "p_set" not in row or not row["active"]:
            return low, high
        self.grid.note(OneHourNote("Held {} at p_set, as PyPSA does."), row["name"])
        if not low - 1e-9 <= row["p_set"] <= high + 1e-9:
            self.grid.refuse(
                row["name"], "a p_set outside the limits", "PyPSA finds it infeasible too."
            )
        return row["p_set"], row["p_set"]

    def add_unit(self, row: dict[str, Any], low: float, high: float) -> None:
        sign = row["sign"]  # MW put in for each unit of dispatch
        limits = [sign * limit for limit in self.held(row, low, high)][:: 1 if sign > 0 else -1]
        self.grid.add_unit(row["name"], row["bus"], row["active"], *limits, -inf, inf)
        self.units.append(row)
        varies = row["key"] in self.network.components[row["table"]].dynamic.get("p_max_pu", ())
        size = sign * row["p_nom"] if varies and row["table"] == "generators" else nan
        row |= {"unit": len(self.units), "limits": limits, "capacity": size if size < inf else nan}
        terms = row["marginal_cost_quadratic"] / sign**2, row["marginal_cost"] / sign
        self.grid.costs.append([POLYNOMIAL, 0, 0, 3, *terms, row.get("on_cost", 0)])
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

    def add_storage(self, row: dict[str, Any]) -> None:
        """A unit for what can go in or out in this snapshot, if anything can."""
        is_store, name = row["table"] == "stores", row["name"]
        corners = (_store_corners if is_store else _storage_unit_corners)(row, self.hours.stores)
        low, high, price = min(corners), max(corners), row["marginal_cost"]
        if row["active"]:
            self.grid.note(_STORAGE, name)
        if not row["active"] or not (low or high or row.get("p_set")):
            return
        self.add_unit(row, low, high)
        if any(paid != power for power, paid in corners.items()):
            if price < 0 or row["marginal_cost_quadratic"]:
                what = "a negative or quadratic cost of storage that charges"
                self.grid.refuse(row["name"], what, "Give a marginal_cost of 0 or more alone.")
            elif price and len(corners) > 1:
                points = sorted((row["sign"] * p, price * paid) for p, paid in corners.items())
                self.grid.costs[-1] = [PIECEWISE, 0, 0, len(points), *chain(*points)]

    def add_link(self, row: Element) -> None:
        if row["active"] and row["marginal_cost_quadratic"]:
            self.grid.refuse(row["name"], "a link's quadratic cost", "Give only marginal_cost.")
        if row["active"] and row["efficiency"] <= 0:
            self.grid.refuse(
                row["name"], "a link that delivers nothing", "Give an efficiency above 0."
            )
        low, high = self.held(row, *self.power_range(row))
        self.grid.add_dc_line(
            (row["bus0"], row["bus1"]),
            row["active"] and row["efficiency"] > 0,
            Pmin=low,
            Pmax=high,
            loss1=1 - row["efficiency"],
            linear_cost=row["marginal_cost"],
            constant_cost=row.get("on_cost", 0),
        )


def _store_corners(row: Element, hours: float) -> dict[float, float]:
    """The least and the most output, each with the MW on which the marginal cost is paid."""
    levels = [row[key] and row[key] * row["e_nom"] for key in ("e_min_pu", "e_max_pu")]
    lost = 1 - (1 - row["standing_loss"]) ** hours
    given = (lost and -lost * e if row["e_cyclic"] else row["e_initial"] - e for e in levels)
    return {energy / hours: energy / hours for energy in given}


def _storage_unit_corners(row: Element, hours: float) -> dict[float, float]:
    """As `_store_corners`. Only dispatch is paid for, and once full, it makes room to charge."""
    size, into, out = row["p_nom"], row["efficiency_store"] or 1e-12, row["efficiency_dispatch"]
    held, full = row["state_of_charge_initial"] / hours, row["max_hours"] * size / hours
    room = full - held
    if row["cyclic_state_of_charge"]:
        held, room = 0, full * (1 - (1 - row["standing_loss"]) ** hours)
    most = row["p_max_pu"] * size
    high = min(most, (held + row["inflow"]) * out)
    top = min(-row["p_min_pu"] * size, (room + most / out) / into)
    corners = {high: high}
    for charge in (top, min(max(room / into, 0), top), 0):
        dispatch = max(out * (into * charge - room), 0)
        corners[round(dispatch - charge, 6)] = round(dispatch, 6)
    return corners
