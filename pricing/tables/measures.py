"""What a heading in a load file measures: actual load, or something else."""

import re

from pricing.tables.headers import vocabulary, without_unit, words

_LOAD = vocabulary(
    "load loads demand last netzlast consumption verbrauch consommation charge demanda pd power "
    "totaldemand actualload nd tsd indo itsdo"
)
_UNITS = vocabulary("mw kw gw mwh kwh gwh in")
# The qualifiers of a whole system's load, by how far each takes it from the plain measure.
_QUALIFIERS = (
    dict.fromkeys(vocabulary("actual actuals metered measured observed rt real time ist"), -2)
    | dict.fromkeys(vocabulary("ontario national nd indo"), -1)
    | dict.fromkeys(vocabulary("total system native integrated current hourly initial outturn"), 0)
    | dict.fromkeys(vocabulary("value values electricity electric operational grid gesamt"), 0)
    | dict.fromkeys(vocabulary("average avg mean scaled"), 1)
    | dict.fromkeys(vocabulary("market transmission tsd itsdo gross adjusted corrected"), 2)
    | dict.fromkeys(vocabulary("net residual imputed estimated peak min max minimum maximum"), 3)
)
_OTHER_MEASURES = {
    "a price": vocabulary(
        "price prices lmp lbmp rrp mcp mcc mlc smp hoep preis prix precio cost costs $ € £ usd "
        "eur gbp aud cad congestion"
    ),
    "a forecast": vocabulary(
        "forecast forecasts forecasted fcst mtlf stlf predicted prediction projected prognose "
        "prevision ahead dayahead scheduled"
    ),
    "weather": vocabulary("temp temperature temperatur bulb dew humidity ° degc degf irradiance"),
    "not active power": vocabulary("mvar kvar reactive qd % percent pct frequency hz voltage kv"),
    "not load": vocabulary(
        "generation interchange flow flows capacity export exports import imports diff difference "
        "error response pump pumping pumpspeicher residuallast reserve reserves losses dibas ratio"
    ),
}
COMPASS = vocabulary("north south east west central centre center nord sud ost mitte")
_SOURCES = vocabulary("wind solar pv hydro nuclear gas coal loss")
_BESIDE_SOURCES = _UNITS | COMPASS | vocabulary("total actual output power gen onshore offshore")
_CODES = vocabulary("ec cc df fc")  # energy and congestion components, and forecasts
_IDENTIFIERS = vocabulary(
    "id ptid uid code key index idx number no nr num # version revision flag status quality "
    "verified count serial seq sequence pos group"
)
_TOTALS = vocabulary("total totals sum summe gesamt system overall all rto aggregate totaldemand")
_OPERATORS = vocabulary(
    "ercot pjm miso caiso ciso nyiso nyca nyis isone isne spp ieso aeso nem iso"
)


def why_not_load(name: str) -> str | None:
    """What else a heading measures, such as "a price"; None if it may be load."""
    named = set(words(name))
    for reason, known in _OTHER_MEASURES.items():
        if named & known or any(key in name.lower() for key in known & {"forecast", "price"}):
            return reason
    if "da" in named and len(named) > 1:
        return "a forecast"
    # "Solar Valley" is a place, but "Solar", "Wind 2" and "Valley solar" are not.
    rest = [word for word in words(name) if word not in _BESIDE_SOURCES and not word.isdecimal()]
    is_source = bool(set(rest[-1:]) & _SOURCES) and not named & _LOAD - {"power"}
    return "not load" if is_source or (len(named) > 1 and named & _CODES) else None


def is_price_or_forecast(name: str) -> bool:
    return why_not_load(name) in ("a price", "a forecast")


def is_identifier(name: str) -> bool:
    """Whether a heading such as "PTID" or "meter_no" ends in a word for a code."""
    return bool(set(words(name)[-1:]) & _IDENTIFIERS)


def says_load(name: str) -> bool:
    return bool(set(words(name)) & (_LOAD | _UNITS))


def system_rank(name: str) -> int | None:
    """For a heading that names no place, how far it is from plain actual load; else None."""
    named = set(words(name)) - _UNITS
    if not named <= _LOAD | _QUALIFIERS.keys() or named == {"ontario"} or not name:
        return None
    return sum(_QUALIFIERS.get(word, 0) for word in named)


def says_total(name: str) -> bool:
    return bool(set(words(name)) & _TOTALS)


def is_operator(name: str) -> bool:
    named = set(words(name)) - _LOAD - _UNITS - _QUALIFIERS.keys()
    return bool(named & _OPERATORS) and named <= _OPERATORS | vocabulary("ca tac ne new england")


def place_name(name: str) -> str:
    """A heading less its unit and its word for load: "North load (MW)" gives "North"."""
    bare = without_unit(name)
    if system_rank(name) is not None:
        return bare
    measure = (
        r"(?i)(?<![^\W_])(?:actual[ _]?)?(?:total[ _])?(?:load|demand|pd)(?![^\W\d_]|[ _]zone)"
    )
    return re.sub(measure, "", bare, count=1).replace("__", "_").strip("_-:,() ") or bare
