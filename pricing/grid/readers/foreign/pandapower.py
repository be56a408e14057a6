"""pandapower's JSON files, as its own OPF takes them. Nothing that they name is imported."""

import cmath
import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate, chain, pairwise
from math import copysign, degrees, inf, isfinite, radians
from typing import Any

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.notes import AcNote, Remark
from pricing.grid.readers.costs import PIECEWISE, POLYNOMIAL
from pricing.grid.readers.foreign.builder import Builder, Element, parse, refusing_malformed
from pricing.grid.readers.tables import clean_name
from pricing.grid.readers.text import decode

_UNSUPPORTED = (
    "motor asymmetric_load asymmetric_sgen tcsc vsc vsc_stacked vsc_bipolar b2b_vsc line_dc"
)
_TABULATED = ("tap_dependency_table", "tap_dependent_impedance", "step_dependency_table")
_IGNORED = ("svc", "ssc", "controller")
_SIDES = ("hv", "mv", "lv")
_CONSUMERS = ("load", "storage")  # their power is positive when drawn
_FREE: list[float] = [POLYNOMIAL, 0, 0, 0]
_TERMS = {
    "p": ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"),
    "q": ("cq2_eur_per_mvar2", "cq1_eur_per_mvar", "cq0_eur"),
}


Net = defaultdict[str, list[dict[str, Any]]]  # rows by table; one that the file lacks is empty


def _all(net: Net, *tables: str) -> list[dict[str, Any]]:
    return [row for table in tables for row in net[table]]


def _label(row: Element) -> str:
    """The user's name for an element, or its table and index: "gen 3"."""
    return str(row.get("name", "")) or f"{row['table']} {row['index']}"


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
        _add_units(grid, net)
        _add_lines_and_transformers(grid, net, network.branches)
        _add_other_branches(grid, net)
        _add_dc_lines(grid, net)
        _stop_islands_without_slack(grid)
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
    net = Net(list)
    for name, value in content.items():
        if isinstance(value, dict) and value.get("_class") == "DataFrame":
            is_result = name.startswith(("res_", "_"))
            net[name] = [] if is_result else list(_rows(name, json.loads(value["_object"])))
    return net, {key: content[key] for key in ("sn_mva", "f_hz") if key in content}


def _rows(table: str, frame: Any) -> Iterator[dict[str, Any]]:
    """Each row with its table and index. An empty cell is left out, so that defaults apply."""
    for index, values in zip(frame.get("index", ()), frame.get("data", ()), strict=True):
        cells = zip(frame["columns"], values, strict=True)
        given = {k: v for k, v in cells if (isfinite(v) if isinstance(v, float) else v is not None)}
        is_untyped = "tap_changer_type" in frame["columns"] and not given.get("tap_changer_type")
        if is_untyped or "tap_neutral" not in given:
            given.pop("tap_pos", None)  # pandapower then applies no tap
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
    point = {"index": star, "name": f"{_label(row)} star point", "in_service": row["in_service"]}
    net["bus"].append({**home, **point})
    sizes, between = [row[f"sn_{side}_mva"] for side in _SIDES], []
    for at, side in enumerate(_SIDES):  # hv-mv, mv-lv and lv-hv, each on the smaller rating
        z, r = row[f"vk_{side}_percent"], row[f"vkr_{side}_percent"]
        between.append(complex(r, (z**2 - r**2) ** 0.5) / min(sizes[at], sizes[at - 2]))
    for at, side in enumerate(_SIDES):
        z = (sum(between) / 2 - between[at - 2]) * sizes[at]
        winding = {k: v for k, v in row.items() if "tap" not in k or row.get("tap_side") == side}
        winding |= {
            "name": f"{_label(row)} {side}",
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
            step = cmath.rect(row["tap_step_percent"], radians(row.get("tap_step_degree", 0)))
            step /= -1 - step * (row["tap_pos"] - row["tap_neutral"]) / 100
            winding["tap_step_percent"] = abs(step) if "tap_step_degree" in row else 0
            winding["tap_step_degree"] = degrees(cmath.phase(step))
            winding["tap_side"] = "hv" if at else "lv"
        net["trafo"].append(winding)


def _check_unmodelled(grid: Builder, net: Net) -> None:
    for row in (row for row in _all(net, *net) if row["in_service"]):
        name, table = _label(row), row["table"]
        second_tap = row.get("tap2_pos", 0) != row.get("tap2_neutral", 0)
        if table in _IGNORED:
            grid.note("Ignored {}.", name)
        elif table in _UNSUPPORTED.split():
            fault = f"is in service, and pandapower's {table} table is not supported."
            raise grid.refusal(name, f"{fault} Replace it by branches, loads or generators.")
        elif second_tap or any(map(row.get, _TABULATED)):
            what = "a second tap changer, a tap table or a step table"
            grid.refuse(name, what, "Give the present values directly.")
        elif table == "trafo3w" and row.get("tap_at_star_point") and "tap_step_degree" not in row:
            grid.note("Ignored the tap of {}, as pandapower does with no tap_step_degree.", name)


def _add_buses(grid: Builder, net: Net) -> dict[int, str]:
    """Buses keep their pandapower index. Returns the zones' names, if those are not numbers."""
    slacks = [*net["ext_grid"], *(unit for unit in net["gen"] if unit.get("slack"))]
    references = {row["bus"] for row in slacks if row["in_service"]}
    zones = list(dict.fromkeys(bus.get("zone", 1) for bus in net["bus"]))
    is_named = any(isinstance(zone, str) for zone in zones)
    zone_numbers = {zone: at if is_named else zone for at, zone in enumerate(zones, 1)}
    drawn = {row["index"]: row for row in net["bus_geodata"]}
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
            **_position(bus, drawn.get(bus["index"], {})),
        )
    grid.note(Remark("Buses are numbered by their pandapower index."))
    grid.note(AcNote("Branch limits are in MVA, where pandapower's AC OPF limits the current."))
    return {at: clean_name(str(zone)) for zone, at in zone_numbers.items()} if is_named else {}


