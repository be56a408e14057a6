"""Fuels by their plain names, and the CO₂ rates that follow from them."""

import re
import unicodedata
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pricing.grid.arrays import Bools, Floats
from pricing.grid.case import Units
from pricing.grid.labels import listing, unit_label
from pricing.grid.notes import FuelNote

if TYPE_CHECKING:
    from pricing.grid.network import Network

# t/MWh, from the US fleet in 2023. docs/scenarios.md gives the source.
TYPICAL_RATES = {
    "coal": 1.05,
    "gas": 0.44,
    "oil": 1.11,
    "nuclear": 0.0,
    "hydro": 0.0,
    "wind": 0.0,
    "solar": 0.0,
    "storage": 0.0,
}
RATE_FIELD = "gen_emission_rate"  # t/MWh by unit in a MATPOWER case, which has no such field itself
RATE_REMEDY = "Give fuels or emission rates in the scenario."

# Other words for the same fuel: the codes of MATPOWER, PGLib and the EIA, and common spellings.
_CODES = {
    "coal": "cow|col|ant|bit|sub|lig|wc|rc",
    "gas": "ng|natural ?gas|fossil gas",
    "oil": "pel|pet|dfo|rfo|ker|jf|petroleum|fuel oil",
    "nuclear": "nuc|uranium",
    "hydro": "wat|hyc|water|hydroelectric",
    "wind": "wnd",
    "solar": "sun|pv|solar pv",
}
# Grades and technologies. A case's are merged, while a scenario may keep them apart.
_KINDS = {
    "coal": "lignite|(hard|brown|waste) ?coal|anthracite|(sub ?)?bituminous",
    "gas": "ccgt|ocgt|lng|gas (cc|ct|st|ccgt|ocgt)",
    "oil": "diesel|kerosene|jetfuel",
    "hydro": "ror|run of river|reservoir|hydrops|phs",
    "wind": r"onwind|offwind( \w+)?|(on|off)shore wind|wind (on|off)shore",
    "solar": "solar (rooftop|hsat)|rtpv|csp",
    "storage": "ess|battery",
}
_NO_FUEL = "unknown|n/a|none|nan|sync|syncgen|sync cond|dl"  # condensers and loads among them
_BURNT = "coal|gas|oil|nuclear|biomass|biogas|wood|waste|refuse|peat|hydrogen|h2"


def plain_fuel(name: str) -> str:
    """The plain name that a code stands for. Any other name is kept."""
    return _matching(name, _CODES) or " ".join(name.split())


def case_fuels(names: Sequence[str]) -> tuple[str, ...]:
    """The fuels that a case file's words stand for, with "" for none."""
    fuels = {name: _fuel_of_kind(name) for name in set(names)}
    return tuple(fuels[name] for name in names)


def fuels_of(units: Units) -> list[str]:
    return sorted(set(units.fuel) - {""})


def find_fuel(name: str, fuels: Sequence[str]) -> str | None:
    """The one of `fuels` that a name means, by its code or in other capitals if need be."""
    plain = plain_fuel(name)
    alike = [fuel for fuel in fuels if fuel.casefold() == plain.casefold()]
    return plain if plain in alike else next(iter(alike), None)


def emission_rates(units: Units) -> Floats:
    """t/MWh by unit: 0 if it cannot produce, else its own rate, else a typical one, else NaN."""
    typical = [TYPICAL_RATES.get(fuel, np.nan) for fuel in case_fuels(units.fuel)]
    rates = np.where(np.isnan(units.emission_rate), typical, units.emission_rate)
    return np.where(units.p_max > 0, rates, 0.0)


def burns_fuel(units: Units) -> Bools:
    burnt = [bool(re.fullmatch(_BURNT, _words(fuel))) for fuel in case_fuels(units.fuel)]
    return np.array(burnt, dtype=bool) | (emission_rates(units) > 0)


def emission_notes(network: "Network") -> list[str]:
    """Which fuels are made up, which rates are typical, and which units that can run have none."""
    units, rates = network.case.units, network.emission_rates
    notes = [str(note) for note in network.case.notes if isinstance(note, FuelNote)]
    assumed = network.live_units & np.isnan(units.emission_rate) & (rates > 0)
    if typical := {units.fuel[unit]: rates[unit] for unit in np.flatnonzero(assumed)}:
        listed = listing([f"{fuel} {rate:g}" for fuel, rate in sorted(typical.items())])
        notes.append(
            f"Units with no emission rate of their own have a typical one: {listed} t/MWh."
        )
    if lacking := units_without_rate(network):
        notes.append(f"No emission rate is known for {lacking}. {RATE_REMEDY}")
    return notes


def units_without_rate(network: "Network") -> str:
    """In words, the units that can run and have no rate. It is empty if there are none."""
    lacking = np.flatnonzero(network.live_units & np.isnan(network.emission_rates))
    return listing([unit_label(network.case, unit) for unit in lacking.tolist()])


def _fuel_of_kind(name: str) -> str:
    if re.fullmatch(_NO_FUEL, _words(name)):
        return ""
    return _matching(name, _KINDS) or plain_fuel(name)


def _matching(name: str, patterns: dict[str, str]) -> str | None:
    words = _words(name)
    return next((f for f, other in patterns.items() if re.fullmatch(f"{f}|{other}", words)), None)


def _words(name: str) -> str:
    return " ".join(re.sub("[_.-]", " ", unicodedata.normalize("NFKC", name)).casefold().split())
