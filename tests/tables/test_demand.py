"""Series are added only when they are one measure at several places."""

import numpy as np
import pandas as pd
import pytest

from pricing import InputError
from pricing.tables import read_hourly, read_loads
from pricing.tables.loads import load_candidates, reading_summary
from tests.support.tables import made_up_loads, upload

HOURS = pd.date_range("2024-07-15", periods=24, freq="h")
NUMBERS = made_up_loads(24, 40)


def wide(header):
    """A "*" marks each column that is part of the load. Gives the file and that load."""
    names = header.split(",")
    numbers = NUMBERS[:, : len(names)]
    rows = ([hour, *row] for hour, row in zip(HOURS, numbers.tolist(), strict=True))
    load = numbers[:, ["*" in name for name in names]].sum(axis=1)
    return upload("time," + header.replace("*", ""), rows), load


def long(header, labels):
    """A row for each hour and label. A "*" marks the labels and the headings of the load."""
    labels, names = labels.split(";"), header.split(",")[labels.split(";")[0].count(",") + 1 :]
    numbers = NUMBERS[:, : len(labels) * len(names)].reshape(24, len(labels), len(names))
    rows = (
        [hour, label.replace("*", ""), *numbers[h, k]]
        for h, hour in enumerate(HOURS)
        for k, label in enumerate(labels)
    )
    taken = numbers[:, ["*" in label for label in labels]][:, :, ["*" in name for name in names]]
    return upload("time," + header.replace("*", ""), rows), taken.sum(axis=(1, 2))


@pytest.mark.parametrize(
    "header",
    [
        "*Alta,*Alta Tap,*Park City,*Riverside 138 kV,*Wind River,*Market Street",
        "*MN,*ND,*SD,*IN,*IL",
        "*COAST,*EAST,*FAR_WEST,*NORTH,*NORTH_C,*SOUTHERN,*SOUTH_C,*WEST",
        "*North East load,*North West load,*South East load,*South West load,*North load",
        "*Alabama Power,*Georgia Power,*Duke",
        "*Quebec demand,*Ontario demand",
        "*AREA13,*AREA17,*CALGARY,*EDMONTON",
        "*LRZ1 ActualLoad (MWh),LRZ1 MTLF (MWh),*LRZ2_7 ActualLoad (MWh),LRZ2_7 MTLF (MWh)",
        "*Zone A,*Zone B,Temperature,Humidity,Wind Speed",
        "*North,*South,Average,Peak",
        "*North load,North net load,*South load,South net load",
        "*North load,*South load,North_load_lag_24,Mystery",
        "*Bus 2 #1 MW,*Bus 2 #2 MW,*Bus 3 #1 MW,Bus 2 #1 Mvar",
        "Temperature,Humidity,WindSpeed,GeneralDiffuseFlows,*PowerConsumption_Zone1,"
        "*PowerConsumption_Zone2",
        "*nat_demand,T2M_toc,QV2M_toc,TQL_toc,W2M_toc,Holiday_ID,school",
        "AFG1,AKE1,BR3,ACTUAL_POOL_PRICE,*ACTUAL_AIL,HOUR_AHEAD_POOL_PRICE_FORECAST,EXPORT_BC",
        "Price ($),30Ravg ($),*AIL Demand (MW)",
        "*Consommation,Prévision J-1,Fioul,Charbon,Gaz,Nucléaire,Pompage,Consommation corrigée",
        "*Load,Solar,Wind,Net Load,Renewables,Large Hydro,Load Less (Generation+Imports)",
        "Day ahead forecast,Hour ahead forecast,*Current demand,Demand response",
        "*LoadMw,NativeLoad,ArdDemand,SystemLoadBtmPv",
        "DA_Demand,*RT_Demand,DA_LMP,RT_EC,Dry_Bulb,System_Load,Reg_Service_Price,Min_5min_RSP",
        "generation biomass,forecast solar day ahead,total load forecast,*total load actual",
        "*Gesamt (Netzlast) [MWh] Berechnete Auflösungen,Residuallast [MWh] Berechnete Auflösungen",
        "*Netzlast [MWh] Originalauflösungen,Netzlast inkl. Pumpspeicher [MWh] Originalauflösungen",
        "*DE_load_actual_entsoe_transparency,DE_load_actual_entsoe_power_statistics,"
        "DE_load_forecast_entsoe_transparency,DE_solar_profile,*FR_load_actual_entsoe_transparency",
        "*demand,frequency,coal,nuclear,ccgt,french_ict,north_south",
        "*ND,TSD,ENGLAND_WALES_DEMAND,NON_BM_STOR,SCOTTISH_TRANSFER",
        "*TOTALDEMAND,DISPATCHABLELOAD,DEMAND_AND_NONSCHEDGEN,CLEAREDSUPPLY",
        "*GrossConsumptionMWh,CentralPowerMWh,ExchangeNO_MWh,PowerToHeatMWh",
        "Cov_ratio,*Value,Value_ScaleTo100",
        "*P,Q",
        "*North load,*South load,Load shed",
        "Band,*R1,*R2",
        "*grid load [MWh] Original resolutions,Grid load incl. storage [MWh] Original resolutions",
    ],
)
def test_the_load_of_a_wide_table(header):
    file, load = wide(header)
    np.testing.assert_allclose(read_loads(file).total, load)


