"""Interfaces, contingencies and the overload price in an exported case, written and read back.

MATPOWER gets them as rows of `mpc.A`, from which they cannot be recovered. So the file also states
them in `mpc.lmp_atlas`, with a checksum that tells whether the two forms still agree.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pricing.errors import InputError
from pricing.grid.case import UserLimits, digest_of
from pricing.grid.labels import listing
from pricing.grid.m_text import names_text, number_text, table_text
from pricing.grid.network import Interface, Network

FIELD = "lmp_atlas"
_BRANCH_LIMITS = [5, 11, 12]  # rateA, angmin and angmax
_MATPOWER_FIELDS = ("baseMVA", "branch", "A", "l", "u", "N", "Cw", "H", "fparm", "zl", "zu")


def limit_statements(network: Network) -> list[str]:
    statements = [table_text(f"mpc.{FIELD}.contingencies", network.contingencies[:, None] + 1)]
    if interfaces := network.interfaces:
        terms = [
            (row, branch + 1, weight)
            for row, interface in enumerate(interfaces, 1)
            for branch, weight in interface.weights.items()
        ]
        statements += [
            names_text(f"mpc.{FIELD}.interface_name", [each.name for each in interfaces]),
            table_text(f"mpc.{FIELD}.interface", [(e.minimum, e.maximum) for e in interfaces]),
            table_text(f"mpc.{FIELD}.interface_terms", terms),
        ]
    if network.overload_price is not None:
        statements += [
            f"mpc.{FIELD}.overload_price = {number_text(network.overload_price)};",
            f"mpc.{FIELD}.branch_limits = mpc.branch(:, [6 12 13]);",
        ]
    return statements


def checksum(fields: Mapping[str, Any]) -> str:
    """Of both forms of the limits, and of all that the rows of `mpc.A` were worked out from."""
    stated = [value for key, value in fields[FIELD].items() if key != "checksum"]
    plain = [str(v.tolist()) if np.asarray(v).dtype == object else v for v in stated]
    layout = fields["bus"][:, :2], len(fields["gen"])
    return digest_of((*plain, *layout, *map(fields.get, _MATPOWER_FIELDS)))[:16]


def read_limits(
    source: str, fields: Mapping[str, Any]
) -> tuple[dict[str, Any], UserLimits, list[str]]:
    """The case's fields without MATPOWER's form of the limits, the limits, and a note."""
    try:
        stated, branch = fields[FIELD], fields["branch"].copy()
        if stated["checksum"] != checksum(fields):
            raise ValueError("the checksum differs")
        indices = dict(enumerate(range(len(branch)), 1))
        names = stated.get("interface_name", np.zeros(0)).ravel().tolist()
        weights: dict[int, dict[int, float]] = {row: {} for row in range(1, len(names) + 1)}
        for row, branch_row, weight in stated.get("interface_terms", ()):
            weights[row][indices[branch_row]] = float(weight)
        if "overload_price" in stated:
            branch[:, _BRANCH_LIMITS] = stated["branch_limits"]
        limits = UserLimits(
            tuple(
                (name, terms, float(low), float(high))
                for name, terms, (low, high) in zip(
                    names, weights.values(), stated.get("interface", ()), strict=True
                )
            ),
            tuple(indices[row] for row in stated["contingencies"].ravel()),
            stated["overload_price"].item() if "overload_price" in stated else None,
        )
    except (LookupError, TypeError, ValueError, AttributeError):
        raise InputError(
            f"{source} has user constraints (mpc.A) that may no longer fit it: they, its branches "
            "or its rows of buses or units were changed or saved anew after LMP Atlas wrote it. "
            "Make the change in the scenario, and export it again."
        ) from None
    rest = {key: value for key, value in fields.items() if key not in ("A", "N", "Cw")}
    return rest | {"branch": branch}, limits, [_note(limits)]


def with_case_limits(network: Network) -> Network:
    """Adds the limits of the case's file. The scenario's own price, or namesake interface, wins."""
    limits = network.case._limits
    if limits == UserLimits():
        return network
    interfaces = [*(Interface(*each) for each in limits.interfaces), *network.interfaces]
    price = network.overload_price
    return replace(
        network,
        interfaces=tuple({each.name: each for each in interfaces}.values()),
        contingencies=np.union1d(network.contingencies, limits.contingencies).astype(np.int64),
        overload_price=limits.overload_price if price is None else price,
    )


def _note(limits: UserLimits) -> str:
    parts = [f"the interface {name}" for name, *_ in limits.interfaces]
    if limits.contingencies:
        parts.insert(0, f"contingencies ({len(limits.contingencies):,})")
    if limits.overload_price is not None:
        parts.insert(0, f"an overload price of {limits.overload_price:,.10g} $/MWh")
    return f"The case file sets {listing(parts)}, beside what the scenario sets."
