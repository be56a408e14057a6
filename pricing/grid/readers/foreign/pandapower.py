"""pandapower's JSON files, read as data: nothing that they name is imported."""

import json
from collections.abc import Iterator
from dataclasses import replace
from math import inf, isnan
from typing import Any

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.readers.foreign.builder import Builder, Element
from pricing.grid.readers.foreign.extra import parse, refusing_malformed
from pricing.grid.readers.foreign.pandapower_units import Net, add_units, label
from pricing.grid.readers.tables import clean_name
from pricing.grid.readers.text import decode

_UNSUPPORTED = (
    "trafo3w",
    "ward",
    "xward",
    "motor",
    "asymmetric_load",
    "asymmetric_sgen",
    "tcsc",
    "vsc",
    "vsc_stacked",
    "vsc_bipolar",
    "b2b_vsc",
    "line_dc",
)
_IGNORED = ("svc", "ssc", "controller")


def read_pandapower(file_name: str, data: bytes) -> Case:
    text = decode(file_name, data)
    with refusing_malformed(file_name, "pandapower"):
        net = _tables(file_name, text)
        network = parse(file_name, text.encode(), "pandapower-json")
        grid = Builder(file_name, network.base_mva)
        _check_unmodelled(grid, net)
        zone_names = _add_buses(grid, net)
        numbers = {
            bus["id"]: row["index"] for bus, row in zip(network.buses, net["bus"], strict=True)
        }
        for shunt in network.shunts:
            if shunt["in_service"]:
                grid.add_at_bus(numbers[shunt["bus"]], Gs=shunt["g"], Bs=shunt["b"])
        add_units(grid, net)
        _add_lines_and_transformers(grid, net, network.branches)
        _add_other_branches(grid, net)
        _add_dc_lines(grid, net)
    return replace(grid.case(), zone_names=zone_names)


def _tables(file_name: str, text: str) -> Net:
    document = json.loads(text)
    if isinstance(document, dict) and document.get("format") == "lmp-atlas-scenario":
        raise InputError(
            f"{file_name} is an exported scenario, not a case. Import it into the library, or "
            "give it to --scenario."
        )
    if not isinstance(document, dict) or document.get("_class") != "pandapowerNet":
        raise InputError(
            f"{file_name} is not a pandapower network. Give a file written by pandapower.to_json."
        )
    net = Net()
    for name, value in document["_object"].items():
        if isinstance(value, dict) and value.get("_class") == "DataFrame":
            is_result = name.startswith(("res_", "_"))
            net[name] = [] if is_result else list(_rows(name, json.loads(value["_object"])))
    return net


def _rows(table: str, frame: Any) -> Iterator[Element]:
    """Each row with its table and index. An empty cell is left out, so that defaults apply."""
    for index, values in zip(frame.get("index", ()), frame.get("data", ()), strict=True):
        cells = zip(frame["columns"], values, strict=True)
        given = {
            k: v for k, v in cells if v is not None and not (isinstance(v, float) and isnan(v))
        }
        yield {"in_service": True, **given, "table": table, "index": index}


def _check_unmodelled(grid: Builder, net: Net) -> None:
    for row in net.rows(*_UNSUPPORTED, *_IGNORED):
        if row["in_service"] and row["table"] in _IGNORED:
            grid.note("Ignored {}.", label(row))
        elif row["in_service"]:
            raise grid.refusal(
                label(row),
                f"is in service, and pandapower's {row['table']} table is not supported. Replace "
                "it by lines, two-winding transformers, loads or generators.",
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
            Vmin=bus.get("min_vm_pu", 0.9),
            Vmax=bus.get("max_vm_pu", 1.1),
        )
    grid.note("Buses are numbered by their pandapower index.")
    return {at: clean_name(str(zone)) for zone, at in zone_numbers.items()} if is_named else {}


def _add_lines_and_transformers(grid: Builder, net: Net, branches: list[Element]) -> None:
    opened = {(row["et"], row["element"]) for row in net["switch"] if not row["closed"]}
    for row, branch in zip(net.rows("line", "trafo"), branches, strict=True):
        is_line = row["table"] == "line"
        ends = (row["from_bus"], row["to_bus"]) if is_line else (row["hv_bus"], row["lv_bus"])
        on = row["in_service"] and (row["table"][0], row["index"]) not in opened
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
            grid.note("Ignored the shunt conductance (iron losses) of {}.", label(row))
        # pandapower's OPF sets no limit without a loading. Converters, which write no result
        # tables, leave the loading out and mean the full rating.
        loading = row.get("max_loading_percent", 0 if "res_bus" in net else 100)
        if "max_loading_percent" not in row:
            result = "the full rating is the limit" if loading else "there is no limit"
            grid.note(f"No max_loading_percent is given for {{}}, so {result}.", label(row))
        if not is_line and "res_bus" not in net:
            grid.note_stand_in_rating(label(row), branch["rate_a"])
        share = loading / 100 * row.get("df", 1)
        grid.add_branch(label(row), branch, *ends, rateA=branch["rate_a"] * share, status=on)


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


def _add_dc_lines(grid: Builder, net: Net) -> None:
    for row in net["dcline"]:
        first, second = ("to", "from") if row["p_mw"] < 0 else ("from", "to")
        grid.add(
            "dcline",
            "",
            fbus=row[f"{first}_bus"],
            tbus=row[f"{second}_bus"],
            status=row["in_service"],
            Pmax=row.get("max_p_mw", inf),
            loss0=row["loss_mw"],
            loss1=row["loss_percent"] / 100,
            QminF=row.get(f"min_q_{first}_mvar", -inf),
            QmaxF=row.get(f"max_q_{first}_mvar", inf),
            QminT=row.get(f"min_q_{second}_mvar", -inf),
            QmaxT=row.get(f"max_q_{second}_mvar", inf),
        )
