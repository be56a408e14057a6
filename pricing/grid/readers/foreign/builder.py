"""Collects another program's elements as MATPOWER tables."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from pricing.errors import InputError
from pricing.extras import require
from pricing.grid.case import Case
from pricing.grid.labels import listing
from pricing.grid.notes import Remark, Unsupported
from pricing.grid.readers.columns import COLUMNS
from pricing.grid.readers.costs import POLYNOMIAL
from pricing.grid.readers.tables import TIE_REACTANCE, case_from_tables

Element = Mapping[str, Any]

_DEFAULTS = {"type": 1, "area": 1, "zone": 1, "Vmax": 1.1, "Vmin": 0.9, "status": 1}
_BAD_VALUE = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


def parse(file_name: str, text: str, file_format: str) -> Any:
    """powerio's network, of which only the element lists are to be used: `to_ppc` loses data."""
    powerio = require("powerio", file_name)
    try:
        return powerio.parse(text.encode(), format=file_format).value
    except powerio.PowerIOError as error:
        reason = re.sub(r"^[A-Z_.]+: ", "", str(error))[:300]
        raise InputError(f"{file_name}: {reason}. Correct it, or export the file again.") from None


@contextmanager
def refusing_malformed(file_name: str, program: str) -> Iterator[None]:
    """Turns a missing field or a value of the wrong type, anywhere in a file, into a refusal."""
    try:
        yield
    except (*_BAD_VALUE, RuntimeError, OSError) as error:
        reason = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        reason = getattr(error, "strerror", None) or reason[:200]
        raise InputError(
            f"{file_name} is not laid out as {program} writes it: {reason}. Export it again."
        ) from None


def taps_and_ratings(branch: Element) -> dict[str, float]:
    """Those of powerio's branch or winding, under MATPOWER's headings."""
    ratings = {f"rate{key.upper()}": branch[f"rate_{key}"] for key in "abc"}
    return {"ratio": branch["tap"], "angle": branch["shift"], **ratings}


class Builder:
    """The methods take MATPOWER's column headings as keywords, and a bus's x and y."""

    def __init__(self, source: str, base_mva: float) -> None:
        self.source, self.base_mva = source, base_mva
        self.rows: dict[str, list[dict[str, float]]] = defaultdict(list)
        self.names: dict[str, list[str]] = defaultdict(list)
        self.buses: dict[float, dict[str, float]] = {}
        self.costs: list[Sequence[float]] = []
        self.fuels: list[str] = []  # by unit, or empty, as are the rates
        self.emission_rates: list[float] = []
        self._notes: dict[str, list[str]] = defaultdict(list)

    def add(self, table: str, name: str, **columns: float) -> None:
        self.rows[table].append(columns)
        self.names[table].append(name)
        if table == "bus":
            self.buses[columns["bus_i"]] = columns

    def join(self, name: str, ends: Sequence[int], on: bool, **columns: float) -> None:
        self.add("branch", name, fbus=ends[0], tbus=ends[1], status=on, **columns)

    def add_dc_line(self, ends: Sequence[int], on: bool, **columns: float) -> None:
        self.add("dcline", "", fbus=ends[0], tbus=ends[1], status=on, **columns)

    def add_unit(self, name: str, bus: int, on: bool, *limits: float) -> None:
        columns = dict(zip(("Pmin", "Pmax", "Qmin", "Qmax"), limits, strict=True))
        self.add("gen", name, bus=bus, status=on, **columns)

    def add_at_bus(self, number: float, **amounts: float) -> None:
        """Add a load (Pd, Qd) or a shunt (Gs, Bs) to those already at a bus."""
        bus = self.bus(number)
        for heading, amount in amounts.items():
            bus[heading] = bus.get(heading, 0.0) + amount

    def add_branch(self, name: str, branch: Element, ends: Sequence[int], on: bool) -> None:
        """Add one of powerio's branches."""
        same = {key: branch[key] for key in ("r", "x", "b", "angmin", "angmax")}
        self.join(name, ends, on, **same, **taps_and_ratings(branch))
        if on:
            # MATPOWER's charging is equal at both ends, so the difference goes to the buses.
            uneven = (branch["b_fr"] - branch["b_to"]) / 2 * self.base_mva
            self.add_at_bus(ends[0], Bs=uneven)
            self.add_at_bus(ends[1], Bs=-uneven)

    def add_switch(self, name: str, ends: Sequence[int], closed: bool, rating: float = 0) -> None:
        self.join(name, ends, closed, x=TIE_REACTANCE, rateA=rating)
        self.note(Remark("Read each switch between buses as a branch of 1e-6 pu: {}."), name)

    def note_stand_in_rating(self, name: str, rating: float) -> None:
        """For a transformer in a file that powerio wrote."""
        if rating == self.base_mva:
            self.note(
                f"The rating of {{}} is the base, {rating:g} MVA, which powerio also writes for a "
                "transformer with no limit. Check it, and set ratings in the scenario if need be.",
                name,
            )

    def bus(self, number: float) -> dict[str, float]:
        if number not in self.buses:
            raise InputError(
                f"{self.source} uses bus {number}, which is not among its buses. Add it."
            )
        return self.buses[number]

    def note(self, sentence: str, name: str = "") -> None:
        """Say something once. The names of all the elements that it is said of replace its {}."""
        self._notes[sentence].append(name)

    def refuse(self, name: str, what: str, remedy: str) -> None:
        """Refuse the file once all is read, so that one message names everything."""
        self.note(Unsupported(f"Cannot model {what} ({{}}). {remedy}"), name)

    def refusal(self, name: str, fault: str) -> InputError:
        return InputError(f"{self.source}: {name} {fault}")

    def case(self) -> Case:
        tables: dict[str, Any] = {
            table: [
                [row.get(heading, _DEFAULTS.get(heading, 0)) for heading in COLUMNS[table]]
                for row in self.rows[table]
            ]
            for table in ("bus", "gen", "branch", "dcline")
        }
        width = max(map(len, self.costs), default=0)
        case = case_from_tables(
            PurePath(self.source).stem,
            self.base_mva,
            **tables,
            gencost=[[*row, *[0] * (width - len(row))] for row in self.costs],
            dclinecost=[
                [POLYNOMIAL, 0, 0, 2, row.get("linear_cost", 0), row.get("constant_cost", 0)]
                for row in self.rows["dcline"]
            ],
            names=self.names,
            fuels=self.fuels,
            emission_rates=self.emission_rates,
            source=self.source,
            from_matpower=False,
            notes=[
                type(text)(text.replace("{}", listing(names)))
                for text, names in self._notes.items()
            ],
        )
        kept = [self.buses[number] for number in case.buses.number.tolist()]
        x, y = (np.array([bus.get(key, np.nan) for bus in kept], dtype=float) for key in "xy")
        placed = np.isfinite(x) & np.isfinite(y) & (x.any() or y.any())  # 0 is PyPSA's default
        x, y = np.where(placed, (x, y), np.nan)
        return replace(case, buses=replace(case.buses, longitude=x, latitude=y))