@pytest.mark.parametrize(
    "header",
    [
        "Load,Demand",
        "Value,Mystery",
        "Hills,Coast,Mine load",
        "North,South,Data centre load",
        "North_P,North_Q,South_P,South_Q",
        "Low,Base,High",
        "Scenario 1,Scenario 2",
        "Wind,Solar,Coal,Other,INTFR",
        "Wind,Solar,Total",
        "Gen 1,Gen 2",
        "1,2,3,Mystery",
        "Wind farms east,Coal plants,Other",
        "DE_load_actual_entsoe_transparency,DE_50hertz_load_actual_entsoe_transparency",
        "North total,Hills,Coast,Plains",
    ],
)
def test_an_unclear_table_is_refused_with_its_candidates(header):
    file, names = wide(header)[0], header.split(",")
    with pytest.raises(InputError, match=r"Choose from .*columns= \(--columns\)"):
        read_loads(file)
    assert load_candidates(file) == names
    np.testing.assert_allclose(
        read_loads(file, columns=names[:2]).total, NUMBERS[:, :2].sum(axis=1)
    )


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("zone,*load", "*Hydro;*Price;*Peak Hill"),
        ("zone,*Demand (MW),Demand (MW) (Adjusted),Mystery", "*A;*B"),
        ("zone,*Residential load,*Industrial load", "*A;*B"),
        ("Balancing Authority,*Demand (MW)", "*PJM;*DUK"),
        ("variable,*value", "*North;*South;Temperature"),
        ("Child Name,Property,*Value", "*R1,Load;R1,Generation;R1,Price;*R2,Load;R2,Pump Load"),
        ("zone,type,*MW", "*A,Actual;A,Forecast;*B,Actual;B,Forecast"),
        ("zone,type,*MW", "*A,Demand;A,Net demand;*B,Demand;B,Net demand"),
        ("TAC_AREA_NAME,MARKET_RUN_ID,*MW", "*PGE-TAC,ACTUAL;PGE-TAC,2DA;*SCE-TAC,ACTUAL"),
        ("area,*instantaneous_load", "*AE;*DOM"),
    ],
)
def test_the_load_of_a_long_table(header, labels):
    file, load = long(header, labels)
    np.testing.assert_allclose(read_loads(file).total, load)


@pytest.mark.parametrize(
    ("header", "labels", "columns"),
    [
        ("zone,*a,b", "*A;*B", ["a"]),
        ("scenario,*load", "*1;2", [1]),
        ("scenario,zone,*load", "*Wet,A;*Wet,B;Dry,A;Dry,B", ["Wet"]),
        ("Child Name,Property,*Value", "*G1,Generation;*G2,Generation", ["Value"]),
        ("generator,*MW", "*Alta;*Brighton", ["MW"]),
    ],
)
def test_an_unclear_long_table_is_read_once_its_series_are_named(header, labels, columns):
    file, load = long(header, labels)
    with pytest.raises(InputError, match="--columns"):
        read_loads(file)
    assert str(columns[0]) in load_candidates(file)
    np.testing.assert_allclose(read_loads(file, columns=columns).total, load)


