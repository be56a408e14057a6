"""A network at one system load as a MATPOWER .m file, so that users can check our prices."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pricing.errors import InputError
from pricing.grid.arrays import Floats, Ints
from pricing.grid.case import Offers
from pricing.grid.export_limits import extra_limits
from pricing.grid.labels import bus_label
from pricing.grid.m_text import fuel_statements, function_name, m_text
from pricing.grid.network import Network
from pricing.grid.notes import FuelNote, case_notes
from pricing.grid.readers.columns import COLUMNS, named
from pricing.grid.readers.costs import PIECEWISE, POLYNOMIAL
from pricing.grid.readers.matpower_m import read_fields
from pricing.grid.readers.tables import ISOLATED, REFERENCE
from pricing.grid.user_limits import FIELD, checksum


def to_matpower(network: Network, load: float | None = None, *, name: str | None = None) -> str:
    """The text of a case file on which MATPOWER's rundcopf gives the network's DC prices.

    Its opening comment says how each part of the scenario is expressed, and what is left out.
    MATLAB runs it from a file called `function_name(name)`, by default after the case.
    """
    load = network.base_load if load is None else load
    if not np.isfinite(load):
        raise InputError(f"The load is {load}. Give a finite number of MW.")
    if network.carbon_price:
        network.require_emission_rates()
    text = _Export(network, load, function_name(name or network.case.name)).text()
    if network.interfaces or len(network.contingencies) or network.overload_price is not None:
        fields, _ = read_fields("The exported case", text.encode())
        text += f"mpc.{FIELD}.checksum = '{checksum(fields)}';\n"
    return text


@dataclass
class _Export:
    network: Network
    load: float
    name: str
    comments: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        network, case = self.network, self.network.case
        self.loads = network.bus_loads(self.load)
        may_shed = network.live_buses & (self.loads > 0) & (network.shortage_price is not None)
        self.shed = np.flatnonzero(may_shed)
        self.offset = int(case.buses.number.min() == 0)
        # Out-of-service rows keep their place, so the dropped buses that they name must return.
        ends = (case.branches, case.dc_lines)
        used = [case.units.bus_number, *(t.from_number for t in ends), *(t.to_number for t in ends)]
        self.dropped = np.setdiff1d(
            self.numbers(np.concatenate(used)), self.numbers(case.buses.number)
        )

    def numbers(self, given: Ints) -> Ints:
        return np.maximum(given + self.offset, 1)

    def text(self) -> str:
        network, case = self.network, self.network.case
        self.explain()
        tables = {"bus": self.bus(), "gen": self.gen(), "branch": self.branch()}
        if np.isnan(case.units.offers.linear[network.live_units]).any():
            self.comments.append("LEFT OUT: gencost, because some units have no offer.")
        else:
            tables["gencost"] = self.gencost()
        limits = extra_limits(network, 2 * len(tables["bus"]) + 2 * len(tables["gen"]))
        statements = [*self.fuels(), *limits.statements]
        if len(case.dc_lines):
            tables["dcline"] = self.dcline()
        if case.dc_lines.linear_cost.any() or case.dc_lines.constant_cost.any():
            terms = zip(case.dc_lines.linear_cost, case.dc_lines.constant_cost, strict=True)
            tables["dclinecost"] = np.array([[POLYNOMIAL, 0, 0, 2, *row] for row in terms])
        if network.live_dc_lines.any():
            self.comments.append(
                "toggle_dcline turns on the DC lines, which MATPOWER would ignore."
            )
            statements.append("mpc = toggle_dcline(mpc, 'on');")
        comments = [*self.comments, *limits.comments]
        return m_text(self.name, comments, case.base_mva, tables, self.names(), statements)

    def explain(self) -> None:
        network, case, say = self.network, self.network.case, self.comments.append
        say(f"{case.name} at a system load of {self.load:,.10g} MW, written by LMP Atlas.")
        say(f"To check the prices, save it as {self.name}.m and run:")
        say(f"result = rundcopf('{self.name}'); result.bus(:, [1 14])")
        say("Units and branches keep their rows. Voltages and outputs are only starting values.")
        self.comments += case_notes(case)
        self.comments += [note for note in case.notes if isinstance(note, FuelNote)]
        if network.carbon_price:
            say(f"The costs include a carbon price of {network.carbon_price:,.10g} $/t.")
        if network.storage or case.units.min_up.any() or case.units.min_down.any():
            say("Storage and minimum times are not written. They move no price at one load.")
        if self.offset:
            say("Each bus number is 1 higher than in LMP Atlas, as MATPOWER has no bus 0.")
        if network.fixed_load.any():
            where = named("bus", network.fixed_load != 0, self.numbers(case.buses.number))
            say(f"Pd includes {network.fixed_load.sum():,.10g} MW of fixed load at {where}.")
        if not network.live_buses.all():
            where = named("bus", ~network.live_buses, self.numbers(case.buses.number))
            say(f"No unit can balance {where}: type 4 marks that load as unserved, with no price.")
        if len(self.shed):
            say(
                f"The units after row {len(case.units)} stand for load shed at the shortage price, "
                f"{network.shortage_price:,.10g} $/MWh. At a bus that sheds all its load, "
                "MATPOWER's price may be higher, while LMP Atlas caps it there."
            )

    def names(self) -> dict[str, list[str]]:
        case = self.network.case
        shed = [f"Load shed at {bus_label(case, bus)}" for bus in self.shed.tolist()]
        return {
            "bus": [*case.buses.name, *[""] * len(self.dropped)],
            "gen": [*case.units.name, *shed],
            "branch": list(case.branches.name),
            "area": [case.area_names.get(n, "") for n in np.unique(case.buses.area).tolist()],
            "zone": [case.zone_names.get(n, "") for n in np.unique(case.buses.zone).tolist()],
        }

    def fuels(self) -> list[str]:
        units, shed = self.network.case.units, len(self.shed)
        if not any(units.fuel) and np.isnan(units.emission_rate).all():
            return []
        return fuel_statements([*units.fuel, *[""] * shed], [*units.emission_rate, *[0.0] * shed])

    def bus(self) -> Floats:
        network, buses = self.network, self.network.case.buses
        types = np.where(network.live_buses, 1, ISOLATED)
        types[network.case.units.bus[network.live_units]] = 2
        types[network.islands.references] = REFERENCE
        unloaded = self.load / network.base_load if network.proportional else 1.0
        growth = np.divide(
            self.loads, buses.load, out=np.full(len(buses), unloaded), where=buses.load != 0
        )
        kept = _table(
            "bus",
            bus_i=self.numbers(buses.number),
            type=types,
            Pd=self.loads + network.fixed_load,
            Qd=buses.reactive_load * growth,
            Gs=buses.shunt_load,
            Bs=buses.shunt_reactive,
            area=buses.area,
            Vm=1,
            baseKV=buses.base_kv,
            zone=buses.zone,
            Vmax=buses.v_max,
            Vmin=buses.v_min,
        )
        dropped = _table(
            "bus", bus_i=self.dropped, type=ISOLATED, area=buses.area[0], Vm=1, zone=buses.zone[0]
        )
        return np.vstack([kept, dropped])

    def gen(self) -> Floats:
        case, units = self.network.case, self.network.case.units
        real = _table(
            "gen",
            bus=self.numbers(units.bus_number),
            Qmax=units.q_max,
            Qmin=units.q_min,
            Vg=1,
            mBase=case.base_mva,
            status=self.network.live_units,
            Pmax=units.p_max,
            Pmin=units.p_min,
        )
        buses = self.numbers(case.buses.number[self.shed])
        shed = _table(
            "gen", bus=buses, Vg=1, mBase=case.base_mva, status=1, Pmax=self.loads[self.shed]
        )
        return np.vstack([real, shed])

    def branch(self) -> Floats:
        branches = self.network.case.branches
        return _table(
            "branch",
            fbus=self.numbers(branches.from_number),
            tbus=self.numbers(branches.to_number),
            r=branches.r,
            x=branches.x,
            b=branches.charging,
            rateA=np.where(np.isinf(branches.rating), 0, branches.rating),
            rateC=np.where(
                branches.emergency_rating == branches.rating, 0, branches.emergency_rating
            ),
            ratio=np.where(branches.tap == 1, 0, branches.tap),
            angle=_degrees(branches.shift),
            status=self.network.live_branches,
            angmin=_degrees(branches.angle_min).clip(-360),
            angmax=_degrees(branches.angle_max).clip(max=360),
        )

    def dcline(self) -> Floats:
        lines = self.network.case.dc_lines
        # MATPOWER applies a negative limit at the second bus.
        sent = np.array([lines.p_min, lines.p_max])
        moved = (sent < 0) & self.network.live_dc_lines
        p_min, p_max = np.where(moved, sent * (1 - lines.loss1) - lines.loss0, sent)
        return _table(
            "dcline",
            fbus=self.numbers(lines.from_number),
            tbus=self.numbers(lines.to_number),
            status=self.network.live_dc_lines,
            Vf=1,
            Vt=1,
            Pmin=p_min,
            Pmax=p_max,
            QminF=lines.q_min_from,
            QmaxF=lines.q_max_from,
            QminT=lines.q_min_to,
            QmaxT=lines.q_max_to,
            loss0=lines.loss0,
            loss1=lines.loss1,
        )

    def gencost(self) -> Floats:
        units, count = self.network.case.units, len(self.shed)
        rows = (
            _cost_rows(units.offers)
            + [[POLYNOMIAL, 0, 0, 2, self.network.shortage_price or 0, 0]] * count
        )
        for unit, switching in enumerate(zip(units.start_cost, units.stop_cost, strict=True)):
            rows[unit][1:3] = switching
        reactive = _cost_rows(units.reactive_offers)
        if any(any(row[4:]) for row in reactive):
            rows += reactive + [[POLYNOMIAL, 0, 0, 2, 0, 0]] * count
        width = max(map(len, rows))
        return np.nan_to_num([row + [0] * (width - len(row)) for row in rows])


def _table(kind: str, **columns: ArrayLike) -> Floats:
    """A MATPOWER table with these columns, and zeros in the others."""
    given = [np.asarray(columns.get(heading, 0), dtype=float) for heading in COLUMNS[kind]]
    return np.column_stack(np.broadcast_arrays(*given))


def _cost_rows(offers: Offers) -> list[list[float]]:
    terms = np.column_stack([offers.quadratic, offers.linear, offers.constant]).tolist()
    rows = [[POLYNOMIAL, 0, 0, 3, *row] for row in terms]
    for unit, points in offers.piecewise.items():
        rows[unit] = [PIECEWISE, 0, 0, len(points), *points.ravel().tolist()]
    return rows


def _degrees(radians: Floats) -> Floats:
    """Rounded, so that 30 comes back as 30."""
    return np.degrees(radians).round(12)
