"""Splits a PSS/E RAW file into its sections.

The format orders them, and ends each with a 0. powerio goes by the optional comment after that 0
instead, and silently skips a section that lacks it, so we write those comments ourselves.
"""

import re
from collections import defaultdict

from pricing.errors import InputError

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
_FIELD = re.compile(r"""\s*+(?:'([^']*)'|"([^"]*)"|([^\s,/]*))\s*+,?""")
_METERED_END = re.compile(r"^(\s*+\d++[\s,]++)-")


def split_sections(file_name: str, text: str) -> tuple[dict[str, list[str]], str]:
    """The lines of each section, and the file as powerio needs it."""
    lines = [line for line in text.split("\n") if not line.lstrip().startswith("@!")]
    header, body = lines[:3], [line for line in lines[3:] if not _COMMENT.match(line)]
    order = _section_order(file_name, fields(header[0]) if header else [], body)
    sections: dict[str, list[str]] = defaultdict(list)
    labelled, current = header, order[0]
    for line in body:
        if line.strip()[:1].upper() == "Q" and fields(line) in (["Q"], ["q"]):
            break
        if terminator := _TERMINATOR.fullmatch(line):
            if current == order[-1]:
                break
            ended, current = current, _following(order, current, terminator[1] or "")
            labelled.append(f"0 / END OF {ended} DATA, BEGIN {current} DATA")
        elif current != "INDUCTION MACHINE" or re.match(r"\s*\d+[\s,]", line):  # or closing text
            labelled.append(_branch(line, _SWITCHES in order) if current == "BRANCH" else line)
            sections[current].append(line)
    else:
        if order.index(current) <= order.index("SWITCHED SHUNT"):
            raise InputError(
                f"{file_name} ends in its {current.lower()} data, so it may be truncated. Get the "
                "whole file, or end it with a line that holds only Q."
            )
    return sections, "\n".join([*labelled, f"0 / END OF {current} DATA", "Q", ""])


def _branch(line: str, is_version_34: bool) -> str:
    """powerio takes a short record of version 34 for one of version 33, so we complete it."""
    line = _METERED_END.sub(r"\1", line)  # a minus sign only marks where it is metered
    given = fields(line)
    # Converters write version 33 records, with a rating in place of the name, under any header.
    is_named = line.count("'") > 2 or not re.fullmatch(r"[\d.Ee+-]+", "".join(given[6:7]))
    if is_version_34 and 6 < len(given) < 24 and is_named:
        given[2], given[6] = f"'{given[2]}'", f"'{given[6]}'"
        return ",".join([*given, *["0"] * (23 - len(given)), "1"])
    return line


def fields(line: str) -> list[str]:
    """A record's fields, up to any comment. Commas or blanks separate them."""
    found, position = [], 0
    while position < len(line) and line[position] != "/":
        match = _FIELD.match(line, position)
        assert match and match.lastindex  # the last alternative matches anything
        found.append(match[match.lastindex].strip())
        position = match.end()
    return found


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
