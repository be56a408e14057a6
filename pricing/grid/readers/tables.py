"""The one place where MATPOWER-style tables are checked and become a Case."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pricing.errors import InputError
from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.case import Branches, Buses, Case, DcLines, Units
from pricing.grid.fuels import case_fuels
from pricing.grid.notes import AcNote, FuelNote, Remark
from pricing.grid.readers.columns import Table, counted, make_table, named
from pricing.grid.readers.costs import read_dc_line_costs, read_offers, read_switching_costs

REFERENCE, ISOLATED = 3, 4  # bus types
TIE_REACTANCE = 1e-6  # pu
_UNLIMITED_RATING = 1e10  # MATPOWER ignores a rating from here on


def case_from_tables(
    name: str,
    base_mva: float,
    bus: ArrayLike,
    gen: ArrayLike,
    branch: ArrayLike,
    gencost: ArrayLike | None,
    dcline: ArrayLike | None = None,
    dclinecost: ArrayLike | None = None,
    *,
    names: Mapping[str, Sequence[str]] | None = None,
    fuels: Sequence[str] = (),
    emission_rates: Sequence[float] = (),
    source: str | None = None,
    lines: Mapping[str, Sequence[int]] | None = None,
    notes: Sequence[str] = (),
    from_matpower: bool = True,
) -> Case:
    """Check the tables and resolve MATPOWER's conventions.

    `names` and `lines` hold each row's name and line in the file, by table ("bus", "gen", ...).
    Errors speak of `source`, which defaults to `name`.
    """
    source = source or name
    if not 1e-6 <= base_mva <= 1e9:
        raise InputError(f"{source}: baseMVA is {base_mva:g}. Give a positive number, such as 100.")

    def table(kind: str, data: ArrayLike | None) -> Table:
        return make_table(source, kind, data, (lines or {}).get(kind, ()))

    reader = _Reader(table("bus", bus), names or {}, list(notes))
    buses = reader.buses()
    units = reader.units(table("gen", gen), table("gencost", gencost))
    units = reader.with_fuels(units, fuels, emission_rates)
    branches = reader.branches(table("branch", branch))
    dc_lines = reader.dc_lines(
        table("dcline", dcline), table("dclinecost", dclinecost), from_matpower
    )
    far = _far_limit(buses, units)
    units = replace(units, **reader.bounded("unit", units, far))
    dc_lines = replace(dc_lines, **reader.bounded("DC line", dc_lines, far))
    return Case(name, float(base_mva), buses, units, branches, dc_lines, tuple(reader.notes))


class _Reader:
    """Reads each table against the bus table, and collects what it dropped or assumed."""

    def __init__(self, bus: Table, names: Mapping[str, Sequence[str]], notes: list[str]) -> None:
        self.bus, self.names, self.notes = bus, names, notes
        self.numbers = _bus_numbers(bus)
        types = bus["type"]
        bus.refuse(
            ~np.isin(types, (1, 2, REFERENCE, ISOLATED)),
            lambda row: f"the type is {types[row]:g}. Use 1, 2, 3 (reference) or 4 (isolated).",
        )
        self.kept = types != ISOLATED
        if not self.kept.any():
            raise InputError(f"{bus.source} has no bus in service. Add buses of type 1, 2 or 3.")

    def buses(self) -> Buses:
        table, kept = self.bus, self.kept
        is_reference = table["type"] == REFERENCE
        self.note(
            "Dropped {} as isolated (type 4), with any load, units and branches there.",
            "bus",
            ~kept,
            self.numbers,
        )
        if is_reference.sum() > 1:
            self.note(
                "The case marks {} as references. Each island uses its lowest-numbered one, and "
                "the angles of the others are free.",
                "bus",
                is_reference,
                self.numbers,
            )
        elif not is_reference.any():
            self.notes.append(
                Remark("No bus is the reference (type 3), so the lowest-numbered is used.")
            )
        names = self.row_names(table)
        return Buses(
            number=self.numbers[kept],
            name=tuple(names[row] for row in np.flatnonzero(kept)),
            is_reference=is_reference[kept],
            load=table.finite("Pd", kept)[kept],
            reactive_load=table.finite("Qd", kept)[kept],
            shunt_load=table.finite("Gs", kept)[kept],
            shunt_reactive=table.finite("Bs", kept)[kept],
            area=_labels(table["area"])[kept],
            zone=_labels(table["zone"])[kept],
            base_kv=table.finite("baseKV", np.zeros_like(kept))[kept],
            v_min=table.finite("Vmin", kept)[kept],
            v_max=table.limit("Vmax", kept, np.inf)[kept],
        )

    def units(self, table: Table, costs: Table) -> Units:
        if not len(table):
            raise InputError(f"{table.source} has no units. Add a row to its gen table.")
        on = _status(table) > 0
        bus, number = self.locate(table, "bus", on)
        on &= bus >= 0
        p_min, p_max = _power_range(table, on)
        q_min, q_max = table.limit("Qmin", on, -np.inf), table.limit("Qmax", on, np.inf)
        self.note(
            AcNote("Qmin is above Qmax for {}: no AC model can solve."),
            "unit",
            on & (q_min > q_max),
        )
        self.note(
            AcNote("Ignored the sloped capability curve of {}. The AC models use Qmin and Qmax."),
            "unit",
            on & (np.nan_to_num(table["Pc1"]) != np.nan_to_num(table["Pc2"])),
        )
        offers, reactive = read_offers(costs, on, self.notes)
        names = self.row_names(table)
        units = Units(bus, number, names, on, p_min, p_max, q_min, q_max, offers, reactive)
        start, stop = read_switching_costs(costs, len(table), self.notes)
        return replace(units, start_cost=start, stop_cost=stop)

    def with_fuels(self, units: Units, fuels: Sequence[str], rates: Sequence[float]) -> Units:
        def fits(column: Sequence[object], noun: str) -> bool:
            if len(column) not in (0, len(units)):
                counts = f"{counted(len(column), noun)} for {counted(len(units), 'unit')}"
                self.notes.append(FuelNote(f"Ignored the {noun}s: the case has {counts}."))
            return len(column) == len(units)

        if fits(fuels, "fuel"):
            units = replace(units, fuel=case_fuels([clean_name(fuel) for fuel in fuels]))
        if fits(rates, "emission rate"):
            units = replace(units, emission_rate=np.where(np.isfinite(rates), rates, np.nan))
        return units

    def branches(self, table: Table) -> Branches:
        status = _status(table)
        table.refuse(
            ~np.isin(status, (0, 1)),
            lambda row: f"the status is {status[row]:g}. Use 1 (in service) or 0 (out).",
        )
        ends, on = self.locate_ends(table, status == 1)
        loops = on & (ends[0] == ends[1])
        self.note("Took {} out of service, as both ends are at one bus.", "branch", loops)
        on &= ~loops
        x, tap = table.finite("x", on), table.finite("ratio", on)
        is_tie = np.abs(x) < 1e-12
        self.note("Read the zero reactance of {} as a bus tie of 1e-6 pu.", "branch", is_tie & on)
        table.refuse(
            on & (tap != 0) & (tap < 1e-6),
            lambda row: f"the tap ratio is {tap[row]:g}. Give a positive one, or 0 for a line.",
        )
        rating, emergency_rating = self.ratings(table, on)
        angle_min, angle_max = _angle_limits(table, on)
        return Branches(
            *ends,
            name=self.row_names(table),
            in_service=on,
            r=table.finite("r", on),
            x=np.where(is_tie, TIE_REACTANCE, x),
            charging=table.finite("b", on),
            tap=np.where(tap < 1e-6, 1.0, tap),
            shift=np.radians(table.finite("angle", on)),
            rating=rating,
            emergency_rating=emergency_rating,
            angle_min=angle_min,
            angle_max=angle_max,
        )

    def ratings(self, table: Table, on: Bools) -> tuple[Floats, Floats]:
        normal = table.limit("rateA", on, np.inf)
        table.refuse(
            on & (normal < 0),
            lambda row: f"rateA is {normal[row]:g}. Give a positive rating, or 0 for no limit.",
        )
        short, emergency = table["rateB"], table["rateC"]
        unusable = on & ~((short >= 0) & (emergency >= 0))
        self.note("Ignored a negative or NaN rateB or rateC on {}.", "branch", unusable)
        both = np.array([normal, np.select([emergency > 0, short > 0], [emergency, short], normal)])
        both[(both <= 0) | (both >= _UNLIMITED_RATING)] = np.inf
        return both[0], both[1]

    def dc_lines(self, table: Table, costs: Table, from_matpower: bool) -> DcLines:
        ends, on = self.locate_ends(table, _status(table) > 0)
        loss0, loss1 = table.finite("loss0", on), table.finite("loss1", on)
        table.refuse(
            on & (loss1 >= 1),
            lambda row: f"loss1 is {loss1[row]:g}. Give the share of the flow lost, such as 0.02.",
        )
        p_min, p_max = limits = np.array(_power_range(table, on))
        if from_matpower:
            self.note(
                "Modelled {}, with limits and losses. MATPOWER ignores DC lines unless asked.",
                "DC line",
                on,
            )
            # MATPOWER applies a negative limit at the second bus, where the power then enters.
            np.divide(limits + loss0, 1 - loss1, out=limits, where=on & (limits < 0))
            p_min = np.where(on, limits.min(axis=0), p_min)
        linear_cost, constant_cost = read_dc_line_costs(costs, on)
        return DcLines(
            *ends,
            in_service=on,
            p_min=p_min,
            p_max=p_max,
            loss0=loss0,
            loss1=loss1,
            q_min_from=table.limit("QminF", on, -np.inf),
            q_max_from=table.limit("QmaxF", on, np.inf),
            q_min_to=table.limit("QminT", on, -np.inf),
            q_max_to=table.limit("QmaxT", on, np.inf),
            linear_cost=linear_cost,
            constant_cost=constant_cost,
        )

    def bounded(self, noun: str, table: Units | DcLines, far: float) -> dict:
        """The power limits with `far` in place of infinity, which no curve could be traced to."""
        low, high = np.isinf(table.p_min), np.isinf(table.p_max)
        self.note(
            f"Read the infinite power limits of {{}} as ±{far:,.0f} MW.",
            noun,
            (low | high) & table.in_service,
        )
        return {
            "p_min": np.where(low, -far, table.p_min),
            "p_max": np.where(high, far, table.p_max),
        }

    def locate(self, table: Table, heading: str, on: Bools) -> tuple[Ints, Ints]:
        """The index (-1 if it is gone) and the number of the bus that each row names."""
        wanted, order = table[heading], np.argsort(self.numbers)
        row = order[np.searchsorted(self.numbers[order], wanted).clip(max=len(order) - 1)]
        known = self.numbers[row] == wanted
        table.refuse(
            on & ~known,
            lambda at: (
                f"bus {wanted[at]:.15g} is not in the bus table. Correct it, or add the bus."
            ),
        )
        index = np.cumsum(self.kept) - 1
        return np.where(known & self.kept[row], index[row], -1), _labels(wanted)

    def locate_ends(self, table: Table, on: Bools) -> tuple[tuple[Ints, Ints, Ints, Ints], Bools]:
        first, from_number = self.locate(table, "fbus", on)
        second, to_number = self.locate(table, "tbus", on)
        return (first, second, from_number, to_number), on & (first >= 0) & (second >= 0)

    def row_names(self, table: Table) -> tuple[str, ...]:
        names = self.names.get(table.kind, ())
        if len(names) == len(table):
            return tuple(map(clean_name, names))
        if len(names):
            self.notes.append(
                f"Ignored the {table.kind} names: the case has {counted(len(names), 'name')} for "
                f"{counted(len(table), 'row')}."
            )
        return ("",) * len(table)

    def note(self, sentence: str, noun: str, chosen: Bools, numbers: Ints | None = None) -> None:
        if chosen.any():
            self.notes.append(type(sentence)(sentence.format(named(noun, chosen, numbers))))


def clean_name(name: str) -> str:
    """A name on one line, without padding or control characters."""
    if not name.isprintable():
        name = "".join(letter if letter.isprintable() else " " for letter in name)
    return " ".join(name.split())


def _bus_numbers(table: Table) -> Ints:
    given = table["bus_i"]
    numbers = _labels(given)
    table.refuse(
        (numbers != given) | (numbers < 0),
        lambda row: f"the bus number is {given[row]:g}. Give a positive whole number.",
    )
    repeated = np.ones(len(numbers), dtype=bool)
    repeated[np.unique(numbers, return_index=True)[1]] = False
    table.refuse(
        repeated,
        lambda row: f"bus {numbers[row]} is listed more than once. Give each bus its own number.",
    )
    return numbers


def _labels(column: Floats) -> Ints:
    return np.where(np.abs(column) < 2**53, column, 0).astype(np.int64)


def _status(table: Table) -> Floats:
    return table.finite("status", np.ones(len(table), dtype=bool))


def _power_range(table: Table, on: Bools) -> tuple[Floats, Floats]:
    low, high = table.limit("Pmin", on, -np.inf), table.limit("Pmax", on, np.inf)
    table.refuse(
        on & (low > high),
        lambda row: f"Pmin {low[row]:.10g} is above Pmax {high[row]:.10g}. Correct one of them.",
    )
    return low, high


def _angle_limits(table: Table, on: Bools) -> tuple[Floats, Floats]:
    no_low, no_high = np.abs(table["angmin"]) >= 360, np.abs(table["angmax"]) >= 360
    low, high = table.finite("angmin", on & ~no_low), table.finite("angmax", on & ~no_high)
    neither = (table["angmin"] == 0) & (table["angmax"] == 0)
    low, high = np.where(no_low | neither, -np.inf, low), np.where(no_high | neither, np.inf, high)
    table.refuse(
        on & (low > high),
        lambda row: f"angmin {low[row]:g} is above angmax {high[row]:g}. Correct one of them.",
    )
    return np.radians(low), np.radians(high)


def _far_limit(buses: Buses, units: Units) -> float:
    """A power of ten well beyond all the load and finite capacity."""
    sizes = np.abs(np.concatenate([buses.load, buses.shunt_load, units.p_min, units.p_max]))
    return float(10 ** np.ceil(np.log10(2 * max(sizes[np.isfinite(sizes)].sum(), 1))))
