"""pandapower's JSON files, read as data: nothing that they name is imported."""

import json
from collections.abc import Iterator
from dataclasses import replace
from math import copysign, isfinite
from typing import Any

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.notes import AcNote, Remark
from pricing.grid.readers.foreign.builder import Builder, Element, parse, refusing_malformed
from pricing.grid.readers.foreign.pandapower_units import Net, add_dc_lines, add_units, label
from pricing.grid.readers.tables import clean_name
from pricing.grid.readers.text import decode

_UNSUPPORTED = (
    "motor asymmetric_load asymmetric_sgen tcsc vsc vsc_stacked vsc_bipolar b2b_vsc line_dc"
)
_IGNORED = ("svc", "ssc", "controller")
_SIDES = ("hv", "mv", "lv")


def read_pandapower(file_name: str, data: bytes) -> Case:
    with refusing_malformed(file_name, "pandapower"):
        net, bases = _tables(file_name, json.loads(decode(file_name, data)))
        for star, row in enumerate(net["trafo3w"], max(bus["index"] for bus in net["bus"]) + 1):
            _split_windings(net, row, star)
        network = parse(file_name, _for_powerio(net, bases), "pandapower-json")
        grid = Builder(file_name, network.base_mva)
        _check_unmodelled(grid, net)
        zone_names = _add_buses(grid, net)
        for row, shunt in zip(net["shunt"], network.shunts, strict=True):
            if shunt["in_service"]:
                grid.add_at_bus(row["bus"], Gs=shunt["g"], Bs=shunt["b"])
        add_units(grid, net)
        _add_lines_and_transformers(grid, net, network.branches)
        _add_other_branches(grid, net)
        add_dc_lines(grid, net)
    return replace(grid.case(), zone_names=zone_names)


def _tables(file_name: str, document: Any) -> tuple[Net, Element]:
    """The network's tables, and its base power and frequency."""
    if isinstance(document, dict) and document.get("format") == "lmp-atlas-scenario":
        raise InputError(
            f"{file_name} is an exported scenario, not a case. Import it into the library, or "
            "give it to --scenario."
        )
    content = document.get("_object", document) if isinstance(document, dict) else {}
    content = json.loads(content) if isinstance(content, str) else content
    if "bus" not in content or "sn_kva" in content:
        raise InputError(
            f"{file_name} is not a network of pandapower 2 or later. Write it with its to_json."
        )
    net = Net()
    for name, value in content.items():
        if isinstance(value, dict) and value.get("_class") == "DataFrame":
            is_result = name.startswith(("res_", "_"))
            net[name] = [] if is_result else list(_rows(name, json.loads(value["_object"])))
    return net, {key: content[key] for key in ("sn_mva", "f_hz") if key in content}


def _rows(table: str, frame: Any) -> Iterator[Element]:
    """Each row with its table and index. An empty cell is left out, so that defaults apply."""
    for index, values in zip(frame.get("index", ()), frame.get("data", ()), strict=True):
        cells = zip(frame["columns"], values, strict=True)
        given = {k: v for k, v in cells if (isfinite(v) if isinstance(v, float) else v is not None)}
        if "tap_changer_type" in frame["columns"] and not given.get("tap_changer_type"):
            given.pop("tap_pos", None)  # pandapower 3 applies no tap without a type
        yield {"in_service": True, **given, "table": table, "index": index}


def _for_powerio(net: Net, bases: Element) -> str:
    """Only the tables that powerio is to put in per unit."""
    content = dict(bases)
    for table in ("bus", "shunt", "line", "trafo"):
        columns = list({key: None for row in net[table] for key in row if key != "name"})
        data = [[row.get(key) for key in columns] for row in net[table]]
        frame = {"columns": columns, "index": [row["index"] for row in net[table]], "data": data}
        content[table] = {"_class": "DataFrame", "orient": "split", "_object": json.dumps(frame)}
    return json.dumps({"_class": "pandapowerNet", "_object": content})


def _split_windings(net: Net, row: Element, star: int) -> None:
    """A three-winding transformer as pandapower models it: three transformers round a new bus."""
    home = next((bus for bus in net["bus"] if bus["index"] == row["hv_bus"]), {})
    point = {"index": star, "name": f"{label(row)} star point", "in_service": row["in_service"]}
    net["bus"].append({**home, **point})
    sizes, between = [row[f"sn_{side}_mva"] for side in _SIDES], []
    for at, side in enumerate(_SIDES):  # hv-mv, mv-lv and lv-hv, each on the smaller rating
        z, r = row[f"vk_{side}_percent"], row[f"vkr_{side}_percent"]
        between.append(complex(r, (z**2 - r**2) ** 0.5) / min(sizes[at], sizes[at - 2]))
    for at, side in enumerate(_SIDES):
        z = (sum(between) / 2 - between[at - 2]) * sizes[at]
        winding = {k: v for k, v in row.items() if "tap" not in k or row.get("tap_side") == side}
        winding |= {
            "name": f"{label(row)} {side}",
            "switched_by": ("t3", row["index"], row[f"{side}_bus"]),
            "hv_bus": star if at else row["hv_bus"],
            "lv_bus": row[f"{side}_bus"] if at else star,
            "vn_lv_kv": row[f"vn_{side}_kv"],
            "sn_mva": sizes[at],
            "vk_percent": copysign(abs(z), z.imag),
            "vkr_percent": z.real,
            "shift_degree": row.get(f"shift_{side}_degree", 0),
            "tap_side": "lv" if at else "hv",
        }
        if side != row.get("loss_side", "hv"):
            winding |= {"pfe_kw": 0, "i0_percent": 0}
        if winding.get("tap_at_star_point") and "tap_pos" in winding:
            step, steps = row["tap_step_percent"], row["tap_pos"] - row["tap_neutral"]
            winding["tap_step_percent"] = -step / (1 + step * steps / 100)
            winding["tap_side"] = "hv" if at else "lv"
        net["trafo"] = [*net["trafo"], winding]


