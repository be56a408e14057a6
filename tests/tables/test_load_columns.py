"""Which columns are load, which are totals, and what a gap does to them."""

import numpy as np
import pandas as pd
import pytest

from pricing import InputError
from pricing.tables import read_hourly, read_loads
from tests.support.tables import made_up_loads, upload

HOURS = pd.date_range("2024-07-15", periods=24, freq="h", name="time")
A, B, C, D = made_up_loads(24, 4).T


def table(columns):
    return "table.csv", pd.DataFrame(columns, HOURS).round(4).to_csv().encode()


@pytest.mark.parametrize(
    ("columns", "parts", "total"),
    [
        ({"North": A, "South": B, "Total": A + B}, ["North", "South"], A + B),
        ({"Ruritania": A + B, "Hills": A, "Coast": B}, ["Hills", "Coast"], A + B),
        ({"1": A, "2": B, "System load": A + B}, [1, 2], A + B),
        ({"COAST": A, "EAST": A, "ERCOT": 2 * A}, ["COAST", "EAST"], 2 * A),
        ({"a": A, "b": B, "Up": A + B, "c": C, "d": D, "Down": C + D}, list("abcd"), A + B + C + D),
        ({"North": A, "Total": A + B}, ["Total"], A + B),
        ({"North": A, "South": A}, ["North", "South"], 2 * A),
        ({"2": A, "3": B, "4": A + B}, [2, 3, 4], 2 * (A + B)),
        ({"Bus 2": A, "bus_3": A, "load_bus_4": 2 * A}, [2, 3, 4], 4 * A),
        ({"North": A, "East": A, "South": 2 * A}, ["North", "East", "South"], 4 * A),
        ({"PJM": A, "MISO": B, "SPP": C}, ["PJM", "MISO", "SPP"], A + B + C),
        ({"WA": A, "ID": B, "OR": C}, ["WA", "ID", "OR"], A + B + C),
        ({"North Load (MW)": A, "South Load (kW)": 1000 * B}, ["North", "South"], A + B),
        ({"load": A, "lmp": B, "forecast": C, "Temp": D, "meter_id": 7}, ["load"], A),
        ({"North": A, "South": B, "Price ($/MWh)": C, "ID": range(24)}, ["North", "South"], A + B),
        ({"North": A, "Solar Valley": B}, ["North", "Solar Valley"], A + B),
        ({"North": A, "South": B, "Wind": C, "Solar (MW)": D}, ["North", "South"], A + B),
        ({"AE": A, "DAY": B.round(), "DOM": C}, ["AE", "DAY", "DOM"], A + B.round() + C),
        ({"AEP_MW": A, "Customers": B}, ["AEP"], A),
        ({"load": A, "mystery": B}, ["load"], A),
        ({"load": A, "month": 7, "hour": range(24), "weekday": 1}, ["load"], A),
        ({"Base load": A, "Data centre load": B}, ["Base", "Data centre"], A + B),
    ],
)
def test_parts_and_total(columns, parts, total):
    loads = read_loads(table(columns))
    assert list(loads.values.columns) == parts
    np.testing.assert_allclose(loads.total, total)


def test_what_is_left_out_is_said_and_can_be_chosen():
    file = table({"load": A, "forecast": B})
    assert 'Left out as a forecast: "forecast".' in read_loads(file).notes
    np.testing.assert_allclose(read_loads(file, columns=["Forecast"]).total, B)
    with pytest.raises(InputError, match='"price" is a price'):
        read_loads(table({"price": A}))


def test_a_missing_part_is_a_gap_unless_a_total_stands_in():
    holed = np.where(np.arange(24) == 5, np.nan, B)
    assert read_loads(table({"N": A, "S": holed})).total.isna().tolist() == np.isnan(holed).tolist()
    loads = read_loads(table({"N": A, "S": holed, "Total": A + B}))
    np.testing.assert_allclose(loads.total, A + B)
    assert loads.values["S"].isna().sum() == 1
    assert 'Left out as empty: "S".' in read_loads(table({"N": A, "S": np.nan})).notes
    with pytest.raises(InputError, match='"S" has values in only 0'):
        read_loads(table({"N": A, "S": np.nan}), columns=["N", "S"])
    with pytest.raises(InputError, match='no values under "Load"'):
        read_loads(table({"Load": np.nan, "mystery": A}))


