import numpy as np
import pandas as pd
import pytest

from pricing import InputError
from pricing.tables import (
    read_coordinates,
    read_hubs,
    read_limits,
    read_offers,
    read_outages,
    read_weights,
)
from tests.support.tables import upload, workbook


def file(text):
    return upload(*text.split("/"))


@pytest.mark.parametrize(
    "text",
    [
        "bus,weight/2,0.25/4,0.75",
        "2,0.25/4,0.75",
        "2 0.25/4 0.75",
        "Participation factors//Factor;Bus Number/0,25;2/0,75;4/1,00;Total",
        "Name,Bus,Area,Share/B,2,1,25%/D,4,1,75 %",
        "bus,share (%)/2.0,25/4.0,75/Total,100",
        "Load bus,Load (kW)/Bus 2,250/Bus 4,750",
        "bus_i,Pd,Qd/2,0.25,9/4,0.75,9",
        ",bus,w/0,2,0.25/1,4,0.75",
        "bus,load,weight/2,300,0.25/4,400,0.75",
        "#,bus,weight/1,2,0.25/2,4,0.75",
        "Bus,Weight,Normalised factor/2,0.25,0.5/4,0.75,0.5",
        "Bus,Normalised factor/2,0.25/4,0.75",
    ],
)
def test_weights(text):
    assert read_weights(file(text)) == pytest.approx({2: 0.25, 4: 0.75})


def test_hubs_go_by_their_column_or_by_the_name_of_the_file():
    hubs = read_hubs(file("Hub name,Node,Share/West,1,25%/East,1,100%/West,2,75%"))
    assert hubs == {"West": {1: 0.25, 2: 0.75}, "East": {1: 1}}
    assert read_hubs(("North.csv", b"bus,hub weight\n3,2\n")) == {"North": {3: 2}}


def test_weights_by_name_and_from_a_workbook():
    assert read_weights(file("Alta,1/Park City,3")) == {"Alta": 1, "Park City": 3}
    assert read_weights(file("Su\u0308d,1")) == {"S\u00fcd": 1}
    assert read_weights(file("bus,weight/2,1")) == {2: 1}
    assert read_weights(workbook(a=[[], [None, "Bus", "Weight"], [None, 2, 1.234]])) == {2: 1.234}


@pytest.mark.parametrize(
    ("text", "offers"),
    [
        ("unit,price/1,14/2,-5", {1: 14, 2: -5}),
        ("Gen,Bus,Offer ($ per MWh)/1,7,$14.00/2,7,$15.50", {1: 14, 2: 15.5}),
        ("unit,price (ct per kWh)/Alta,1.5", {"Alta": 15}),
        ("1,40,14/1,60,16", {1: [(40, 14), (60, 16)]}),
        ("unit,block,price,MW/1,1,14,40/1,2,16,60/2,1,9,", {1: [(40, 14), (60, 16)], 2: 9}),
        ("unit,offer MW,offer price/1,40,14", {1: [(40, 14)]}),
        ("unit,MW1,Price1,MW2,Price2/1,4,14,6,16/2,5,9,,", {1: [(4, 14), (6, 16)], 2: [(5, 9)]}),
    ],
)
def test_offers(text, offers):
    assert read_offers(file(text)) == offers


@pytest.mark.parametrize(
    "text", ["bus,x,y/1,-80.5,40", "Latitude;Longitude;Bus/40;-80,5;1", "1,-80.5,40"]
)
def test_coordinates(text):
    assert read_coordinates(file(text)) == {1: (-80.5, 40)}


@pytest.mark.parametrize(
    ("text", "limits"),
    [
        ("unit,Pmax,Pmin/1,110,10/3,520,0", {1: [10, 110], 3: [0, 520]}),
        ("branch,min,max/1,-inf,inf/2,,240", {1: [-np.inf, np.inf], 2: [-np.inf, 240]}),
        ("min,max/0,5/1,6", {1: [0, 5], 2: [1, 6]}),
        ("unit,capacity (GW)/1,0.5", {1: [0, 500]}),
        ("line,rating/1,250/2,0", {1: [-250, 250], 2: [-np.inf, np.inf]}),
    ],
)
def test_limits(text, limits):
    assert read_limits(file(text)).T.to_dict("list") == limits


