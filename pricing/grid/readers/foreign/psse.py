"""PSS/E RAW files. They hold no costs, so their units need offers from a scenario."""

from dataclasses import replace

from pricing.grid.case import Case
from pricing.grid.notes import Remark
from pricing.grid.readers.foreign.builder import Builder, Element, parse, refusing_malformed
from pricing.grid.readers.foreign.psse_sections import fields, split_sections
from pricing.grid.readers.tables import clean_name
from pricing.grid.readers.text import decode

Sections = dict[str, list[str]]

_BUS_TYPES = {"PQ": 1, "PV": 2, "REF": 3, "ISOLATED": 4}


def read_raw(file_name: str, data: bytes) -> Case:
    sections, text = split_sections(file_name, decode(file_name, data))
    network = parse(file_name, text, "psse")
    grid = Builder(file_name, network.base_mva)
    with refusing_malformed(file_name, "PSS/E"):
        _check_unmodelled(grid, sections)
        for bus, line in zip(network.buses, sections["BUS"], strict=True):
            _add_bus(grid, bus, _second_field(line))
        for load in network.loads:
            if load["in_service"]:
                grid.add_at_bus(load["bus"], Pd=load["p"], Qd=load["q"])
        for shunt in network.shunts:
            if shunt["in_service"]:
                grid.add_at_bus(shunt["bus"], Gs=shunt["g"], Bs=shunt["b"])
        for unit, line in zip(network.generators, sections["GENERATOR"], strict=True):
            _add_unit(grid, unit, line)
        for branch in network.branches:
            _add_branch(grid, branch)
        for star, transformer in enumerate(network.transformers_3w, int(max(grid.buses)) + 1):
            _add_three_windings(grid, transformer, star)
        for switch in network.switches:
            ends = switch["from_id"], switch["to_id"]
            name = f"switch {ends[0]}-{ends[1]}"
            grid.add_switch(name, *ends, switch["closed"], switch["thermal_rating"] or 0)
        for link in network.hvdc:
            _add_dc_line(grid, link)
        areas = {area["number"]: clean_name(area["name"] or "") for area in network.areas}
        zones = {int(fields(z)[0]): clean_name(_second_field(z)) for z in sections["ZONE"]}
    return replace(
        grid.case(),
        area_names={number: name for number, name in areas.items() if name},
        zone_names={number: name for number, name in zones.items() if name},
    )


def _check_unmodelled(grid: Builder, sections: Sections) -> None:
    converters = [line for line in sections["VSC DC LINE"][::3] if _second_field(line) != "0"]
    for section in ("VSC DC LINE", "MULTI-TERMINAL DC", "GNE DEVICE", "INDUCTION MACHINE"):
        if converters if section == "VSC DC LINE" else sections[section]:
            raise grid.refusal(
                f"the {section} data",
                "moves active power and is not supported. Replace it by loads or generators.",
            )
    for section in ("FACTS DEVICE", "IMPEDANCE CORRECTION", "INTER-AREA TRANSFER"):
        if sections[section]:
            grid.note("Ignored the {} data.", section)


def _second_field(line: str) -> str:
    return [*fields(line), "", ""][1]


def _add_bus(grid: Builder, bus: Element, name: str) -> None:
    grid.add(
        "bus",
        name,
        bus_i=bus["id"],
        type=_BUS_TYPES[bus["kind"]],
        area=bus["area"],
        zone=bus["zone"],
        baseKV=bus["base_kv"],
        Vmax=bus["vmax"],
        Vmin=bus["vmin"],
    )


def _add_unit(grid: Builder, unit: Element, line: str) -> None:
    name, on = f"Machine {_second_field(line) or 1} at bus {unit['bus']}", unit["in_service"]
    if on and grid.bus(unit["bus"])["type"] == _BUS_TYPES["PQ"]:
        grid.note("Took {} out of service, as PSS/E does at a load bus (type 1).", name)
        on = False
    if len(fields(line)) <= 16:
        grid.note("Gave {} PSS/E's default limits of ±9,999 MW, as the file has none.", name)
        unit = {**unit, "pmin": -9999, "pmax": 9999}
    grid.add_unit(name, unit["bus"], on, *(unit[key] for key in ("pmin", "pmax", "qmin", "qmax")))


def _add_branch(grid: Builder, branch: Element) -> None:
    first, second = branch["from_id"], branch["to_id"]
    grid.add_branch(branch["name"] or "", branch, first, second)
    if branch["in_service"]:
        grid.add_at_bus(first, Gs=branch["g_fr"] * grid.base_mva)
        grid.add_at_bus(second, Gs=branch["g_to"] * grid.base_mva)


def _add_three_windings(grid: Builder, transformer: Element, star: int) -> None:
    """A new bus at the star point, and a branch to it from each winding."""
    windings, on = transformer["windings"], transformer["in_service"]
    name = transformer["name"] or "-".join(str(winding["bus"]) for winding in windings)
    home = grid.bus(windings[0]["bus"])
    grid.add(
        "bus",
        f"{name} star point",
        bus_i=star,
        type=1 if on else 4,
        area=home["area"],
        zone=home["zone"],
        Vmin=0.5,
        Vmax=1.5,
    )
    grid.add_at_bus(
        star, Gs=transformer["mag_g"] * grid.base_mva, Bs=transformer["mag_b"] * grid.base_mva
    )
    grid.note(Remark("Added a bus at the star point of each three-winding transformer: {}."), name)
    between = [complex(z["r"], z["x"]) for z in transformer["z"]]  # 1-2, 2-3 and 3-1
    connected = transformer["extras"].get("winding_in_service", [True] * 3)
    for at, winding in enumerate(windings):
        impedance = sum(between) / 2 - between[(at + 1) % 3]
        grid.add(
            "branch",
            f"{name} winding {at + 1}",
            fbus=winding["bus"],
            tbus=star,
            r=impedance.real,
            x=impedance.imag,
            rateA=winding["rate_a"],
            rateB=winding["rate_b"],
            rateC=winding["rate_c"],
            ratio=winding["tap"],
            angle=winding["shift"],
            status=on and connected[at],
        )


def _add_dc_line(grid: Builder, link: Element) -> None:
    grid.add(
        "dcline",
        "",
        fbus=link["from"],
        tbus=link["to"],
        status=link["in_service"],
        Pmin=link["pf"],
        Pmax=link["pf"],
        loss0=link["pf"] - link["pt"],
    )
    grid.note("Held each DC line at its scheduled power, as a RAW file gives it no limits.")