@pytest.mark.parametrize(
    "lines",
    [
        ["time,load", "2024-07-15 01:00,5", "2024-07-15 03:00,7"],
        ["time (UTC),load", "2024-03-10 01:00,5", "2024-03-10 03:00,7"],
        ["time,zone,load", "2024-07-15 01:00,A,2", "2024-07-15 01:00,B,3", "2024-07-15 02:00,A,1"]
        + [f"2024-07-15 03:00,{zone},3.5" for zone in "AB"],
        ["hour,load", "1,5", "3,7"],
        ["load", "5", "", "7"],
    ],
)
def test_a_missing_row_is_a_gap(lines):
    np.testing.assert_array_equal(read_loads(upload(*lines)).total, [5, np.nan, 7])


def test_a_year_of_local_time_has_every_hour_once():
    hours = pd.date_range("2024-01-01", "2025-01-01", freq="h", tz="America/Chicago")[:-1]
    wall = hours.tz_localize(None)
    for index in (hours, wall):
        text = pd.Series(range(len(hours)), index, name="load").rename_axis("time").to_csv()
        loads = read_loads(("year.csv", text.encode()))
        assert loads.total.tolist() == list(range(8784))
        assert list(loads.clock) == list(wall)
        assert loads.values.index.is_unique and loads.values.index[0] == index[0]


def test_a_first_row_of_bus_numbers_is_a_header():
    loads = read_loads(upload("2,3,4", "245.5,211.64,170.17", "250,200,180"))
    assert loads.values.to_dict("list") == {2: [245.5, 250], 3: [211.64, 200], 4: [170.17, 180]}
    assert len(read_loads(upload("200,300,400", "245.5,311.64,370.17")).values) == 2


@pytest.mark.parametrize(
    "lines",
    [
        ["time,Load,Load,Price", ",North,South,Hub", "2024-07-15 00:00,3,4,30"],
        [",Load,,Price", "time,North,South,Hub", "2024-07-15 00:00,3,4,30"],
        ["bus,2,3", "time,,", "2024-07-15 00:00,3,4"],
        ["2024,7,15,1,3,4"],
        ["time,variable,value", "2024-07-15 00:00,North,7", "2024-07-15 00:00,Price,30"],
        ["DateUTC,DateShort,TimeFrom,Value", "15/07/2024 00:00,15/07/2024,00:00,7"],
        ["time,load", "07/15/2024 HE1,7"],
    ],
)
def test_unusual_headers(lines):
    loads = read_loads(upload(*lines))
    assert loads.total.tolist() == [7] and list(loads.clock) == [HOURS[0]]


def test_hours_that_start_again_belong_to_the_next_day():
    rows = ([hour % 24 + 1, 100 + hour] for hour in range(48))
    assert read_loads(upload("hour,load", rows)).total.tolist() == list(range(100, 148))


def test_read_hourly_keeps_every_column_but_a_total():
    hourly = read_hourly(table({"Unit 1": A, "Wind (GW)": B / 1000, "Total": A + B, "price": -C}))
    assert list(hourly.values.columns) == [1, "Wind", "price"]
    np.testing.assert_allclose(hourly.values, np.column_stack([A, B, -C]))


@pytest.mark.parametrize("units", [[3], [3, 5]])
def test_read_hourly_names_the_series_of_a_long_table(units):
    rows = ([hour, unit, unit * 10 + hour.hour] for hour in HOURS[:2] for unit in units)
    hourly = read_hourly(upload("time,unit,mw", rows))
    assert hourly.values.to_dict("list") == {unit: [unit * 10, unit * 10 + 1] for unit in units}
