"""Where each column's load goes. It is read back from the dispatch and the flows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pricing
from tests.support.hourly import edited, hours, load_file

CASE = replace(
    edited(
        pricing.load_case("pjm5"),
        load=[0.0, 100, 300, 200, 0],
        area=[1, 1, 1, 2, 2],
        zone=[7, 7, 8, 8, 8],
    ),
    area_names={1: "North", 2: "South"},
)
PLAIN = pricing.Scenario(CASE)


def priced(columns, scenario=PLAIN, **options):
    frame = pd.DataFrame(columns, hours(2))
    return pricing.price_series(scenario, load_file(frame), **options)


def withdrawn(series, hour=0):
    """MW at buses 2, 3 and 4, by each one's balance."""
    loads, flows = np.zeros(5), series.flows.iloc[hour]
    np.add.at(loads, CASE.units.bus, series.dispatch.iloc[hour])
    np.add.at(loads, CASE.branches.to_bus, flows)
    np.add.at(loads, CASE.branches.from_bus, -flows)
    return loads[1:4].tolist()


@pytest.mark.parametrize(
    ("columns", "loads", "note"),
    [
        ({4: 10, 2: 20, 3: 40}, [20, 40, 10], "one bus"),
        ({"D": 10, "b": 20, "Bus 3": 40}, [20, 40, 10], "one bus"),
        ({"Area 2": 50, "area_1": 80}, [20, 60, 50], "one area"),
        ({"SOUTH": 50, "North": 80}, [20, 60, 50], "one area"),
        ({1: 80, 2: 50}, [20, 60, 50], "one area"),
        ({"Zone 7": 30, "Zone 8": 100}, [30, 60, 40], "one zone"),
        ({"Zone 7": 30, "Zone 8": 100, "Total": 130}, [30, 60, 40], "one zone"),
        ({"East": 70, "West": 50}, [20, 60, 40], "summed to system load, because they are not"),
        ({2: 70, 3: 50}, [20, 60, 40], "because they leave out some loaded buses"),
        ({"Load": 120}, [20, 60, 40], "in proportion to base load"),
    ],
)
def test_a_files_columns_are_matched_or_summed(columns, loads, note):
    series = priced(columns)
    assert withdrawn(series) == pytest.approx(loads)
    assert note in " ".join(series.notes)


@pytest.mark.parametrize(
    ("mapping", "loads"),
    [
        ({"East": "area 1", "west": "area South"}, [20, 60, 50]),
        ({"East": "zone 8", "West": 2}, [50, 48, 32]),
        ({"East": [2, 3], "West": {3: 1, 4: 4}}, [20, 70, 40]),
        ({"East": "C"}, [100, 80, 200]),
        ("system", [130 / 6, 65, 130 / 3]),
    ],
)
def test_a_mapping_places_the_columns(mapping, loads):
    assert withdrawn(priced({"East": 80, "West": 50}, mapping=mapping)) == pytest.approx(loads)


def test_buses_that_a_frame_lacks_keep_their_base_load():
    series = pricing.price_series(PLAIN, pd.DataFrame({3: [50.0]}))
    assert withdrawn(series) == pytest.approx([100, 50, 200])
    assert series.hours.load_mw[0] == 350


@pytest.mark.parametrize("text", ["700\n800\n", "Load\n700\n800\n", "hour,MW\n1,700\n2,800\n"])
def test_system_load_follows_the_participation(text):
    one_area = pricing.Scenario(edited(CASE, area=[1] * 5), participation={4: 1})
    series = pricing.price_series(one_area, ("loads.csv", text.encode()))
    assert withdrawn(series) == pytest.approx([100, 300, 300])


@pytest.mark.parametrize(
    ("options", "loads"),
    [({}, [800 / 6, 400, 800 / 3]), ({"mapping": {"A": 2, "Z": 3}}, [200, 400, 200])],
)
def test_scaling_sets_the_highest_system_load(options, loads):
    series = priced({"A": [15_000, 10_000], "Z": [5_000, 20_000]}, peak=800, **options)
    assert series.hours.load_mw.max() == pytest.approx(800)
    assert withdrawn(series, hour=1) == pytest.approx(loads)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mapping": "zones"}, "does not name one zone"),
        ({"mapping": "regions"}, "system, buses, areas, zones"),
        ({"mapping": {"Middle": 2}}, "Middle"),
        ({"mapping": {"East": "area 3"}}, "does not name one area"),
        ({"mapping": {"East": {2: 1, 3: -1}}}, "sum to zero"),
        ({"mapping": {"East": []}}, "no bus"),
        ({"mapping": {"East": 2}, "peak": 400}, "keep 500 MW"),
    ],
)
def test_a_bad_mapping_is_refused(options, message):
    with pytest.raises(pricing.InputError, match=message):
        priced({"East": 80, "West": 50}, **options)


def test_the_decimal_mark_reaches_both_files():
    loads = "loads.csv", b"hour;load\n1;1.100\n2;1.200\n"
    available = "wind.csv", b"hour;5\n1;1.000\n2;1.000\n"
    series = pricing.price_series(PLAIN, loads, available, decimal=".")
    assert series.hours.load_mw.tolist() == [1.1, 1.2]
    assert series.dispatch[5].tolist() == pytest.approx([1, 1])
