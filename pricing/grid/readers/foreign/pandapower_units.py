"""pandapower's generators, loads and costs, with the meaning that its own OPF gives them."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from math import inf

from pricing.grid.notes import AcNote
from pricing.grid.readers.costs import PIECEWISE, POLYNOMIAL
from pricing.grid.readers.foreign.builder import Builder, Element

_CONSUMERS = ("load", "storage")  # their power is positive when drawn
_FREE: list[float] = [POLYNOMIAL, 0, 0, 0]
_TERMS = {
    "p": ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"),
    "q": ("cq2_eur_per_mvar2", "cq1_eur_per_mvar", "cq0_eur"),
}


class Net(dict[str, list[Element]]):
    """A network's rows by table. A table that the file lacks is empty."""

    def __missing__(self, table: str) -> list[Element]:
        return []

    def rows(self, *tables: str) -> Iterator[Element]:
        for table in tables:
            yield from self[table]


def label(row: Element) -> str:
    """The user's name for an element, or its table and index: "gen 3"."""
    return str(row.get("name", "")) or f"{row['table']} {row['index']}"


def add_units(grid: Builder, net: Net) -> None:
    """Units come in the order of pandapower's OPF. Loads that it cannot move stay loads."""
    units = []
    for row in net.rows("ext_grid", "gen", "sgen", *_CONSUMERS):
        if row["table"] != "load" or _is_controllable(row):
            units.append(row)
            limits = *_limits(row, "p_mw"), *_limits(row, "q_mvar")
            grid.add_unit(label(row), row["bus"], row["in_service"], *limits)
            if row["in_service"] and row["table"] in ("ext_grid", "gen"):
                _limit_voltage(grid.bus(row["bus"]), row)
            if not _is_controllable(row):
                grid.note("Held {} at the set power, as not controllable.", label(row))
        elif row["in_service"]:
            scaling = row.get("scaling", 1)
            grid.add_at_bus(row["bus"], Pd=row["p_mw"] * scaling, Qd=row.get("q_mvar", 0) * scaling)
    for row in (row for row in net.rows("ward", "xward") if row["in_service"]):
        shunt = {"Gs": row["pz_mw"], "Bs": -row["qz_mvar"]}
        grid.add_at_bus(row["bus"], Pd=row["ps_mw"], Qd=row["qs_mvar"], **shunt)
        if row["table"] == "xward":
            grid.note(AcNote("Ignored the voltage source of {}."), label(row))
    if net["poly_cost"] or net["pwl_cost"]:
        _add_costs(grid, net, units)


def add_dc_lines(grid: Builder, net: Net) -> None:
    """pandapower's OPF takes the loss as a share of the power at to_bus, and limits both ends."""
    costs = {cost["element"]: cost for cost in net["poly_cost"] if cost["et"] == "dcline"}
    for row in net["dcline"]:
        share, most, loss = 1 + row["loss_percent"] / 100, row.get("max_p_mw", inf), row["loss_mw"]
        _, price, constant = (costs.get(row["index"], {}).get(term, 0) for term in _TERMS["p"])
        if row["p_mw"] > 0:
            first, second, share, loss = "from", "to", 1 / share, loss / share
        else:  # the cost is still on the power that from_bus sends
            first, second, price, constant = "to", "from", -price * share, constant - price * loss
            if row["in_service"] and (share > 1 or not row["p_mw"]):
                grid.note(
                    "As p_mw is not above 0, {} runs only backwards, and any loss_percent makes "
                    "energy, as in pandapower's OPF.",
                    label(row),
                )
        grid.add(
            "dcline",
            "",
            fbus=row[f"{first}_bus"],
            tbus=row[f"{second}_bus"],
            status=row["in_service"],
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
        low = high = row.get(power, 0) * (1 if is_generator else row.get("scaling", 1))
    return (-high, -low) if row["table"] in _CONSUMERS else (low, high)


def _add_costs(grid: Builder, net: Net, units: list[Element]) -> None:
    costs = {}
    for cost in net.rows("poly_cost", "pwl_cost"):
        for power in [cost.get("power_type", "p")] if "points" in cost else _TERMS:
            costs[cost["et"], cost["element"], power] = _cost_row(grid, cost, power)
    blocks: dict[str, list[list[float]]] = {"p": [], "q": []}
    for unit in units:
        key = unit["table"], unit["index"]
        if _is_controllable(unit) and (*key, "p") not in costs:
            grid.note("Priced {} at 0, as pandapower does where no cost is given.", label(unit))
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
    return [
        PIECEWISE,
        0,
        0,
        len(corners),
        *(n for point in zip(corners, totals, strict=True) for n in point),
    ]
