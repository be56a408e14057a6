"""What is particular to an operator's files: its clock, its column codes and its totals."""

import re
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Operator:
    signature: str  # a pattern in the headings, each written between bars
    clock: str = ""  # what its time headings leave unsaid
    codes: dict[str, str] = field(default_factory=dict)  # patterns, and their plain words
    totals: str = (  # names that stand for the whole system when they are beside its zones
        "ercot|pjm|miso|ca ?iso( tac)?|ciso|nyiso|nyca|nyis|iso ?ne( ca)?|isne|spp|ieso|aeso|nem"
    )

    def meaning(self, name: str) -> str:
        for code, plain in self.codes.items():
            name = re.sub(code, plain, name, flags=re.IGNORECASE)
        return name


_EIA = {"^D$": "demand", "^DF$": "forecast", "^NG$": "generation", "^TI$": "interchange"}
_EIA |= {"^(US48|United States Lower 48)$": "total"}
_EIA_REGIONS = {"^(CAL|CAR|CENT|FLA|MIDA|MIDW|NE|NY|NW|SE|SW|TEN|TEX)$": r"\1 subtotal"}
_SMARD = "(calculated|original) resolutions|(berechnete |original)auflösungen"
# The first whose signature fits is used.
_OPERATORS = {
    "EIA API": Operator(
        r"\|period\|.*(respondent|subba|value.units)", "UTC, end", _EIA | _EIA_REGIONS, ""
    ),
    "EIA-930": Operator(
        r"\|utc time\|.*\|hour\|local time\||\|df\|d\||balancing authority", "end", _EIA, ""
    ),
    "SPP": Operator(
        r"^\|markethour\||\|market ?hour\|.*control zone", "UTC, end", {"area type": "area"}
    ),
    "SPP load and forecast": Operator(r"\|gmtinterval(end)?\|", "end"),
    "PJM": Operator(r"_ept\||\|pjm rto\|", codes={"^PJM (.*) REGION$": r"\1 subtotal"}),
    "CAISO OASIS": Operator("market_run_id", codes={r"^(DAM|\dDA|RTM|RTD|RTPD)$": "forecast"}),
    "IESO": Operator(
        r"(?=.*ontario.demand).*(market.demand|zones?.total|northwest)",
        codes={"ontario.demand": "actual demand"},
    ),
    "AESO": Operator(r"[|_ ]ail[|_ ]", codes={"(?<![a-z])AIL(?![a-z])": "load"}),
    "AEMO": Operator(
        r"\|settlementdate\|(?!.*period\|)|\|interval_datetime\||semi scheduled",
        "end",
        {"^scheduled demand": "demand"},
    ),
    "SMARD": Operator(_SMARD, codes={_SMARD: ""}),
    "National Grid": Operator(
        r"(?=.*(settlement|\|tsd\||\|itsdo\|)).*\|(nd|indo|tsd|itsdo)\|",
        codes={"^(ND|I014_ND|INDO)$": "national demand", "^(TSD|ITSDO)$": "transmission demand"},
    ),
    "ENTSO-E": Operator(r"\|datetime\|.*areatypecode", "UTC", {"^Area(Name|Code)$": "scenario"}),
    "OPSD": Operator("_entsoe_", codes={"_entsoe_transparency": "", "_entsoe_.*|_tso": " scaled"}),
    "RTE with gas": Operator("consommation brute gaz", codes={".*(gaz|totale).*": "gas"}),
    "NASA weather": Operator(r"\|t2m", codes={"^(T2M|QV2M|TQL|WS?[0-9]+M|RH2M).*": "temperature"}),
    "SCADA": Operator(
        r"(?<!\|o)\|p\|q\||\|p1\|.*q1\|", codes={r"^P(?=\d*$)": "load ", r"^Q\d*$": "reactive"}
    ),
    "quantiles": Operator(r"p10\|.*p90\|", codes={r"p\d\d$": "forecast"}),
    "years": Operator(r"^\|[^|]*(\|(load|demand)[ _]20[12]\d)+\|+$", codes={"(?=20..$)": "year "}),
    "any other": Operator(""),
}


def operator_of(header: list[str]) -> Operator:
    headings = f"|{'|'.join(header[:300])}|".lower()[:3000]
    return next(each for each in _OPERATORS.values() if re.search(each.signature, headings))