def _check_unmodelled(grid: Builder, net: Net) -> None:
    for row in net.rows(*_UNSUPPORTED.split(), *_IGNORED):
        if row["in_service"] and row["table"] in _IGNORED:
            grid.note("Ignored {}.", label(row))
        elif row["in_service"]:
            raise grid.refusal(
                label(row),
                f"is in service, and pandapower's {row['table']} table is not supported. Replace "
                "it by lines, transformers, loads or generators.",
            )


def _add_buses(grid: Builder, net: Net) -> dict[int, str]:
    """Buses keep their pandapower index. Returns the zones' names, if those are not numbers."""
    slacks = [*net["ext_grid"], *(unit for unit in net["gen"] if unit.get("slack"))]
    references = {row["bus"] for row in slacks if row["in_service"]}
    zones = list(dict.fromkeys(bus.get("zone", 1) for bus in net["bus"]))
    is_named = any(isinstance(zone, str) for zone in zones)
    zone_numbers = {zone: at if is_named else zone for at, zone in enumerate(zones, 1)}
    for bus in net["bus"]:
        kind = 3 if bus["index"] in references else 1
        grid.add(
            "bus",
            str(bus.get("name", "")),
            bus_i=bus["index"],
            type=kind if bus["in_service"] else 4,
            zone=zone_numbers[bus.get("zone", 1)],
            baseKV=bus["vn_kv"],
            Vmin=bus.get("min_vm_pu", 0),
            Vmax=bus.get("max_vm_pu", 2),
        )
    grid.note(Remark("Buses are numbered by their pandapower index."))
    grid.note(AcNote("Branch limits are in MVA, where pandapower's AC OPF limits the current."))
    return {at: clean_name(str(zone)) for zone, at in zone_numbers.items()} if is_named else {}


def _add_lines_and_transformers(grid: Builder, net: Net, branches: list[Element]) -> None:
    opened = {
        (row["et"], row["element"], row["bus"] if row["et"] == "t3" else None)
        for row in net["switch"]
        if not row["closed"]
    }
    for row, branch in zip(net.rows("line", "trafo"), branches, strict=True):
        is_line = row["table"] == "line"
        ends = (row["from_bus"], row["to_bus"]) if is_line else (row["hv_bus"], row["lv_bus"])
        key = row.get("switched_by", (row["table"][0], row["index"], None))
        on = row["in_service"] and key not in opened
        if on and (
            row.get("tap_dependency_table")
            or row.get("tap_dependent_impedance")
            or row.get("tap2_pos", 0) != row.get("tap2_neutral", 0)
        ):
            raise grid.refusal(
                label(row),
                "has a tap table or a second tap changer, which is not supported. "
                "Give its present ratio and impedance directly.",
            )
        if branch["g_fr"] or branch["g_to"]:
            grid.note(AcNote("Ignored the shunt conductance (iron losses) of {}."), label(row))
        # pandapower's OPF sets no limit without a loading. Converters, which write no result
        # tables, leave the loading out and mean the full rating.
        loading = row.get("max_loading_percent", 0 if "res_bus" in net else 100)
        if "max_loading_percent" not in row:
            result = "the full rating is the limit" if loading else "there is no limit"
            grid.note(f"No max_loading_percent is given for {{}}, so {result}.", label(row))
        if not is_line and "res_bus" not in net:
            grid.note_stand_in_rating(label(row), branch["rate_a"])
        share = loading / 100 * row.get("df", 1)
        z = complex(branch["r"], branch["x"])
        if not is_line:  # the magnetising branch sits in the middle: a T model
            z += z**2 * complex(branch["g_fr"] + branch["g_to"], branch["b"]) / 4
        changed = {"r": z.real, "x": z.imag, "rateA": branch["rate_a"] * share, "status": on}
        grid.add_branch(label(row), branch, *ends, **changed)


def _add_other_branches(grid: Builder, net: Net) -> None:
    for row in net["impedance"]:
        scale = grid.base_mva / row["sn_mva"]
        if row["in_service"] and any(
            row[f"{k}ft_pu"] != row.get(f"{k}tf_pu", row[f"{k}ft_pu"]) for k in "rx"
        ):
            raise grid.refusal(label(row), "differs by direction. Make both directions equal.")
        grid.add(
            "branch",
            label(row),
            fbus=row["from_bus"],
            tbus=row["to_bus"],
            r=row["rft_pu"] * scale,
            x=row["xft_pu"] * scale,
            b=(row.get("bf_pu", 0) + row.get("bt_pu", 0)) / scale,
            rateA=row["sn_mva"],
            status=row["in_service"],
        )
    for row in net["switch"]:
        if row["et"] == "b":
            if row["closed"] and row.get("z_ohm"):
                raise grid.refusal(label(row), "has an impedance. Replace it by a line.")
            grid.add_switch(label(row), row["bus"], row["element"], row["closed"], 0)
