"""How buses, units and branches are named to users. All but `by_number` take an index."""

from collections.abc import Sequence

from pricing.grid.case import Case


def bus_label(case: Case, bus: int) -> str:
    """The bus's name, or its number if it has none: "D" or "4"."""
    return case.buses.name[bus] or str(case.buses.number[bus])


def bus_title(case: Case, bus: int) -> str:
    """The bus's number with its name: "Bus 4 (D)"."""
    name = case.buses.name[bus]
    return f"Bus {case.buses.number[bus]}" + (f" ({name})" if name else "")


def bus_title_by_number(case: Case, number: int) -> str:
    return bus_title(case, case.bus_index(number))


def unit_label(case: Case, unit: int) -> str:
    """The unit's name, or its row and bus if it has none: "Brighton" or "Unit 5 (bus 10)"."""
    return case.units.name[unit] or f"Unit {unit + 1} (bus {case.units.bus_number[unit]})"


def branch_ends(case: Case, branch: int) -> tuple[str, str]:
    """The labels of a branch's first and second bus."""
    branches = case.branches
    first, second = branches.from_bus[branch], branches.to_bus[branch]
    return (
        bus_label(case, first) if first >= 0 else str(branches.from_number[branch]),
        bus_label(case, second) if second >= 0 else str(branches.to_number[branch]),
    )


def branch_label(case: Case, branch: int) -> str:
    """The branch's row, which tells parallel circuits apart, and its ends: "Branch 6 (D–E)"."""
    name = case.branches.name[branch]
    ends = "–".join(branch_ends(case, branch))
    return f"Branch {branch + 1} ({name}, {ends})" if name else f"Branch {branch + 1} ({ends})"


def dc_line_label(case: Case, line: int) -> str:
    lines = case.dc_lines
    return f"DC line {line + 1} ({lines.from_number[line]}–{lines.to_number[line]})"


def listing(names: Sequence[object], most: int = 5) -> str:
    """A short list in words: "a, b and c", or "a, b and 7 more"."""
    shown = [str(name) for name in names[:most]]
    if len(names) > most:
        shown.append(f"{len(names) - most:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