@pytest.mark.parametrize(
    "text",
    [
        "kind,row,start,end/branch,6,2024-07-15,2024-07-20 06:00",
        "Line,6,2024-07-15,2024-07-20 06:00",
        "From;To;Branch;Unit/15.07.2024 00:00;20.07.2024 06:00;6;",
        "element,start date,start time,end date,end time/Line 6,15 Jul 2024,0:00,20 Jul 2024,6:00",
    ],
)
def test_outages(text):
    start, end = pd.Timestamp("2024-07-15"), pd.Timestamp("2024-07-20 06:00")
    assert read_outages(file(text)) == [("branch", 6, start, end)]


def test_outages_by_hour_number_or_with_an_ambiguous_date():
    assert read_outages(file("kind,row,start,end/unit,3,0,48")) == [("unit", 3, 0, 48)]
    ambiguous = upload("kind,row,start,end", "unit,3,03/04/2024,04/04/2024")
    with pytest.raises(InputError, match="date_order"):
        read_outages(ambiguous)
    assert read_outages(ambiguous, date_order="month-first")[0][2] == pd.Timestamp("2024-03-04")


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_weights, "bus,weight/2,1/3,1/2,5", "line 4.*duplicate of line 2"),
        (read_weights, "bus,weight/2,NaN/3,1", "line 2.*NaN"),
        (read_weights, "bus,weight/2,NaN", "line 2.*NaN"),
        (read_weights, "bus,weight/2,1/3,", "line 3.*empty"),
        (read_weights, "name,weight/Alta,1/Park City North,", "line 3.*empty"),
        (read_weights, "name,share/Alta,about 1/Sundance,2/Solitude,3", "line 2.*about 1"),
        (read_weights, "2,abc/3,1/4,2", "line 1.*abc"),
        (read_weights, "bus,weight/2.5,1", "line 2.*whole number"),
        (read_weights, "bus,weight/2,25%/3,75", "line 3.*% sign"),
        (read_weights, "bus,a,b/2,1,5", "clearly the weight"),
        (read_weights, "weight/1/2", 'column "bus"'),
        (read_weights, "bus,weight,factor/2,1,5", "ambiguous"),
        (read_hubs, "bus,hub,weight/2,a,1/2,b,1/2,a,5", "line 4.*duplicate of line 2"),
        (read_hubs, "bus,hub,weight/2,a,1/3,,1", "line 3.*name a hub"),
        (read_offers, "unit,price/1,10/1,12", "line 3.*duplicate"),
        (read_offers, "unit,mw,price/1,-5,10", "line 2.*negative"),
        (read_offers, "bus,price/1,10", "go by unit"),
        (read_coordinates, "bus,lat,lon/1,-120,40", "line 2.*latitude"),
        (read_limits, "unit,min,max/1,9,5", "line 2.*above"),
        (read_outages, "kind,row,start,end/unit,3,2024-07-20,2024-07-15", "line 2.*before"),
        (read_outages, "kind,row,start,end/dam,3,2024-07-15,2024-07-20", "line 2.*dam"),
    ],
)
def test_a_fault_is_refused_by_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(file(text))


def test_total_is_a_name_unless_its_row_adds_up_the_others():
    hubs = read_hubs(file("hub,bus,weight/West,1,0.5/West,2,0.5/Total,3,1"))
    assert hubs == {"West": {1: 0.5, 2: 0.5}, "Total": {3: 1}}
    assert read_hubs(file("bus,weight,hub/1,2,Total")) == {"Total": {1: 2}}
    assert read_hubs(file("hub,bus,weight/West,1,2/West,2,2/Total,,4")) == {"West": {1: 2, 2: 2}}
    assert read_hubs(file("hub,bus,weight/West,2,2/West,4,2/Total,6,4")) == {"West": {2: 2, 4: 2}}
    assert read_hubs(file("hub,bus,weight/West,2,2/West,4,2/Total,6,1"))["Total"] == {6: 1}
    assert read_weights(file("name,weight/A,1/B,2/Total,5")) == {"A": 1, "B": 2, "Total": 5}
    assert read_weights(file("name,weight/A,1/B,2/Total,3")) == {"A": 1, "B": 2}
    assert read_offers(file("unit,price/Alta,14/Total,30")) == {"Alta": 14, "Total": 30}
    assert read_coordinates(file("name,x,y/A,1,2/Source,3,4"))["Source"] == (3, 4)
