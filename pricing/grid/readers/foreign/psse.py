"""PSS/E RAW files. They hold no costs, so their units need offers from a scenario."""

import re
from collections import defaultdict
from dataclasses import replace

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.notes import Remark
from pricing.grid.readers.foreign import builder
from pricing.grid.readers.foreign.builder import Builder, Element, parse, refusing_malformed
from pricing.grid.readers.tables import clean_name
from pricing.grid.readers.text import decode

Sections = dict[str, list[str]]

_BUS_TYPES = {"PQ": 1, "PV": 2, "REF": 3, "ISOLATED": 4}
_SWITCHES = "SYSTEM SWITCHING DEVICE"
# Each section in order, with the pattern by which a comment names it.
_SECTIONS = {
    "SYSTEM-WIDE": "SYSTEM.WIDE",
    "BUS": "BUS",
    "LOAD": "LOAD",
    "FIXED SHUNT": "FIXED",
    "GENERATOR": "GEN",
    "BRANCH": "(NON.TRANSFORMER )?BRANCH",
    _SWITCHES: "(SYSTEM )?SWITCHING",
    "TRANSFORMER": "TRANSFORMER(?! IMP)",
    "AREA": "AREA",
    "TWO-TERMINAL DC": "TWO",
    "VSC DC LINE": "VSC|VOLTAGE",
    "IMPEDANCE CORRECTION": "(TRANSFORMER )?IMPEDANCE",
    "MULTI-TERMINAL DC": "MULTI.TERMINAL",
    "MULTI-SECTION LINE": "MULTI.SECTION",
    "ZONE": "ZONE",
    "INTER-AREA TRANSFER": "INTER",
    "OWNER": "OWNER",
    "FACTS DEVICE": "FACTS",
    "SWITCHED SHUNT": "SWITCHED",
    "GNE DEVICE": "GNE",
    "INDUCTION MACHINE": "INDUCTION",
    "SUBSTATION": "SUBSTATION",
}
_TERMINATOR = re.compile(r"\s*+0[\s,]*+(?:/(.*))?")
_COMMENT = re.compile(r"\s*+([/#%!]|$)")
_FIELD = re.compile(r"""/.*|(?=.)\s*+(?:'([^']*)'|"([^"]*)"|([^\s,/]*))\s*+,?""")
_METERED_END = re.compile(r"^(\s*+\d++[\s,]++)-")


def read_raw(file_name: str, data: bytes) -> Case:
    sections, text = _split_sections(file_name, decode(file_name, data))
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
            grid.add_switch(name, ends, switch["closed"], switch["thermal_rating"] or 0)
        for link in network.hvdc:
            _add_dc_line(grid, link)
        areas = {area["number"]: clean_name(area["name"] or "") for area in network.areas}
        zones = {int(_fields(z)[0]): clean_name(_second_field(z)) for z in sections["ZONE"]}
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
    return [*_fields(line), "", ""][1]


def _add_bus(grid: Builder, bus: Element, name: str) -> None:
    place = {"area": bus["area"], "zone": bus["zone"]}
    volts = {"baseKV": bus["base_kv"], "Vmax": bus["vmax"], "Vmin": bus["vmin"]}
    grid.add("bus", name, bus_i=bus["id"], type=_BUS_TYPES[bus["kind"]], **place, **volts)


def _add_unit(grid: Builder, unit: Element, line: str) -> None:
    name, on = f"Machine {_second_field(line) or 1} at bus {unit['bus']}", unit["in_service"]
    if on and grid.bus(unit["bus"])["type"] == _BUS_TYPES["PQ"]:
        grid.note("Took {} out of service, as PSS/E does at a load bus (type 1).", name)
        on = False
    if len(_fields(line)) <= 16:
        grid.note("Gave {} PSS/E's default limits of ±9,999 MW, as the file has none.", name)
        unit = {**unit, "pmin": -9999, "pmax": 9999}
    grid.add_unit(name, unit["bus"], on, *(unit[key] for key in ("pmin", "pmax", "qmin", "qmax")))


def _add_branch(grid: Builder, branch: Element) -> None:
    ends, on = (branch["from_id"], branch["to_id"]), branch["in_service"]
    grid.add_branch(branch["name"] or "", branch, ends, on)
    if on:
        grid.add_at_bus(ends[0], Gs=branch["g_fr"] * grid.base_mva)
        grid.add_at_bus(ends[1], Gs=branch["g_to"] * grid.base_mva)