def _position(bus: Element, drawn: Element) -> dict[str, float]:
    """From a GeoJSON point, or before pandapower 3 from a table. No price needs a valid one."""
    with suppress(LookupError, TypeError, ValueError):
        x, y = json.loads(bus["geo"])["coordinates"] if "geo" in bus else (drawn["x"], drawn["y"])
        return {"x": float(x), "y": float(y)}
    return {}


def _add_lines_and_transformers(grid: Builder, net: Net, branches: list[Element]) -> None:
    opened = {
        (row["et"], row["element"], row["bus"] if row["et"] == "t3" else None)
        for row in net["switch"]
        if not row["closed"]
    }
    for row, branch in zip(_all(net, "line", "trafo"), branches, strict=True):
        is_line = row["table"] == "line"
        ends = (row["from_bus"], row["to_bus"]) if is_line else (row["hv_bus"], row["lv_bus"])
        key = row.get("switched_by", (row["table"][0], row["index"], None))
        on = row["in_service"] and key not in opened
        if branch["g_fr"] or branch["g_to"]:
            grid.note(AcNote("Ignored the shunt conductance (iron losses) of {}."), _label(row))
        # pandapower's OPF sets no limit without a loading. Converters, which write no result
        # tables, leave the loading out and mean the full rating.
        loading = row.get("max_loading_percent", 0 if "res_bus" in net else 100)
        if "max_loading_percent" not in row:
            result = "the full rating is the limit" if loading else "there is no limit"
            grid.note(f"No max_loading_percent is given for {{}}, so {result}.", _label(row))
        if not is_line and "res_bus" not in net:
            grid.note_stand_in_rating(_label(row), branch["rate_a"])
        share = loading / 100 * row.get("df", 1)
        z = complex(branch["r"], branch["x"])
        if not is_line:  # the magnetising branch sits between two parts of z: a T model
            high = z.real * row.get("leakage_resistance_ratio_hv", 0.5)
            high += z.imag * row.get("leakage_reactance_ratio_hv", 0.5) * 1j
            z += high * (z - high) * complex(branch["g_fr"] + branch["g_to"], branch["b"])
        changed = {"r": z.real, "x": z.imag, "rate_a": branch["rate_a"] * share}
        grid.add_branch(_label(row), {**branch, **changed}, ends, on)


