"""What the name of a series in a load file says: what it measures, and where."""

import re
from dataclasses import dataclass

from pricing.tables.headers import vocabulary, words
from pricing.tables.operators import Operator
from pricing.tables.units import has_bare_factor, without_unit

_LOAD = vocabulary(
    "load loads demand last netzlast consumption verbrauch stromverbrauch consommation charge "
    "demanda carga consumo carico pd usage fabbisogno belasting verbruik forbrug forbruk kulutus "
    "forbrukning zapotrzebowanie obciazenie zatizeni tuketim нагрузка потребление 负荷 需要"
)
DERIVED = 20  # from this rank on, a measure is worked out from the load, and is not the load
SUBTOTAL = 1000
# Words that name no place, by how far each takes a measure from plain actual load.
_QUALIFIERS = (
    dict.fromkeys(vocabulary("actual actuals metered measured observed rt real ist"), -2)
    | dict.fromkeys(vocabulary("national nat total totals sum summe gesamt overall"), -1)
    | dict.fromkeys(vocabulary("system integrated current hourly initial outturn time active"), 0)
    | dict.fromkeys(vocabulary("value values electricity electric operational grid energy"), 0)
    | dict.fromkeys(vocabulary("mw kw gw mwh kwh gwh megawatts kilowatts"), 0)
    | dict.fromkeys(vocabulary("native averaged scaled power leistung potencia puissance"), 1)
    | dict.fromkeys(vocabulary("market transmission gross adjusted corrected corrigee"), 3)
    | dict.fromkeys(vocabulary("net residual imputed estimated peak average avg mean"), 30)
    | dict.fromkeys(vocabulary("min max minimum maximum normalized normalised"), 30)
    | dict.fromkeys(vocabulary("raw preliminary provisional smoothed std median"), 30)
    | {"subtotal": 2 * SUBTOTAL}
)
GENERATION = "generation or flow"
_OTHER_MEASURES = {
    "a price": vocabulary(
        "price prices lmp lbmp rrp mcp mcc mlc smp hoep preis prix precio cost costs $ € £ usd "
        "eur gbp aud cad congestion spot prezzo preco prijs pris cena tariff"
    ),
    "a forecast": vocabulary(
        "forecast forecasts forecasted fcst mtlf stlf predicted prediction pred projected prognose "
        "prevision prevista previsione previsao prognoza programada ahead dayahead scheduled "
        "budget expected soll 予測値"
    ),
    "weather": vocabulary(
        "temp temperature bulb drybulb dew dewpoint humidity ° degc degf irradiance humedad "
        "radiation ghi dni speed windspeed pressure precipitation precip rainfall cover hdd cdd "
        "rh tavg tmin tmax tair chill humidite umidita umidade feuchte lampotila "
        "температура 温度 気温"
    ),
    "not active power": vocabulary(
        "mvar kvar mva kva reactive qd qload % percent pct frequency hz voltage kv amps pu "
        "kvarh mvarh blindleistung scheinleistung"
    ),
    GENERATION: vocabulary(
        "generation production erzeugung interchange flow flows capacity export exports import "
        "imports pump pumping pumpspeicher reserve reserves losses dibas curtailment supply "
        "available availability generacion geracao generazione produktion produksjon einspeisung"
    ),
    "not load": vocabulary(
        "diff difference error response residuallast ratio scale lag rolling previous count num "
        "customers population emissions intensity unserved holiday holidays sin cos shed shedding "
        "adjustment dayofweek dayofyear weekofyear accounts clients clientes kunden anzahl"
    ),
}
COMPASS = vocabulary("north south east west central centre center far nord sud ost mitte norte sur")
SOURCES = vocabulary(
    "wind solar pv hydro nuclear gas coal lignite oil biomass geothermal thermal ccgt ocgt "
    "renewables battery batteries storage loss gen generator unit fuel biomasse wasserkraft "
    "photovoltaik kernenergie braunkohle steinkohle erdgas nucleaire eolien solaire hydraulique"
)
_BESIDE_SOURCES = COMPASS | vocabulary("aggregate output onshore offshore type")
_TOTALS = vocabulary("total totals totale totaal sum summe gesamt system overall all rto aggregate")
_RUN_TOGETHER = re.compile(r"(?i)(?<=[a-z]{2})(demand|load|generation|interchange)\b")


@dataclass(frozen=True)
class Measure:
    name: str
    other: str | None  # what it is if it is not load, such as "a price"
    place: tuple[str, ...]  # empty for the whole system
    rank: int = 0  # how far it is from plain actual load
    says_load: bool = False
    says_total: bool = False
    is_operator: bool = False

    @property
    def is_whole(self) -> bool:
        return self.says_total or self.is_operator or not self.place


def measure_of(name: str, operator: Operator, is_place: bool = False) -> Measure:
    """`is_place` says that the name is known to be a place's, even if it is Price or Hydro."""
    plain = _RUN_TOGETHER.sub(r" \1", without_unit(operator.meaning(name)))
    plain = re.sub(r"(?i)[^\W_]*temp[eé]ratu[^\W_]*", " temp ", plain)  # in most languages
    named = words(re.sub(r"(?i)\d ?kv\b", "", plain))  # "Alta 230 kV" is a bus
    place = tuple(w for w in named if w not in _LOAD and w not in _QUALIFIERS)
    is_operator = bool(place and re.fullmatch(operator.totals, " ".join(place)))
    says_total = not _TOTALS.isdisjoint(named)
    rank = sum(_QUALIFIERS.get(word, 0) for word in named)
    if is_place and (place or not says_total):
        return Measure(name, None, (name,), rank, False, says_total, is_operator)
    says_load = not _LOAD.isdisjoint(named)
    other = next((what for what, known in _OTHER_MEASURES.items() if known & set(named)), None)
    # "Solar Valley" is a place, but "Solar", "Wind 2" and "Valley solar" are not.
    rest = [word for word in place if word not in _BESIDE_SOURCES and not word.isdecimal()]
    if "forecast" in plain.lower() or (len(named) > 1 and {"da", "fc"} & set(named)):
        other = other or "a forecast"
    elif re.fullmatch(r"(?i)price[ _]+(load|demand|[(\[]?MW[)\]]?)", name):
        other = None  # the town
    elif "price" in name.lower() or re.search(r"[$€£]|/[kM]Wh", name):
        other = "a price"
    elif not says_load and SOURCES.intersection(rest[-1:]):
        other = other or GENERATION
    place = place if named else (name,)
    return Measure(name, other, place, rank, says_load, says_total, is_operator)


def place_name(name: str) -> str:
    """A heading less its unit and its word for load: "North load (MW)" gives "North"."""
    bare = name if has_bare_factor(name) else without_unit(name)
    if set(words(bare)) <= _LOAD | _QUALIFIERS.keys():
        return bare
    measure = (
        r"(?i)(?<![^\W_])(?:actual[ _]?)?(?:total[ _])?(?:load|demand|pd)(?![^\W\d_]|[ _]zone)"
    )
    place = re.sub(measure, "", bare, count=1).replace("__", "_").strip("_-:, ")
    # Brackets go if they hold the whole name, and so does the load's own number in "Bus 2 #1".
    return re.sub(r"(?i)^\(([^()]*)\)$|^((?:bus )?\d+) #\w+$", r"\1\2", place) or bare