def _add_three_windings(grid: Builder, transformer: Element, star: int) -> None:
    """A new bus at the star point, and a branch to it from each winding."""
    windings, on = transformer["windings"], transformer["in_service"]
    name = transformer["name"] or "-".join(str(winding["bus"]) for winding in windings)
    place = {key: grid.bus(windings[0]["bus"])[key] for key in ("area", "zone")}
    shunt = {"Gs": transformer["mag_g"] * grid.base_mva, "Bs": transformer["mag_b"] * grid.base_mva}
    point = {"bus_i": star, "type": 1 if on else 4, "Vmin": 0.5, "Vmax": 1.5}
    grid.add("bus", f"{name} star point", **point, **place, **shunt)
    grid.note(Remark("Added a bus at the star point of each three-winding transformer: {}."), name)
    between = [complex(z["r"], z["x"]) for z in transformer["z"]]  # 1-2, 2-3 and 3-1
    connected = transformer["extras"].get("winding_in_service", [True] * 3)
    for at, winding in enumerate(windings):
        z, ends = sum(between) / 2 - between[(at + 1) % 3], (winding["bus"], star)
        columns = {"r": z.real, "x": z.imag, **builder.taps_and_ratings(winding)}
        grid.join(f"{name} winding {at + 1}", ends, on and connected[at], **columns)


def _add_dc_line(grid: Builder, link: Element) -> None:
    ends, sent = (link["from"], link["to"]), link["pf"]
    grid.add_dc_line(ends, link["in_service"], Pmin=sent, Pmax=sent, loss0=sent - link["pt"])
    grid.note("Held each DC line at its scheduled power, as a RAW file gives it no limits.")


def _split_sections(file_name: str, text: str) -> tuple[Sections, str]:
    """The lines of each section, and the file as powerio needs it.

    The format orders the sections, and ends each with a 0. powerio goes by the optional comment
    after that 0, and silently skips a section that lacks it, so we write those comments ourselves.
    """
    lines = [line for line in text.split("\n") if not line.lstrip().startswith("@!")]
    header, body = lines[:3], [line for line in lines[3:] if not _COMMENT.match(line)]
    order = _section_order(file_name, _fields(header[0]) if header else [], body)
    sections: Sections = defaultdict(list)
    labelled, current = header, order[0]
    for line in body:
        if line.strip()[:1].upper() == "Q" and _fields(line) in (["Q"], ["q"]):
            break
        if terminator := _TERMINATOR.fullmatch(line):
            if current == order[-1]:
                break
            ended, current = current, _following(order, current, terminator[1] or "")
            labelled.append(f"0 / END OF {ended} DATA, BEGIN {current} DATA")
        elif current != "INDUCTION MACHINE" or re.match(r"\s*\d+[\s,]", line):  # or closing text
            labelled.append(_full_branch(line, order) if current == "BRANCH" else line)
            sections[current].append(line)
    else:
        if order.index(current) <= order.index("SWITCHED SHUNT"):
            raise InputError(
                f"{file_name} ends in its {current.lower()} data, so it may be truncated. Get the "
                "whole file, or end it with a line that holds only Q."
            )
    return sections, "\n".join([*labelled, f"0 / END OF {current} DATA", "Q", ""])


def _full_branch(line: str, order: list[str]) -> str:
    """powerio takes a short record of version 34 for one of version 33, so we complete it."""
    line = _METERED_END.sub(r"\1", line)  # a minus sign only marks where it is metered
    given = _fields(line)
    # Converters write version 33 records, with a rating in place of the name, under any header.
    is_named = line.count("'") > 2 or not re.fullmatch(r"[\d.Ee+-]+", "".join(given[6:7]))
    if _SWITCHES in order and 6 < len(given) < 24 and is_named:
        given[2], given[6] = f"'{given[2]}'", f"'{given[6]}'"
        return ",".join([*given, *["0"] * (23 - len(given)), "1"])
    return line


def _fields(line: str) -> list[str]:
    """A record's fields, up to any comment. Commas or blanks separate them."""
    return [match[match.lastindex].strip() for match in _FIELD.finditer(line) if match.lastindex]


def _section_order(file_name: str, first_line: list[str], body: list[str]) -> list[str]:
    revision = first_line[2].removesuffix(".0") if len(first_line) > 2 else "missing"
    if revision not in ("32", "33", "34", "35"):
        raise InputError(
            f"{file_name}: the PSS/E version on its first line is {revision[:20]}. Save it as a "
            "RAW file of version 32 to 35."
        )
    if first_line[0] == "1":
        raise InputError(f"{file_name} only holds changes to another case. Save the whole case.")
    order = [name for name in _SECTIONS if name != _SWITCHES or int(revision) >= 34]
    starts_with_buses = int(revision) < 34 or (body and re.match(r"\s*[1-9]", body[0]))
    return order[1:] if starts_with_buses else order


def _following(order: list[str], current: str, comment: str) -> str:
    """The section that a terminator's comment announces, or else the next in order."""
    later = order[order.index(current) + 1 :]
    announced = comment.upper().partition("BEGIN")[2].strip()
    return next((name for name in later if re.match(_SECTIONS[name], announced)), later[0])