def _add_other_branches(grid: Builder, net: Net) -> None:
    for row in net["impedance"]:
        scale = grid.base_mva / row["sn_mva"]
        if row["in_service"] and any(
            row[f"{k}ft_pu"] != row.get(f"{k}tf_pu", row[f"{k}ft_pu"]) for k in "rx"
        ):
            raise grid.refusal(_label(row), "differs by direction. Make both directions equal.")
        r, x, ends = row["rft_pu"] * scale, row["xft_pu"] * scale, (row["from_bus"], row["to_bus"])
        b = (row.get("bf_pu", 0) + row.get("bt_pu", 0)) / scale
        grid.join(_label(row), ends, row["in_service"], r=r, x=x, b=b, rateA=row["sn_mva"])
    for row in net["switch"]:
        if row["et"] == "b":
            if row["closed"] and row.get("z_ohm"):
                raise grid.refusal(_label(row), "has an impedance. Replace it by a line.")
            grid.add_switch(_label(row), (row["bus"], row["element"]), row["closed"])


def _add_units(grid: Builder, net: Net) -> None:
    """Units come in the order of pandapower's OPF. Loads that it cannot move stay loads."""
    units: list[Element] = []
    for row in _all(net, "ext_grid", "gen", "sgen", *_CONSUMERS):
        if row["table"] != "load" or _is_controllable(row):
            units.append(row)
            limits = *_limits(row, "p_mw"), *_limits(row, "q_mvar")
            grid.add_unit(_label(row), row["bus"], row["in_service"], *limits)
            if row["in_service"] and row["table"] in ("ext_grid", "gen"):
                _limit_voltage(grid.bus(row["bus"]), row)
            if not _is_controllable(row):
                grid.note("Held {} at the set power, as not controllable.", _label(row))
        elif row["in_service"]:
            scaling = row.get("scaling", 1)
            grid.add_at_bus(row["bus"], Pd=row["p_mw"] * scaling, Qd=row.get("q_mvar", 0) * scaling)
    for row in (row for row in _all(net, "ward", "xward") if row["in_service"]):
        shunt = {"Gs": row["pz_mw"], "Bs": -row["qz_mvar"]}
        grid.add_at_bus(row["bus"], Pd=row["ps_mw"], Qd=row["qs_mvar"], **shunt)
        if row["table"] == "xward":
            grid.note(AcNote("Ignored the voltage source of {}."), _label(row))
    if net["poly_cost"] or net["pwl_cost"]:
        _add_costs(grid, net, units)


def _add_dc_lines(grid: Builder, net: Net) -> None:
    """pandapower's OPF takes the loss as a share of the power at to_bus, and limits both ends."""
    costs = {cost["element"]: cost for cost in net["poly_cost"] if cost["et"] == "dcline"}
    for row in net["dcline"]:
        share, most, loss = 1 + row["loss_percent"] / 100, row.get("max_p_mw", inf), row["loss_mw"]
        if loss and grid.base_mva != 1 and "res_bus" in net:  # converters mean MW
            loss *= grid.base_mva
            grid.note("Took the loss_mw of {} times sn_mva, as pandapower's OPF does.", _label(row))
        _, price, constant = (costs.get(row["index"], {}).get(term, 0) for term in _TERMS["p"])
        if row["p_mw"] > 0:
            first, second, share, loss = "from", "to", 1 / share, loss / share
        else:  # the cost is still on the power that from_bus sends
            first, second, price, constant = "to", "from", -price * share, constant - price * loss
            if row["in_service"] and (share > 1 or not row["p_mw"]):
                grid.note(
                    "As p_mw is not above 0, {} runs only backwards, and any loss_percent makes "
                    "energy, as in pandapower's OPF.",
                    _label(row),
                )
        grid.add_dc_line(
            (row[f"{first}_bus"], row[f"{second}_bus"]),
            row["in_service"],
            Pmin=min(loss / share, most),
            Pmax=min(most, (most + loss) / share),
            loss0=loss,
            loss1=1 - share,
            QminF=row.get(f"min_q_{first}_mvar", -inf),
            QmaxF=row.get(f"max_q_{first}_mvar", inf),
            QminT=row.get(f"min_q_{second}_mvar", -inf),
            QmaxT=row.get(f"max_q_{second}_mvar", inf),
            linear_cost=price,
            constant_cost=-constant,
        )


def _limit_voltage(bus: dict[str, float], row: Element) -> None:
    if not row.get("controllable", row["table"] == "gen"):
        bus["Vmin"] = bus["Vmax"] = row.get("vm_pu", 1)
    elif bus["Vmin"] < bus["Vmax"]:
        bus["Vmin"] = max(bus["Vmin"], row.get("min_vm_pu", 0))
        bus["Vmax"] = min(bus["Vmax"], row.get("max_vm_pu", inf))