def test_a_long_list_of_bus_names_is_added_whatever_they_mean():
    towns = [f"{a}{b}TON 1" for a in "BCDFGHJ" for b in "AEIOUYR"]
    names = [*towns, "PRICE 1", "THERMAL 2", "Deer Crk", "DeerCrk"]
    numbers = made_up_loads(24, len(names) + 1)
    rows = ([hour, *row] for hour, row in zip(HOURS, numbers.tolist(), strict=True))
    loads = read_loads(upload(["time", *names, "Temperature"], rows))
    np.testing.assert_allclose(loads.total, numbers[:, :-1].sum(axis=1))


def test_a_small_column_that_is_spelt_unlike_the_places_is_not_added():
    rows = [f"{hour},{700 + hour},{500 - hour},21.5" for hour in range(1, 5)]
    assert read_loads(upload("hour,North,South,Island", *rows)).total[1] == 1221.5
    with pytest.raises(InputError, match="--columns"):
        read_loads(upload("hour,North,South,wx", *rows))


def test_an_operators_totals_and_overlapping_areas_are_not_added():
    names = list(enumerate(["CAL", "CISO", "PJM", "US48"], 4))
    rows = ([f"2024-07-15T0{h}", ba, "D", 100 * k] for h in (1, 2) for k, ba in names)
    assert read_loads(upload("period,respondent,type,value", rows)).total.tolist() == [700, 700]
    rows = ([hour, kind, f"FR {kind}", 700] for hour in HOURS for kind in ("CTY", "BZN"))
    with pytest.raises(InputError, match=r"FR CTY.*FR BZN.*--columns"):
        read_loads(upload("DateTime,AreaTypeCode,AreaName,TotalLoadValue", rows))


def test_columns_picks_series_and_measures_of_a_long_table():
    file, load = long("zone,load,*forecast", "*North;South;*West")
    assert load_candidates(file) == ["load", "forecast", "North", "South", "West"]
    loads = read_loads(file, columns=pd.Index(["north", "West", "forecast"]))
    assert list(loads.values.columns) == ["North", "West"]
    assert 'Only rows with "north", "West" under "zone" were read.' in loads.notes
    np.testing.assert_allclose(loads.total, load)


def test_columns_takes_the_names_that_a_reading_gives_and_keeps_their_order():
    file = wide("North load (MW),South load (MW),Bus 4")[0]
    loads = read_loads(file, columns=[4, "South", "North load (MW)"])
    assert loads.values.iloc[0].to_dict() == dict(
        zip(["North", "South", 4], NUMBERS[0], strict=False)
    )


@pytest.mark.parametrize(
    "bad", [pd.NA, np.zeros((2, 2)), np.array([1.5, 2]), [None], "West", 10**400]
)
@pytest.mark.parametrize("option", ["columns", "date_order", "decimal"])
def test_a_bad_option_is_an_input_error(option, bad):
    with pytest.raises(InputError):
        read_loads(wide("North,South")[0], **{option: bad})


def test_the_summary_leads_the_notes():
    loads = read_loads(upload("time,A,B", "2024-07-15 05:00,1000,200", "2024-07-15 06:00,300,100"))
    assert loads.notes[0] == reading_summary(loads)
    for fact in ('"A", "B"', "2024-07-15 05:00", "peak 1,200.00 MW", "mean 800.00 MW"):
        assert fact in loads.notes[0]


@pytest.mark.parametrize("code", [-999, -9999, -999.9, -99, -1, 99999, -32768])
def test_a_code_for_a_missing_value_is_a_gap(code):
    loads = read_loads(upload("hour,A,B", "1,700,5", f"2,{code},5", "3,710,5"))
    np.testing.assert_array_equal(loads.total, [705, np.nan, 715])
    assert any(note.startswith(f"{code} marks") for note in loads.notes)


@pytest.mark.parametrize("values", [[9980, 9999, 10020], [-950, -999, -900], [2, -1, 0.5]])
def test_a_number_among_its_like_is_no_code(values):
    assert read_loads(upload("load", map(str, values))).total.tolist() == values


@pytest.mark.parametrize("index", [["0", "1"], ["h1", "h2"], HOURS[:2]])
@pytest.mark.parametrize("header", [",1,2", ",1.0,2.0", "Loads\n,1,2"])
@pytest.mark.parametrize("read", [read_loads, read_hourly])
def test_a_header_of_numbers_after_an_unnamed_index(read, header, index):
    table = read(upload(header, [index[0], 300, 400], [index[1], 310, 420]))
    assert table.values.to_dict("list") == {1: [300, 310], 2: [400, 420]}
