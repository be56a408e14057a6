"""Outage lists and availability as people keep them."""

import pandas as pd
import pytest

from pricing import InputError
from pricing.tables import read_hourly, read_outages
from tests.support.tables import upload

DAYS = pd.Timestamp("2024-07-15"), pd.Timestamp("2024-07-20")


def outage(header, cells):
    return read_outages(upload(f"{header},Start,End", f"{cells},2024-07-15,2024-07-20"))


@pytest.mark.parametrize(
    ("header", "cells", "element"),
    [
        ("Outage ID,Type,Row,Reason", "5,Line,2,Line repair", ("branch", 2)),
        ("ID,Type,Element", "5,Line,2", ("branch", 2)),
        ("ID,Element", "5,Branch 2", ("branch", 2)),
        ("Type,ID", "Generator,5", ("unit", 5)),
        ("ID,Type,Name", "5,Unit,Alta", ("unit", "Alta")),
        ("Type,Name,MW", "Unit,Alta,4", ("unit", "Alta")),
        ("Unit,Unit MW", "Park City,4", ("unit", "Park City")),
        ("Unit,Name", "2,Park City", ("unit", 2)),
    ],
)
def test_the_element_is_found_among_other_numbers(header, cells, element):
    assert outage(header, cells) == [(*element, *DAYS)]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Kind,Bus", "unit,4"),
        ("Kind,MW", "unit,4"),
        ("Outage ID,Kind", "4,unit"),
        ("ID,Line", "4,A-D"),
    ],
)
def test_another_number_is_never_taken_for_the_row(header, cells):
    with pytest.raises(InputError, match=r"line 2.*does not name one element"):
        outage(header, cells)


def test_an_outage_may_have_no_end():
    dated = upload("unit,start,end", "1,2024-07-15,", "2,2024-07-15,2024-07-20")
    assert read_outages(dated) == [("unit", 1, DAYS[0], None), ("unit", 2, *DAYS)]
    assert read_outages(upload("unit,start,end", "1,2024-07-15,")) == [("unit", 1, DAYS[0], None)]
    assert read_outages(upload("unit,start,end", "1,5,")) == [("unit", 1, 5, None)]


def test_a_total_is_no_unit_and_a_percentage_is_no_mw():
    table = read_hourly(upload("hour,Alta,Brighton,Total (MW)", "1,1,2,3", "2,4,5,9"))
    assert table.values.to_dict("list") == {"Alta": [1, 4], "Brighton": [2, 5]}
    with pytest.raises(InputError, match=r"line 2.*25%.*percentage"):
        read_hourly(upload("hour,Alta", "1,25%", "2,50%"))


@pytest.mark.parametrize("day", ["2024-07-15", "2024-03-10", "2024-09-15", "2024-11-10"])
def test_a_time_may_come_with_two_values_only_when_clocks_go_back(day):
    lines = ["time,3", *(f"{{0}} 0{hour}:00,{mw}" for hour, mw in ((0, 5), (1, 6), (1, 7)))]
    with pytest.raises(InputError, match=r"line 4.*duplicate.*line 3"):
        read_hourly(upload(line.format(day) for line in lines))
    autumn = read_hourly(upload(line.format("2024-11-03") for line in lines))
    assert autumn.values[3].tolist() == [5, 6, 7]