def _is_controllable(row: Element) -> bool:
    # On an external grid the flag only frees the voltage.
    return row["table"] == "ext_grid" or bool(row.get("controllable", row["table"] == "gen"))


def _limits(row: Element, power: str) -> tuple[float, float]:
    is_generator = row["table"] == "gen"
    if _is_controllable(row) or (is_generator and power == "q_mvar"):
        low, high = row.get(f"min_{power}", -inf), row.get(f"max_{power}", inf)
    else:
        value = row.get(power, 0)
        if row["table"] == "sgen":  # the only kind whose set power is clipped
            value = min(max(value, row.get(f"min_{power}", -inf)), row.get(f"max_{power}", inf))
        low = high = value * (1 if is_generator else row.get("scaling", 1))
    return (-high, -low) if row["table"] in _CONSUMERS else (low, high)


def _add_costs(grid: Builder, net: Net, units: list[Element]) -> None:
    costs = {}
    for cost in _all(net, "pwl_cost", "poly_cost"):  # of two costs, the polynomial holds
        if net["pwl_cost"] and cost.pop("cp0_eur", 0):
            grid.note("Left out each cp0_eur, as pandapower does beside piecewise costs.")
        for power in [cost.get("power_type", "p")] if "points" in cost else _TERMS:
            costs[cost["et"], cost["element"], power] = _cost_row(grid, cost, power)
    blocks: dict[str, list[list[float]]] = {"p": [], "q": []}
    for unit in units:
        key = unit["table"], unit["index"]
        if _is_controllable(unit) and (*key, "p") not in costs:
            grid.note("Priced {} at 0, as pandapower does where no cost is given.", _label(unit))
        is_paid = _is_controllable(unit) or unit["table"] == "gen"
        for power, block in blocks.items():
            block.append(costs.get((*key, power), _FREE) if is_paid else _FREE)
    grid.costs += blocks["p"]
    if any(any(row[4:]) for row in blocks["q"]):
        grid.costs += blocks["q"]


def _cost_row(grid: Builder, cost: Element, power: str) -> list[float]:
    name = f"the cost of {cost['et']} {cost['element']}"
    squared, linear, constant = (cost.get(term, 0) for term in _TERMS[power])
    if cost["et"] in (*_CONSUMERS, "dcline") and ("points" in cost or squared):
        raise grid.refusal(name, "is not linear, so its sign is ambiguous. Give a linear cost.")
    if "points" not in cost:
        sign = -1 if cost["et"] in _CONSUMERS else 1
        return [POLYNOMIAL, 0, 0, 3, squared, sign * linear, sign * constant]
    segments = cost["points"]  # (from MW, to MW, price)
    if any(before[1] != after[0] for before, after in pairwise(segments)):
        raise grid.refusal(name, "has a gap between its segments. Start each where the last ends.")
    start, _, first_price = segments[0]
    corners = [start, *(high for _, high, _ in segments)]
    totals = accumulate(
        ((high - low) * price for low, high, price in segments), initial=start * first_price
    )
    return [PIECEWISE, 0, 0, len(corners), *chain(*zip(corners, totals, strict=True))]


def _stop_islands_without_slack(grid: Builder) -> None:
    """pandapower solves only what AC branches join to an external grid or a slack generator."""
    from scipy.cluster.hierarchy import DisjointSet  # slow to import

    islands = DisjointSet(number for number, bus in grid.buses.items() if bus["type"] != 4)
    for row in grid.rows["branch"]:
        if row["status"] and row["fbus"] in islands and row["tbus"] in islands:
            islands.merge(row["fbus"], row["tbus"])
    live = {islands[number] for number in islands if grid.buses[number]["type"] == 3}
    dead = {number for number in islands if live and islands[number] not in live}
    for table in ("gen", "dcline"):
        for at, row in enumerate(grid.rows[table]):
            if row["status"] and dead & {row.get(end) for end in ("bus", "fbus", "tbus")}:
                row["status"], name = False, grid.names[table][at] or f"DC line {at + 1}"
                grid.note("Took {} out, as pandapower does in an island with no slack.", name)
